"""What a DEM's values mean: which are nodata in disguise, which way is down, and whether they show a lake bed.

These work on a thinned copy of the DEM, in metres, with NaN for nodata.
"""

import numpy as np
from scipy import ndimage

from crithab.geometry import Floats, Mask
from crithab.messages import InputError, number, percent
from crithab.project import DEEPEST_LAKE_M

NODATA_MARKS = (-999999, -99999, -32768, -32767, -9999, -999, -99, 99, 255, 999, 9999, 32767, 65535, 99999, 999999)

SHORELESS_M = 25  # a survey whose shallowest cell is deeper than this has to deepen inward to be believed
_LAND_DEM = "A DEM of the land shows the water's surface, not the bed. Use a bathymetric survey of the lake."
AS_ELEVATIONS = 'If they are elevations of the bed, add values = "elevation" and water_level under [lake.bathymetry].'


def is_nodata_mark(mark: float, low: float, high: float) -> bool:
    """Whether a value often used for nodata stands well apart from the others, which run from `low` to `high`.

    >>> is_nodata_mark(-9999, 0, 12), is_nodata_mark(999, 0, 1200), is_nodata_mark(0, 291, 311)
    (True, False, True)
    """
    return max(low - mark, mark - high) > (high - low) / 4


def depth_sign(values: Floats, inside: Mask | None) -> int:
    """1 if the water's cells are positive and −1 if negative. `inside` is the outline, if there is one."""
    known = np.isfinite(values) & (values != 0)
    chosen = values[known if inside is None or not (known & inside).any() else known & inside]
    majority = 1 if np.mean(chosen > 0) >= 0.5 else -1
    minority_share = np.mean(chosen * majority < 0)
    if minority_share == 0 or (inside is not None and minority_share < 0.25):
        return majority
    # Both signs occur, so one is land. Data that fade out at their rim stop at the shore, and are mostly water.
    rim = values[rim_of(known)]
    if np.median(abs(rim)) < 0.25 * np.median(abs(chosen)) and minority_share < 0.25:
        return majority
    # Otherwise the data run on past the shore, and it is the land that lies along their rim.
    for land in (1, -1):
        if np.mean(rim * land > 0) > 0.75 and np.mean(chosen * land < 0) > 0.01:
            return -land
    raise InputError(
        f"it has both positive and negative values ({number(chosen.min())} to {number(chosen.max())} m), and their "
        'pattern does not show which are water. Under [lake.bathymetry], add positive = "down" if the positive '
        'ones are, or positive = "up" if the negative ones are.'
    )


def check_depths(depth_m: Floats, inside: Mask | None) -> None:
    """Refuse values that were given as depths but can't be."""
    wet = depth_m > 0
    lake = depth_m[wet if inside is None else wet & inside]
    if not lake.size:
        return
    span = f"{number(lake.min())} to {number(lake.max())} m"
    rim, middle = depth_m[rim_of(wet)], np.median(lake)
    shoreless = lake.min() > SHORELESS_M and np.median(rim) > 0.5 * middle
    rises_outward = np.percentile(rim, 10) > middle + 0.01 and not (depth_m < 0).any()
    if shoreless or rises_outward:
        flat_m, share = _commonest(lake)
        if share > 0.5:
            raise InputError(f"{percent(share)} of the lake is flat at {number(flat_m, 5)} m. {_LAND_DEM}")
        raise InputError(
            f"its values ({span}) do not fall toward 0 at a shore, so they are not depths. {AS_ELEVATIONS} {_LAND_DEM}"
        )
    if lake.max() > DEEPEST_LAKE_M:
        raise InputError(f"its depths ({span}) are beyond any lake's. Check units, and the raster's nodata value.")


def check_bed(depth_m: Floats, inside: Mask | None, level_m: float) -> None:
    """Refuse elevations that show no basin below the water level."""
    chosen = depth_m[np.isfinite(depth_m) & (True if inside is None else inside)]
    if not chosen.size:
        return
    flat_m, share = _commonest(chosen)
    wet = depth_m > 0
    # Without an outline the flat is a small part of a land DEM, but it still fills what lies near the level.
    near_level = chosen[abs(chosen) < 3]
    flooded = np.mean(depth_m[wet] == flat_m) if wet.any() else 0.0
    is_flat = share > 0.8 and np.mean(chosen > max(flat_m, 0)) < 0.05 if inside is not None else flooded > 0.8
    if is_flat or (near_level.size > 50 and 0 <= flat_m < 1 and np.mean(near_level == flat_m) > 0.5 and flooded > 0.5):
        raise InputError(f"the lake is flat in it, at {number(level_m - flat_m, 5)} m. {_LAND_DEM}")
    span = f"{number(level_m - chosen.max(), 5)} to {number(level_m - chosen.min(), 5)} m"
    if not (chosen > 0).any():
        flat = f" The lake may be the flat at {number(level_m - flat_m, 5)} m. {_LAND_DEM}" if share > 0.02 else ""
        raise InputError(
            f"no cell is below the water level of {number(level_m, 5)} m: the elevations run from {span}. "
            f"Check water_level and units.{flat}"
        )
    if inside is None and np.mean(depth_m[rim_of(np.isfinite(depth_m))] > np.median(depth_m[wet])) > 0.05:
        raise InputError(
            f"the ground below the water level of {number(level_m, 5)} m is no basin: it runs off the data. The "
            f"elevations run from {span}. Check water_level, or add lake.outline to pick the basin. {_LAND_DEM}"
        )
    if chosen.min() > max(SHORELESS_M, np.ptp(chosen)):
        raise InputError(
            f"the water level of {number(level_m, 5)} m is far above every cell: the elevations run from {span}. "
            'Check water_level and units. If the values are depths, use values = "depth".'
        )


def rim_of(area: Mask) -> Mask:
    """The outer edge of an area, not counting the edges of its holes."""
    return area & ~ndimage.binary_erosion(ndimage.binary_fill_holes(area))


def _commonest(values: Floats) -> tuple[float, float]:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()]), float(counts.max() / values.size)
