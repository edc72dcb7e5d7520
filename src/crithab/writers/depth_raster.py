"""The surface as a GeoTIFF of depth, in the CRS of the other outputs."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.windows
from affine import Affine
from pyproj import CRS
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT

from crithab.grid import Window
from crithab.lake.surface import Surface
from crithab.polygons import valid
from crithab.progress import Progress

_NODATA = -9999.0
_CACHE_MB = 128


def write_depth_raster(surface: Surface, crs: CRS, path: Path, *, progress: Progress) -> None:
    """The DEM's own cells are kept if they are north-up in the working CRS; otherwise they are resampled."""
    grid = surface.grid
    a, b, _, d, e, _ = grid.transform[:6]
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_MB * 2**20, GDAL_PAM_ENABLED=False):
        if grid.projection is None and b == d == 0 and a > 0 > e:
            _write_nodes(surface, crs, path, progress)
            return
        native = path.with_name("native.tif")
        _write_nodes(surface, grid.projection.source_crs if grid.projection else crs, native, progress)
        left, bottom, right, top = surface.water.bounds
        cell_m = float(f"{grid.cell_m:.3g}")
        shape = (int(np.ceil((top - bottom) / cell_m)), int(np.ceil((right - left) / cell_m)))
        place = _placement(crs, Affine(cell_m, 0, left, 0, -cell_m, top), shape)
        # GDAL must be told when a raster's longitudes run on past 180°.
        is_geographic = grid.projection and grid.projection.source_crs and grid.projection.source_crs.is_geographic
        with (
            rasterio.Env(**{"CENTER_LONG": str(grid.transform.c)} if is_geographic else {}),
            rasterio.open(native) as source,
            WarpedVRT(source, resampling=Resampling.bilinear, **place) as warped,
            _created(path, place) as target,
        ):
            for tile in progress(Window.whole(shape).tiles(), "Projecting the depth raster"):
                window = rasterio.windows.Window.from_slices(*tile.slices)
                target.write(warped.read(1, window=window), 1, window=window)
        native.unlink()


def _write_nodes(surface: Surface, crs: CRS | None, path: Path, progress: Progress) -> None:
    lake = valid(surface.grid.to_grid(surface.surveyed))
    window = Window.around(lake).overlap(Window.whole(surface.grid.shape))
    with _created(path, _placement(crs, surface.grid.cut(window).transform, window.shape)) as target:
        for tile in progress(window.tiles(), "Writing the depth raster"):
            depth_m = np.where(tile.covered_by(lake), surface.depth_m[tile.slices].clip(0), _NODATA)
            target.write(depth_m, 1, window=rasterio.windows.Window.from_slices(*tile.within(window).slices))


def _placement(crs: CRS | None, transform: Affine, shape: tuple[int, int]) -> dict[str, Any]:
    return {"crs": crs and crs.to_wkt(), "transform": transform, "height": shape[0], "width": shape[1]}


def _created(path: Path, placement: dict[str, Any]) -> Any:
    options = {"tiled": True, "compress": "deflate", "predictor": 3, "zlevel": 1, "bigtiff": "if_safer"}
    dataset = rasterio.open(path, "w", driver="GTiff", count=1, dtype="float32", nodata=_NODATA, **placement, **options)
    dataset.units, dataset.descriptions = ("m",), ("Depth, positive down",)
    return dataset
