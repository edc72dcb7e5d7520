"""DFO's age-structured model, in which crowding lowers the survival of the young (Beverton-Holt recruitment).

It follows the method that DFO published, with its code, for the Eastern Sand Darter.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq

from crithab.messages import InputError
from crithab.population.arrays import Floats, checked, positive, require_scalars
from crithab.population.catastrophes import struck

Fish = NDArray[np.float32]  # by age and replicate

_FEW_FISH = 500  # below this, chance among individuals counts
_SETTLING_YEARS, _MEASURED_YEARS, _SOLVING_REPLICATES = 50, 100, 1_000


@dataclass(frozen=True, kw_only=True)
class BevertonHoltModel:
    """Fish of age 1 and over, counted just before they spawn.

    A adults lay ``E = fertility × A × A² / (a² + A²)`` eggs, where a is `allee_adults`. A share
    ``s₀ = s₀max / (1 + b E / K)`` of those reach age 1, where K is the carrying capacity. `maturing_share` of the fish
    breed at `maturity_years`, and all do after. Each year one normal deviate moves the instantaneous mortality of
    every age, by `yoy_cv` at age 0 and by `cv` after, and fertility is lognormal. Under 500 fish, survival is binomial
    and fertility Poisson.

    Give `max_growth_rate`, and s₀max and b are solved for; or give them as `max_yoy_survival` and `crowding`.

    >>> darter = BevertonHoltModel(
    ...     fertility=107.25, adult_survival=0.386, maturity_years=1, longevity_years=4, maturing_share=0.911,
    ...     max_growth_rate=2.69,
    ... )
    >>> round(darter.yoy_survival_at(1), 4)  # DFO has 0.0061
    0.0061
    """

    fertility: float
    adult_survival: float
    maturity_years: int
    longevity_years: int
    juvenile_survival: float | None = None
    maturing_share: float = 1.0
    max_growth_rate: float | None = None
    max_yoy_survival: float | None = None
    crowding: float | None = None
    allee_adults: float = 0
    yoy_cv: float = 0.1
    cv: float = 0.2
    fertility_log_sd: float = 0.05

    def __post_init__(self) -> None:
        require_scalars("a viability model", *vars(self).values())
        positive("fertility", self.fertility)
        for name in ("adult_survival", "juvenile_survival", "maturing_share", "max_yoy_survival"):
            if (share := getattr(self, name)) is not None:
                checked(name, share, least=1e-12, most=1)
        for name in ("allee_adults", "yoy_cv", "cv", "fertility_log_sd"):
            checked(name, getattr(self, name))
        checked("maturity_years", self.maturity_years, least=1, most=self.longevity_years)
        if self.maturity_years % 1 or self.longevity_years % 1:
            raise InputError("maturity_years and longevity_years should be whole numbers. Round them.")
        if self.crowding is not None:
            positive("crowding", self.crowding)
        if (self.max_growth_rate is None) == (self.max_yoy_survival is None):
            raise InputError("the model needs max_growth_rate or max_yoy_survival. Give one of them.")
        if self.max_growth_rate is not None and not self.max_growth_rate > 1:
            raise InputError(f"max_growth_rate is λ, and should be above 1, not {self.max_growth_rate:g}.")

    @property
    def adult_share(self) -> float:
        """Adults as a share of the fish of age 1 and over, in a steady population."""
        return float(self._mature @ self._survivorship / self._survivorship.sum())

    @property
    def generation_years(self) -> float:
        """The adults' mean age, in a steady population."""
        return float(np.average(self._ages, weights=self._mature * self._survivorship))

    def stable_ages(self, adults: float) -> Floats:
        """The fish of each age that go with so many adults in a steady population, from the eggs at age 0.

        `fertility` is the eggs of a female × the share of adults that are female, so these are of both sexes.
        """
        return adults * np.r_[self.fertility, self._survivorship / (self._mature @ self._survivorship)]

    def yoy_survival_at(self, growth_rate: float) -> float:
        """The survival from egg to age 1 at which uncrowded fish grow at a stochastic rate λ."""
        # With no variation it would be this, by the Euler-Lotka equation.
        steady = 1 / (self.fertility * self._mature * self._survivorship @ float(growth_rate) ** -self._ages)
        if steady > 0.5:
            raise InputError(
                f"these rates would need {min(steady, 1):.0%} or more of the eggs to reach age 1, to grow at "
                f"λ = {growth_rate:.3g}. Check the fertility, the survivals and the ages, or lower the growth rate."
            )

        def excess(log_survival: float) -> float:
            return self._log_growth(np.exp(log_survival)) - np.log(growth_rate)

        return float(np.exp(brentq(excess, np.log(steady) - 10, 0, xtol=1e-4)))

    def solved(self) -> "BevertonHoltModel":
        """This model with s₀max from its greatest growth rate, and the b that makes K its geometric mean abundance."""
        greatest = self.max_yoy_survival or self.yoy_survival_at(self.max_growth_rate or 1)
        crowding = self.crowding or self._crowding_at_capacity(greatest)
        return replace(self, max_growth_rate=None, max_yoy_survival=greatest, crowding=crowding)

    def falls_below(
        self, threshold: float, capacities: ArrayLike, *, years: int, chance: float, random: np.random.Generator
    ) -> NDArray[np.bool_]:
        """Whether each of many populations, starting at its capacity, ever has fewer adults than a threshold.

        A catastrophe has its `chance` each year, and takes the place of that year's breeding and ageing.
        """
        model, capacities = self.solved(), np.asarray(capacities, np.float32)
        assert model.max_yoy_survival
        fish, crowding = self._steady(capacities), model.crowding / capacities
        lasting = np.arange(len(capacities))
        for _ in range(years):
            which, spared = struck(len(lasting), chance, random)
            left = fish[:, which] * spared
            fish = self._next_year(fish, model.max_yoy_survival, crowding, random, rarity_effects=True)
            fish[:, which] = left
            if not (lasts := self._adults(fish) >= threshold).all():
                fish, crowding, lasting = fish.compress(lasts, axis=1), crowding[lasts], lasting[lasts]
        return np.bincount(lasting, minlength=len(capacities)) == 0

    @cached_property
    def _ages(self) -> Floats:
        return np.arange(1.0, self.longevity_years + 1)

    @cached_property
    def _mature(self) -> Floats:
        return np.where(self._ages == self.maturity_years, self.maturing_share, self._ages > self.maturity_years)

    @cached_property
    def _survivals(self) -> Floats:
        """From each age to the next, starting at 1."""
        juvenile = self.juvenile_survival or self.adult_survival
        return np.where(self._ages[:-1] < self.maturity_years, juvenile, self.adult_survival)

    @cached_property
    def _survivorship(self) -> Floats:
        return np.cumprod([1, *self._survivals])

    def _steady(self, sizes: ArrayLike) -> Fish:
        """Populations of these sizes, in the steady age distribution."""
        return np.outer(self._survivorship / self._survivorship.sum(), np.asarray(sizes)).astype(np.float32)

    def _adults(self, fish: Fish) -> Fish:
        first = int(self.maturity_years)
        return self.maturing_share * fish[first - 1] + fish[first:].sum(axis=0)

    def _next_year(
        self, fish: Fish, greatest: float, crowding: Fish | float, random: np.random.Generator, *, rarity_effects: bool
    ) -> Fish:
        """The fish a year later. `greatest` is s₀max, and `crowding` is b / K.

        With `rarity_effects`, the Allee effect and demographic stochasticity apply.
        """
        adults = self._adults(fish)
        eggs = self.fertility * adults
        if rarity_effects and self.allee_adults:
            eggs *= 1 - self.allee_adults**2 / (self.allee_adults**2 + adults**2)
        mortality_deviate, fertility_deviate = random.standard_normal((2, len(adults)), np.float32)
        yoy_mortality = np.log((1 + crowding * eggs) / float(greatest)) * (1 + self.yoy_cv * mortality_deviate).clip(0)
        mortality = -np.log(self._survivals, dtype=np.float32)[:, None] * (1 + self.cv * mortality_deviate).clip(0)
        survival, after = np.exp(-mortality), np.empty_like(fish)
        after[0] = eggs * np.exp(self.fertility_log_sd * fertility_deviate - yoy_mortality)
        np.multiply(fish[:-1], survival, out=after[1:])
        if rarity_effects and len(few := np.flatnonzero(fish.sum(axis=0) < _FEW_FISH)):
            # The survivors of a Poisson number of eggs are themselves Poisson.
            after[0, few] = random.poisson(after[0, few])
            after[1:, few] = random.binomial(np.rint(fish[:-1, few]).astype(int), survival[:, few])
        return after

    def _log_growth(self, yoy_survival: float) -> float:
        """The mean log λ of uncrowded fish.

        Every call draws the same years, so that the rate is a smooth function of the survival.
        """
        fish, random, growths = self._steady(np.ones(_SOLVING_REPLICATES)), np.random.default_rng(1), []
        for _ in range(_SETTLING_YEARS + _MEASURED_YEARS):
            fish = self._next_year(fish, yoy_survival, 0, random, rarity_effects=False)
            growths.append(fish.sum(axis=0))
            fish /= growths[-1]
        return float(np.log(growths[_SETTLING_YEARS:], dtype=float).mean())

    def _crowding_at_capacity(self, greatest: float) -> float:
        """The b that makes K the geometric mean abundance.

        Abundance is in inverse proportion to b, so one simulation corrects the b of a model with no variation.
        """
        offspring = greatest * self.fertility * float(self._mature @ self._survivorship)
        if offspring <= 1:
            raise InputError(f"each fish leaves only {offspring:.3g} offspring when uncrowded. Raise max_yoy_survival.")
        crowding = (offspring - 1) / (self.fertility * self.adult_share)
        fish, random, sizes = self._steady(np.ones(_SOLVING_REPLICATES)), np.random.default_rng(1), []
        for _ in range(2 * _MEASURED_YEARS):
            fish = self._next_year(fish, greatest, crowding, random, rarity_effects=False)
            sizes.append(fish.sum(axis=0))
        return crowding * float(np.exp(np.log(sizes[_MEASURED_YEARS:], dtype=float).mean()))
