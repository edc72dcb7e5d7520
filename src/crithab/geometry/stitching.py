"""Putting an area together from its parts in rectangular tiles, with no overlay and no trace of the cuts."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon

from crithab.geometry.arrays import Floats, Indices
from crithab.geometry.polygons import multipolygon, valid

_ON_BORDER_M = 1e-5  # an overlay may snap a vertex this far
_STRAIGHT_M = 1e-7


class TileOutline(NamedTuple):
    """An area in one tile, with its inside on the left: the `rings` that are clear of the tile's border, the `paths`
    that run from border to border, and the start and end of each edge on the `border`."""

    rings: list[Floats]
    paths: list[Floats]
    border: Floats


def outline_in_tile(area: Geometry, tile: Floats) -> TileOutline:
    """`tile` is the bounds of a rectangle that holds the area."""
    polygons = shapely.get_parts(shapely.orient_polygons(multipolygon(area)))
    xy, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
    is_border = np.zeros_like(ring, bool)  # of the edge that starts at each vertex
    for side, place in enumerate(tile):
        is_on = abs(xy[:, side % 2] - place) < _ON_BORDER_M
        xy[is_on, side % 2] = place
        is_border[:-1] |= is_on[:-1] & is_on[1:] & (ring[:-1] == ring[1:])
    starts = np.flatnonzero(is_border)
    outline = TileOutline([], [], np.stack([xy[starts], xy[starts + 1]], axis=1))
    for first, last in pairwise(np.flatnonzero(np.diff(ring, prepend=-1, append=-1)).tolist()):
        own, cuts = xy[first:last], np.flatnonzero(is_border[first:last]).tolist()
        if not cuts:
            outline.rings.append(own)
            continue
        paths = [own[start + 1 : end + 1] for start, end in pairwise(cuts)]
        paths.append(np.concatenate([own[cuts[-1] + 1 :], own[1 : cuts[0] + 1]]))
        outline.paths.extend(path for path in paths if len(path) > 1)
    return outline


def stitched(outlines: Sequence[TileOutline], pinhole_m2: float = 0) -> MultiPolygon:
    """The area of all the tiles, without the holes that are no larger than `pinhole_m2`."""
    paths = [*(path for own in outlines for path in own.paths), *_unshared([own.border for own in outlines])]
    rings = chain((ring for own in outlines for ring in own.rings), map(_as_ring, _loops(paths)))
    area = _area_within([ring for ring in rings if len(ring) > 3], pinhole_m2)
    return valid(area)  # parts that met at a point in one tile may now be one ring


def _unshared(borders: Sequence[Floats]) -> Iterator[Floats]:
    """What is left of the edges on the tiles' borders when those that run opposite ways have cancelled out."""
    edges = np.concatenate(borders)
    for across, along in ((0, 1), (1, 0)):
        ends = edges[edges[:, 0, across] == edges[:, 1, across]].reshape(-1, 2)
        order = np.lexsort((ends[:, along], ends[:, across]))
        # Between two ends, this is how many more edges run up the border than down it.
        ends, net = ends[order], np.cumsum(np.resize([1, -1], len(ends))[order])
        for at in np.flatnonzero(net[:-1] * np.diff(ends[:, along])):
            yield from [ends[at : at + 2][:: np.sign(net[at])]] * abs(net[at])


def _loops(paths: Sequence[Floats]) -> Iterator[list[Floats]]:
    """The paths end to end. A loop is closed as soon as it comes back to a place that it has been to."""
    leaving = defaultdict(list)
    for path in paths:
        leaving[tuple(path[0].tolist())].append(path)
    for place in list(leaving):
        trail: dict[tuple[float, ...], Floats] = {}
        while leaving[place]:
            trail[place] = path = leaving[place].pop()
            if (place := tuple(path[-1].tolist())) in trail:
                loop = []
                while place in trail:
                    loop.append(trail.popitem()[1])
                yield loop[::-1]


def _as_ring(loop: Sequence[Floats]) -> Floats:
    """Without the vertices that the cuts put on straight edges. Each is judged from the last vertex that stays."""
    longest = max(range(len(loop)), key=lambda at: len(loop[at]))
    loop = [*loop[longest:], *loop[:longest]]
    # The ring starts at a vertex that stays: the second of its longest path.
    paths = [loop[0][1:], *loop[1:], loop[0][:2]]
    parts = [paths[0][: max(1, len(paths[0]) - 1)]]
    x0, y0 = parts[0][-1].tolist()
    for path in paths[1:]:
        (x1, y1), (x2, y2) = path[:2].tolist()
        is_straight = abs((x1 - x0) * (y2 - y0) - (y1 - y0) * (x2 - x0)) <= _STRAIGHT_M * math.hypot(x2 - x0, y2 - y0)
        if len(kept := path[int(is_straight) : -1]):
            parts.append(kept)
            x0, y0 = kept[-1].tolist()
    return np.concatenate([*parts, parts[0][:1]])


def _area_within(rings: list[Floats], pinhole_m2: float) -> MultiPolygon:
    """Anticlockwise rings are shells, and the others are holes."""
    area_m2 = np.array([_signed_area_m2(ring) for ring in rings])
    shells = [rings[at] for at in np.argsort(-area_m2, kind="stable") if area_m2[at] > 0]
    holes = [rings[at] for at in np.flatnonzero(area_m2 < -pinhole_m2)]
    if not shells:
        return MultiPolygon()
    polygon = np.r_[np.arange(len(shells)), _shell_around(holes, shells)]
    unsorted = [*shells, *holes]
    rings = [unsorted[at] for at in np.argsort(polygon, kind="stable")]
    offsets = (np.r_[0, np.cumsum(counts)] for counts in ([*map(len, rings)], np.bincount(polygon), [len(shells)]))
    return shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, np.concatenate(rings), tuple(offsets))[0]


def _signed_area_m2(ring: Floats) -> float:
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def _shell_around(holes: Sequence[Floats], shells: Sequence[Floats]) -> Indices:
    """The smallest round each hole. `shells` run from the largest, which has every hole that no other has."""
    on_holes = shapely.points(np.reshape([hole[:2].mean(axis=0) for hole in holes], (-1, 2)))
    smaller = np.array([shapely.polygons(ring) for ring in shells[1:]], object)
    shell, hole = shapely.STRtree(on_holes).query(smaller, "contains")
    found = np.zeros(len(holes), np.intp)
    np.maximum.at(found, hole, shell + 1)
    return found
