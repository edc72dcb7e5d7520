"""A lattice of values, where it lies on the ground, and how to work through it by windows.

*Grid coordinates* are (column, row), with a *node*, the centre of a raster cell, at each whole number.
A raster is never resampled to be measured: what is found on its own grid is moved to the ground.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import shapely
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from pyproj import Transformer
from shapely import Geometry

from crithab.geometry.arrays import Floats, Indices, Mask
from crithab.geometry.polygons import edges_of
from crithab.threads import in_threads

TILE_NODES = 512


class Values(Protocol):
    """A value for each node, read and written by windows: a NumPy array, or a stand-in on disk."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    def __getitem__(self, window: tuple[slice, slice], /) -> NDArray[Any]: ...
    def __setitem__(self, window: tuple[slice, slice], values: NDArray[Any], /) -> None: ...


Allocate = Callable[[tuple[int, int]], Values]


def in_memory(shape: tuple[int, int]) -> Values:
    return np.empty(shape, np.float32)


class Window(NamedTuple):
    """The nodes from (`top`, `left`) up to, but not including, (`bottom`, `right`)."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Window":
        return cls(0, 0, shape[0], shape[1])

    @classmethod
    def around(cls, geometry: Geometry) -> "Window":
        """The least window that encloses a geometry in grid coordinates."""
        left, top, right, bottom = geometry.bounds
        return cls(int(np.floor(top)), int(np.floor(left)), int(np.ceil(bottom)) + 1, int(np.ceil(right)) + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return max(0, self.bottom - self.top), max(0, self.right - self.left)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def footprint(self) -> Geometry:
        """The raster cells of these nodes, in grid coordinates."""
        return shapely.box(self.left - 0.5, self.top - 0.5, self.right - 0.5, self.bottom - 0.5)

    def grown(self, nodes: int) -> "Window":
        return Window(self.top - nodes, self.left - nodes, self.bottom + nodes, self.right + nodes)

    def overlap(self, other: "Window") -> "Window":
        top, left = max(self.top, other.top), max(self.left, other.left)
        return Window(top, left, min(self.bottom, other.bottom), min(self.right, other.right))

    def within(self, outer: "Window") -> "Window":
        """This window, counted from the corner of `outer`."""
        top, left = outer.top, outer.left
        return Window(self.top - top, self.left - left, self.bottom - top, self.right - left)

    def tiles(self, *, shared_edges: bool = False, nodes: int = 0) -> list["Window"]:
        """Tiles that hold each node once or, with `shared_edges`, each square between four nodes once."""
        nodes = nodes or TILE_NODES
        reach = nodes + shared_edges
        return [
            Window(top, left, top + reach, left + reach).overlap(self)
            for top in range(self.top, self.bottom - shared_edges, nodes)
            for left in range(self.left, self.right - shared_edges, nodes)
        ]


class Region:
    """An area in grid coordinates, ready to say which nodes lie in it. Unlike GDAL's rasteriser, it suits threads."""

    def __init__(self, area: Geometry) -> None:
        start, end = edges_of(area)
        rises = start[:, 1:] > end[:, 1:]
        (self._x0, self._y0), (self._x1, self._y1) = np.where(rises, end, start).T, np.where(rises, start, end).T

    def nodes(self, window: Window) -> Mask:
        """A node is inside if an odd number of edges cross its row to its left.

        >>> Region(shapely.box(0.5, -1, 2.5, 1)).nodes(Window(0, 0, 1, 4)).tolist()
        [[False, True, True, False]]
        """
        near = (self._y1 > window.top) & (self._y0 <= window.bottom - 1)
        x0, y0, x1, y1 = (own[near] for own in (self._x0, self._y0, self._x1, self._y1))
        first, stop = (np.ceil(y).clip(window.top, window.bottom).astype(int) for y in (y0, y1))
        edge = np.repeat(np.arange(len(first)), stop - first)
        row = first[edge] + np.arange(len(edge)) - np.searchsorted(edge, edge)
        x = x0[edge] + (row - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
        rows, columns = window.shape
        flips = np.zeros((rows, columns + 1), bool)
        np.logical_xor.at(flips, (row - window.top, (np.floor(x) + 1 - window.left).clip(0, columns).astype(int)), True)
        if not flips[:, 1:-1].any():
            return flips[:, :1].repeat(columns, axis=1)
        return np.logical_xor.accumulate(flips[:, :-1], axis=1)

    def crosses(self, window: Window) -> bool:
        """Whether its edge may pass among a window's nodes."""
        near = (self._y1 >= window.top) & (self._y0 <= window.bottom - 1)
        x0, x1 = self._x0[near], self._x1[near]
        return bool(((np.maximum(x0, x1) >= window.left) & (np.minimum(x0, x1) <= window.right - 1)).any())


def spread(mask: Mask, nodes: int = 1) -> Mask:
    """A mask grown by so many nodes each way, and diagonally. It is many times faster than SciPy's filters."""
    for _ in range(2):
        grown = mask.copy("K")
        for shift in range(1, nodes + 1):
            grown[shift:] |= mask[:-shift]
            grown[:-shift] |= mask[shift:]
        mask = grown.T
    return mask


def marked_nodes(mask: Mask) -> tuple[Indices, Indices]:
    """The rows and columns where a mask is true, as from `np.nonzero`, which is slow in two dimensions."""
    return np.divmod(np.flatnonzero(mask), mask.shape[1])


def greatest(values: Values) -> float:
    """The largest value, or 0 if none is above that."""
    tiles = Window.whole(values.shape).tiles()
    return max(in_threads(lambda tile: float(np.fmax.reduce(values[tile.slices], axis=None, initial=0)), tiles))


def read_padded(values: Values, window: Window) -> Floats:
    """Read a window that may run off the grid.

    The outermost values are repeated once, which carries the surface to the raster's edge; NaN lies beyond.
    """
    whole = Window.whole(values.shape)
    if window.overlap(whole) == window:
        return values[window.slices].astype(float)
    block = np.full(window.shape, np.nan)
    wanted = window.overlap(whole.grown(1))
    if all(wanted.shape):
        rows = np.arange(wanted.top, wanted.bottom).clip(0, whole.bottom - 1)
        columns = np.arange(wanted.left, wanted.right).clip(0, whole.right - 1)
        stored = values[slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)]
        block[wanted.within(window).slices] = stored[rows - rows[0]][:, columns - columns[0]]
    return block


@dataclass(frozen=True)
class Grid:
    """Where the nodes are.

    `transform` is the raster's geotransform. `projection` leads from the raster's CRS to ground metres,
    and is None where the raster is in ground metres already.
    """

    shape: tuple[int, int]
    transform: Affine
    projection: Transformer | None = None

    def cut(self, window: Window) -> "Grid":
        """The grid of a window, which may be larger than this one."""
        a, b, _, d, e, _ = self.transform[:6]
        x, y = _apply(self.transform, window.left, window.top)
        return replace(self, shape=window.shape, transform=Affine(a, b, float(x), d, e, float(y)))

    def ground_xy(self, column: ArrayLike, row: ArrayLike) -> tuple[Floats, Floats]:
        x, y = _apply(self.transform, np.add(column, 0.5), np.add(row, 0.5))
        return self.projection.transform(x, y) if self.projection else (x, y)

    def grid_xy(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self.projection:
            x, y = self.projection.transform(x, y, direction="INVERSE")
            if self.projection.source_crs and self.projection.source_crs.is_geographic:
                # The raster may count its longitudes on past 180°.
                middle, _ = _apply(self.transform, self.shape[1] / 2, self.shape[0] / 2)
                x = x + 360 * np.round(np.nan_to_num(middle - x, posinf=0, neginf=0) / 360)
        column, row = _apply(~self.transform, x, y)
        return column - 0.5, row - 0.5

    def to_ground(self, geometry: Geometry) -> Geometry:
        if self.projection:
            geometry = shapely.segmentize(geometry, 8)
        return shapely.transform(geometry, self.ground_xy, interleaved=False)

    def to_grid(self, geometry: Geometry) -> Geometry:
        if self.projection:
            geometry = shapely.segmentize(geometry, 8 * self.cell_m)
        return shapely.transform(geometry, self.grid_xy, interleaved=False)

    @cached_property
    def spacing_m(self) -> tuple[float, float]:
        """The ground distance between rows, and between columns, at the middle of the grid."""
        row, column = self.shape[0] / 2, self.shape[1] / 2
        x, y = self.ground_xy([column, column, column + 1], [row, row + 1, row])
        return float(np.hypot(x[1] - x[0], y[1] - y[0])), float(np.hypot(x[2] - x[0], y[2] - y[0]))

    @property
    def cell_m(self) -> float:
        """The side of a square as large as one cell."""
        return float(np.sqrt(np.prod(self.spacing_m)))


def _apply(transform: Affine, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    a, b, c, d, e, f = transform[:6]
    x, y = np.asarray(x, float), np.asarray(y, float)
    return a * x + b * y + c, d * x + e * y + f
