"""Holding an interpolated bed to the surveyor's contours, and checking that it keeps their areas."""

import numpy as np
import shapely
from shapely import MultiPolygon

from crithab.geometry import Floats
from crithab.lake.bands import DepthZones
from crithab.lake.contour_zones import ContourZones, zones_of_bands, zones_of_lines
from crithab.lake.measurements import Measurements
from crithab.lake.surface import LEVEL_TOLERANCE_M, Surface
from crithab.lake.walls import Shore
from crithab.messages import Notes, count, length, listing, percent
from crithab.readers.contours import Contours

_NOTABLE = 0.01
_MOST_CHECKED = 12


def contour_zones(contours: Contours, water: MultiPolygon) -> ContourZones:
    if contours.bands is None:
        return zones_of_lines(contours.lines, contours.depth_m, water)
    levels_m = np.unique(contours.depth_m)
    return zones_of_bands(levels_m[levels_m > 0], contours.bands[levels_m > 0], water)


def held_to(zones: ContourZones, depth_m: Floats, x: Floats, y: Floats) -> Floats:
    """The depths at some points, each clipped to the range between the contours on either side of it."""
    least_m, most_m = zones.range_m(x, y)
    return np.maximum(np.minimum(depth_m, most_m - 3 * LEVEL_TOLERANCE_M), least_m)


def check_against_contours(
    surface: Surface, zones: ContourZones, shore: Shore, soundings: Measurements, notes: Notes
) -> None:
    """`surface` is the grid alone. Bands and habitats will have the contours' own edges, wherever those are whole."""
    if broken := listing(f"{level:.4g}" for level in zones.levels_m[~zones.is_whole]):
        text = (
            f"The contours at {broken} m do not divide all of the lake, so the areas at those depths are interpolated."
        )
        notes.remark("broken contours", text)
    whole = np.flatnonzero(zones.is_whole)
    if len(whole := whole[:: 1 + len(whole) // _MOST_CHECKED]):
        traced = DepthZones(surface, zones.levels_m[whole])
        off_m2 = max(abs(traced.between(zones.levels_m[at]).area - zones.deeper[at].area) for at in whole.tolist())
        is_off = (share := off_m2 / surface.water.area) > _NOTABLE
        (notes.warn if is_off else notes.remark)(
            "contour areas",
            f"At the contours' own depths, the areas are the file's. The grid that gives those between is within "
            f"{percent(max(share, 1e-3))} of the lake's area there." + " Lower cell_m." * is_off,
        )
    if (share := float(np.mean(~np.isnan(shore.contoured_m)))) > _NOTABLE:
        (notes.warn if share > 0.5 else notes.remark)(
            "contour walls",
            f"The contours meet the shore, which makes {length(share * shapely.length(surface.water))} of it "
            f"({percent(share)}) a dam or a cliff.",
        )
    moved_m = abs(held_to(zones, soundings.depth_m, *soundings.xy.T) - soundings.depth_m)
    if apart := np.count_nonzero(moved_m > 0.1):
        notes.warn(
            "soundings against contours",
            f"The contours overrule {count(apart, 'sounding')}, by up to {length(moved_m.max())}.",
        )
