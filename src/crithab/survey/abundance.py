"""Single-pass catches and their calibration, with the bootstrap over both that Bonamis (2011) used."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import expit

from crithab.geometry import Floats, Indices
from crithab.survey.selection import ModelSet
from crithab.survey.totals import Interval

LEAST_EFFICIENCY = 0.01  # a resample's model can run far outside its data, and must not turn one fish into millions

_BATCH = 2_000
_PSEUDO_SITES = 16
_MOST_GROUPS = 100


@dataclass(frozen=True)
class Calibration:
    """A model of capture efficiency that can be refitted to resamples of its calibration `sites`.

    `coefficients` takes a row for each resample, saying how often each site is in it, and returns a row for each.
    """

    sites: int
    coefficients: Callable[[Floats], Floats]

    @classmethod
    def fitted(cls, models: ModelSet) -> "Calibration":
        return cls(len(models.covariates), models.averaged)

    @classmethod
    def given(cls, coefficients: Floats, intercept_error: float = 0) -> "Calibration":
        """Published coefficients, whose sites are not known.

        Resampling some stand-in sites shifts the intercept, with its published standard error.
        """
        shifts = stats.norm.ppf((np.arange(_PSEUDO_SITES) + 0.5) / _PSEUDO_SITES)
        shifts *= intercept_error * np.sqrt(_PSEUDO_SITES) / shifts.std()
        intercept = np.eye(len(coefficients))[0]
        return cls(
            _PSEUDO_SITES, lambda counts: coefficients + np.outer(counts @ shifts / counts.sum(axis=1), intercept)
        )

    def efficiency(self, design: Floats, counts: Floats | None = None) -> Floats:
        """A row for each resample in `counts`, or one for the whole sample; a column for each row of `design`."""
        counts = np.ones((1, self.sites)) if counts is None else counts
        return np.maximum(expit(self.coefficients(counts) @ design.T), LEAST_EFFICIENCY)

    def jackknifed(self, design: Floats) -> Floats:
        """The efficiency with each calibration site left out in turn or, if there are very many, each group of them."""
        groups = min(self.sites, _MOST_GROUPS)
        return self.efficiency(design, 1.0 * (np.arange(self.sites) % groups != np.arange(groups)[:, None]))


class Catches(NamedTuple):
    """For each site. `design` has the terms of the efficiency model, and `weight` is the design's, or 1."""

    catch: Floats
    area_m2: Floats
    weight: Floats
    design: Floats


def density(catches: Catches, calibration: Calibration, *, replicates: int = 10_000, seed: int = 1) -> Interval:
    """The ratio of the mean of catch / efficiency to the mean area, with its 95% BCa limits.

    With no fish, one site or all sites alike, the bootstrap knows nothing of the error.
    """
    sites = len(catches.catch)

    def ratio(calibrating: Indices, sampled: Indices, axis: int = -1) -> Floats:
        shape = np.broadcast_shapes(calibrating.shape[:-1], sampled.shape[:-1])
        fish = catches.catch / calibration.efficiency(catches.design, counts_of(calibrating, calibration.sites))
        weights = counts_of(sampled, sites) * catches.weight
        return ((weights * fish).sum(axis=1) / (weights @ catches.area_m2)).reshape(shape)

    samples = np.arange(calibration.sites), np.arange(sites)
    estimate = float(ratio(*samples))
    if sites < 2 or not estimate or calibration.sites < 2:
        return Interval(estimate, np.nan, np.nan, np.nan)
    with warnings.catch_warnings(), np.errstate(invalid="ignore"):
        warnings.simplefilter("ignore", stats.DegenerateDataWarning)  # all resamples alike, which leaves no limits
        found = stats.bootstrap(samples, ratio, n_resamples=replicates, batch=_BATCH, vectorized=True, rng=seed)
    if found.standard_error < 1e-9 * estimate:
        return Interval(estimate, np.nan, np.nan, np.nan)
    return Interval(estimate, float(found.standard_error), *map(float, found.confidence_interval))


def cv_by_sites(
    catches: Catches, calibration: Calibration, most: int, *, replicates: int = 10_000, seed: int = 1
) -> Floats:
    """The coefficient of variation of the estimate from 1, 2, … `most` sites like these."""
    random, moments = np.random.default_rng(seed), np.zeros((2, most))
    for start in range(0, replicates, _BATCH):
        size = min(_BATCH, replicates - start)
        counts = counts_of(random.integers(calibration.sites, size=(size, calibration.sites)), calibration.sites)
        fish = catches.weight * catches.catch / calibration.efficiency(catches.design, counts)
        sampled = random.integers(len(catches.catch), size=(size, most))
        area_m2 = (catches.weight * catches.area_m2)[sampled]
        ratios = np.take_along_axis(fish, sampled, 1).cumsum(axis=1) / area_m2.cumsum(axis=1)
        moments += [ratios.sum(axis=0), np.square(ratios).sum(axis=0)]
    mean, mean_square = moments / replicates
    return np.sqrt(np.maximum(mean_square / np.where(mean > 0, mean, np.nan) ** 2 - 1, 0))


def counts_of(resamples: Indices, sites: int) -> Floats:
    """How often each site is in each resample.

    >>> counts_of(np.array([[0, 0, 2]]), 3).tolist()
    [[2.0, 0.0, 1.0]]
    """
    rows = resamples.reshape(-1, resamples.shape[-1]).astype(int)
    flat = (rows + sites * np.arange(len(rows))[:, None]).ravel()
    return np.bincount(flat, minlength=sites * len(rows)).reshape(-1, sites).astype(float)
