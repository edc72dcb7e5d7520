"""Footprints: for each life stage, ground of its own whose weighted area is the area it requires."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from crithab.geometry import Floats, Mask
from crithab.habitat.supply import Needs, Supply

# Crossing water that does not suit a stage counts as this many times as far, so that a footprint keeps to one piece
# of habitat until another is much nearer.
DETOUR = 5


class Allocation(Protocol):
    """The habitat that is left to give out. A *kind* is all the water with one suitability for every life stage."""

    @property
    def free_m2(self) -> Floats:
        """The area of each kind that is not yet taken."""

    def nearest_m2(self, stage: str, suitability: Floats, weighted_m2: float) -> Floats:
        """The area of each kind within the distance that holds so much weighted area. It starts a stage's turn."""

    def take(self, stage: str, area_m2: Floats) -> None:
        """Give the stage the nearest so much of each kind."""


def grow_footprints(
    allocation: Allocation, suitability: Mapping[str, Floats], locked_in: Mask, required_m2: Needs
) -> None:
    """Give each stage its share of the allocation. Locked-in water goes first, and the rest makes up the need."""
    shares_m2 = Supply(allocation.free_m2, suitability).fair_shares_m2(required_m2)
    stages = list(required_m2)
    if allocation.free_m2[locked_in].any():
        on_locked = {stage: suitability[stage] * locked_in for stage in stages}
        for stage, area_m2 in _locked_shares_m2(Supply(allocation.free_m2, suitability), locked_in, shares_m2).items():
            allocation.nearest_m2(stage, on_locked[stage], float(area_m2 @ on_locked[stage]))
            allocation.take(stage, area_m2)
            shares_m2[stage] -= float(area_m2 @ suitability[stage])
    waiting = {stage: share for stage, share in shares_m2.items() if share > 1e-6 * required_m2[stage]}
    while waiting:
        supply = Supply(allocation.free_m2, suitability)
        waiting = {stage: share for stage, share in supply.fair_shares_m2(waiting).items() if share > 0}
        if not waiting:
            break
        # The stage with the least room to spare goes first, so that it has the ground nearest the anchors.
        stage = min(waiting, key=lambda stage: round(supply.weighted_m2(stage) / waiting[stage], 6))
        wished_m2 = allocation.nearest_m2(stage, suitability[stage], waiting[stage])
        allocation.take(stage, supply.nearest_share_m2(waiting, stage, wished_m2))
        del waiting[stage]


def _locked_shares_m2(supply: Supply, locked_in: Mask, shares_m2: Needs) -> dict[str, Floats]:
    """The area of each locked kind for each stage: toward its share where it can be, and else to the best suited."""
    waiting = {stage: share for stage, share in shares_m2.items() if share > 0}
    free_m2, given = supply.area_m2.copy(), {}
    for stage in list(waiting):
        left = Supply(free_m2, supply.suitability)
        taken_m2 = left.nearest_share_m2(left.fair_shares_m2(waiting), stage, free_m2 * locked_in)
        free_m2, given[stage] = (free_m2 - taken_m2).clip(0), taken_m2 * locked_in
        del waiting[stage]
    weights = np.array([supply.suitability[stage] for stage in given]).reshape(len(given), len(free_m2))
    for at, stage in enumerate(given):
        given[stage] += free_m2 * (locked_in & (weights.argmax(axis=0) == at) & (weights[at] > 0))
    return {stage: area_m2 for stage, area_m2 in given.items() if area_m2.sum() > 0}
