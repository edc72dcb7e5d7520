"""The number of adults to provide for."""

import math

import numpy as np
import pandas as pd

from crithab import population
from crithab.errors import InputError
from crithab.notes import Notes
from crithab.phrasing import listing, number
from crithab.population.targets import RULE_OF_THUMB_ADULTS
from crithab.project import Species
from crithab.project.population_settings import PopulationSettings


def targets_table(
    species: Species, settings: PopulationSettings, viability: pd.DataFrame, notes: Notes
) -> pd.DataFrame:
    """Each method's target, in the order of preference."""
    target, rate = species.target, species.intrinsic_rate
    rows: dict[str, dict[str, object]] = {}
    if settings.adults:
        rows["project"] = {"adults": settings.adults, "source": "The project file"}
    if target and target.adults:
        rows["published"] = {"adults": target.adults, "source": target.source}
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
    used = chosen("target", settings.target, list(rows), species) or table.index[0]
    reason = "chosen in the project file" if settings.target or settings.adults else "the most specific to the species"
    if used == "rule of thumb" and not settings.target:
        notes.warn(
            f"{species.name} has no target and no weight, so {RULE_OF_THUMB_ADULTS:,} adults are taken as a rule of "
            "thumb. Give a weight in a species file, or set population.adults."
        )
    if used == "published" and rate is not None and table.adults["allometric"] > 1.01 * table.adults[used]:
        notes.warn(
            f"The published target of {number(table.adults[used])} adults is used, but the weight gives an MVP of "
            f'{number(table.adults["allometric"])}. To use that, set population.target = "allometric".'
        )
    is_used = table.index == used
    table = table.assign(used=is_used, reason=np.where(is_used, reason, f"the {used} target is used"))
    return table.reset_index(names="method")


def chosen(key: str, choice: str | None, methods: list[str], species: Species) -> str | None:
    """The method that a key of [population] names, if it names one."""
    by_choice = {method.lower().replace(" ", "-"): method for method in methods}
    if choice and choice not in by_choice:
        raise InputError(
            f'population.{key}: {species.name} has no data for "{choice}" here. Add them in a species file that '
            f"extends it, or choose from: {listing(by_choice)}."
        )
    return by_choice[choice] if choice else None
