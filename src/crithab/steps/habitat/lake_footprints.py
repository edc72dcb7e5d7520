"""Footprints in a lake, which grow outward through the water."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import MultiPolygon

from crithab.geometry import Shapes, clip, dissolved, multipolygon, without_specks
from crithab.habitat.footprints import grow_footprints
from crithab.habitat.geodesic import through_water
from crithab.habitat.lake_allocation import LakeAllocation
from crithab.habitat.supply import Needs, Supply
from crithab.steps.habitat.interface import AquaticBuffer, Buffered, ByStage, Claim, Placement, as_footprint
from crithab.steps.habitat.overlays import Overlays


@dataclass(frozen=True)
class LakePlacement(Placement):
    lake: MultiPolygon

    def buffered(self, width_m: float, locked_in: MultiPolygon, locked_out: MultiPolygon) -> Buffered:
        """The water within a distance of the footprints, going round any land, and all that is locked in."""
        shapes = [shape for by_stage in self.by_claim for shape, _ in by_stage.values()]
        footprints = dissolved(np.array(shapes or [MultiPolygon()]))
        if footprints.is_empty:
            return Buffered()
        water = through_water(footprints, self.lake, width_m)
        if not locked_in.is_empty:
            water = multipolygon((water | locked_in) & self.lake)
        water, buffer = without_specks(shapely.difference([water, water - footprints], locked_out))
        return Buffered([AquaticBuffer("footprints", buffer)], lake_water=water)


def place_in_basins(
    supply: Supply,
    patches: Shapes,
    lake: MultiPolygon,
    claims: Iterable[tuple[Claim, MultiPolygon]],
    overlays: Overlays,
) -> Placement:
    """Each claim comes with the basins that its patches lie in."""
    by_claim: list[ByStage] = []
    for claim, water in claims:
        own, shapes = supply.part(claim.patches), patches[claim.patches]
        if claim.takes_all:
            weights = claim.best_suitability(own)
            free = without_specks(shapely.difference(shapes[weights > 0], overlays.locked_out))
            by_claim.append({claim.whole_stage: as_footprint(free, weights[weights > 0])})
        else:
            by_claim.append(grown_in_lake(own, shapes, water, claim.needs_m2, overlays))
    return LakePlacement(by_claim, bool(len(overlays.lake_anchors)), lake)


def grown_in_lake(supply: Supply, patches: Shapes, water: MultiPolygon, needs_m2: Needs, overlays: Overlays) -> ByStage:
    """One population's footprints, in the basins with an anchor or locked-in water, or else in the largest."""
    basins = shapely.get_parts(water)
    if len(basins) > 1:
        chosen = overlays.is_anchored(basins)
        water = multipolygon(basins[chosen if chosen.any() else shapely.area(basins) == shapely.area(basins).max()])
        patches = np.array([clip(shape, water) for shape in patches], object)
    supply, kind = supply.alike(list(needs_m2))
    suits = np.any(list(supply.suitability.values()), axis=0)
    kinds = np.array([dissolved(patches[kind == at]) if own else MultiPolygon() for at, own in enumerate(suits)])
    if not overlays.locked_out.is_empty:
        kinds = without_specks(shapely.difference(kinds, overlays.locked_out))
    locked_in = np.zeros(len(kinds), bool)
    if not overlays.locked_in.is_empty:
        free, locked = shapely.difference(kinds, overlays.locked_in), shapely.intersection(kinds, overlays.locked_in)
        kinds, locked_in = without_specks(np.r_[free, locked]), np.r_[locked_in, ~locked_in]
    suitability = {stage: np.resize(weights, len(kinds)) for stage, weights in supply.suitability.items()}

    anchors = overlays.lake_anchors[shapely.dwithin(water, overlays.lake_anchors, 0.001)]
    allocation = LakeAllocation(water, kinds, shapely.multipoints(anchors))
    grow_footprints(allocation, suitability, locked_in, needs_m2)
    return {stage: as_footprint(own, suitability[stage]) for stage, own in allocation.taken.items()}
