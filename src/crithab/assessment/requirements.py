"""The area that a viable population needs by each method, and which method is used."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from crithab import population
from crithab.assessment.area_model import STAGES
from crithab.assessment.site import Site
from crithab.assessment.targets import chosen
from crithab.errors import Problems
from crithab.habitat.supply import Supply
from crithab.phrasing import number
from crithab.population.allometry import Environment
from crithab.project import Species
from crithab.project.population_settings import PopulationSettings

SUM = "sum of stages"

_PAPER = "Vélez-Espino et al. 2010"
_CHOSEN = "chosen in the project file"


class Need(NamedTuple):
    life_stage: str
    individuals: float
    required_m2: float
    source: str


Methods = dict[str, list[Need]]


def requirements_table(
    species: Species, site: Site, settings: PopulationSettings, adults: float, model: population.AreaModel | None
) -> pd.DataFrame:
    """A method for adults with one for their young, or else a method for the whole population."""
    for_adults = _adult_methods(species, site.environment, adults)
    for_all = _whole_methods(species, site.environment, adults, model)
    problems, choice, young_choice = Problems(), None, None
    with problems.gathered():
        choice = chosen("method", settings.method, [*for_adults, *for_all], species)
    adult_method = choice if choice in for_adults else max(for_adults, key=lambda name: _total(for_adults[name]))
    for_young = _young_methods(species, site.environment, adults, _total(for_adults[adult_method]))
    with problems.gathered():
        young_choice = chosen("stage_method", settings.stage_method, list(for_young), species)
    problems.raise_any()
    young_method = young_choice or next(iter(for_young))
    used = {
        adult_method: _CHOSEN if choice else "the largest for adults, so the most precautionary",
        young_method: _CHOSEN if settings.stage_method else "the most specific to the species",
    }
    methods = for_adults | for_young | for_all
    if choice in for_all:
        used = {choice: _CHOSEN}
    elif (
        not choice
        and not young_choice
        and _total(methods.get("area model", [])) > sum(_total(methods[name]) for name in used)
    ):
        used = {"area model": "the largest in total, so the most precautionary"}

    instead = f"{' with '.join(name for name in used if methods[name])} is used"
    table = pd.DataFrame(
        {**need._asdict(), "method": method, "used": method in used, "reason": used.get(method, instead)}
        for method, needs in methods.items()
        for need in needs
    )
    table["available_m2"] = [site.available_m2(stage) for stage in table.life_stage]
    table["shortfall_m2"] = (table.required_m2 - table.available_m2).mask(
        table.available_m2 > table.required_m2 * (1 - 1e-9), 0
    )
    if len(stages := stage_needs_m2(table)) > 1:
        table = pd.concat([table, pd.DataFrame([_sum_row(stages, site.supply)])], ignore_index=True)
    home_ranges = table.required_m2 / _total(for_adults["home range"])
    return table.assign(
        environment=site.environment,
        area_per_individual_m2=table.required_m2 / table.individuals,
        home_ranges=home_ranges.where(table.life_stage == "adult"),
    )


def stage_needs_m2(requirements: pd.DataFrame) -> dict[str, float]:
    """The required area of each stage that needs ground of its own."""
    rows = requirements[requirements.used & (requirements.method != SUM) & (requirements.required_m2 > 0)]
    return dict(zip(rows.life_stage, rows.required_m2, strict=True))


def _total(needs: list[Need]) -> float:
    return sum(need.required_m2 for need in needs)


def _adult_methods(species: Species, environment: Environment, adults: float) -> Methods:
    length_mm, weight_g, density = species.length_mm, species.weight_g, species.density

    def need(individuals: float, each_m2: object, source: str) -> list[Need]:
        return [Need("adult", individuals, individuals * float(np.asarray(each_m2)), source)]

    each_m2 = population.area_per_individual(length_mm, environment=environment)
    methods = {"MAPV1": need(adults, each_m2, f"Area per individual from length; {_PAPER}")}
    if weight_g:
        each_m2 = population.area_per_individual_by_weight(weight_g, length_mm, environment=environment)
        methods["MAPV2"] = need(adults, each_m2, f"Density from weight; {_PAPER}")
    correction = species.allometry.home_range_correction
    each_m2 = population.home_range(length_mm, environment=environment, bias_correction=correction)
    methods["home range"] = need(1, each_m2, f"One adult's range, from length; {_PAPER}")
    if density and density.environment in (None, environment):
        methods["observed density"] = need(adults, population.area_at_density(1, density.adults_per_m2), density.source)
    return methods


def _young_methods(species: Species, environment: Environment, adults: float, adult_m2: float) -> Methods:
    """In the order of preference."""
    methods, density = {}, species.density
    if density and density.juvenile_share and density.environment in (None, environment):
        methods["juvenile share"] = [Need("juvenile", math.nan, density.juvenile_share * adult_m2, density.source)]
    if (model := species.stage_model) and (areas := _immature_areas(species, environment)):
        (yoy_m2, juvenile_m2), source = areas
        yoy, juveniles, _ = (float(fish) for fish in model.numbers(adults))
        needs = Need("yoy", yoy, yoy * yoy_m2, source), Need("juvenile", juveniles, juveniles * juvenile_m2, source)
        methods["stable stages"] = [need for need in needs if need.individuals]
    return methods | {"none": []}


def _immature_areas(species: Species, environment: Environment) -> tuple[tuple[float, float], str] | None:
    if species.stage_areas and (areas := getattr(species.stage_areas, environment)):
        return (areas.yoy_m2, areas.juvenile_m2 or 0), f"Areas from {species.stage_areas.source or 'the species file'}"
    if not species.growth or not species.life_cycle:
        return None
    lengths_mm = (species.growth.length_mm(age) for age in (1, species.life_cycle.maturity_years))
    yoy_m2, juvenile_m2 = population.immature_areas(*lengths_mm, environment=environment)
    return (float(yoy_m2), float(juvenile_m2)), f"Areas from the growth curve; {_PAPER}"


def _whole_methods(
    species: Species, environment: Environment, adults: float, model: population.AreaModel | None
) -> Methods:
    methods = {}
    if model and model.lifetime_reproduction() > 1:
        least_m2, each_m2 = np.array(population.least_supply(model, adults)), np.array(model.areas_m2)
        methods["area model"] = [
            Need(*row, "The least supply that holds the target; Minns 2003")
            for row in zip(STAGES, least_m2 / each_m2, least_m2, strict=True)
        ]
    if species.published and (area_m2 := getattr(species.published, f"{environment}_m2")):
        published_for = species.published.adults
        source = f"{species.published.source}, for {number(published_for)} adults".lstrip(", ")
        source += "" if adults == published_for else ", scaled to the target"
        methods["published"] = [Need("all", math.nan, area_m2 * adults / published_for, source)]
    return methods


def _sum_row(stages_m2: dict[str, float], supply: Supply | None) -> dict[str, object]:
    row: dict[str, object] = {
        "life_stage": "all",
        "method": SUM,
        "required_m2": sum(stages_m2.values()),
        "used": True,
        "reason": "each stage needs ground of its own",
        "source": f"The rows that are used; {_PAPER}",
    }
    if supply is None:
        return row
    best = np.max([supply.suitability[stage] for stage in stages_m2], axis=0)
    return row | {"available_m2": supply.area_m2 @ best, "shortfall_m2": supply.least_shortfall_m2(stages_m2)}
