"""Where a barrier that stands in a lake runs, from shore to shore."""

import numpy as np
import shapely
from shapely import Geometry

from crithab.geometry import Shapes, multipolygon

_HAIRLINE_M = 0.01
_BEARINGS = 36
_LEAST_SHARE = 0.05  # of the lake; a line that cuts off less, and no stream's mouth, only clips a bay
_MOST_GAP = 0.25  # of a drawn line's length, between its end and the shore
_OFF_SHORE = 0.1  # of a line's length; a point that is nearer the shore stands on it


def dam_across(lake: Geometry, barrier: Geometry, mouths: Shapes) -> Geometry | None:
    """A hairline that parts a lake: the barrier itself, or else the shortest line from shore to shore through it.

    >>> dam_across(shapely.box(0, 0, 900, 100), shapely.Point(300, 40), np.empty(0, object)).bounds[::2]
    (299.995, 300.005)
    """
    if (dam := dam_as_drawn(lake, barrier, mouths)) is not None:
        return dam
    if not lake.contains(point := barrier.centroid):
        return None
    angle = np.linspace(0, np.pi, _BEARINGS, endpoint=False)
    ways, xy = np.c_[np.cos(angle), np.sin(angle)], shapely.get_coordinates(point)
    reach_m = 2 * shapely.minimum_bounding_radius(lake)
    rays = shapely.linestrings(np.stack([np.repeat(xy, 2 * _BEARINGS, axis=0), xy + reach_m * np.r_[ways, -ways]], 1))
    shore = shapely.get_exterior_ring(shapely.get_parts(lake))  # a dam may cross an island
    ahead_m, behind_m = shapely.distance(point, shapely.intersection(rays, shapely.multilinestrings(shore))).reshape(
        2, -1
    )
    for at in np.argsort((ahead_m + behind_m).round(3), kind="stable"):
        if lake.boundary.distance(point) < _OFF_SHORE * (ahead_m[at] + behind_m[at]):
            break
        line = shapely.linestrings(xy + np.outer([ahead_m[at] + 1, -behind_m[at] - 1], ways[at]))
        if _divides(lake, dam := line.buffer(_HAIRLINE_M / 2, cap_style="flat"), mouths):
            return dam
    return None


def dam_as_drawn(lake: Geometry, barrier: Geometry, mouths: Shapes) -> Geometry | None:
    """A line or polygon that parts a lake, or that runs to an island, where another may go on from it.

    A line that stops a little short of the shore is carried on to it.
    """
    if not shapely.get_dimensions(barrier):
        return None
    ends = shapely.get_parts(barrier.boundary) if shapely.get_dimensions(barrier) == 1 else np.empty(0, object)
    gaps = shapely.shortest_line(ends[shapely.contains(lake, ends)], lake.boundary)
    gaps = gaps[shapely.length(gaps) < _MOST_GAP * barrier.length]
    dam = shapely.union_all([barrier, *gaps]).buffer(_HAIRLINE_M / 2)
    shores = shapely.intersects(dam, shapely.get_rings(shapely.get_parts(lake)))
    return dam if np.count_nonzero(shores) > 1 or _divides(lake, dam, mouths) else None


def _divides(lake: Geometry, dam: Geometry, mouths: Shapes) -> bool:
    """Whether a dam has a basin on each side that is large, or that has a stream's mouth."""
    basins = shapely.get_parts(multipolygon(lake - dam))
    beside = shapely.dwithin(basins, dam, _HAIRLINE_M)
    matters = shapely.area(basins) > _LEAST_SHARE * shapely.area(basins[beside]).sum()
    matters[shapely.STRtree(basins).nearest(mouths)] = True
    return bool(np.count_nonzero(beside & matters) > 1)
