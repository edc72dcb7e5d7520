"""Make the synthetic example lake: an invented basin with the published hypsometry of Paxton Lake.

Usage: python data/make_stickleback_lake.py [FOLDER]
"""

import json
import sys
from pathlib import Path

import numpy as np
import rasterio
import shapely
from affine import Affine
from numpy.typing import NDArray
from pyproj import Transformer
from scipy import ndimage, sparse
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.sparse.linalg import spsolve
from shapely import affinity

EXAMPLE = Path(__file__).parents[1] / "src/crithab/examples/stickleback-lake"
CRS, CENTRE = "EPSG:32610", (420_000, 5_468_000)  # open sea, so that no real lake is taken for it
CELL_M = 2.0

# Hectares deeper than each depth, from Hatfield 2009: Table 3 gives the two ends, and Table 7 implies the rest.
PAXTON_HA = {0: 11.2, 0.2: 8.8145, 0.5: 8.2006, 1: 7.4117, 1.5: 6.6656, 3: 4.6781, 13.1: 0}
# Two basins and a narrows, as points for a spline. The scale is set later, by the area.
SKETCH = [
    (-410, -150), (-370, -215), (-290, -205), (-215, -235), (-120, -190), (-70, -115), (-10, -70), (60, -75),
    (110, -135), (165, -150), (185, -85), (260, -45), (345, 15), (375, 100), (430, 165), (420, 205), (350, 185),
    (275, 215), (185, 195), (120, 130), (75, 55), (5, 25), (-55, 45), (-85, 110), (-135, 125), (-165, 55),
    (-250, 20), (-325, -35), (-350, -100),
]  # fmt: skip


def outline(random: np.random.Generator) -> shapely.Polygon:
    points = np.array([*SKETCH, SKETCH[0]], float)
    curve = CubicSpline(np.linspace(0, 1, len(points)), points, bc_type="periodic")
    shore = curve(np.linspace(0, 1, 700, endpoint=False))
    for smoothing, size_m in ((6, 4.0), (2, 1.2)):
        wobble = ndimage.gaussian_filter1d(random.normal(size=shore.shape), smoothing, axis=0, mode="wrap")
        shore += size_m * wobble / wobble.std()
    island = affinity.rotate(affinity.scale(shapely.Point(-262, -140).buffer(1), 24, 13), 25)
    lake = shapely.Polygon(shore).buffer(-3).buffer(5).buffer(-2).simplify(0.1) - island
    scale = np.sqrt(PAXTON_HA[0] * 1e4 / lake.area)
    return affinity.translate(affinity.scale(lake, scale, scale, origin=(0, 0)), *CENTRE)


def basin(wet: NDArray[np.bool_], random: np.random.Generator) -> NDArray[np.float64]:
    """A smooth dome over the wet cells, as of a membrane under uneven pressure. Only its order matters."""

    def noise(smoothing: float) -> NDArray[np.float64]:
        field = ndimage.gaussian_filter(random.normal(size=wet.shape), smoothing)
        return (field / field.std())[wet]

    along_rows, along_columns = (sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n)) for n in wet.shape)
    laplacian = sparse.kronsum(along_columns, along_rows, "csr")[wet.ravel()][:, wet.ravel()]
    return spsolve(laplacian, np.exp(0.5 * noise(18))) * np.exp(0.16 * noise(14) + 0.03 * noise(4))


def depths(wet: NDArray[np.bool_], height: NDArray[np.float64]) -> NDArray[np.float64]:
    """Depths in the order of the dome's heights, dealt out so that each has Paxton Lake's area below it."""
    levels_m, wanted_ha = np.array(list(PAXTON_HA)), np.array(list(PAXTON_HA.values()))
    share_deeper = np.argsort(np.argsort(-height)) / wet.sum()
    dealt_ha, depth_m = wanted_ha.copy(), np.zeros(wet.shape)
    # Interpolating between cells shifts the areas a little where the slope breaks, so that is measured and undone.
    for _ in range(4):
        depth_m[wet] = PchipInterpolator(dealt_ha[::-1] / wanted_ha[0], levels_m[::-1])(share_deeper)
        fine = ndimage.zoom(depth_m, 5, order=1, grid_mode=True, mode="nearest")
        found_ha = np.array([np.mean(fine >= level) for level in levels_m]) * wet.size * CELL_M**2 / 1e4
        dealt_ha[1:-1] += (wanted_ha - found_ha)[1:-1]
    return depth_m


def main(folder: Path) -> None:
    random = np.random.default_rng(7)
    lake = outline(random)
    left, bottom, right, top = np.round(np.array(lake.bounds) + np.array([-10, -10, 10, 10]), -1)
    x, y = np.meshgrid(np.arange(left, right, CELL_M) + CELL_M / 2, np.arange(top, bottom, -CELL_M) - CELL_M / 2)
    wet = shapely.contains_xy(lake.buffer(0.05), x, y)  # the outline is saved to the nearest centimetre
    depth_m = np.where(wet, depths(wet, basin(wet, random)).round(3).clip(0.001), -9999)

    folder.mkdir(parents=True, exist_ok=True)
    profile = {
        "crs": CRS,
        "transform": Affine(CELL_M, 0, left, 0, -CELL_M, top),
        "nodata": -9999,
        "compress": "deflate",
    }
    with rasterio.open(
        folder / "synthetic-depth.tif", "w", "GTiff", *wet.shape[::-1], 1, dtype="float32", **profile
    ) as dem:
        dem.write(depth_m, 1)
        dem.update_tags(TIFFTAG_IMAGEDESCRIPTION="Synthetic lake depths in metres. Not a survey.")

    degrees = shapely.transform(lake, Transformer.from_crs(CRS, 4326, always_xy=True).transform, interleaved=False)
    geometry = shapely.transform(shapely.orient_polygons(degrees), lambda xy: xy.round(7)).__geo_interface__
    feature = {"type": "Feature", "properties": {"origin": "synthetic"}, "geometry": geometry}
    (folder / "synthetic-outline.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLE)
