"""Population viability analysis: the chance of falling to a threshold, and the numbers that avoid it (Hatfield 2009).

Neither model has demographic chance, so a trajectory is in proportion to its starting number. One simulation
therefore answers for every population size and every threshold.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtrik

from crithab.messages import InputError
from crithab.population.arrays import Floats, chance, checked, not_negative, one_of, positive, require_scalars
from crithab.population.catastrophes import struck
from crithab.population.draws import Seed
from crithab.threads import in_threads

_Draws = Iterator[NDArray[np.float32]]


class Dynamics(Protocol):
    @property
    def deviates(self) -> int:
        """How many standard normal deviates a year takes."""

    def adults(self, deviates: _Draws, spared: _Draws) -> _Draws:
        """Each year's adults in every replicate, for one adult at the start."""


@dataclass(frozen=True, kw_only=True)
class GeometricModel:
    """``N(t + 1) = λ(t) N(t)``, with λ lognormal of this mean and standard deviation."""

    growth_rate: float
    sd: float
    deviates = 1

    def __post_init__(self) -> None:
        require_scalars("a viability model", self.growth_rate, self.sd)
        positive("growth_rate", self.growth_rate)
        checked("sd", self.sd)

    def adults(self, deviates: _Draws, spared: _Draws) -> _Draws:
        log_sd, log_fish = np.sqrt(np.log1p((self.sd / self.growth_rate) ** 2)), 0.0
        for (deviate,), share in zip(deviates, spared, strict=False):
            log_fish = log_fish + np.log(self.growth_rate * share) - log_sd**2 / 2 + log_sd * deviate
            yield np.exp(np.minimum(log_fish, 80))  # the most that a 32-bit float can hold


@dataclass(frozen=True, kw_only=True)
class AgeModel:
    """Eggs and yearly age classes, under a ceiling on fish aged 1 and over that limits only the recruits.

    `fertility` is female eggs per female, and `nesting_share` the part of the nesting habitat that is left. Fish breed
    from `maturity_years` to `longevity_years`. Survival is lognormal and fertility normal, each with `cv`, and
    each age varies on its own. `noise = "hatfield"` takes ``cv × survival`` for survival's log-scale deviation, which
    reproduces the paper.

    Eggs are of age 1 a year after they are laid. With `egg_year` they first spend a year in a class of their own, as in
    Hatfield's matrix. That is the default only with Hatfield's noise.
    """

    fertility: float
    yoy_survival: float
    juvenile_survival: float
    adult_survival: float
    maturity_years: int
    longevity_years: int
    cv: float = 0.2
    noise: Literal["cv", "hatfield"] = "cv"
    nesting_share: float = 1.0
    egg_year: bool | None = None

    def __post_init__(self) -> None:
        require_scalars("a viability model", *vars(self).values())
        one_of("noise", self.noise, ("cv", "hatfield"))
        for name in ("yoy_survival", "juvenile_survival", "adult_survival", "nesting_share"):
            checked(name, getattr(self, name), least=1e-12, most=1)
        checked("maturity_years", self.maturity_years, least=1, most=self.longevity_years)
        positive("fertility", self.fertility)
        checked("cv", self.cv, most=2)

    @property
    def deviates(self) -> int:
        return self.longevity_years + 1

    @property
    def adult_share(self) -> float:
        """Adults as a share of the ceiling, when the population is steady at it."""
        ages = self._survivorship()
        return float(ages[self.maturity_years - 1 :].sum() / ages.sum())

    @property
    def generation_years(self) -> float:
        """The adults' mean age."""
        breeding = np.arange(self.maturity_years, self.longevity_years + 1)
        return float(np.average(breeding, weights=self._survivorship()[breeding - 1]))

    def lifetime_reproduction(self) -> float:
        """Eggs left by one egg, on average. Under 1 the population dies out."""
        adult_years = self._survivorship()[self.maturity_years - 1 :].sum()
        return float(self.nesting_share * self.fertility * self.yoy_survival * adult_years)

    def growing_at(self, growth_rate: float) -> "AgeModel":
        """This model with the YOY survival at which it grows at λ, uncrowded and with all its nesting habitat.

        That is ``1 / Σ f l(x) λ^−x`` over the breeding ages x (the Euler-Lotka equation).
        """
        breeding = np.arange(self.maturity_years, self.longevity_years + 1)
        discount = positive("growth_rate", growth_rate) ** -(breeding + self._has_egg_year)
        if (survival := 1 / float(self.fertility * self._survivorship()[breeding - 1] @ discount)) > 1:
            raise InputError(f"no YOY survival makes these rates grow at λ = {growth_rate:.3g}. Check the rates.")
        return replace(self, yoy_survival=survival)

    def adults(self, deviates: _Draws, spared: _Draws) -> _Draws:
        ceiling, fertility = 1 / self.adult_share, self.nesting_share * self.fertility
        ages = (ceiling * self._survivorship() / self._survivorship().sum()).astype(np.float32)[:, None]
        mature, survivals = np.s_[self.maturity_years - 1 :], self._survivals()[:, None]
        eggs, adults = np.full(1, fertility, np.float32), np.ones(1, np.float32)
        for deviate, share in zip(deviates, spared, strict=False):
            # The ages' normal errors add up to one normal error, which saves drawing each.
            error = self.cv * np.sqrt(np.square(ages[mature]).sum(axis=0)) * deviate[0]
            laid = fertility * np.maximum(0, adults + error)
            hatching, eggs = eggs if self._has_egg_year else laid, laid * share
            older = ages[:-1] * self._survival(survivals, deviate[2:])
            recruits = np.minimum(hatching * self._survival(self.yoy_survival, deviate[1]), ceiling - older.sum(axis=0))
            ages = np.vstack([recruits, older]) * share
            adults = ages[mature].sum(axis=0)
            yield adults

    @property
    def _has_egg_year(self) -> bool:
        return self.noise == "hatfield" if self.egg_year is None else self.egg_year

    def _survivorship(self) -> Floats:
        return np.cumprod([1, *self._survivals()])

    def _survivals(self) -> Floats:
        """From each age to the next, starting at 1."""
        is_juvenile = np.arange(1, self.longevity_years) < self.maturity_years
        return np.where(is_juvenile, self.juvenile_survival, self.adult_survival)

    def _survival(self, mean: ArrayLike, deviate: NDArray[np.float32]) -> NDArray[np.float32]:
        mean = np.asarray(mean, np.float32)
        log_sd = self.cv * mean if self.noise == "hatfield" else np.float32(np.sqrt(np.log1p(self.cv**2)))
        return np.minimum(1, mean * np.exp(log_sd * deviate - log_sd**2 / 2))


class ViableSize(NamedTuple):
    """Adults, with the 95% limits of the Monte Carlo error."""

    adults: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Trajectories:
    """`relative` is the adults by year and replicate, for one adult at the start."""

    relative: NDArray[np.float32]

    def risk(self, adults: ArrayLike, threshold: ArrayLike) -> Floats:
        """The chance that a population of so many adults ever falls below the threshold."""
        with np.errstate(divide="ignore"):
            lowest = positive("threshold", threshold) / not_negative("adults", adults)
        return np.searchsorted(self._lows(), lowest) / self.relative.shape[1]

    def viable_size(self, threshold: ArrayLike, *, persistence: float = 0.99) -> ViableSize:
        """The fewest adults that stay at or above the threshold with this chance."""
        lows, threshold = self._lows(), positive("threshold", threshold)
        chance("persistence", persistence)
        # The number of replicates below the true quantile is binomial, which bounds its rank.
        bounds = np.ceil(bdtrik([0.975, 0.025], len(lows), 1 - persistence)).astype(int)
        ranks = np.clip([int(len(lows) * (1 - persistence) + 1e-9), bounds[0], bounds[1] - 1], 0, len(lows) - 1)
        with np.errstate(divide="ignore"):
            return ViableSize(*(np.divide(threshold, lows[rank]) for rank in ranks))

    def _lows(self) -> Floats:
        """Each replicate's lowest point, in ascending order."""
        return np.sort(self.relative.min(axis=0)).astype(float)


def simulate(
    model: Dynamics,
    *,
    years: int = 100,
    replicates: int = 10_000,
    autocorrelation: float = 0,
    catastrophe_chance: float = 0,
    seed: Seed = 1,
) -> Trajectories:
    """Run a model, all replicates at once.

    `autocorrelation` is that of the deviates from one year to the next. A catastrophe has its chance each year, and
    kills ``0.5 + 0.5 × Beta(0.762, 1.5)`` of every age (Hatfield 2009).

    >>> float(simulate(GeometricModel(growth_rate=0.9, sd=0), years=10).risk(1000, 500))
    1.0
    """
    checked("autocorrelation", autocorrelation, least=-1, most=1)
    checked("catastrophe_chance", catastrophe_chance, most=1)
    checked("years", years, least=1)
    checked("replicates", replicates, least=1)
    weather, disasters = np.random.default_rng(seed).spawn(2)
    deviates = _deviates((model.deviates, replicates), autocorrelation, weather)
    relative = np.ones((years + 1, replicates), np.float32)
    each_year = model.adults(deviates, _spared(replicates, catastrophe_chance, disasters))
    for row, adults in zip(relative[1:], each_year, strict=False):
        row[:] = adults
    return Trajectories(relative)


def viability_table(
    model: Dynamics,
    *,
    thresholds: Sequence[float],
    generation_years: float,
    catastrophes: Sequence[float] = (0, 0.05, 0.10, 0.15),
    persistence: float = 0.99,
    years: int = 100,
    replicates: int = 10_000,
    autocorrelation: float = 0,
    seed: int = 1,
) -> pd.DataFrame:
    """The viable number of adults for each threshold, and each chance of a catastrophe per generation.

    It is the threshold over the low point that a share `persistence` of the trajectories stay above (Hatfield 2009).

    >>> halving = GeometricModel(growth_rate=0.5, sd=0)
    >>> viability_table(halving, thresholds=[50], generation_years=1, catastrophes=[0], years=2).adults.round().item()
    200.0
    """
    checked("catastrophes", catastrophes, most=1)
    checked("generation_years", generation_years, least=1)
    chance("persistence", persistence)

    def scenario(rate: float) -> pd.DataFrame:
        runs = simulate(
            model,
            years=years,
            replicates=replicates,
            autocorrelation=autocorrelation,
            catastrophe_chance=rate / generation_years,
            seed=seed,
        )
        size = runs.viable_size(thresholds, persistence=persistence)
        return pd.DataFrame({"catastrophes": rate, "threshold": thresholds, **size._asdict()})

    return pd.concat(in_threads(scenario, catastrophes), ignore_index=True)


def _deviates(shape: tuple[int, int], autocorrelation: float, random: np.random.Generator) -> _Draws:
    """Standard normal deviates for year after year, as a first-order autoregressive series."""
    deviates = random.standard_normal(shape, np.float32)
    while True:
        yield deviates
        fresh = random.standard_normal(shape, np.float32)
        deviates = autocorrelation * deviates + (1 - autocorrelation**2) ** 0.5 * fresh if autocorrelation else fresh


def _spared(replicates: int, yearly: float, random: np.random.Generator) -> _Draws:
    """Each year, the share of each replicate that no catastrophe kills."""
    while True:
        share = np.ones(replicates, np.float32)
        which, spared = struck(replicates, yearly, random)
        share[which] = spared
        yield share
