"""What the area-per-individual model says about a supply of habitat: what limits it, and how much is enough."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from crithab.population.area_model import AreaModel, ByStage, Numbers
from crithab.population.arrays import Floats, chance, not_negative, require_scalars

STAGES = ByStage._fields

_SPAN = 1e-12  # the least supply that is searched, as a share of the greatest


def bottleneck(model: AreaModel, supply_m2: ByStage) -> str | None:
    """The stage at which a small loss of habitat costs the most adults (Minns 2003). None if no supply could hold any.

    >>> bottleneck(charr, ByStage(spawning=1, yoy=35_500, one_plus=209_500))
    'spawning'
    """
    require_scalars("bottleneck", *vars(model).values(), *supply_m2)
    if model.lifetime_reproduction() <= 1:
        return None
    if not model.equilibrium(supply_m2).adults:
        return STAGES[int(np.argmin(np.array(supply_m2)))]
    return STAGES[int(np.argmin(_each_scaled(model, supply_m2, 0.999).adults))]


def area_sensitivity(model: AreaModel, supply_m2: ByStage, *, factors: tuple[float, ...] = (0.5, 2)) -> pd.DataFrame:
    """Each indicator, as a percentage of its baseline, when one stage's area per individual is multiplied.

    It is ``100 N(f a) / N(a)`` for each factor f (Minns 2003).

    >>> round(float(area_sensitivity(charr, ByStage(4250, 35_500, 209_500)).adults["spawning", 2]))
    100
    """
    require_scalars("area_sensitivity", *vars(model).values(), *supply_m2)
    baseline = np.array(model.equilibrium(supply_m2))
    # Only supply over area per individual matters, so multiplying one is dividing the other.
    changed = np.array([_each_scaled(model, supply_m2, 1 / factor) for factor in factors])
    return pd.DataFrame(
        100 * changed.transpose(2, 0, 1).reshape(-1, len(baseline)) / np.where(baseline > 0, baseline, np.nan),
        index=pd.MultiIndex.from_product([STAGES, factors], names=["stage", "factor"]),
        columns=Numbers._fields,
    )


def supply_thresholds(model: AreaModel, supply_m2: ByStage, *, share: float = 0.95) -> pd.DataFrame:
    """The supply, in m², at which each indicator first falls to `share` of its baseline as one stage loses habitat.

    It is the greatest S with ``N(S) < share × N`` (Minns 2003).

    >>> bool(supply_thresholds(charr, ByStage(4250, 35_500, 209_500)).adults["one_plus"] < 209_500)
    True
    """
    require_scalars("supply_thresholds", *vars(model).values(), *supply_m2)
    levels, now_m2 = chance("share", share) * np.array(model.equilibrium(supply_m2)), np.array(supply_m2, float)

    def falls(area_m2: Floats) -> np.ndarray:
        numbers = _each_replaced(model, supply_m2, area_m2)
        return np.stack([indicator[:, at] < levels[at] for at, indicator in enumerate(numbers)], axis=1)

    start_m2 = np.tile(np.where(now_m2 > 0, now_m2, 1), (len(levels), 1))  # with none, every level is 0
    return pd.DataFrame(
        _first_where(falls, start_m2, start_m2 * _SPAN).T, index=pd.Index(STAGES, name="stage"), columns=Numbers._fields
    )


def least_supply(model: AreaModel, adults: ArrayLike) -> ByStage:
    """The least habitat for each stage that, together, holds so many adults. NaN if no supply could.

    With the ceiling response every stage is then just full. The smooth response lets one stage make up for another,
    so it takes the least total that leaves each one+ fish its area.

    More habitat for the young can crowd the one+ fish and give fewer adults: see `least_stage_supply`.

    >>> round(float(least_supply(charr, 100).one_plus))  # 100 / 0.83⁵ fish of age 1 and over, with 180.44 m² each
    45808
    """
    require_scalars("least_supply", *vars(model).values())
    if model.lifetime_reproduction() <= 1:
        return ByStage(*np.full((3, *np.shape(adults)), np.nan))
    greatest = float(np.asarray(model.one_plus_survival))
    if model.response == "ceiling":
        each_m2 = _supply_per_adult(model, greatest)
    else:
        best = minimize_scalar(
            lambda survival: np.log(_supply_per_adult(model, survival).sum()),
            bounds=(max(greatest / 2, _replacing_survival(model)), greatest),
            options={"xatol": 1e-12},
        )
        each_m2 = _supply_per_adult(model, best.x)
    return ByStage(*np.multiply.outer(each_m2, not_negative("adults", adults)))


def least_stage_supply(model: AreaModel, adults: float, supply_m2: ByStage) -> ByStage:
    """For each stage, the least habitat that holds so many adults while the others keep theirs. NaN if none does.

    Adults can rise and then fall as the young gain habitat, so the peak is found first, and then the way up to it.

    >>> supply = ByStage(4250, 35_500, 209_500)
    >>> least_m2 = least_stage_supply(charr, 300, supply).one_plus
    >>> round(float(charr.equilibrium(supply._replace(one_plus=least_m2)).adults))
    300
    """
    require_scalars("least_stage_supply", *vars(model).values(), adults, *supply_m2)
    most_m2 = 1e6 * float(np.array(least_supply(model, adults)).max())
    if not most_m2 > 0:
        return ByStage(np.nan, np.nan, np.nan)

    def held(area_m2: Floats) -> Floats:
        return _each_replaced(model, supply_m2, area_m2).adults

    grid = np.geomspace(np.full(len(STAGES), most_m2 * _SPAN**2), most_m2, 400)
    for _ in range(4):
        below_m2, peak_m2, above_m2 = _bracket(grid, held(grid).argmax(axis=0))
        grid = np.geomspace(below_m2, above_m2, 101)
    return ByStage(
        *_first_where(lambda area_m2: held(area_m2) >= adults * (1 - 1e-9), peak_m2 * _SPAN, peak_m2).tolist()
    )


def _supply_per_adult(model: AreaModel, survival: float) -> Floats:
    """The supplies that keep one adult, where the one+ fish have this yearly survival."""
    one_plus = survival ** (1 - model.maturity_years)
    hatched = one_plus * (1 - survival) / np.asarray(model.yoy_survival)
    fish = np.array([hatched * model.female_share / model.hatched_per_adult, hatched, one_plus])
    full_m2 = fish * np.array(model.areas_m2)
    if model.response == "ceiling":
        return full_m2
    # The two young stages share the losses that the adults' surplus allows, in the way that takes the least area.
    roots, surplus = np.sqrt(full_m2[:2]), 1 - hatched / model.hatched_per_adult
    load = np.divide(model.one_plus_survival, survival) - 1
    return np.array([*(roots * roots.sum() / surplus), full_m2[2] / load])


def _replacing_survival(model: AreaModel) -> float:
    """The one+ survival at which the population just replaces itself."""
    return _first_where(
        lambda survival: replace(model, one_plus_survival=survival).lifetime_reproduction() > 1,
        1e-9,
        model.one_plus_survival,
    ).item()


def _each_scaled(model: AreaModel, supply_m2: ByStage, factor: float) -> Numbers:
    """The equilibria when each stage's supply in turn is multiplied by a factor."""
    return _each_replaced(model, supply_m2, factor * np.array(supply_m2, float))


def _each_replaced(model: AreaModel, supply_m2: ByStage, area_m2: Floats) -> Numbers:
    """The equilibria when one stage has another area and the rest keep theirs. The last axis is that stage."""
    return model.equilibrium(
        ByStage(*(np.where(own, area_m2, now_m2) for own, now_m2 in zip(np.eye(3), supply_m2, strict=True)))
    )


def _first_where(holds: Callable[[Floats], np.ndarray], start: ArrayLike, stop: ArrayLike) -> Floats:
    """The first values from `start` toward `stop` at which something holds, by ever finer scans. NaN if none."""
    is_found = np.array(True)
    for steps in (1000, 100, 100, 100):
        values = np.geomspace(np.asarray(start), np.asarray(stop), steps)
        found = holds(values)
        is_found = is_found & found.any(axis=0)
        start, stop, _ = _bracket(values, found.argmax(axis=0))
    return np.where(is_found, stop, np.nan)


def _bracket(values: Floats, at: np.ndarray) -> Floats:
    """Along the first axis, the values just before some places, at them and just after."""
    return np.take_along_axis(values, np.add.outer([-1, 0, 1], at).clip(0, len(values) - 1), axis=0)
