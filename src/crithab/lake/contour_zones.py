"""The water on each side of each of a surveyor's contours. A bed that is made from them must keep to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from crithab.geometry import Floats, Indices, Mask, Shapes, multipolygon, valid
from crithab.lake.surface import LEVEL_TOLERANCE_M

_SAME_M = 0.02  # lines that are this near are one
_SHORE_GAP = 0.02  # of the lake's width: a contour that stops this near the shore ends on it
_PINNACLES = 0.02  # the greatest share of a face that pinnacles may take up
_SAMPLE_POINTS = 4_000
_DEEP, _SHALLOW, _UNKNOWN = 1, -1, 0


@dataclass(frozen=True)
class ContourZones:
    """For each level, the water that is known to be `deeper`, and that known to be `shallower`.

    Any other water is where that level's contour is broken off, or was not drawn.
    """

    water: MultiPolygon
    levels_m: Floats
    deeper: Sequence[MultiPolygon]
    shallower: Sequence[MultiPolygon]

    @cached_property
    def is_whole(self) -> Mask:
        """Whether each level's contour divides all of the lake."""
        return np.isclose(shapely.area(self.deeper) + shapely.area(self.shallower), self.water.area, rtol=1e-6)

    def range_m(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest depth that the contours allow at some places."""
        least_m = np.r_[0, self.levels_m][_times_inside(self.deeper, x, y)]
        return least_m, np.r_[np.inf, self.levels_m[::-1]][_times_inside(self.shallower[::-1], x, y)]

    def deeper_than(self, depth_m: float, traced: Callable[[], MultiPolygon]) -> MultiPolygon:
        """The water below a depth: the zone that is `traced` on the grid, made to keep to the contours about it."""
        above, below = (int(own) for own in self._around(np.array(depth_m)))
        if above == below and self.is_whole[below]:
            return self._past_shore(self.deeper[below])
        zone = traced() if above < 0 else multipolygon(traced() - self._past_shore(self.shallower[above]))
        return zone if below == len(self.levels_m) else multipolygon(zone | self._past_shore(self.deeper[below]))

    def corrected(self, depth_m: Floats, area_m2: Floats, volume_m3: Floats) -> tuple[Floats, Floats]:
        """A hypsometry's areas, held to what the contours allow at each depth, and its volumes changed to match."""
        above, below = self._around(depth_m)
        least_m2 = np.r_[shapely.area(self.deeper), 0][below]
        most_m2 = self.water.area - np.r_[shapely.area(self.shallower), 0][above]
        held_m2 = np.minimum(np.maximum(area_m2, least_m2), most_m2)
        change_m2 = held_m2 - area_m2
        added_m3 = np.diff(depth_m) * (change_m2[1:] + change_m2[:-1]) / 2
        return held_m2, (volume_m3 + np.r_[np.cumsum(added_m3[::-1])[::-1], 0]).clip(0)

    def within(self, water: MultiPolygon) -> "ContourZones":
        sides = ([multipolygon(zone & water) for zone in side] for side in (self.deeper, self.shallower))
        return ContourZones(water, self.levels_m, *sides)

    def _around(self, depth_m: Floats) -> tuple[Indices, Indices]:
        """The levels at or above, and at or below."""
        above = np.searchsorted(self.levels_m, depth_m + LEVEL_TOLERANCE_M) - 1
        return above, np.searchsorted(self.levels_m, depth_m - LEVEL_TOLERANCE_M)

    def _past_shore(self, zone: MultiPolygon) -> MultiPolygon:
        """The zone, carried just over the shore. An edge exactly on it would leave slivers when cut to the lake."""
        on_shore = zone & self._fringe
        return zone if on_shore.is_empty else multipolygon(zone | (on_shore.buffer(_SAME_M, 1) - self._inside))

    @cached_property
    def _inside(self) -> MultiPolygon:
        return multipolygon(self.water.buffer(-_SAME_M / 10, join_style="mitre"))

    @cached_property
    def _fringe(self) -> MultiPolygon:
        return multipolygon(self.water - self._inside)


def zones_of_bands(levels_m: Floats, deeper: Shapes, water: MultiPolygon) -> ContourZones:
    """From all the bands that lie below each level. A shore that is drawn twice may differ by a hair."""
    inside = [multipolygon(zone & water) for zone in deeper]
    return ContourZones(water, levels_m, inside, [multipolygon(water - zone) for zone in deeper])


def zones_of_lines(lines: Shapes, depth_m: Floats, water: MultiPolygon) -> ContourZones:
    """Each level's lines cut the lake into faces, and the other contours in a face show which side it is."""
    levels_m = np.unique(depth_m[depth_m > 0])
    points, line = _sample_points(lines)
    points_m = depth_m[line]
    shapely.prepare(water)
    is_ring = shapely.is_ring(lines)
    sides = [
        _sides(lines[depth_m == level], lines[is_ring & (depth_m < level)], points, points_m - level, water)
        for level in levels_m
    ]
    deeper = [*accumulate((deep for deep, _ in sides[::-1]), _union)][::-1]
    shallower = accumulate((shallow for _, shallow in sides), _union)
    # Where contours cross, the deeper one holds.
    apart = [multipolygon(shallow - deep) for shallow, deep in zip(shallower, deeper, strict=True)]
    return ContourZones(water, levels_m, deeper, apart)


def _union(zone: MultiPolygon, more: MultiPolygon) -> MultiPolygon:
    return multipolygon(zone | more)


def _sample_points(lines: Shapes) -> tuple[Shapes, Indices]:
    """Some of their vertices, evenly spaced, and the line of each."""
    spacing_m = shapely.length(lines).sum() / _SAMPLE_POINTS
    xy, line = shapely.get_coordinates(shapely.segmentize(lines, spacing_m), return_index=True)
    starts = np.diff(line, prepend=-1) != 0
    step = np.cumsum(np.hypot(*np.diff(xy, axis=0, prepend=xy[:1]).T) * ~starts) // spacing_m
    is_kept = starts | (np.diff(step, prepend=-1) != 0)
    return np.asarray(shapely.points(xy[is_kept])), line[is_kept]


def _sides(
    lines: Shapes, rings_above: Shapes, points: Shapes, below_m: Floats, water: MultiPolygon
) -> tuple[MultiPolygon, MultiPolygon]:
    """The deep and the shallow side of one level. `points` on all the contours are `below_m` it."""
    lines = np.r_[lines, _to_shore(lines, water)]
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([*lines, water.boundary])]))
    faces = faces[shapely.contains(water, shapely.point_on_surface(faces))]
    rims = shapely.boundary(faces)
    shapely.prepare(rims)
    face, point = shapely.STRtree(points).query(faces, "contains")
    is_inside = ~shapely.dwithin(rims[face], points[point], _SAME_M)
    deep, shallow = (
        np.bincount(face, is_inside & own, len(faces)) for own in (below_m[point] >= 0, below_m[point] < 0)
    )

    # A shore that this contour never meets is above it all the way round.
    shores = shapely.get_exterior_ring(shapely.get_parts(water))
    unmet = shores[~shapely.dwithin(shapely.multilinestrings(lines), shores, _SAME_M)]
    shallow[shapely.STRtree(faces).query(unmet, "intersects")[1]] = 1e9
    is_mixed = np.minimum(deep, shallow) > np.minimum(2, 0.02 * (deep + shallow))
    for at in np.flatnonzero(is_mixed & (deep > shallow)):
        floor = _without_pinnacles(faces[at], rings_above)
        above = points[point[(face == at) & is_inside & (below_m[point] < 0)]]
        if not shapely.intersects(floor.buffer(-_SAME_M), above).any():
            faces[at], is_mixed[at] = floor, False
    side = np.where(is_mixed, _UNKNOWN, np.sign(deep - shallow)).astype(int)
    if not side.any() and not is_mixed.any():
        side[shapely.length(shapely.intersection(rims, water.boundary.buffer(_SAME_M))).argmax()] = _SHALLOW
    side = _with_empty_faces(side, (side == _UNKNOWN) & ~is_mixed, faces)
    return valid(shapely.union_all(faces[side == _DEEP])), valid(shapely.union_all(faces[side == _SHALLOW]))


def _without_pinnacles(face: Polygon, rings_above: Shapes) -> Polygon | MultiPolygon:
    """On a steep pinnacle a surveyor skips the levels that there is no room for. The rest of their contour holds."""
    tops = shapely.union_all([Polygon(ring.coords) for ring in rings_above[shapely.within(rings_above, face)]])
    return valid(face - tops) if 0 < tops.area < _PINNACLES * face.area else face


def _to_shore(lines: Shapes, water: MultiPolygon) -> Shapes:
    """Lines that carry each end that stops a little short of the shore to just over it."""
    open_lines = lines[~shapely.is_closed(lines)]
    links = shapely.shortest_line(
        np.r_[shapely.get_point(open_lines, 0), shapely.get_point(open_lines, -1)], water.boundary
    )
    is_short = (shapely.length(links) > 0) & (shapely.length(links) < _SHORE_GAP * np.sqrt(water.area))
    end, shore = shapely.get_coordinates(links[is_short]).reshape(-1, 2, 2).swapaxes(0, 1)
    over = shore + (shore - end) * (_SAME_M / shapely.length(links[is_short]))[:, None]
    return np.asarray(shapely.linestrings(np.stack([end, over], axis=1)))


def _with_empty_faces(side: Indices, is_empty: Mask, faces: Shapes) -> Indices:
    """A face with no other contour in it is on the other side from its largest neighbour."""
    empty, other = shapely.STRtree(faces).query(faces[is_empty], "intersects")
    empty = np.flatnonzero(is_empty)[empty]
    shares_edge = shapely.relate_pattern(faces[empty], faces[other], "F***1****")
    order = np.argsort(shapely.area(faces[other[shares_edge]]))
    empty, other, side = empty[shares_edge][order], other[shares_edge][order], side.copy()
    while (is_next := (side[empty] == _UNKNOWN) & (side[other] != _UNKNOWN)).any():
        side[empty[is_next]] = -side[other[is_next]]
    return side


def _times_inside(nested: Sequence[MultiPolygon], x: Floats, y: Floats) -> Indices:
    """How many of some zones, each within the last, hold each place."""
    shapely.prepare(nested)
    zones, least, most = np.array(nested, object), np.zeros(len(x), int), np.full(len(x), len(nested))
    while len(open_at := np.flatnonzero(least < most)):
        middle = (least + most)[open_at] // 2
        is_inside = shapely.intersects_xy(zones[middle], x[open_at], y[open_at])
        least[open_at[is_inside]], most[open_at[~is_inside]] = middle[is_inside] + 1, middle[~is_inside]
    return least
