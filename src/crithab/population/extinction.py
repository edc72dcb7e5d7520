"""The minimum viable population as DFO finds it: simulate many sizes, and fit a logistic curve to the extinctions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from crithab.messages import InputError
from crithab.population import logistic
from crithab.population.arrays import Floats, chance, checked, positive, require_scalars
from crithab.population.recruitment import BevertonHoltModel
from crithab.threads import in_threads

_SIZES = 20
_MOST_FISH = 1e9
_AT_A_TIME = 25_000  # trajectories, which then stay in the processor's cache
_HIGHEST_RISK = 0.3  # among the sizes that are chosen. The fit is to be good in the tail, and not in the middle


class Size(NamedTuple):
    """Fish of age 1 and over, with the 95% limits of the fit."""

    fish: float
    low: float
    high: float


@dataclass(frozen=True)
class ExtinctionCurve:
    """``logit P = intercept + slope × log₁₀ N``, fitted to the share of runs from each of `sizes` that were `lost`."""

    sizes: Floats
    lost: Floats
    intercept: float
    slope: float
    covariance: Floats

    def risk(self, size: ArrayLike) -> Floats:
        """The chance of extinction for a carrying capacity of so many fish of age 1 and over."""
        return expit(self.intercept + self.slope * np.log10(positive("size", size)))

    def viable_size(self, *, persistence: float = 0.99) -> Size:
        """``10^((logit P − intercept) / slope)``, with limits by the delta method. NaN beyond the sizes simulated."""
        log_size = (logit(1 - chance("persistence", persistence)) - self.intercept) / self.slope
        if not np.log10(self.sizes.min()) <= log_size <= np.log10(self.sizes.max()):
            return Size(np.nan, np.nan, np.nan)
        gradient = np.array([1, log_size]) / self.slope
        error = 1.96 * np.sqrt(gradient @ self.covariance @ gradient)
        return Size(*(10 ** (log_size + np.array([0, -error, error]))).tolist())


def extinction_curve(
    model: BevertonHoltModel,
    *,
    threshold: float,
    catastrophes: float = 0,
    generation_years: float | None = None,
    sizes: ArrayLike | None = None,
    persistence: float = 0.99,
    years: int = 100,
    replicates: int = 2_000,
    seed: int = 1,
) -> ExtinctionCurve:
    """How the chance of ever having fewer than `threshold` adults falls as the carrying capacity rises.

    `catastrophes` is the chance of one per generation. Each size is run `replicates` times, from its capacity. By
    default a trial run chooses 20 sizes that span `persistence`.

    >>> curve = extinction_curve(darter, threshold=50, catastrophes=0.1, replicates=200)
    >>> round(float(curve.risk(curve.viable_size().fish)), 6)
    0.01
    """
    require_scalars("extinction_curve", threshold, catastrophes, persistence)
    positive("threshold", threshold)
    checked("replicates", replicates, least=1)
    checked("years", years, least=1)
    generation_years = float(checked("generation_years", generation_years or model.generation_years, least=1))
    yearly = float(checked("catastrophes", catastrophes, most=1)) / generation_years
    trial, main = np.random.SeedSequence(seed).spawn(2)
    extinctions = partial(_extinctions, model.solved(), threshold, years, yearly)
    if sizes is None:
        scan = np.geomspace(threshold / model.adult_share, max(_MOST_FISH, 100 * threshold), 2 * _SIZES)
        runs = round(2 / (1 - chance("persistence", persistence)))
        sizes = _sizes_to_fit(scan, extinctions(scan, runs, trial) / runs)
    sizes = positive("sizes", sizes)
    if len(np.unique(sizes)) < 2:
        raise InputError("a curve needs several sizes. Give two or more, or none to have them chosen.")
    counts = logistic.Counts(extinctions(sizes, replicates, main), np.full(len(sizes), replicates))
    design = np.column_stack([np.ones(len(sizes)), np.log10(sizes)])
    found = logistic.fit(design, counts)
    if not found.sound[0]:
        return ExtinctionCurve(sizes, counts.successes / replicates, np.nan, np.nan, np.full((2, 2), np.nan))
    covariance = logistic.covariance(design, counts, found.coefficients[0])
    intercept, slope = found.coefficients[0].tolist()
    return ExtinctionCurve(sizes, counts.successes / replicates, intercept, slope, covariance)


def mvp_table(
    model: BevertonHoltModel,
    *,
    thresholds: Sequence[float],
    catastrophes: Sequence[float] = (0, 0.05, 0.10, 0.15),
    generation_years: float | None = None,
    persistence: float = 0.99,
    years: int = 100,
    replicates: int = 2_000,
    seed: int = 1,
) -> pd.DataFrame:
    """The minimum viable population for each threshold, and each chance of a catastrophe per generation.

    `adults`, `low` and `high` count adults, and `one_plus` all fish of age 1 and over. See `extinction_curve`.

    >>> table = mvp_table(darter, thresholds=[50], catastrophes=[0, 0.1], replicates=200)
    >>> table.adults.is_monotonic_increasing
    True
    """
    curve_of = partial(
        extinction_curve, model.solved(), generation_years=generation_years, years=years, replicates=replicates
    )
    rows = []
    for rate in catastrophes:
        for threshold in thresholds:
            curve = curve_of(threshold=threshold, catastrophes=rate, persistence=persistence, seed=seed)
            size = curve.viable_size(persistence=persistence)
            rows.append((rate, threshold, *np.multiply(size, model.adult_share), size.fish))
    return pd.DataFrame(rows, columns=["catastrophes", "threshold", "adults", "low", "high", "one_plus"])


def _extinctions(
    model: BevertonHoltModel,
    threshold: float,
    years: int,
    yearly: float,
    sizes: Floats,
    replicates: int,
    seed: np.random.SeedSequence,
) -> Floats:
    """How many of the runs from each size go extinct."""

    def run(part: tuple[Floats, np.random.SeedSequence]) -> np.ndarray:
        return model.falls_below(threshold, part[0], years=years, chance=yearly, random=np.random.default_rng(part[1]))

    capacities = np.tile(sizes, replicates)
    parts = np.array_split(capacities, 2 * np.ceil(len(capacities) / _AT_A_TIME / 2))
    lost = np.concatenate(list(in_threads(run, zip(parts, seed.spawn(len(parts)), strict=True))))
    return lost.reshape(replicates, -1).sum(axis=0).astype(float)


def _sizes_to_fit(scan: Floats, risks: Floats) -> Floats:
    """Sizes from the last of a scan that is at high risk, to well past the last that was ever lost."""
    first, last = (np.flatnonzero(found).max(initial=0) for found in (risks > _HIGHEST_RISK, risks > 0))
    return np.geomspace(scan[min(first, len(scan) - 2)], scan[min(last + 2, len(scan) - 1)], _SIZES)
