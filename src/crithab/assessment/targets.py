"""The number of adults to provide for."""

import math

import numpy as np
import pandas as pd

from crithab import population
from crithab.errors import InputError
from crithab.notes import Notes
from crithab.phrasing import area, listing, number
from crithab.population.targets import RULE_OF_THUMB_ADULTS
from crithab.project import Species
from crithab.project.population_settings import PopulationSettings

# The "50:500" rule: the least numbers that escape inbreeding in the short term, and that keep their variation.
_TOO_FEW, _FEW = 50, 500


def targets_table(
    species: Species, settings: PopulationSettings, viability: pd.DataFrame, riffle_m2: float, notes: Notes
) -> pd.DataFrame:
    """Each method's target, in the order of preference."""
    target, rate = species.target, species.intrinsic_rate
    rows: dict[str, dict[str, object]] = {}
    if settings.adults:
        rows["project"] = {"adults": settings.adults, "source": "The project file"}
    if target and target.adults:
        rows["published"] = {"adults": target.adults, "source": target.source}
    if target and target.adults_per_riffle_m2 and riffle_m2 > 0:
        basis = f"{area(riffle_m2)} of riffle in the critical reaches × {target.adults_per_riffle_m2:g} per m²"
        rows["riffle area"] = {"adults": riffle_m2 * target.adults_per_riffle_m2, "source": f"{basis}; {target.source}"}
    if target and target.effective_size:
        adults = population.genetic_target(target.effective_size, target.effective_ratio)
        basis = f"Ne = {number(target.effective_size)} at Ne:N = {target.effective_ratio:g}"
        rows["genetic"] = {"adults": float(adults), "source": f"{basis}; {target.source}".rstrip("; ")}
    if rate is not None:
        adults = population.minimum_viable_population(rate)
        rows["allometric"] = {"adults": float(adults), "source": "The MVP from weight; Reed et al. 2003"}
    if len(viability) and math.isfinite(viability.adults[0]):
        first = viability.iloc[0]
        basis = (
            f"The MVP for a threshold of {number(first.threshold)}, with {first.catastrophe_percent:g}% catastrophes"
        )
        rows["simulated"] = {**first[["adults", "adults_low", "adults_high"]], "source": basis}
    rows["rule of thumb"] = {"adults": RULE_OF_THUMB_ADULTS, "source": "For vertebrates in general; Reed et al. 2003"}

    table = pd.DataFrame.from_dict(rows, orient="index")
    used = chosen("target", settings.target, list(rows), species) or _preferred(table.adults)
    reason = "chosen in the project file" if settings.target or settings.adults else "the most specific to the species"
    if used in ("allometric", "simulated", "rule of thumb") and table.adults.get("allometric", np.inf) < _FEW:
        notes.warn(
            f"The weight gives an MVP of only {number(table.adults['allometric'])} adults: the equation is not to be "
            f"trusted for so small a fish. The {used} target is used. Set target.adults in the species file."
        )
    elif used == "rule of thumb" and not settings.target:
        lacking = "no riffles in critical reaches to set a target from" if target else "no target and no weight"
        notes.warn(
            f"{species.name} has {lacking}, so {RULE_OF_THUMB_ADULTS:,} adults are taken as a rule of thumb. "
            "Set target.adults in a species file, or population.adults in a project."
        )
    if used == "published" and rate is not None and table.adults["allometric"] > 1.01 * table.adults[used]:
        notes.warn(
            f"The published target of {number(table.adults[used])} adults is used, but the weight gives an MVP of "
            f'{number(table.adults["allometric"])}. To use that, set population.target = "allometric".'
        )
    is_used = table.index == used
    table = table.assign(used=is_used, reason=np.where(is_used, reason, f"the {used} target is used"))
    return table.reset_index(names="method")


def _preferred(adults: pd.Series) -> str:
    return next(method for method, fish in adults.items() if method != "allometric" or fish >= _TOO_FEW)


def chosen(key: str, choice: str | None, methods: list[str], species: Species) -> str | None:
    """The method that a key of [population] names, if it names one."""
    by_choice = {method.lower().replace(" ", "-"): method for method in methods}
    if choice and choice not in by_choice:
        raise InputError(
            f'population.{key}: {species.name} has no data for "{choice}" here. Add them in a species file that '
            f"extends it, or choose from: {listing(by_choice)}."
        )
    return by_choice[choice] if choice else None
