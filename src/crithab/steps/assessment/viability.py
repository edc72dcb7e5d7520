"""A species' viability by simulation."""

import math
from functools import lru_cache

import pandas as pd

from crithab import population
from crithab.messages import Notes, located
from crithab.population import AgeModel, BevertonHoltModel, GeometricModel
from crithab.population.allometry import GREATEST_CREDIBLE_GROWTH, RATE_FITS
from crithab.population.extinction import ExtinctionCurve
from crithab.population.viability import Trajectories
from crithab.project import Species, Viability

Model = AgeModel | GeometricModel | BevertonHoltModel

_RUN = {"years", "replicates", "autocorrelation"}


def has_beverton_holt(species: Species) -> bool:
    """Whether its viability is simulated with DFO's age-structured model."""
    return bool(species.viability and species.viability.model == "beverton-holt")


def viability_table(species: Species, seed: int, notes: Notes) -> pd.DataFrame:
    if not (settings := species.viability):
        return pd.DataFrame()
    with located("viability"):
        model = _model(species, settings)
        table = _scenarios(model, settings, species.generation_years, seed).copy()
    if isinstance(model, BevertonHoltModel):
        origin = "as given" if settings.max_growth_rate else "from the weight; viability.max_growth_rate sets it"
        text = f"In the viability model uncrowded fish grow at λ = {model.max_growth_rate:.3g}, {origin}."
        notes.remark("greatest growth rate", text)
    elif (model.lifetime_reproduction() if isinstance(model, AgeModel) else model.growth_rate) < 1 - 1e-9:
        notes.warn(
            "shrinking in simulation",
            "In the viability model the population shrinks on average, so no number of adults lasts for good. Its "
            f"figures only outlast {settings.years} years.",
        )
    table["catastrophe_percent"] = 100 * table.pop("catastrophes")
    return table.rename(columns={"low": "adults_low", "high": "adults_high"})


def extinction_risk(species: Species, adults: float, seed: int) -> tuple[float, float]:
    """The chance that so many adults fall below the first threshold, and the catastrophes that it assumes.

    The scenario is the one that sets the simulated target. The chance is NaN with no model, or beyond a fitted curve.
    """
    if not (settings := species.viability) or math.isnan(adults):
        return math.nan, math.nan
    model, generation_years, rate = _model(species, settings), species.generation_years, settings.leading_catastrophes
    if not isinstance(model, BevertonHoltModel):
        runs = _runs(model, settings, rate / (generation_years or 1), seed)
        return float(runs.risk(adults, settings.thresholds[0])), rate
    curve, size = _curve(model, settings, generation_years, seed), adults / model.adult_share
    return (float(curve.risk(size)), rate) if curve.sizes.min() <= size <= curve.sizes.max() else (math.nan, math.nan)


def _model(species: Species, settings: Viability) -> Model:
    if settings.model == "geometric":
        return GeometricModel(growth_rate=settings.growth_rate, sd=settings.cv * settings.growth_rate)
    cycle, rate = species.life_cycle, species.intrinsic_rate or 0
    assert cycle
    if settings.model == "age":
        model = cycle.age_model(**settings.model_dump(include={"cv", "noise", "nesting_share"}))
        is_credible = rate <= math.log(GREATEST_CREDIBLE_GROWTH)
        return (
            model if cycle.yoy_survival else model.growing_at(math.exp(rate if is_credible else _least_rate(species)))
        )
    growth_rate = settings.max_growth_rate or math.exp(_least_rate(species))
    keys = settings.model_dump(include={"cv", "yoy_cv", "allee_adults"})
    return cycle.beverton_holt_model(max_growth_rate=growth_rate, **keys)


def _least_rate(species: Species) -> float:
    """The least intrinsic rate of increase, of the species' own and those that the papers' fits give its weight."""
    weight_g, own = species.weight_g or math.nan, species.intrinsic_rate or math.nan
    return min(
        own, *(population.intrinsic_rate(weight_g, coefficient=a, exponent=b).item() for a, b in RATE_FITS.values())
    )


# Every lake of a batch asks for the same simulations.
@lru_cache(16)
def _scenarios(model: Model, settings: Viability, generation_years: float | None, seed: int) -> pd.DataFrame:
    keys = settings.model_dump(include={"thresholds", "persistence", "years"})
    keys |= {"catastrophes": settings.catastrophes if generation_years else (0,), "seed": seed}
    if isinstance(model, BevertonHoltModel):
        return population.mvp_table(
            model, generation_years=generation_years, replicates=settings.replicates // 5, **keys
        )
    return population.viability_table(
        model, generation_years=generation_years or 1, **keys | settings.model_dump(include=_RUN)
    )


@lru_cache(8)
def _runs(model: AgeModel | GeometricModel, settings: Viability, chance: float, seed: int) -> Trajectories:
    return population.simulate(model, catastrophe_chance=chance, seed=seed, **settings.model_dump(include=_RUN))


@lru_cache(8)
def _curve(model: BevertonHoltModel, settings: Viability, generation_years: float | None, seed: int) -> ExtinctionCurve:
    return population.extinction_curve(
        model,
        threshold=settings.thresholds[0],
        catastrophes=settings.leading_catastrophes,
        generation_years=generation_years,
        replicates=settings.replicates // 5,
        seed=seed,
        **settings.model_dump(include={"persistence", "years"}),
    )
