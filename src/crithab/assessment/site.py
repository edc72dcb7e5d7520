"""A place whose habitat is set against a species' needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from crithab import phrasing, population
from crithab.grid import Floats
from crithab.habitat.supply import Supply, depth_patches
from crithab.notes import Notes
from crithab.population.allometry import Environment
from crithab.project import Species
from crithab.project.habitat_rule import ANY_DEPTH, LIFE_STAGES, HabitatRule


@dataclass(frozen=True)
class Site:
    """`unruled` are the life stages that no habitat rule covers, and for which all water is taken as suitable."""

    environment: Environment
    supply: Supply | None = None
    size: population.LakeSize | None = None
    unruled: frozenset[str] = frozenset()
    riffle_m2: float = 0

    def available_m2(self, stage: str) -> float:
        return self.supply.weighted_m2(stage) if self.supply else math.nan


def lake_site(
    rules: Sequence[HabitatRule],
    area_between: Callable[[float, float], float] | None,
    *,
    unsurveyed_m2: float = 0,
    size: population.LakeSize | None = None,
) -> Site:
    """A lake under depth rules. Unsurveyed water suits only a rule that takes any depth.

    With no `area_between` no depth is known, and so neither is the supply under any other rule.
    """
    area_m2, covers = depth_patches([ANY_DEPTH, *(rule.depth_m for rule in rules)], area_between or (lambda *_: 0))
    unknown = 0 if area_between else math.nan
    weights = [
        rule.suitability * np.append(covered, 1 if rule.depth_m == ANY_DEPTH else unknown)
        for rule, covered in zip(rules, covers[1:], strict=True)
    ]
    return replace(ruled_site("lake", np.append(area_m2, unsurveyed_m2), rules, weights), size=size)


def ruled_site(
    environment: Environment, area_m2: Floats, rules: Sequence[HabitatRule], weights: Sequence[Floats]
) -> Site:
    """From patches of water, and each rule's suitability in each."""
    served = {stage: [w for rule, w in zip(rules, weights, strict=True) if rule.serves(stage)] for stage in LIFE_STAGES}
    everywhere = [np.ones(len(area_m2))]
    suitability = {stage: np.max(found or everywhere, axis=0) for stage, found in served.items()}
    unruled = frozenset(stage for stage, found in served.items() if not found)
    return Site(environment, Supply(area_m2, suitability), unruled=unruled)


def reference_site(species: Species, environment: Environment, notes: Notes) -> Site:
    lake = species.reference_lake
    if environment != "lake" or not lake or not lake.mean_depth_m or not lake.max_depth_m:
        return Site(environment)
    depths = {"mean_depth_m": lake.mean_depth_m, "max_depth_m": lake.max_depth_m}
    notes.remark(
        f"Available habitat is that of {lake.name} on Minns's basin curve: {phrasing.area(lake.area_m2)}, "
        f"{phrasing.length(lake.mean_depth_m)} deep on average and {phrasing.length(lake.max_depth_m)} at most."
    )

    def area_between(shallow_m: float, deep_m: float) -> float:
        upper, lower = population.share_deeper_than([shallow_m, deep_m], **depths)
        return lake.area_m2 * (upper - lower)

    return lake_site([rule for rule in species.habitat if "lake" in rule.environments], area_between)
