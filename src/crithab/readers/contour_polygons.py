"""What polygons of depth stand for: bands, or a stack in which each has all the water deeper, or shallower, than it."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely import MultiPolygon

from crithab.geometry import Floats, Shapes, dissolved, multipolygon, valid
from crithab.messages import Notes, area, listing

_SLIVER_M = 1  # a narrower gap between two bands is a slip of the digitiser
_HAIR_M = 1e-3


class Isobaths(NamedTuple):
    """Lines of equal depth. No water is below `deepest_m`. `bands` has all the bands below each line, if it had any."""

    lines: Shapes
    depth_m: Floats
    deepest_m: float = np.inf
    bands: Shapes | None = None


def isobaths_of(polygons: Shapes, limits_m: Floats, outline: MultiPolygon | None, notes: Notes) -> Isobaths:
    """`limits_m` has one depth for each polygon, or its shallow and its deep limit."""
    polygons, top_m = np.array([valid(shape) for shape in polygons], object), limits_m[:, 0]
    inner, outer = shapely.STRtree(polygons).query(shapely.point_on_surface(polygons), "within")
    is_smaller = shapely.area(polygons[inner]) < shapely.area(polygons[outer])
    deeper, shallower = (np.unique(inner[is_smaller & (way * top_m[inner] > way * top_m[outer])]) for way in (1, -1))
    if len(deeper) > np.count_nonzero(top_m > top_m.min()) / 2 or (limits_m.shape[1] == 1 and not np.ptp(top_m)):
        text = "The contours are stacked polygons, each taken to be bounded by its own depth."
        notes.remark("stacked contours", text)
        return Isobaths(shapely.boundary(polygons), top_m)
    if len(shallower) > np.count_nonzero(top_m < top_m.max()) / 2:
        text = "The contours are stacked polygons, each taken to hold all the water shallower than its own depth."
        notes.remark("stacked contours", text)
        return _of_shallows(polygons, top_m)
    top_m, deepest_m = _band_limits(limits_m, notes)
    polygons, top_m = _with_gaps_filled(polygons, top_m, outline, notes)
    levels_m = np.unique(top_m[~np.isnan(top_m)])
    return _of_bands(np.array([dissolved(polygons[top_m >= level]) for level in levels_m]), levels_m, deepest_m)


def _with_gaps_filled(
    bands: Shapes, top_m: Floats, outline: MultiPolygon | None, notes: Notes
) -> tuple[Shapes, Floats]:
    """Water between bands goes to the shallowest beside it. Left out, it would be land, or as shallow as the shore."""
    covered = dissolved(bands[~np.isnan(top_m)])
    closed = covered.buffer(_SLIVER_M / 2, join_style="mitre").buffer(-_SLIVER_M / 2, join_style="mitre")
    slivers = shapely.get_parts(multipolygon(valid(closed) - covered))
    holes = shapely.get_parts(multipolygon((outline or MultiPolygon()) - covered))
    holes = holes[shapely.contains_properly(outline, holes)]
    gaps = np.r_[slivers, holes]
    gap, band = shapely.STRtree(bands).query(gaps, "dwithin", _HAIR_M)
    least_m, most_m = np.full((2, len(gaps)), np.nan)
    np.fmin.at(least_m, gap, top_m[band])
    np.fmax.at(most_m, gap, top_m[band])

    is_hole = np.arange(len(gaps)) >= len(slivers)
    is_filled = np.where(is_hole, least_m > 0, (most_m > least_m) & (shapely.area(gaps) > _HAIR_M))
    is_wide = is_hole & is_filled & (shapely.area(gaps) > shapely.length(gaps) * _SLIVER_M / 2)
    if is_wide.any():
        notes.warn(
            "gaps between bands",
            f"No band covers {area(shapely.area(gaps[is_wide]).sum())} of the water offshore, which is taken to go on "
            "from the shallowest band beside it. If it is land, cut it out of the outline.",
        )
    filling = shapely.buffer(gaps[is_filled], _HAIR_M, join_style="mitre")
    return np.r_[bands, filling], np.r_[top_m, least_m[is_filled]]


def _of_bands(bands: Shapes, levels_m: Floats, deepest_m: float) -> Isobaths:
    is_any = ~shapely.is_empty(bands)
    return Isobaths(shapely.boundary(bands[is_any]), levels_m[is_any], deepest_m, bands[is_any])


def _of_shallows(polygons: Shapes, floor_m: Floats) -> Isobaths:
    """A hole in all of them is an island if the shallowest comes up to it, and is otherwise the deep water."""
    levels_m = np.unique(floor_m)
    shallows = np.array([dissolved(polygons[floor_m <= level]) for level in levels_m])
    whole = dissolved(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(shallows[-1]))))
    holes = shapely.get_parts(multipolygon(whole - shallows[-1]))
    is_island = shapely.length(shapely.boundary(holes) & shallows[0].buffer(0.01)) > 0.9 * shapely.length(holes)
    lake = multipolygon(whole - multipolygon(holes[is_island]))
    deeper = [
        multipolygon((lake - own.buffer(1e-3, join_style="mitre")).buffer(1e-3, join_style="mitre")) for own in shallows
    ]
    bands = np.array([lake, *deeper])
    return _of_bands(bands, np.r_[0, levels_m], levels_m[-1] if bands[-1].is_empty else np.inf)


def _band_limits(limits_m: Floats, notes: Notes) -> tuple[Floats, float]:
    """Each band's shallow limit, and the deep limit of the last."""
    top_m, values_m = limits_m[:, 0], np.unique(limits_m[:, 0])
    if limits_m.shape[1] > 1 or not values_m[0]:
        starts = listing(f"{depth:.4g}" for depth in values_m)
        notes.remark("contour bands", f"The contours are bands that start at {starts} m.")
        return top_m, limits_m[:, -1].max() if limits_m[:, -1].max() > values_m[-1] else np.inf
    are_middles = np.isclose(values_m[0] * 3, values_m[1])
    tops_m = values_m - np.diff(values_m, prepend=-values_m[0]) / 2 if are_middles else np.r_[0, values_m[:-1]]
    notes.warn(
        "bands of one depth",
        f"The contours are bands with one depth each, which is taken as their {'middle' if are_middles else 'deep'}"
        f" depth, so they start at {listing(f'{depth:g}' for depth in tops_m)} m. If not, add depth_min and depth_max.",
    )
    return tops_m[np.searchsorted(values_m, top_m)], np.inf if are_middles else values_m[-1]
