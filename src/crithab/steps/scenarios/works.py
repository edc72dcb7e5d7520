"""The habitat that a proposed work would take, and that which it would cut off."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import shapely
from shapely import MultiPolygon

from crithab.geometry import multipolygon, without_specks
from crithab.project import LIFE_STAGES
from crithab.steps.assessment.assess import Assessment
from crithab.steps.delineation.footprints import Footprints
from crithab.steps.delineation.proposal import Proposal
from crithab.steps.habitat.bodies import Bodies, changed_bodies
from crithab.steps.habitat.interface import Habitat
from crithab.steps.habitat.mapping import Habitats
from crithab.steps.habitat.overlays import Overlays
from crithab.steps.habitat.site import Site
from crithab.steps.scenarios.change import Aftermath, aftermath_of, isolated_m2
from crithab.steps.streams.reaches import MeasuredStreams


class Loss(NamedTuple):
    """One life stage's weighted habitat, before and after. The last three are on the row of the whole requirement."""

    environment: str
    life_stage: str
    available_m2: float
    remaining_m2: float
    isolated_m2: float
    required_m2: float = math.nan
    shortfall_m2: float = math.nan
    was_met: bool | None = None
    is_met: bool | None = None
    adults_lost: float = math.nan
    outcome_before: str | None = None
    outcome: str | None = None

    @property
    def lost_m2(self) -> float:
        return max(self.available_m2 - self.remaining_m2, 0.0) if self.available_m2 >= 0 else math.nan


@dataclass(frozen=True)
class WorksImpact:
    """The areas are those under the works, and NaN where the project has no such thing."""

    works: MultiPolygon
    water_m2: float
    critical_m2: float
    footprints_m2: float
    losses: Sequence[Loss]
    aftermath: Aftermath | None


def impact_of(
    overlays: Overlays,
    streams: MeasuredStreams | None,
    habitats: Habitats,
    assessment: Assessment | None,
    footprints: Footprints,
    proposal: Proposal | None,
) -> WorksImpact:
    works, before = overlays.works, habitats.bodies
    lake = multipolygon(without_specks(shapely.difference(before.basins, works)))
    bodies = changed_bodies(before, lake, streams, overlays, works)
    sites = {name: habitat.site_in(bodies, works) for name, habitat in habitats.by_environment.items()}
    water_m2 = sum(
        shapely.area(own.patches) @ (1 - own.share_outside(works)) for own in habitats.by_environment.values()
    )
    critical_m2 = sum((own.geometry & works).area for own in proposal.components) if proposal else math.nan
    footprints_m2 = sum((own.geometry & works).area for own in footprints.drawn) if assessment else math.nan

    takes_any, aftermath = water_m2 > 0 or critical_m2 > 0, None
    if assessment:
        aftermath = aftermath_of(assessment, before, bodies, list(sites.values()), takes_water=takes_any)
    losses = []
    for name, habitat in habitats.by_environment.items():
        by_stage = _by_rule(habitat, sites[name], bodies)
        if assessment and aftermath and name in assessment.standards:
            by_stage |= _by_requirement(habitat.site, sites[name], bodies, assessment, aftermath)
        losses += [by_stage[stage] for stage in LIFE_STAGES if stage in by_stage]
    return WorksImpact(works, water_m2, critical_m2, footprints_m2, losses, aftermath)


def _loss(stage: str, stages: Sequence[str], before: Site, after: Site, bodies: Bodies) -> Loss:
    assert before.supply
    assert after.supply
    areas_m2 = before.supply.for_any_m2(stages), after.supply.for_any_m2(stages), isolated_m2(after, stages, bodies)
    return Loss(before.environment, stage, *areas_m2)


def _by_rule(habitat: Habitat, after: Site, bodies: Bodies) -> dict[str, Loss]:
    stages: list[str] = [match.rule.life_stage for match in habitat.matches] or ["all"]
    return {stage: _loss(stage, [stage], habitat.site, after, bodies) for stage in stages}


def _by_requirement(
    before: Site, after: Site, bodies: Bodies, assessment: Assessment, aftermath: Aftermath
) -> dict[str, Loss]:
    """The areas are those of all the water, and the shortfalls those of the population that is judged."""
    environment = before.environment
    left = (
        after if assessment.target.is_circular else aftermath.site_left(environment) or after.scaled(0 * after.stream_m)
    )
    now, then, losses = assessment.sufficiency[environment], assessment.reassessed(left), {}
    for old, new in zip(now.used, then.used, strict=True):
        stages = list(now.standard.needs_m2) if new is then.total else []
        loss = _loss(new.life_stage, stages or [new.life_stage], before, after, bodies)
        loss = loss._replace(required_m2=new.required_m2)
        is_judged = "not judged" not in (assessment.outcome, aftermath.outcome) or aftermath.is_destruction
        if is_judged and not math.isnan(new.shortfall_m2):
            is_met = new.shortfall_m2 == 0 and aftermath.is_safe
            loss = loss._replace(shortfall_m2=new.shortfall_m2, was_met=old.shortfall_m2 == 0, is_met=is_met)
        if new is then.total:
            adults_lost = assessment.reassessed(before).adults - assessment.reassessed(after).adults
            loss = loss._replace(adults_lost=adults_lost, outcome_before=assessment.outcome, outcome=aftermath.outcome)
            if is_judged:
                loss = loss._replace(was_met=assessment.outcome == "enough", is_met=aftermath.is_safe)
        losses[new.life_stage] = loss
    return losses
