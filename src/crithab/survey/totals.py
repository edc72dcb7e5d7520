"""A total from a stratified sample of sites, with limits that allow for how skewed catches are."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy import stats

from crithab.geometry import Floats, Indices, Mask

Comparison = Literal["below", "above", "uncertain"]

OVERFILLED = 1.02  # sites that cover more of a stratum than this must overlap, and so are no census of it

_TAIL = 0.025
_LEAST_SHAPE = 0.05  # under this the lower limit would rise again as the error grows
_MAX_UPPER_MULTIPLE = 100  # an upper limit so many times the estimate, as from two or three sites, is no limit
_CLUMPING = 0.3  # the negative binomial's k where no fish was caught: as clumped as any stream that was simulated


class Interval(NamedTuple):
    """An estimate with its 95% limits. NaN is not known."""

    estimate: float = math.nan
    standard_error: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def times(self, factor: float) -> "Interval":
        return Interval(*(factor * value for value in self))

    @property
    def cv(self) -> float:
        return self.standard_error / self.estimate if self.estimate else math.nan


class Sample(NamedTuple):
    """For each site: the `fish` that are estimated in the `size` that was fished, and the `chance` of catching one.

    `variance` is that of each site's own estimate. Each row of `shared_errors` is one error that the sites share,
    through a model of efficiency, as the change in their fish. A site that `is_certain` is alone in its stratum, and
    stands for nothing else.
    """

    fish: Floats
    size: Floats
    weight: Floats
    stratum: Indices
    is_certain: Mask
    chance: Floats
    variance: Floats
    shared_errors: Floats


class Total(NamedTuple):
    """`among_sites` and `shared` are parts of the squared CV.

    More sites would lessen `among_sites`, which has no finite-population correction. They would not lessen `shared`,
    which is from the model of efficiency.
    """

    interval: Interval
    among_sites: float = math.nan
    shared: float = math.nan


def stratified_total(sample: Sample, sizes: Floats | float, *, is_finite: bool = True) -> Total:
    """Each stratum's fish per unit of size, times its size. With one size for them all, the weights share it out.

    The variance is the jackknife's within strata, less the share of each that was fished. With ``a = (1.96 / t)² /
    CV²``, the limits are ``total × a / gamma(a)``, which reach further up than down, as the truth does.
    """
    stratum, fished = sample.stratum, sample.weight * sample.size
    sites, own_fished = np.bincount(stratum), np.bincount(stratum, fished)
    stratum_size = sizes if isinstance(sizes, np.ndarray) else sizes * own_fished / own_fished.sum()
    expansion = sample.weight * (stratum_size / own_fished)[stratum]
    parts = _sums(stratum, expansion * sample.fish)
    total, is_drawn = float(parts.sum()), _sums(stratum, sample.is_certain) == 0
    share = _sums(stratum, sample.size) / stratum_size * is_finite
    share = np.where(is_drawn, np.where(share > OVERFILLED, 0, np.minimum(share, 1)), 1)
    if (most_freedom := int((sites - 1)[is_drawn].sum())) == 0 and (share < 1).any():
        return Total(Interval(total))

    among = _among_sites(sample, sizes, parts, _sums(stratum, np.square(expansion) * sample.fish / sample.chance))
    within = _sums(stratum, np.square(expansion) * sample.variance)
    by_stratum = (1 - share) * among + share * within
    shared = float(np.square(sample.shared_errors @ expansion).sum())
    unseen = math.hypot(*_upper_limits_if_no_catch(sample, stratum_size, share)[parts == 0])
    if not total:
        return Total(Interval(0.0, math.nan, 0.0, unseen))
    low = high = total
    if (variance := by_stratum.sum() + shared) > 1e-10 * total**2:
        low, high = _gamma_limits(total, variance, _degrees_of_freedom((1 - share) * among, sites, most_freedom))
    in_hand = min(float(sample.fish @ sample.chance) * is_finite, total)
    interval = Interval(total, math.sqrt(variance), max(float(low), in_hand), total + math.hypot(high - total, unseen))
    return Total(interval, float(among[is_drawn].sum()) / total**2, shared / total**2)


def against(level: float, found: Interval) -> Comparison | None:
    """Whether the estimate is clearly below or above an exact `level`, by its limits. None if either is unknown."""
    if math.isnan(level) or (math.isnan(found.estimate) and math.isnan(found.low)):
        return None
    return "below" if found.high < level else "above" if found.low > level else "uncertain"


def change_from(before: Interval, now: Interval) -> Comparison | None:
    """Whether `now` is clearly below or above `before`: whether the 95% limits of their ratio leave out 1.

    Those are from the upper limit of the lesser estimate and the lower limit of the greater (Zou 2008).

    >>> change_from(Interval(100, 20, 70, 150), Interval(160, 30, 110, 240))
    'uncertain'
    """
    if math.isnan(before.estimate) or math.isnan(now.estimate):
        return None
    lesser, greater = sorted((before, now))
    is_clear = lesser.high < greater.low
    if lesser.estimate > 0 and greater.low > 0:
        margin = math.hypot(math.log(lesser.high / lesser.estimate), math.log(greater.estimate / greater.low))
        is_clear = math.log(greater.estimate / lesser.estimate) > margin
    return "uncertain" if not is_clear else "below" if now is lesser else "above"


def _gamma_limits(total: float, variance: float, freedom: float) -> tuple[float, float]:
    shape = (stats.norm.isf(_TAIL) / stats.t.isf(_TAIL, freedom)) ** 2 * total**2 / variance
    shape = max(shape, _LEAST_SHAPE)
    low, high = total * shape / stats.gamma.ppf([1 - _TAIL, _TAIL], shape)
    return low, high if high < _MAX_UPPER_MULTIPLE * total else math.inf


def _sums(stratum: Indices, values: Floats | Mask) -> Floats:
    return np.bincount(stratum, values).astype(float)


def _among_sites(sample: Sample, sizes: Floats | float, parts: Floats, if_random: Floats) -> Floats:
    """Each stratum's part of the jackknife variance. One whose sites are all alike is taken to vary `if_random`."""
    stratum, sites = sample.stratum, np.bincount(sample.stratum)
    weighted = sample.weight * sample.fish, sample.weight * sample.size
    spread = (sites / np.maximum(sites - 1, 1))[stratum]
    # With each site left out in turn, the others in its stratum take up its weight.
    fish, size = ((np.bincount(stratum, own)[stratum] - own * (sites > 1)[stratum]) * spread for own in weighted)
    if isinstance(sizes, np.ndarray):
        without = sizes[stratum] * fish / size
    else:
        fish_elsewhere, size_elsewhere = (own.sum() - np.bincount(stratum, own)[stratum] for own in weighted)
        without = sizes * (fish_elsewhere + fish) / (size_elsewhere + size)
    deviations = without - (np.bincount(stratum, without) / sites)[stratum]
    variance = np.bincount(stratum, np.square(deviations) / spread)
    variance = np.where(variance > 1e-18 * np.square(parts), variance, if_random)
    # A stratum of one site is taken to vary as much, for its total, as the others' sites do.
    known = (sites > 1) & (parts > 0)
    squared_cv = (sites * variance)[known].sum() / np.square(parts[known]).sum() if known.any() else 1
    return np.where(sites > 1, variance, squared_cv * np.square(parts))


def _degrees_of_freedom(variance: Floats, sites: Indices, most: int) -> float:
    """Satterthwaite's, which is less than sites − strata where one stratum has most of the variance."""
    known = (sites > 1) & (variance > 0)
    if not known.any():
        return most or math.inf
    return float(variance[known].sum() ** 2 / (np.square(variance[known]) / (sites[known] - 1)).sum())


def _upper_limits_if_no_catch(sample: Sample, stratum_size: Floats, share: Floats) -> Floats:
    """The most fish that each stratum could hold, and still give no catch in 2.5% of surveys."""
    caught: Floats | float
    if sample.fish.any():  # an empty stratum among others that have fish is given Poisson's limit
        caught = -math.log(_TAIL)
    else:
        clumping = _CLUMPING * np.bincount(sample.stratum)
        caught = clumping * (_TAIL ** (-1 / clumping) - 1)
    searched = np.bincount(sample.stratum, sample.size * sample.chance)
    return caught * stratum_size / searched * (1 - share * searched / np.bincount(sample.stratum, sample.size))
