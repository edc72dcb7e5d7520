"""The area-per-individual model: survival falls when a life stage has less room than it needs (Minns 2003)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from crithab.population.arrays import Floats, checked, one_of
from crithab.population.draws import Seed, beta_draws, lognormal_draws

Response = Literal["ceiling", "smooth"]

_SURVIVALS = ("hatching_survival", "yoy_survival", "one_plus_survival")
_AREAS = ("spawner_m2", "yoy_m2", "one_plus_m2")
_LOG_FISH = (-20.0, 60.0)  # the range that is searched
_COUNTLESS = 1e100
_FEW = 12  # roots; so few are far quicker to find one at a time


class ByStage(NamedTuple):
    """A value, such as the weighted area of habitat, for each of the model's stages."""

    spawning: ArrayLike
    yoy: ArrayLike
    one_plus: ArrayLike


class Numbers(NamedTuple):
    """The model's four indicators. `one_plus` includes the `recruits` and the `adults`."""

    hatched: Floats
    recruits: Floats
    one_plus: Floats
    adults: Floats


@dataclass(frozen=True, kw_only=True)
class AreaModel:
    """A species' greatest survivals, and the area that one fish of each stage needs to have them.

    Where N fish have room for K, survival is scaled by ``min(1, K / N)`` with the `ceiling` response, and by
    ``1 / (1 + N / K)`` with the `smooth` one (Beverton-Holt; Minns 2003). Any rate or supply may be an array.

    >>> charr = AreaModel(
    ...     eggs=1255, hatching_survival=0.9, yoy_survival=0.0055, one_plus_survival=0.83, maturity_years=6,
    ...     spawner_m2=0.5, yoy_m2=1.17, one_plus_m2=180.44,
    ... )
    >>> round(float(charr.equilibrium(ByStage(4250, 35_500, 209_500)).adults))
    387
    """

    eggs: ArrayLike
    hatching_survival: ArrayLike
    yoy_survival: ArrayLike
    one_plus_survival: ArrayLike
    maturity_years: int
    spawner_m2: ArrayLike
    yoy_m2: ArrayLike
    one_plus_m2: ArrayLike
    female_share: float = 0.5
    response: Response = "ceiling"

    def __post_init__(self) -> None:
        for name in (*_SURVIVALS, "female_share"):
            checked(name, getattr(self, name), most=1)
        for name in ("eggs", *_AREAS):
            checked(name, getattr(self, name), least=1e-12)
        checked("maturity_years", self.maturity_years, least=1)
        one_of("response", self.response, ("ceiling", "smooth"))

    @property
    def hatched_per_adult(self) -> Floats:
        return self.female_share * np.multiply(self.eggs, self.hatching_survival)

    @property
    def areas_m2(self) -> ByStage:
        return ByStage(self.spawner_m2, self.yoy_m2, self.one_plus_m2)

    def lifetime_reproduction(self) -> Floats:
        """The recruits that one recruit leaves when no stage is crowded. At 1 or less the population dies out."""
        survival = np.asarray(self.one_plus_survival, float)
        adult_years = survival ** (self.maturity_years - 1) / np.maximum(1 - survival, 1e-12)
        return self.hatched_per_adult * np.multiply(self.yoy_survival, adult_years)

    def trajectory(self, supply_m2: ByStage, *, start: ArrayLike, years: int = 100) -> Numbers:
        """The numbers in each year, along the first axis, from `start` fish of one+ in their uncrowded ages."""
        survival, last = np.asarray(self.one_plus_survival, float), self.maturity_years - 1
        # Fish of all adult ages are alike, so they are one class that keeps its survivors.
        ages = [np.multiply(start, survival**age * (1 - survival if age < last else 1)) for age in range(last + 1)]
        history = []
        for _ in range(years + 1):
            one_plus = np.sum(np.broadcast_arrays(*ages), axis=0)
            hatched, recruits = self._offspring(ages[-1], supply_m2)
            history.append(np.broadcast_arrays(hatched, recruits, one_plus, ages[-1]))
            realised = self._survival(one_plus, supply_m2.one_plus)
            *ages, oldest = recruits, *(fish * realised for fish in ages)
            ages[-1] = ages[-1] + oldest
        return Numbers(*(np.array(np.broadcast_arrays(*column)) for column in zip(*history, strict=True)))

    def equilibrium(self, supply_m2: ByStage) -> Numbers:
        """The numbers that a supply holds steady: zero if the population can't replace itself, or has no limit."""
        supply = ByStage(*(checked(f"the {stage} supply", area_m2) for stage, area_m2 in supply_m2._asdict().items()))
        one_plus = self._under_ceilings(supply) if self.response == "ceiling" else self._replaced(supply)
        return self._steady(one_plus, supply_m2)

    def in_habitat(self, mean_suitability: ByStage) -> "AreaModel":
        """This model with each stage's greatest survival scaled by the mean suitability of its habitat."""
        scaled = zip(_SURVIVALS, mean_suitability, strict=True)
        return self._with({name: np.multiply(getattr(self, name), by) for name, by in scaled})

    def sampled(self, cv: float, *, draws: int = 2_000, seed: Seed = 1) -> "AreaModel":
        """Many models in one, for a Monte Carlo analysis: lognormal eggs and areas, and beta survivals.

        `cv` applies to the lesser of survival and mortality, since a survival near 1 has little room to vary.
        """
        checked("cv", cv, most=1)
        random, drawn = np.random.default_rng(seed), {}
        for name in ("eggs", *_SURVIVALS, *_AREAS):
            mean = float(getattr(self, name))
            if name in _SURVIVALS:
                drawn[name] = beta_draws(mean, (cv * min(mean, 1 - mean)) ** 2, draws, random)
            else:
                drawn[name] = lognormal_draws(mean, (cv * mean) ** 2, draws, random)
        return self._with(drawn)

    def _with(self, rates: dict[str, Any]) -> "AreaModel":
        return replace(self, **rates)

    def _under_ceilings(self, supply_m2: ByStage) -> Floats:
        """The lesser of the one+ fish that their own habitat holds, and those that the most recruits can keep up.

        With room for K of them and an uncrowded survival s, R recruits keep up N = R + s min(N, K). If the young have
        no limit, the fish settle at a multiple of K, so one root serves for every supply.
        """
        room = np.minimum(np.divide(supply_m2.one_plus, self.one_plus_m2), _COUNTLESS)
        multiple = self._replaced(ByStage(np.inf, np.inf, self.one_plus_m2))
        # Fish that spawn at the age of one do so however crowded they are, and may have no such root.
        held = np.where(multiple > 0, room * np.maximum(multiple, 1), np.inf)
        survival, recruits = np.asarray(self.one_plus_survival), self._offspring(np.array(_COUNTLESS), supply_m2)[1]
        kept_up = np.minimum(recruits / np.maximum(1 - survival, 1e-100), recruits + survival * room)
        one_plus, (least, most) = np.minimum(held, kept_up), np.exp(_LOG_FISH)
        return np.where((self.lifetime_reproduction() > 1) & (least < one_plus) & (one_plus < most), one_plus, 0)[()]

    def _replaced(self, supply_m2: ByStage) -> Floats:
        """The one+ fish whose recruits just make up their losses."""
        varied = {name: own for name in ("eggs", *_SURVIVALS, *_AREAS) if np.ndim(own := getattr(self, name))}

        def surplus(log_one_plus: Floats, *arrays: Floats) -> Floats:
            # The root finder drops the elements that it has solved, so it must be handed every array.
            model = self._with(dict(zip(varied, arrays[3:], strict=True))) if varied else self
            one_plus, area_m2 = np.exp(log_one_plus), ByStage(*arrays[:3])
            made = model._steady(one_plus, area_m2).recruits
            needed = one_plus * np.maximum(1 - model._survival(one_plus, area_m2.one_plus), 1e-100)
            return np.log(np.maximum(made / needed, 1e-300))

        # Recruits made per recruit needed can only fall as the fish grow more numerous, so there is one root at most.
        return np.exp(_roots(surplus, *supply_m2, *varied.values()))

    def _steady(self, one_plus: Floats, supply_m2: ByStage) -> Numbers:
        """The adults among a constant number of fish, and their offspring."""
        adults = one_plus * self._survival(one_plus, supply_m2.one_plus) ** (self.maturity_years - 1)
        return Numbers(*self._offspring(adults, supply_m2), one_plus, adults)

    def _offspring(self, adults: Floats, supply_m2: ByStage) -> tuple[Floats, Floats]:
        crowding = self._crowding(self.female_share * adults, supply_m2.spawning, self.spawner_m2)
        hatched = self.hatched_per_adult * adults * crowding
        return hatched, np.multiply(self.yoy_survival, hatched) * self._crowding(hatched, supply_m2.yoy, self.yoy_m2)

    def _survival(self, one_plus: Floats, supply_m2: ArrayLike) -> Floats:
        return np.multiply(self.one_plus_survival, self._crowding(one_plus, supply_m2, self.one_plus_m2))

    def _crowding(self, fish: Floats, supply_m2: ArrayLike, each_m2: ArrayLike) -> Floats:
        load = fish / np.maximum(np.divide(supply_m2, each_m2), 1e-100)
        return 1 / (np.maximum(1, load) if self.response == "ceiling" else 1 + load)


def _roots(function: Callable[..., Floats], *arrays: ArrayLike) -> Floats:
    """The logarithm of the number of fish at which a function of it and of some arrays is 0, or −∞ if there is none."""
    if np.broadcast(*arrays).size > _FEW:
        found = find_root(function, _LOG_FISH, args=arrays, tolerances={"xatol": 1e-12})
        return np.where(found.success, found.x, -np.inf)

    def root(*values: float) -> float:
        low, high = (function(end, *values) for end in _LOG_FISH)
        return brentq(function, *_LOG_FISH, args=values, xtol=1e-13) if low * high <= 0 else -np.inf

    return np.asarray(np.vectorize(root, otypes=[float])(*arrays))
