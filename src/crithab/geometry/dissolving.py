"""Joining many shapes into one.

Each step of an overlay reads every vertex of its operands, so joining a whole river network at once is slow and takes
a great deal of memory. Many shapes are therefore overlaid tile by tile, and the tiles' results are stitched together.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count, pairwise

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry, MultiPolygon

from crithab.geometry.arrays import Floats, Indices, Shapes
from crithab.geometry.polygons import SPECK_M2, grown, multipolygon, padded, points_in_parts, without_pinholes
from crithab.geometry.stitching import TileOutline, outline_in_tile, stitched
from crithab.threads import in_threads, release_memory

_PER_TILE = 400  # places
_FEW_SHAPES = 200
_LARGE = 2_000  # vertices
_OFF_GRID_M = 0.4321  # keeps the tiles' borders off round coordinates, where edges often lie
_OUTWARD = np.array([-1, -1, 1, 1])


def dissolved(shapes: Shapes) -> MultiPolygon:
    """Neighbouring shapes as one, with no hairline or pinhole between them.

    >>> round(dissolved(shapely.box(np.arange(500), 0, np.arange(500) + 1, 1)).area, 1)
    500.0
    """
    if len(shapes) == 1:
        return multipolygon(shapes[0])
    (area,) = overlaid_by_tile(lambda own: [merged(own)], [shapes], seams=[2])
    return area


def exact_union(shapes: Sequence[MultiPolygon]) -> MultiPolygon:
    """The union, without pinholes, of shapes that meet exactly. Unlike `dissolved`, it does not grow them first."""
    if len(shapes) == 1:
        return shapes[0]
    (area,) = overlaid_by_tile(lambda own: [shapely.union_all(own)], [np.array(shapes, object)], seams=[0])
    return area


def unshared_polygons(area: MultiPolygon, pieces: Shapes, owner: Indices) -> dict[int, MultiPolygon]:
    """What `dissolved` would give for each owner's pieces, taken from an area that is all the pieces joined.

    An owner whose pieces touch another's is left out.

    >>> pieces = shapely.box(np.array([0, 1, 5]), 0, np.array([1, 2, 6]), 1)
    >>> list(unshared_polygons(dissolved(pieces), pieces, np.array([7, 8, 9])))
    [9]
    """
    if len(owners := np.unique(owner)) == 1:
        return {owners.item(): area}
    # The largest polygon is slow to search, and has every piece that no other has.
    polygons = shapely.get_parts(area)
    order = np.argsort(-shapely.get_num_coordinates(polygons), kind="stable")
    is_near = np.isin(np.arange(len(pieces)), shapely.STRtree(pieces).query(polygons[order[1:]])[1])
    points, piece = points_in_parts(pieces[is_near])
    holder = np.r_[owner[is_near][piece], np.unique(owner[~is_near & ~shapely.is_empty(pieces)])]
    other, point = shapely.STRtree(points).query(polygons[order[1:]], "intersects")
    polygon = np.repeat(order[:1], len(holder))
    polygon[point] = order[1:][other]
    held = pd.DataFrame({"polygon": polygon, "owner": holder}).drop_duplicates().sort_values("polygon")
    held = held[~held.owner.isin(held.owner[held.polygon.duplicated(keep=False)])]
    return {own: shapely.multipolygons(polygons[found]) for own, found in held.groupby("owner").polygon}


def merged(shapes: Shapes) -> Geometry:
    """The union of valid polygons. Those that are apart make a multipolygon as they are, so many need few overlays."""
    if len(shapes) <= _FEW_SHAPES:
        return shapely.union_all(shapes)
    shape, near = shapely.STRtree(shapes).query(shapes)
    shape, near = shape[near < shape], near[near < shape].tolist()
    batch: list[int] = []  # each shape goes in the first that has none near it
    for start, end in pairwise(np.searchsorted(shape, np.arange(len(shapes) + 1)).tolist()):
        taken = {batch[other] for other in near[start:end]}
        batch.append(next(number for number in count() if number not in taken))
    parts, owner = shapely.get_parts(shapes, return_index=True)
    areas = [multipolygon(parts[np.array(batch)[owner] == number]) for number in range(max(batch) + 1)]
    while len(areas) > 1:
        areas.sort(key=shapely.get_num_coordinates, reverse=True)
        areas.append(shapely.union(areas.pop(), areas.pop()))
    return areas[0]


def overlaid_by_tile(
    overlay: Callable[..., Sequence[Geometry]],
    groups: Sequence[Shapes],
    *,
    seams: Sequence[int],
    pinhole_m2: float = SPECK_M2,
) -> list[MultiPolygon]:
    """The areas that `overlay(*groups)` returns, without pinholes, when each group is first grown by so many `seams`.

    What the overlay does in one place must depend only on the shapes there. It runs in threads, so it should use
    Shapely's functions: the operators, such as `-`, let no other thread run.
    """
    if len(places := _work_points(max(groups, key=len))) <= _PER_TILE:
        return [without_pinholes(area, pinhole_m2) for area in overlay(*map(grown, groups, seams))]

    clippers = list(map(_tile_clipper, groups, seams))

    def outlines(tile: Floats) -> list[TileOutline]:
        return [outline_in_tile(area, tile) for area in overlay(*(cut_to(tile) for cut_to in clippers))]

    release_memory()
    tiles = _tiles(padded(shapely.total_bounds(np.concatenate(groups)), 1), places)
    by_area, areas = list(zip(*in_threads(outlines, tiles), strict=True)), []
    while by_area:
        release_memory()
        areas.append(stitched(by_area.pop(0), pinhole_m2))
    release_memory()
    return areas


def _work_points(shapes: Shapes) -> Floats:
    """Points that show where an overlay has work: the middle of each small shape, and many along the large ones."""
    shapes = shapes[shapely.area(shapes) > 0]
    is_small = shapely.get_num_coordinates(shapes) < _LARGE
    middles = shapely.bounds(shapes[is_small]).reshape(-1, 2, 2).mean(axis=1)
    return np.r_[middles, shapely.get_coordinates(shapes[~is_small])[:: _LARGE // 10]]


def _tiles(bounds: Floats, places: Floats) -> Iterator[Floats]:
    """A rectangle, halved again and again until each part holds few of some places."""
    if len(places) > _PER_TILE:
        axis = np.ptp(places, axis=0).argmax()
        cut = math.floor(np.median(places[:, axis])) + _OFF_GRID_M
        if 0 < (is_below := places[:, axis] < cut).sum() < len(places):
            below, above = bounds.copy(), bounds.copy()
            below[axis + 2] = above[axis] = cut
            yield from _tiles(below, places[is_below])
            yield from _tiles(above, places[~is_below])
            return
    yield bounds


def _tile_clipper(shapes: Shapes, seams: int) -> Callable[[Floats], Shapes]:
    """A function from a tile to the grown shapes, clipped to it. Small ones are grown only then, to save memory."""
    shapes, is_small = shapes.copy(), shapely.get_num_coordinates(shapes) < _LARGE
    shapes[~is_small] = grown(shapes[~is_small], seams)
    index = shapely.STRtree(shapes)

    def cut_to(tile: Floats) -> Shapes:
        near = np.sort(index.query(shapely.box(*padded(tile, 0.001))))
        own = shapes[near]
        own[is_small[near]] = grown(own[is_small[near]], seams)
        crosses = ((shapely.bounds(own) - tile) * _OUTWARD > 0).any(axis=1)
        own[crosses] = [multipolygon(part) for part in shapely.intersection(own[crosses], shapely.box(*tile))]
        return own[~shapely.is_empty(own)]

    return cut_to
