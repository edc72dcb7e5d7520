"""The surface as a GeoTIFF of depth, in the CRS of the other outputs."""

from pathlib import Path

import numpy as np
import rasterio
import rasterio.windows
from affine import Affine
from pyproj import CRS
from scipy import ndimage

from crithab.geometry import Floats, Grid, Region, Window, read_padded, valid
from crithab.lake.surface import Surface, interpolate
from crithab.messages import Progress
from crithab.threads import THREADS, in_threads, using_threads

_NODATA = -9999.0
_CACHE_MB = 64
_PROJECTED_EVERY = 16  # cells: between those, a projection is straight to far less than a cell
_LAYOUT = {"tiled": True, "bigtiff": "if_safer"}
# Every GIS reads Deflate, but for a large lake it would take a third of the run.
_SMALL = {"compress": "deflate", "predictor": 3, "zlevel": 1}
_LARGE = {"compress": "zstd", "predictor": 2, "zstd_level": 1}
_LARGE_CELLS = 25_000_000


def write_depth_raster(surface: Surface, crs: CRS, path: Path, *, source: str, progress: Progress) -> None:
    """The surface's own cells are kept if they are north-up in the working CRS; otherwise it is resampled."""
    a, b, _, d, e, _ = surface.grid.transform[:6]
    is_kept = surface.grid.projection is None and b == d == 0 and a > 0 > e
    grid = surface.grid if is_kept else _north_up(surface)
    lake = valid(grid.to_grid(surface.surveyed))
    window = Window.around(lake).overlap(Window.whole(grid.shape))
    height, width = window.shape
    place = {"crs": crs.to_wkt(), "transform": grid.cut(window).transform, "height": height, "width": width}
    options, region = _LAYOUT | (_LARGE if height * width > _LARGE_CELLS else _SMALL), Region(lake)

    def cells_of(tile: Window) -> Floats | None:
        if not (inside := region.nodes(tile)).any():
            return None
        depth_m = (surface.depth_m[tile.slices] if is_kept else _resampled(surface, grid, tile)).clip(0)
        return depth_m if inside.all() else np.where(inside, depth_m, _NODATA)

    with (
        rasterio.Env(GDAL_CACHEMAX=_CACHE_MB * 2**20, GDAL_PAM_ENABLED=False, GDAL_NUM_THREADS=THREADS.get()),
        using_threads(max(1, THREADS.get() - 1)),  # the pages are being written meanwhile, and Python must share
        rasterio.open(path, "w", driver="GTiff", count=1, dtype="float32", nodata=_NODATA, **place, **options) as file,
    ):
        file.units, file.descriptions = ("m",), (f"Depth, positive down: {source}",)
        tiles = window.tiles()
        for tile, cells in zip(progress(tiles, "Writing the depth raster"), in_threads(cells_of, tiles), strict=True):
            if cells is not None:
                file.write(cells[None], window=rasterio.windows.Window.from_slices(*tile.within(window).slices))


def _north_up(surface: Surface) -> Grid:
    left, bottom, right, top = surface.water.bounds
    cell_m = float(f"{surface.grid.cell_m:.3g}")
    shape = (int(np.ceil((top - bottom) / cell_m)), int(np.ceil((right - left) / cell_m)))
    return Grid(shape, Affine(cell_m, 0, left, 0, -cell_m, top))


def _resampled(surface: Surface, grid: Grid, tile: Window) -> Floats:
    step = _PROJECTED_EVERY
    rows, columns = np.mgrid[tile.top : tile.bottom + step : step, tile.left : tile.right + step : step]
    places = np.indices(tile.shape) / step
    column, row = (
        ndimage.map_coordinates(sparse, places, order=1)
        for sparse in surface.grid.grid_xy(*grid.ground_xy(columns, rows))
    )
    source = Window(int(row.min()), int(column.min()), int(row.max()), int(column.max())).grown(2)
    return np.nan_to_num(interpolate(read_padded(surface.depth_m, source), column - source.left, row - source.top))
