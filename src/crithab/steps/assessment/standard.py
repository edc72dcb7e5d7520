"""The tests that a population's habitat must pass."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from crithab import population
from crithab.messages import Notes
from crithab.population import AreaModel, ByStage
from crithab.project import Advice, PopulationSettings, Species, newest
from crithab.steps.assessment.area_model import STAGES, area_model
from crithab.steps.assessment.findings import Criterion, Requirement, Standard, Target, Test, holds, stage_needs_m2
from crithab.steps.assessment.requirements import area_requirements
from crithab.steps.habitat.site import Site

_BOUNDLESS_M2 = 1e16


def standard_for(species: Species, site: Site, settings: PopulationSettings, target: Target, notes: Notes) -> Standard:
    """The tests for one environment. They are set once, and every population, water level and work is held to them."""
    environment, advice = site.environment, newest(species.advice, site.environment)
    if environment not in species.environments:
        text = f"{species.name} is not listed as living in a {environment}, but is treated as if it did."
        notes.warn("unlisted environment", text)
    model = area_model(species, site, settings, notes)
    adults = target.adults if target.counted == "adults" else math.nan
    requirements = area_requirements(species, environment, settings, adults, model)
    used = [row for row in requirements if row.used]
    if species.stage_model and not settings.stage_method and all(row.life_stage == "adult" for row in used):
        text = f"The area in a {environment} is for adults alone. For their young, the species file needs "
        notes.remark("adults alone", text + "[growth] or [stage_areas].")
    if used[0].method == "advice":
        adults = used[0].individuals if all(own.counted == "adults" for own in advice) else math.nan

    criteria = dict(_advice_criteria(advice, environment, stage_needs_m2(used), adults))
    if used[0].method == "advice" and criteria:
        criteria["requirement"] = criteria["advice"]
    elif not target.is_circular:
        is_set_aside = bool(settings.method) and used[0].method != "area model"
        criteria = dict(_method_criteria(requirements, None if is_set_aside else model, adults)) | criteria
    # One area for all stages could otherwise be met by a vast nursery, with no room for the adults.
    if (whole := criteria.get("requirement")) and set(whole.needs_m2) == {"all"}:
        criteria["adults"] = Criterion({"adult": whole.total_m2})
    return Standard(environment, adults, requirements, criteria, advice, model)


def _method_criteria(
    requirements: Sequence[Requirement], model: AreaModel | None, adults: float
) -> Iterator[tuple[Test, Criterion]]:
    if not (needs_m2 := stage_needs_m2(requirements)):
        return
    yield "requirement", Criterion(needs_m2)
    for row in requirements:
        if row.method == "published" and row.required_m2 > 1.01 * sum(needs_m2.values()):
            yield "published", Criterion({"all": row.required_m2})
    if model and not math.isnan(adults):
        yield "crowding", Criterion(_supply_with_unlimited_young(model, adults))


def _supply_with_unlimited_young(model: AreaModel, adults: float) -> dict[str, float]:
    """The supply that holds the adults in the area model, however much more the young have.

    More recruits crowd the older fish before they mature. If the outcome followed the model's own equilibrium, it could
    be improved by destroying a nursery.
    """
    if model.lifetime_reproduction() <= 1:
        return {"one-plus": math.inf}
    least_m2 = dict(zip(STAGES, np.array(population.least_supply(model, adults)).tolist(), strict=True))
    # With the young unlimited, the adults are in proportion to the habitat of the older fish.
    held = float(model.equilibrium(ByStage(_BOUNDLESS_M2, _BOUNDLESS_M2, least_m2["one-plus"])).adults)
    return least_m2 | {"one-plus": least_m2["one-plus"] * (1 if holds(held, adults) else adults / held)}


def _advice_criteria(
    advice: Sequence[Advice], environment: str, needs_m2: dict[str, float], adults: float
) -> Iterator[tuple[Test, Criterion]]:
    """Advice that gives only a number of adults has the requirement scaled to it."""
    criteria = []
    for own in advice:
        stream_m = (own.river_length_m or 0) if environment == "river" else 0
        if areas_m2 := own.area_m2(environment):
            criteria += [Criterion({"all": area_m2}, stream_m) for area_m2 in areas_m2]
        elif own.individuals and own.counted == "adults" and needs_m2 and not math.isnan(adults):
            scaled_m2 = {stage: area_m2 * own.individuals / adults for stage, area_m2 in needs_m2.items()}
            criteria.append(Criterion(scaled_m2, stream_m))
    if criteria:
        yield "least advice", min(criteria, key=lambda own: own.total_m2)
        yield "advice", max(criteria, key=lambda own: own.total_m2)
