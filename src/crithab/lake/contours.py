"""Contours of a grid of values, traced tile by tile and joined into rings and polygons."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import shapely
from contourpy import FillType, LineType, SerialContourGenerator, ZInterp
from numpy.typing import NDArray
from scipy.spatial import KDTree
from shapely import MultiPolygon

from crithab.geometry import Floats, Values, Window
from crithab.messages import Progress, silent

Rings = NDArray[np.object_]

# A node or a row of nodes that just touches a level leaves a speck or a hairline. Widths are in cells.
_THINNEST_RING = 0.004
_PINCH, _SPECK = 1e-6, 0.5
_PATCH_NODES = 64
_NO_MASK: Any = None
_OPTIONS: dict[str, Any] = {
    "corner_mask": False,
    "line_type": LineType.Separate,
    "fill_type": FillType.OuterOffset,
    "z_interp": ZInterp.Linear,
}


class Contour(NamedTuple):
    """The rings of one level.

    Contours of a continuous surface never cross, so their polygons are valid. The exceptions are where one passes so
    near a node that rounding may pinch it, or where a hairline was dropped. With neither, it `is_plain`.
    """

    rings: Rings
    is_plain: bool


def trace(values: Values, levels: Sequence[float], *, progress: Progress = silent) -> list[Contour]:
    """For each level, the rings around all higher values, in grid coordinates.

    Outer rings run anticlockwise and holes clockwise. The grid's outermost nodes count as lower than every
    level, so each ring closes.
    """
    if not levels:
        return []
    whole = Window.whole(values.shape)

    def traced(tile: Window) -> list[list[Floats]]:
        inner = tile.overlap(whole.grown(-1))
        if inner == tile:
            block = values[tile.slices]
        else:
            block = np.full(tile.shape, min(levels) - 1.0)
            block[inner.within(tile).slices] = values[inner.slices]
        return _lines(block, tile, np.array(levels))

    # Contourpy lets no other thread run, so threads would only wait on one another.
    tiles = list(map(traced, progress(whole.tiles(shared_edges=True), "Tracing contours")))
    return [_contour(line for found in tiles for line in found[at]) for at in range(len(levels))]


def _lines(block: Floats, tile: Window, levels: Floats) -> list[list[Floats]]:
    """Each level's lines in one tile. Contourpy visits every square, so it gets only the patches a level crosses."""
    lines: list[list[Floats]] = [[] for _ in levels]
    if not ((block.min() <= levels) & (levels < block.max())).any():
        return lines
    low, high = (_by_patch(extreme, block).ravel() for extreme in (np.minimum, np.maximum))
    crossings = (low[:, None] <= levels) & (levels < high[:, None])
    patches = tile.tiles(shared_edges=True, nodes=_PATCH_NODES)
    for patch, crossing in compress(zip(patches, crossings, strict=True), crossings.sum(axis=1).tolist()):
        z, corner = block[patch.within(tile).slices].astype(float), np.array([patch.left, patch.top])
        # Four triangles to a square make the very surface that the hypsometry measures.
        generator = SerialContourGenerator(*_node_coordinates(patch.shape), z, _NO_MASK, quad_as_tri=True, **_OPTIONS)
        for at in np.flatnonzero(crossing):
            lines[at].extend(np.asarray(line) + corner for line in generator.lines(levels[at]))
    return lines


def _by_patch(extreme: np.ufunc, block: Floats) -> Floats:
    """The least or greatest value of each patch, with the edges that it shares."""
    for _ in range(2):
        starts = range(0, len(block) - 1, _PATCH_NODES)
        block = np.array([extreme.reduce(block[start : start + _PATCH_NODES + 1]) for start in starts]).T
    return block


@lru_cache(16)
def _node_coordinates(shape: tuple[int, int]) -> tuple[Floats, Floats]:
    y, x = np.indices(shape, float)
    return x, y


def enclosed(rings: Rings, *, without: Rings | None = None) -> MultiPolygon:
    """The area inside one level's rings, less that inside a higher level's. No overlay is needed."""
    if without is not None:
        rings = np.concatenate([rings, shapely.reverse(without)])
    is_outer = shapely.is_ccw(rings)
    shells, holes = rings[is_outer], rings[~is_outer]
    if not len(shells):
        return MultiPolygon()
    discs = shapely.polygons(shells)
    disc, hole = shapely.STRtree(shapely.get_point(holes, 0)).query(discs, predicate="contains")
    smallest_first = np.argsort(shapely.area(discs)[disc], kind="stable")
    hole, first = np.unique(hole[smallest_first], return_index=True)
    owner = np.concatenate([np.arange(len(shells)), disc[smallest_first][first]])
    order = np.argsort(owner, kind="stable")
    return shapely.multipolygons(shapely.polygons(np.concatenate([shells, holes[hole]])[order], indices=owner[order]))


def _contour(lines: Iterable[Floats]) -> Contour:
    closed: list[Floats] = []
    pieces: list[Floats] = []
    for line in lines:
        (closed if line[0].tolist() == line[-1].tolist() else pieces).append(line)
    if not (paths := [line for line in (*closed, *_joined(pieces)) if len(line) > 3]):
        return Contour(np.empty(0, object), True)
    xy = np.concatenate(paths)
    rings = shapely.linearrings(xy, indices=np.repeat(np.arange(len(paths)), [len(path) for path in paths]))
    lengths = shapely.length(rings)
    kept = 2 * shapely.area(shapely.polygons(rings)) > _THINNEST_RING * lengths
    # The nodes and the squares' middles are the whole numbers of the diagonals.
    off = [abs(own - own.round()) for own in (xy[:, 0] + xy[:, 1], xy[:, 0] - xy[:, 1])]
    return Contour(rings[kept], bool((off[0] + off[1]).min() > _PINCH and (kept | (lengths < _SPECK)).all()))


def _joined(pieces: list[Floats]) -> Iterator[Floats]:
    """Chain the lines cut at tile edges. Their ends agree only to rounding, so each takes the nearest start."""
    if not pieces:
        return
    _, following = KDTree([piece[0] for piece in pieces]).query([piece[-1] for piece in pieces])
    used = np.zeros(len(pieces), bool)
    for index in range(len(pieces)):
        chain = []
        while not used[index]:
            used[index] = True
            chain.append(pieces[index][:-1])
            index = following[index]
        if chain:
            yield np.concatenate([*chain, chain[0][:1]])
