"""How much a raster or some soundings look like a lake's bed, which deepens away from its shore."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import rasterio
import rasterio.windows
import shapely
from affine import Affine
from rasterio.errors import RasterioError
from scipy import ndimage
from shapely import Geometry

from crithab.geometry import Floats, Mask
from crithab.readers.rasters.band import Raster

_SIDE = 200
_BEYOND_ANY_HEIGHT = 30_000  # in feet or metres
_NODATA = (-9999, -999, 9999)


@dataclass(frozen=True)
class Overview:
    """A coarse copy of a raster, with NaN for nodata. `x` and `y` are its cells' centres."""

    values: Floats
    x: Floats
    y: Floats

    def inside(self, shore: Geometry | None) -> Mask:
        known = np.isfinite(self.values)
        return known if shore is None else known & shapely.contains_xy(shore, self.x, self.y)

    def places(self, cells: Mask) -> Floats:
        return np.column_stack([self.x[cells], self.y[cells]])


def overview(raster: Raster, around: Geometry | None = None) -> Overview:
    try:
        with rasterio.open(raster.dataset) as dataset:
            window = _window(dataset.transform, dataset.shape, around)
            shape = min(window.height, _SIDE), min(window.width, _SIDE)
            cells = dataset.read(raster.band, window=window, out_shape=shape, masked=True).astype(float).filled(np.nan)
            transform = dataset.transform
    except RasterioError:  # the trial run will say what is wrong with it
        return Overview(*np.full((3, 1, 1), np.nan))
    row, column = np.indices(shape) + 0.5
    x, y = _transformed(
        transform, window.col_off + column * window.width / shape[1], window.row_off + row * window.height / shape[0]
    )
    values = cells * raster.scale + raster.offset
    values[np.isin(cells, _NODATA) | ~(abs(values) < _BEYOND_ANY_HEIGHT) | (cells == _undeclared_nodata(cells))] = (
        np.nan
    )
    return Overview(values, x, y)


def heights_along(raster: Raster, shore: Geometry) -> Floats:
    points = shapely.line_interpolate_point(shore.boundary, np.linspace(0, 1, 500), normalized=True)
    with rasterio.open(raster.dataset) as dataset:
        cells = dataset.sample(shapely.get_coordinates(points), raster.band, masked=True)
        values = np.array([cell.astype(float).filled(np.nan)[0] for cell in cells])
    values = values[~np.isin(values, _NODATA)] * raster.scale + raster.offset
    return values[abs(values) < _BEYOND_ANY_HEIGHT]


def deepening(depths: Floats, water: Mask) -> float:
    """The rank correlation of a raster's depths with their distance from the water's edge."""
    inward = ndimage.distance_transform_edt(np.pad(water, 1))[1:-1, 1:-1]
    return correlation(depths[water], inward[water])


def correlation(depths: Floats, inward: Floats) -> float:
    """By ranks. It is 0 for a mask, which has too few values to be a bed."""
    ranks = pd.DataFrame({"depth": depths, "inward": inward}).dropna().rank()
    if ranks.nunique().min() < 3:
        return 0.0
    return float(ranks.depth.corr(ranks.inward))


def _window(transform: Affine, shape: tuple[int, int], around: Geometry | None) -> rasterio.windows.Window:
    """The cells over a shape and a margin round it, or all of them."""
    if around is None:
        return rasterio.windows.Window(0, 0, shape[1], shape[0])
    cells = np.array(_transformed(~transform, *shapely.get_coordinates(around.envelope).T))
    margin, size = 0.1 * np.ptp(cells, axis=1), np.array(shape[::-1])
    first = np.clip(cells.min(axis=1) - margin, 0, size - 1).astype(int)
    last = np.clip(cells.max(axis=1) + margin, first + 1, size).astype(int)
    return rasterio.windows.Window(*first.tolist(), *(last - first).tolist())


def _transformed(transform: Affine, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    a, b, c, d, e, f = transform[:6]
    return a * u + b * v + c, d * u + e * v + f


def _undeclared_nodata(cells: Floats) -> float:
    """The value that stands for land or nodata without being declared: that of most of the raster's frame."""
    frame = pd.Series(np.r_[cells[0], cells[-1], cells[:, 0], cells[:, -1]])
    counts = frame.value_counts()
    return float(counts.index[0]) if len(counts) and counts.iloc[0] > len(frame) / 2 else np.nan
