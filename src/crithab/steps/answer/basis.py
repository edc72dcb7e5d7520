"""What the verdicts rest on: the requirement, the advice, the stages that were tested and the carrying capacity."""

import math
from collections.abc import Iterator, Sequence

from crithab.messages import area, joined, length, number, span
from crithab.project import LIFE_STAGES, Advice
from crithab.steps.answer.figures import COUNTED, rough_area, rough_number, stage_list
from crithab.steps.assessment.assess import Assessment
from crithab.steps.assessment.findings import SUM, Population, Standard, Sufficiency, Target

_QUOTED = ("project", "published", "published area", "advice", "genetic", "rule of thumb")
_CAPACITY_METHODS = {"in proportion to habitat": "at the requirement's density", "area model": "in the area model"}
_WITHIN = {"one-plus": {"juvenile", "adult"}, "all": {"spawning", "yoy", "juvenile", "adult"}}


def basis_of(assessment: Assessment) -> Iterator[str]:
    """A sentence for each. The carrying capacity is left out where it would mislead."""
    standards = assessment.standards
    for standard in standards.values():
        yield from _requirement_sentence(standard, assessment.target)
    yield from dict.fromkeys(_advice_sentence(own, len(standards) > 1) for own in standards.values() if own.advice)
    if assessment.populations and assessment.populations[0].shares:
        yield _stages_sentence(assessment)
    for best in assessment.populations[:1]:
        # Stages that live in different environments give neither a capacity of its own.
        is_mixed = len(best.sites) > 1 and any(len(own.needs_m2) > 1 for own in standards.values())
        if best.outcome == "not judged" or best.lacking or is_mixed or _has_no_room_for_adults(best):
            return
        yield from (_capacity_sentence(own, assessment) for own in assessment.sufficiency.values() if own.capacity)


def target_fish(target: Target) -> str:
    fish = number(target.adults) if target.method in _QUOTED else f"about {rough_number(target.adults)}"
    return f"{fish} {COUNTED.get(target.counted, target.counted)}"


def _has_no_room_for_adults(own: Population) -> bool:
    return own.shares.get("adults", math.inf) < own.shares.get("requirement", 0)


def _requirement_sentence(standard: Standard, target: Target) -> Iterator[str]:
    total = standard.total
    if total.method == "advice":
        return
    methods = " with ".join(
        dict.fromkeys(row.method for row in standard.requirements if row.used and row.method != SUM)
    )
    users = "alone" if total.life_stage == "adult" else "with their young"
    whose = "recovery target" if target.is_circular else "requirement"
    yield (
        f"The {whose} in a {standard.environment} is {rough_area(total.required_m2)}, for {target_fish(target)} "
        f"{users} (target: {target.method}; area: {methods})."
    )


def _advice_sentence(standard: Standard, names_environment: bool) -> str:
    advice, where = standard.advice, f" in a {standard.environment}" if names_environment else ""
    areas_m2 = [area_m2 for own in advice for area_m2 in own.area_m2(standard.environment) or ()]
    parts = [f"{span(min(areas_m2), max(areas_m2), area)}{where}"] if areas_m2 else []
    if fish := _advised_fish(advice):
        parts.append(fish)
    text = ", for ".join(parts)
    if standard.environment == "river" and (lengths_m := [own.river_length_m for own in advice if own.river_length_m]):
        text += f", with {length(max(lengths_m))} of river and no barrier"
    sources = "; ".join(dict.fromkeys(own.source for own in advice))
    is_used = standard.total.method == "advice" and len(set(areas_m2)) > 1
    return f"The newest advice is {text} ({sources})." + " The requirement is the most of that." * is_used


def _advised_fish(advice: Sequence[Advice]) -> str:
    by_kind: dict[str, list[float]] = {}
    for own in advice:
        if own.individuals:
            by_kind.setdefault(COUNTED.get(own.counted, own.counted), []).append(own.individuals)
    return " or ".join(f"{span(min(fish), max(fish))} {kind}" for kind, fish in by_kind.items())


def _stages_sentence(assessment: Assessment) -> str:
    best, cycle = assessment.populations[0], assessment.species.life_cycle
    criteria = (own for name in best.sites for own in assessment.standards[name].criteria.values())
    tested = {stage for own in criteria for stage in own.needs_m2}
    by_area = [stage for stage in LIFE_STAGES if stage in tested]
    covered = {own for stage in tested - {"all"} for own in _WITHIN.get(stage, {stage})}
    ruled = {
        own for site in best.sites.values() for stage in site.ruled - {"all"} for own in _WITHIN.get(stage, {stage})
    }
    stages = [stage for stage in LIFE_STAGES[:4] if stage != "juvenile" or not cycle or cycle.maturity_years > 1]
    for_any = [stage for stage in stages if stage in ruled - covered]
    untested = [stage for stage in stages if stage not in ruled | covered]
    text = f"Tested for enough area: {stage_list(by_area)}."
    areas_m2 = {stage: sum(site.available_m2(stage) for site in best.sites.values()) for stage in for_any}
    having = [stage_list([stage]) + (f" ({rough_area(own)})" if own >= 0 else "") for stage, own in areas_m2.items()]
    text += f" Tested only for having any habitat: {joined(having)}." if for_any else ""
    return text + (f" Not tested{' apart' if 'all' in tested else ''}: {stage_list(untested)}." if untested else "")


def _capacity_sentence(found: Sufficiency, assessment: Assessment) -> str:
    held = found.capacity
    assert held
    is_one_of_several = found.population_id and len(assessment.populations) > 1
    whose = f"population {found.population_id}'s" if is_one_of_several else "the"
    is_bound = bool(found.site.unruled & set(found.standard.needs_m2))
    is_uneven = len({found.site.available_m2(stage) for stage in found.standard.needs_m2}) > 1
    fish = f"{'at most' if is_bound else 'about'} {rough_number(held.adults)} adults"
    fish += "" if math.isnan(held.adults_low) else f" ({span(held.adults_low, held.adults_high, rough_number)})"
    how = _CAPACITY_METHODS.get(held.method, held.method)
    bottleneck = f", limited by the habitat of {stage_list([held.bottleneck])}" if held.bottleneck and is_uneven else ""
    return f"{whose.capitalize()} {found.site.environment} habitat can hold {fish} {how}{bottleneck}."
