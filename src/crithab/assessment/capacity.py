"""The adults that a site's habitat can hold."""

import numpy as np
import pandas as pd

from crithab import phrasing, population
from crithab.assessment.area_model import STAGES, supply_m2
from crithab.assessment.requirements import stage_needs_m2
from crithab.assessment.site import Site
from crithab.assessment.verdict import holds
from crithab.notes import Notes
from crithab.population import AreaModel, ByStage
from crithab.project import Species
from crithab.project.population_settings import PopulationSettings

Row = dict[str, object]


def capacity_table(
    species: Species,
    site: Site,
    settings: PopulationSettings,
    adults: float,
    model: AreaModel | None,
    requirements: pd.DataFrame,
    seed: int,
    notes: Notes,
) -> pd.DataFrame:
    needs_m2, supply = stage_needs_m2(requirements), supply_m2(site)
    by_model = "area model" in set(requirements.method[requirements.used])
    if unruled := [stage for stage in dict.fromkeys([*needs_m2, *(STAGES if model else ())]) if stage in site.unruled]:
        notes.warn(
            f"No habitat rule for a {site.environment} covers these life stages, so all its water is taken as "
            f"suitable for them: {phrasing.listing(unruled)}. Add [[habitat]] rules to narrow it."
        )

    modelled = [_at_equilibrium(model, supply, adults, settings.parameter_cv, seed)] if model and supply else []
    if by_model and model and supply:
        _report_crowding(model, supply, adults, requirements, notes)
    # The area model gives every stage all the water that suits it, which is too much where stages share some.
    is_shared = site.supply and site.supply.is_shared(list(needs_m2))
    scaled = _in_proportion(site, _by_the_fish(needs_m2, requirements), adults) if is_shared or not by_model else []
    rows = scaled + modelled
    # The scaled census ignores the mapped habitat, so it is reported only when nothing else can be.
    candidates = 1 if (settings.method and not by_model) or not rows else len(rows)
    table = pd.DataFrame([*rows, *_from_reference_lake(species, site)])
    if table.empty:
        return table
    return table.assign(
        environment=site.environment,
        critical_share=population.critical_share(adults, table.adults),
        used=table.index == table.adults[:candidates].idxmin(),
    )


def _by_the_fish(needs_m2: dict[str, float], requirements: pd.DataFrame) -> dict[str, float]:
    """A home range is one fish's, and says nothing of how many fit. The next largest method stands in for it."""
    adult = requirements[requirements.life_stage == "adult"]
    if "home range" not in set(adult.method[adult.used]):
        return needs_m2
    return needs_m2 | {"adult": adult.required_m2[adult.method != "home range"].max()}


def _in_proportion(site: Site, needs_m2: dict[str, float], adults: float) -> list[Row]:
    if site.supply is None or np.isnan(multiple := site.supply.greatest_multiple(needs_m2)):
        return []
    tightest = min(needs_m2, key=lambda stage: site.available_m2(stage) / needs_m2[stage])
    return [
        {
            "method": "in proportion to habitat",
            "adults": multiple * adults,
            "bottleneck": None if tightest == "all" else tightest,
            "source": "The requirements that are used, scaled to the supply; Hatfield 2009",
        }
    ]


def _at_equilibrium(model: AreaModel, supply: ByStage, adults: float, cv: float | None, seed: int) -> Row:
    stage = population.bottleneck(model, supply)
    row: Row = {
        "method": "area model",
        "adults": float(model.equilibrium(supply).adults),
        "bottleneck": stage and stage.replace("_", "-"),
        "source": f"The equilibrium, with the {model.response} response; Minns 2003",
    }
    if cv:
        draws = model.sampled(cv, seed=seed).equilibrium(supply).adults
        low, high = np.quantile(draws, [0.025, 0.975])
        row |= {"adults_low": low, "adults_high": high, "target_met_percent": 100 * np.mean(draws >= adults)}
    return row


def _report_crowding(
    model: AreaModel, supply: ByStage, adults: float, requirements: pd.DataFrame, notes: Notes
) -> None:
    """Each stage can have its least supply and the target still be missed, if the young crowd out the old."""
    held = float(model.equilibrium(supply).adults)
    if not holds(held, adults) and not requirements.shortfall_m2[requirements.used].any():
        needed_m2 = float(np.asarray(population.least_stage_supply(model, adults, supply).one_plus))
        notes.warn(
            f"Every stage has its least supply, yet the model holds only {phrasing.number(held)} adults: the young "
            f"are so many that they crowd the older fish. With this much habitat for the young, the target needs "
            f"{phrasing.area(needed_m2)} for fish of age 1 and over."
        )


def _from_reference_lake(species: Species, site: Site) -> list[Row]:
    lake = species.reference_lake
    if not lake or not lake.adults or not site.size:
        return []
    surveyed = population.LakeSize(lake.area_m2, lake.perimeter_m or np.nan)
    census = [lake.adults, *(lake.adults_limits or (np.nan, np.nan))]
    adults, low, high = population.scaled_to_lake(census, zone=lake.zone, surveyed=surveyed, lake=site.size)
    method = f"scaled from {lake.name} by {'perimeter' if lake.zone == 'littoral' else 'area'}"
    return [{"method": method, "adults": adults, "adults_low": low, "adults_high": high, "source": lake.source}]
