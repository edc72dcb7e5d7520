"""Putting each population's required areas on the map."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from crithab.geometry import Indices, Shapes, multipolygon
from crithab.geometry.nearest import nearest_polygon
from crithab.messages import Notes, area, count
from crithab.steps.assessment.assess import Assessment
from crithab.steps.assessment.findings import Population
from crithab.steps.habitat.bodies import Bodies
from crithab.steps.habitat.interface import Buffered, ByStage, Claim, Habitat, Placement
from crithab.steps.habitat.mapping import Habitats
from crithab.steps.habitat.overlays import Overlays

SHORT_FOOTPRINT = "short footprint"  # a kind of note

_ALWAYS_BY_STAGE = 10  # populations. Sharing out the habitat of thousands that need all of it would tell nothing
_MOST_STARTS = 100  # for one population. Its footprints would be dust if each of thousands of records had a share
DRAWN_TO = 0.999  # a footprint with this share of its area is whole


class StageFootprint(NamedTuple):
    life_stage: str
    environment: str
    required_m2: float
    weighted_area_m2: float
    shortfall_m2: float
    pieces: int
    geometry: MultiPolygon
    population_id: int | None = None


@dataclass(frozen=True)
class Footprints:
    """`share_drawn` is the share of its requirement that each population's footprints have, by its number."""

    drawn: Sequence[StageFootprint] = ()
    placements: Sequence[Placement] = ()
    share_drawn: Mapping[int, float] = field(default_factory=dict)

    def buffered(self, width_m: float, locked_in: MultiPolygon, locked_out: MultiPolygon) -> Buffered:
        """Those of every environment together."""
        parts = [own.buffered(width_m, locked_in, locked_out) for own in self.placements]
        return Buffered(
            [buffer for part in parts for buffer in part.buffers],
            multipolygon(np.array([part.lake_water for part in parts], object)),
            next((part.reach_reasons for part in parts if part.reach_reasons is not None), None),
        )


def place_footprints(assessment: Assessment | None, habitats: Habitats, overlays: Overlays, notes: Notes) -> Footprints:
    """A population with a lake and streams has footprints in each, for as much of its whole need as each can meet."""
    if not assessment:
        return Footprints()
    overlays = _with_fewer_anchors(overlays, habitats.bodies, notes)
    footprints, placements, share_drawn = list[StageFootprint](), [], defaultdict[int, float](float)
    for environment, standard in assessment.standards.items():
        habitat, needs_m2 = habitats.by_environment[environment], standard.needs_m2
        if not needs_m2 or not habitat.supply.is_known(list(needs_m2)):
            lacking = habitat.lacking if needs_m2 else "a required area"
            notes.warn("no footprint", f"No footprint is drawn in the {environment}: that needs {lacking}.")
            continue
        claims = _claims(assessment.populations, habitat, needs_m2)
        placements.append(placement := habitat.place(list(claims.values()), overlays))
        start = "the anchors" if placement.is_anchored else "the best habitat"
        text = f"The footprints in the {environment} grow from {start}. Each is one of many that are possible."
        notes.remark("footprints' start", text)
        for (number, claim), by_stage in zip(claims.items(), placement.by_claim, strict=True):
            total_m2 = sum(claim.needs_m2.values())
            for stage, required_m2 in ({claim.whole_stage: total_m2} if claim.takes_all else claim.needs_m2).items():
                own = stage_footprint(stage, environment, required_m2, by_stage)._replace(population_id=number)
                share_drawn[number] += (required_m2 - own.shortfall_m2) / total_m2
                footprints.append(own)

    for own in (own for own in footprints if own.population_id == 1):
        _report(own, assessment.populations[0], share_drawn[1], habitats.by_environment[own.environment], notes)
    if others := sum(share < DRAWN_TO for number, share in share_drawn.items() if number > 1):
        text = f"The footprints of {count(others, 'other population')} are short too: see shortfall_m2 in footprints."
        notes.warn(SHORT_FOOTPRINT, text if share_drawn[1] < DRAWN_TO else text.replace(" too", ""))
    return Footprints([own for own in footprints if own.pieces], placements, dict(share_drawn))


def stage_footprint(stage: str, environment: str, required_m2: float, by_stage: ByStage) -> StageFootprint:
    shape, weighted_m2 = by_stage.get(stage, (MultiPolygon(), 0.0))
    shortfall_m2 = required_m2 - weighted_m2 if weighted_m2 < DRAWN_TO * required_m2 else 0
    return StageFootprint(stage, environment, required_m2, weighted_m2, shortfall_m2, len(shape.geoms), shape)


def _with_fewer_anchors(overlays: Overlays, bodies: Bodies, notes: Notes) -> Overlays:
    if bodies.records.max(initial=0) <= _MOST_STARTS:
        return overlays
    basin = nearest_polygon(bodies.basins, overlays.lake_anchors)
    in_lake = _furthest_apart(overlays.lake_anchors, bodies.of_basin[basin])
    in_streams = _furthest_apart(overlays.stream_anchors, bodies.stretches.body[overlays.anchor_edges])
    text = f"Where a population has more, its footprints grow from the {_MOST_STARTS} records that are furthest apart."
    notes.remark("fewer anchors", text)
    return overlays._replace(
        lake_anchors=overlays.lake_anchors[in_lake],
        stream_anchors=overlays.stream_anchors[in_streams],
        anchor_edges=overlays.anchor_edges[in_streams],
    )


def _furthest_apart(points: Shapes, body: Indices) -> Indices:
    """The positions of some points of each body, each as far as can be from those before it."""
    kept, xy = [], shapely.get_coordinates(points)
    for members in pd.Series(body).groupby(body).indices.values():
        own = xy[members]
        apart_m2, at = np.full(len(own), np.inf), np.lexsort(own.T)[0]
        for _ in range(_MOST_STARTS):
            kept.append(members[at])
            apart_m2 = np.minimum(apart_m2, np.square(own - own[at]).sum(axis=1))
            if not apart_m2[at := apart_m2.argmax()]:
                break
    return np.sort(np.array(kept, int))


def _claims(populations: Sequence[Population], habitat: Habitat, needs_m2: dict[str, float]) -> dict[int, Claim]:
    """What each population needs of one environment's habitat, by the population's number."""
    patches, environment, claims = habitat.site.patches_by_body(), habitat.site.environment, {}
    for number, own in enumerate(populations, 1):
        if (site := own.sites.get(environment)) and site.supply and own.scale:
            own_m2 = {stage: own.scale * area_m2 for stage, area_m2 in needs_m2.items()}
            needs_all = site.supply.for_any_m2(list(own_m2)) * DRAWN_TO <= sum(own_m2.values())
            claims[number] = Claim(patches[own.body], own_m2, needs_all and number > _ALWAYS_BY_STAGE)
    return claims


def _report(footprint: StageFootprint, whose: Population, share_drawn: float, habitat: Habitat, notes: Notes) -> None:
    stage, environment, required_m2, weighted_m2, shortfall_m2, pieces, *_ = footprint
    name = f"{stage.replace('all', 'whole')} footprint in the {environment}"
    has = f"{name} has {area(weighted_m2)} of the {area(required_m2)} required"
    if weighted_m2 > 1.001 * required_m2:
        excess = area(weighted_m2 - required_m2)
        notes.remark("locked in", f"The {stage} footprint is {excess} more than is required, as that is locked in.")
    if shortfall_m2 and share_drawn >= DRAWN_TO:
        notes.remark("shared footprint", f"The {has}. The population's other water makes up the rest.")
    elif shortfall_m2 and whose.outcome == "not judged" and whose.missing_m2:
        notes.warn(SHORT_FOOTPRINT, f"The {has}. Water that lacks data may hold the rest, and is left out of it.")
    elif shortfall_m2:
        is_more = weighted_m2 < DRAWN_TO * whose.sites[environment].available_m2(stage)
        rest = " The rest is locked out, out of reach or given to another stage." if is_more else ""
        notes.warn(
            SHORT_FOOTPRINT, f"SHORTFALL of {area(shortfall_m2)}: the {has}, which is all that it can take.{rest}"
        )
    elif pieces > habitat.most_pieces:
        notes.warn("scattered", f"The {stage} footprint is in {pieces} pieces. Fewer anchors may keep it together.")
