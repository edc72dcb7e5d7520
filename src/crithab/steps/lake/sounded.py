"""The shape of the banks, and the other beds that soundings allow. Both are judged by leaving soundings out."""

import numpy as np
from scipy.spatial import KDTree

from crithab.geometry import Floats
from crithab.lake import limits
from crithab.lake.crossings import NEAR_M, Crossing
from crithab.lake.interpolation import Bed
from crithab.lake.measurements import Measurements
from crithab.messages import Notes, count, length

EXPONENTS = np.array([1, 0.8, 0.6, 0.4, 0.25])

_FITTED = 4  # boats avoid the shallows, so a free fit would make every bank a cliff
_BANK_SOUNDINGS = 100  # near the shore: fewer do not show the shape of the banks, unless they show it very plainly
_PLAINLY = 0.15  # of the straight bank's squared error
_BANK_SPREAD = 0.9  # of the exponent's logarithm, about the one that is used
_ERROR_GROWTH = 0.75  # the power of the distance from a measurement
_ERROR_SCALE = 0.75  # of the held-out error, the rest of which the banks' shapes account for
_LEAST_ERRORS = 8


def best_exponent(error_m: Floats, near_shore: int) -> int:
    """The position in `EXPONENTS` of the bank shape that fits best. `error_m` has a row of held-out errors for each."""
    squares = np.nansum(error_m**2, axis=1)
    if squares[_FITTED] < _PLAINLY * squares[0] and squares[_FITTED] < squares[:_FITTED].min():
        return _FITTED
    best = int(squares[:_FITTED].argmin())
    return best if near_shore >= _BANK_SOUNDINGS or squares[best] < _PLAINLY * squares[0] else 0


def possible_beds(
    bed: Bed,
    exponent: float,
    error_m: Floats,
    gap_m: Floats,
    points: Measurements,
    shore_xy: Floats,
    places: Floats,
    random: np.random.Generator,
) -> limits.PossibleBeds:
    """Other beds that the soundings allow, at `places`.

    The error at each place is scaled from the held-out errors, by its depth and its distance from a measurement.
    """
    exponents = exponent * np.exp(_BANK_SPREAD * random.normal(size=limits.DRAWS))
    mapped_m, *by_bank_m = bed.depth_m(places[:, 0], places[:, 1], np.r_[exponent, exponents])
    apart_m = KDTree(np.r_[points.xy, shore_xy]).query(places)[0]

    own_growth, growth = ((own + 0.1 * apart_m.mean()) ** _ERROR_GROWTH for own in (gap_m, apart_m))
    usual_m = _near_in_depth(points.depth_m + error_m / 2, error_m / own_growth, mapped_m) * growth
    reach_m = 3 * np.average(apart_m, weights=apart_m)
    return limits.around_soundings(mapped_m, np.array(by_bank_m), _ERROR_SCALE * usual_m, places, reach_m, random)


def _near_in_depth(depth_m: Floats, errors: Floats, wanted_m: Floats) -> Floats:
    """The RMS of the quarter of the errors that are nearest each wanted depth."""
    order = np.argsort(depth_m)[: np.count_nonzero(~np.isnan(depth_m))]
    some = min(len(order), max(_LEAST_ERRORS, len(order) // 4))
    sums = np.r_[0, np.cumsum(errors[order] ** 2)]
    first = np.clip(np.searchsorted(depth_m[order], wanted_m) - some // 2, 0, len(order) - some)
    return np.sqrt((sums[first + some] - sums[first]) / some)


def report_crossings(found: tuple[Crossing, ...], notes: Notes) -> None:
    for own in (own for own in found if own.places):
        way = "deeper" if own.difference_m > 0 else "shallower"
        advice = f" If that is the water's level or a transducer, add {-own.difference_m:+.2f} to its offset_m."
        apart, spread = (length(round(abs(value_m), 3)) for value_m in (own.difference_m, own.spread_m))
        (notes.warn if own.is_offset else notes.remark)(
            "crossings",
            f"At {count(own.places, 'place')} where they cross, {own.second_file} is {apart} {way} than "
            f"{own.first_file}, give or take {spread}." + advice * own.is_offset,
        )
    if found and not any(own.places for own in found):
        text = f"The surveys never come within {NEAR_M} m of one another, so nothing shows whether they agree."
        notes.remark("crossings", text)
