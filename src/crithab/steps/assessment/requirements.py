"""The area that a viable population needs by each method, and which method is used."""

import math
from collections.abc import Sequence

import numpy as np

from crithab import population
from crithab.habitat.supply import Supply
from crithab.messages import Problems, number
from crithab.population.allometry import Environment
from crithab.project import PopulationSettings, Species
from crithab.steps.assessment.area_model import STAGES
from crithab.steps.assessment.findings import SUM, Requirement, stage_needs_m2
from crithab.steps.assessment.targets import chosen_method, leading_advice
from crithab.steps.assessment.viability import has_beverton_holt

_PAPER = "Vélez-Espino et al. 2010"
_CHOSEN, _ONLY = "chosen in the project file", "the only one that the species has"

Methods = dict[str, list[Requirement]]


def area_requirements(
    species: Species,
    environment: Environment,
    settings: PopulationSettings,
    adults: float,
    model: population.AreaModel | None,
) -> list[Requirement]:
    """Every method's rows, and then the sum of those used if they are for several stages."""
    if math.isnan(adults) or math.isnan(species.length_mm):
        methods, used = _with_advice_alone(species, environment, settings)
    else:
        methods, used = _methods(species, environment, settings, adults, model)
    instead = f"{' with '.join(name for name in used if methods[name])} is used"
    rows = []
    for method, needs in methods.items():
        for need in needs:
            home_ranges = need.required_m2 / _total(methods["home range"]) if need.life_stage == "adult" else math.nan
            reason = used.get(method, instead)
            rows.append(need._replace(method=method, used=method in used, reason=reason, home_ranges=home_ranges))
    if len(stages_m2 := stage_needs_m2(rows)) > 1:
        source, reason = f"The rows that are used; {_PAPER}", "each stage needs ground of its own"
        rows.append(Requirement("all", math.nan, sum(stages_m2.values()), source, SUM, used=True, reason=reason))
    return rows


def against_supply(requirements: Sequence[Requirement], supply: Supply | None) -> list[Requirement]:
    """With the area that there is for each, and its shortfall."""
    if supply is None:
        return list(requirements)
    rows = []
    for row in requirements:
        needs_m2 = stage_needs_m2(requirements) if row.method == SUM else {row.life_stage: row.required_m2}
        shortfall_m2 = math.nan if math.isnan(row.required_m2) else supply.least_shortfall_m2(needs_m2)
        rows.append(row._replace(available_m2=supply.for_any_m2(list(needs_m2)), shortfall_m2=shortfall_m2))
    return rows


def _with_advice_alone(
    species: Species, environment: Environment, settings: PopulationSettings
) -> tuple[Methods, dict[str, str]]:
    """As `_methods`, where the adults or their length is unknown. If the advice has no area either, it is NaN."""
    chosen_method("method", settings.method, ["advice"], species)
    unknown = Requirement("all", math.nan, math.nan, f"The advice gives no area in a {environment}")
    return {"advice": _advised(species, environment) or [unknown]}, {"advice": _CHOSEN if settings.method else _ONLY}


def _methods(
    species: Species,
    environment: Environment,
    settings: PopulationSettings,
    adults: float,
    model: population.AreaModel | None,
) -> tuple[Methods, dict[str, str]]:
    """Every method's rows, and the reason for each method that is used.

    Those used are one for the adults with one for their young, or else one for all stages.
    """
    for_adults = _adult_methods(species, environment, adults)
    for_all = _all_stage_methods(species, environment, adults, model) | _by_cohorts(
        species, environment, settings, adults
    )
    problems, choice, young_choice = Problems(), None, None
    # Advice that gives only a number has set the target, and leaves the area to the other methods.
    if settings.method != "advice" or "advice" in for_all or not leading_advice(species, environment):
        with problems.gathered():
            choice = chosen_method("method", settings.method, [*for_adults, *for_all], species)
    adult_method = choice if choice in for_adults else max(for_adults, key=lambda name: _total(for_adults[name]))
    for_young = _young_methods(species, environment, adults, _total(for_adults[adult_method]))
    with problems.gathered():
        young_choice = chosen_method("stage_method", settings.stage_method, list(for_young), species)
    problems.raise_any()
    young_method = young_choice or next(iter(for_young))
    used = {
        adult_method: _CHOSEN if choice else "the largest for adults, so the most precautionary",
        young_method: _CHOSEN if settings.stage_method else "the most specific to the species",
    }
    methods = for_adults | for_young | for_all
    if choice in for_all:
        return methods, {choice: _CHOSEN}
    is_larger = _total(methods.get("area model", [])) > sum(_total(methods[name]) for name in used)
    if is_larger and not choice and not young_choice:
        return methods, {"area model": "the largest in total, so the most precautionary"}
    return methods, used


def _total(needs: list[Requirement]) -> float:
    return sum(need.required_m2 for need in needs)


def _adult_methods(species: Species, environment: Environment, adults: float) -> Methods:
    length_mm, weight_g, density = species.length_mm, species.weight_g, species.density

    def need(individuals: float, each_m2: object, source: str) -> list[Requirement]:
        return [Requirement("adult", individuals, individuals * float(np.asarray(each_m2)), source)]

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
        methods["juvenile share"] = [
            Requirement("juvenile", math.nan, density.juvenile_share * adult_m2, density.source)
        ]
    if (model := species.stage_model) and (areas := _immature_areas(species, environment)):
        (yoy_m2, juvenile_m2), source = areas
        yoy, juveniles, _ = (float(fish) for fish in model.numbers(adults))
        needs = (
            Requirement("yoy", yoy, yoy * yoy_m2, source),
            Requirement("juvenile", juveniles, juveniles * juvenile_m2, source),
        )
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


def _all_stage_methods(
    species: Species, environment: Environment, adults: float, model: population.AreaModel | None
) -> Methods:
    methods = {}
    if model and model.lifetime_reproduction() > 1:
        least_m2, each_m2 = np.array(population.least_supply(model, adults)), np.array(model.areas_m2)
        methods["area model"] = [
            Requirement(*row, "The least supply that holds the target; Minns 2003")
            for row in zip(STAGES, least_m2 / each_m2, least_m2, strict=True)
        ]
    if species.published and (area_m2 := getattr(species.published, f"{environment}_m2")):
        published_for = species.published.adults
        source = f"{species.published.source}, for {number(published_for)} adults".lstrip(", ")
        source += "" if adults == published_for else ", scaled to the target"
        methods["published"] = [Requirement("all", math.nan, area_m2 * adults / published_for, source)]
    return methods | ({"advice": advised} if (advised := _advised(species, environment)) else {})


def _advised(species: Species, environment: Environment) -> list[Requirement]:
    """The most that the newest advice asks for. It is never scaled."""
    if not (advice := leading_advice(species, environment)) or not (areas_m2 := advice.area_m2(environment)):
        return []
    return [Requirement("all", advice.individuals or math.nan, areas_m2[1], advice.source)]


def _by_cohorts(species: Species, environment: Environment, settings: PopulationSettings, adults: float) -> Methods:
    """The cohort-density method, which is offered only with the Beverton-Holt model or if the project chooses it."""
    is_wanted = settings.method == "cohort-density" or has_beverton_holt(species)
    cycle, growth, weights = species.life_cycle, species.growth, species.length_weight
    if not (is_wanted and cycle and cycle.adult_survival and growth and weights):
        return {}
    fish = cycle.beverton_holt_model(max_yoy_survival=1).stable_ages(adults)  # which no growth rate changes
    sizes = {**growth.curve, **weights.coefficients, "hatch_length_mm": growth.hatch_length_mm}
    area_m2 = population.cohort_area(fish, environment=environment, **sizes)
    return {"cohort density": [Requirement("all", math.nan, area_m2, "Densities from weight; Randall et al. 1995")]}
