"""Whether 0 is the lake's surface, in a DEM that has heights above 0 as well as water below it.

Heights above the sea look much like heights above the lake, where a bed dips below the sea's level. These work on a
thinned copy of the DEM, in metres and positive down, with NaN for nodata.
"""

import numpy as np
from scipy import ndimage

from crithab.geometry import Floats, Mask
from crithab.geometry.grid import spread
from crithab.messages import InputError, Notes, number

_ROOM = 1.05  # a basin that can't hold this many times the area below 0 has no other level that matters
_BREAK = 1.4  # the least ratio of the slopes on the two sides of a shore
_LEAST_CELLS = 25
WHICH_DATUM = (
    'Under [lake.bathymetry], add values = "elevation" and water_level if they are heights above the sea, or '
    'values = "depth" if 0 is the lake\'s surface.'
)


def check_zero_level(depth_m: Floats, inside: Mask | None, notes: Notes) -> None:
    """Refuse heights whose 0 is shown not to be the shore, and warn if nothing shows. `inside` is any outline."""
    if not (depth_m < 0).any() or np.count_nonzero(depth_m > 0) < 2:
        return
    if inside is not None:
        _check_outline(depth_m, inside)
        return
    basin_m = np.sort(depth_m[_basin(depth_m)])[::-1]
    wet, known = np.count_nonzero(basin_m > 0), np.count_nonzero(np.isfinite(depth_m))
    if np.count_nonzero(basin_m < 0) <= (_ROOM - 1) * wet or _breaks_at_0(basin_m):
        return
    # A grid that is mostly water was cut to fit that water, unless it was cut along a higher contour.
    if np.count_nonzero(depth_m > 0) > known / 2 and len(basin_m) < 0.9 * known:
        notes.remark("datum", f"The water is taken to stand at 0, as it then fills most of the DEM. {WHICH_DATUM}")
        return
    # No error, since projects of heights above the lake look the same, and must keep running. `init` does ask.
    notes.warn(
        "datum",
        f"Nothing shows that the water stands at 0: the basin rises through 0 with no break of slope, and could hold "
        f"water up to {number(-basin_m[-1])} m, over {number(len(basin_m) / wet)} times the area. {WHICH_DATUM}",
    )


def _check_outline(depth_m: Floats, inside: Mask) -> None:
    """An outline that is only inexact strays to both sides of 0. One at another level keeps to that level."""
    sides = (inside & spread(~inside), ~inside & spread(inside))
    inner_m, outer_m = (depth_m[side & np.isfinite(depth_m) & (depth_m != 0)] for side in sides)
    if len(inner_m) < max(_LEAST_CELLS, np.count_nonzero(sides[0]) / 2):
        return
    # The cells on the outline's wet side are dry, or those on its dry side are wet.
    for shore_m, way in ((inner_m, -1), (outer_m, 1)):
        if len(shore_m) < len(inner_m) / 2:
            continue
        low_m, middle_m, high_m = np.quantile(way * shore_m, [0.1, 0.5, 0.9])
        if low_m > 0 and high_m - low_m < 2 * middle_m:
            level_m = -float(np.median(np.r_[inner_m, outer_m]))
            raise InputError(
                f"the outline runs at a height of about {number(level_m)} m in it, and not at 0. {WHICH_DATUM}"
            )


def _basin(depth_m: Floats) -> Mask:
    """The cells that the largest piece of water would cover if it rose until it ran off the data."""
    pieces = ndimage.label(depth_m > 0)[0]
    basin = pieces == 1 + np.bincount(pieces.ravel())[1:].argmax()
    seed, known = basin.argmax(), ndimage.binary_fill_holes(np.isfinite(depth_m))
    edge = known & ~ndimage.binary_erosion(known)
    levels_m = np.unique(depth_m[depth_m <= 0])[::-1]
    while len(levels_m):
        middle = len(levels_m) // 2
        pieces = ndimage.label(depth_m >= levels_m[middle])[0]
        flooded = pieces == pieces.flat[seed]
        if (flooded & edge).any():
            levels_m = levels_m[:middle]
        else:
            basin, levels_m = flooded, levels_m[middle + 1 :]
    return basin


def _breaks_at_0(basin_m: Floats) -> bool:
    """Whether the slope changes at 0 far more than it does just above and below, as at a bank or a flat.

    The slope is that of a round basin with the same area at each level, which evens out rough ground.
    """
    levels_m, cells = np.unique(-basin_m, return_counts=True)
    radius = np.sqrt((np.cumsum(cells) - cells / 2) / np.pi)  # in cells
    shore = np.sqrt(np.count_nonzero(basin_m > 0) / np.pi)
    step = min(max(1.5, shore / 20), shore / 3, (radius[-1] - shore) / 2)
    if step <= 0:
        return True  # all the ground above the water is one flat
    rises_m = np.diff(np.interp(shore + step * np.arange(-2, 3), radius, levels_m))
    below, at_0, above = abs(np.diff(np.log(rises_m + 1e-6)))
    return bool(at_0 > max(np.log(_BREAK), 2 * min(below, above)))
