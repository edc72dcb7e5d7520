"""Contours of a grid of values, traced tile by tile and joined into rings and polygons."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import NDArray
from scipy.spatial import KDTree
from shapely import MultiPolygon

from crithab.grid import Floats, Values, Window
from crithab.progress import Progress, silent

Rings = NDArray[np.object_]

# A node or a row of nodes that just touches a level leaves a speck or a hairline. Widths are in cells.
_THINNEST_RING = 0.004


def trace(values: Values, levels: Sequence[float], *, progress: Progress = silent) -> list[Rings]:
    """For each level, the rings around all higher values, in grid coordinates.

    Outer rings run anticlockwise and holes clockwise. The grid's outermost nodes count as lower than every
    level, so each ring closes.
    """
    if not levels:
        return []
    whole = Window.whole(values.shape)
    lines: list[list[Floats]] = [[] for _ in levels]
    for tile in progress(whole.tiles(shared_edges=True), "Tracing contours"):
        block = np.full(tile.shape, min(levels) - 1.0)
        inner = tile.overlap(whole.grown(-1))
        block[inner.within(tile).slices] = values[inner.slices]
        low, high = block.min(), block.max()
        # Four triangles to a square make the very surface that the hypsometry measures.
        generator = contour_generator(z=block, quad_as_tri=True, line_type="Separate")
        for found, level in zip(lines, levels, strict=True):
            if low <= level < high:
                found.extend(np.asarray(line) + np.array([tile.left, tile.top]) for line in generator.lines(level))
    return [_rings(found) for found in lines]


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


def _rings(lines: Iterable[Floats]) -> Rings:
    closed: list[Floats] = []
    pieces: list[Floats] = []
    for line in lines:
        (closed if (line[0] == line[-1]).all() else pieces).append(line)
    rings = np.array([shapely.linearrings(line) for line in (*closed, *_joined(pieces)) if len(line) > 3], object)
    return (
        rings[2 * shapely.area(shapely.polygons(rings)) > _THINNEST_RING * shapely.length(rings)]
        if len(rings)
        else rings
    )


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
