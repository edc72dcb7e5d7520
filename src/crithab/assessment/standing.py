"""Whether a site would still hold a species, were its habitat to change."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from crithab.assessment.area_model import area_model
from crithab.assessment.capacity import capacity_table
from crithab.assessment.requirements import requirements_table
from crithab.assessment.site import Site
from crithab.assessment.verdict import holds, target_in, totals
from crithab.notes import Notes
from crithab.project import Species
from crithab.project.population_settings import PopulationSettings


@dataclass(frozen=True)
class Standing:
    """`requirements` are the rows that are used. `adults` is the carrying capacity."""

    requirements: pd.DataFrame
    shortfall_m2: float
    adults: float
    bottleneck: str | None
    is_met: bool


Judge = Callable[[Site], Standing]


def judge(species: Species, settings: PopulationSettings, tables: Mapping[str, pd.DataFrame]) -> Judge:
    """A function that sets a site against the target in these tables, by the same methods."""
    target = float(target_in(tables).adults)
    settings = settings.model_copy(update={"parameter_cv": None})

    def standing(site: Site) -> Standing:
        model = area_model(species, site, settings, Notes())
        requirements = requirements_table(species, site, settings, target, model)
        capacity = capacity_table(species, site, settings, target, model, requirements, 1, Notes())
        used = capacity[capacity.used].iloc[0] if len(capacity) else pd.Series({"adults": float("nan")})
        shortfall_m2 = float(totals(requirements).shortfall_m2.iloc[0])
        is_met = shortfall_m2 == 0 and holds(used.adults, target)
        return Standing(
            requirements[requirements.used], shortfall_m2, used.adults, used.get("bottleneck"), bool(is_met)
        )

    return standing
