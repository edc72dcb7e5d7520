"""What the area-per-individual model says about a supply of habitat: what limits it, and how much is enough."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from crithab.population.area_model import AreaModel, ByStage, Numbers
from crithab.population.arrays import Floats, single

STAGES = ByStage._fields

_SPAN = 1e-12  # the least supply that is searched, as a share of the greatest


def bottleneck(model: AreaModel, supply_m2: ByStage) -> str | None:
    """The stage at which a small loss of habitat costs the most adults. None if no supply could hold any."""
    single("bottleneck", *vars(model).values(), *supply_m2)
    if model.lifetime_reproduction() <= 1:
        return None
    if not model.equilibrium(supply_m2).adults:
        return STAGES[int(np.argmin(np.array(supply_m2)))]
    return STAGES[int(np.argmin(_each_scaled(model, supply_m2, 0.999).adults))]


def area_sensitivity(model: AreaModel, supply_m2: ByStage, *, factors: tuple[float, ...] = (0.5, 2)) -> pd.DataFrame:
    """Each indicator, as a percentage of its baseline, when one stage's area per individual is multiplied."""
    single("area_sensitivity", *vars(model).values(), *supply_m2)
    baseline = np.array(model.equilibrium(supply_m2))
    # Only supply over area per individual matters, so multiplying one is dividing the other.
    changed = np.array([_each_scaled(model, supply_m2, 1 / factor) for factor in factors])
    return pd.DataFrame(
        100 * changed.transpose(2, 0, 1).reshape(-1, len(baseline)) / np.where(baseline > 0, baseline, np.nan),
        index=pd.MultiIndex.from_product([STAGES, factors], names=["stage", "factor"]),
        columns=Numbers._fields,
    )


def supply_thresholds(model: AreaModel, supply_m2: ByStage, *, share: float = 0.95) -> pd.DataFrame:
    """The supply, in m², at which each indicator first falls to `share` of its baseline as one stage loses habitat."""
    single("supply_thresholds", *vars(model).values(), *supply_m2)
    baseline = model.equilibrium(supply_m2)

    def threshold_m2(stage: str, indicator: str) -> float:
        level, now_m2 = share * getattr(baseline, indicator), getattr(supply_m2, stage)
        response = _response(model, supply_m2, stage, indicator)
        return _first(lambda area_m2: response(area_m2) < level, now_m2, now_m2 * _SPAN) if level else np.nan

    return pd.DataFrame(
        [[threshold_m2(stage, indicator) for indicator in Numbers._fields] for stage in STAGES],
        index=pd.Index(STAGES, name="stage"),
        columns=Numbers._fields,
    )


def least_supply(model: AreaModel, adults: ArrayLike) -> ByStage:
    """The least habitat for each stage that, together, holds so many adults. NaN if no supply could.

    With the ceiling response every stage is then just full. The smooth response lets one stage make up for another,
    so it takes the least total that leaves each one+ fish its area.

    More habitat for the young can crowd the one+ fish and give fewer adults: see `least_stage_supply`.
    """
    single("least_supply", *vars(model).values())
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
    return ByStage(*np.multiply.outer(each_m2, np.asarray(adults, float)))


def least_stage_supply(model: AreaModel, adults: float, supply_m2: ByStage) -> ByStage:
    """For each stage, the least habitat that holds so many adults while the others keep theirs. NaN if none does.

    Adults can rise and then fall as the young gain habitat, so the peak is found first, and then the way up to it.
    """
    single("least_stage_supply", *vars(model).values(), adults, *supply_m2)
    most_m2 = 1e6 * float(np.array(least_supply(model, adults)).max())

    def least_m2(stage: str) -> float:
        response, grid = _response(model, supply_m2, stage, "adults"), np.geomspace(most_m2 * _SPAN**2, most_m2, 400)
        for _ in range(4):
            peak = int(np.argmax(response(grid)))
            peak_m2, grid = grid[peak], np.geomspace(grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)], 101)
        return _first(lambda area_m2: response(area_m2) >= adults * (1 - 1e-9), peak_m2 * _SPAN, peak_m2)

    return ByStage(*(least_m2(stage) if most_m2 > 0 else np.nan for stage in STAGES))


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
    return _first(
        lambda survival: replace(model, one_plus_survival=survival).lifetime_reproduction() > 1,
        1e-9,
        float(np.asarray(model.one_plus_survival)),
    )


def _each_scaled(model: AreaModel, supply_m2: ByStage, factor: float) -> Numbers:
    """Three equilibria, with one stage's supply multiplied in each."""
    return model.equilibrium(ByStage(*(np.array(supply_m2, float)[:, None] * np.where(np.eye(3), factor, 1))))


def _response(model: AreaModel, supply_m2: ByStage, stage: str, indicator: str) -> Callable[[Floats], Floats]:
    return lambda area_m2: getattr(model.equilibrium(supply_m2._replace(**{stage: area_m2})), indicator)


def _first(holds: Callable[[Floats], np.ndarray], start: float, stop: float) -> float:
    """The first value from `start` toward `stop` at which something holds, by ever finer scans. NaN if none."""
    for _ in range(3):
        values = np.geomspace(start, stop, 1000)
        found = np.flatnonzero(holds(values))
        if not len(found):
            return np.nan
        start, stop = values[max(found[0] - 1, 0)], values[found[0]]
    return float(stop)
