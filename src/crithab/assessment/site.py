"""A place whose habitat is set against a species' needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from crithab import phrasing, population
from crithab.assessment.lake_rules import LakeRules, Patch
from crithab.grid import Floats
from crithab.habitat.supply import Supply
from crithab.notes import Notes
from crithab.population.allometry import Environment
from crithab.project import Species
from crithab.project.habitat_rule import LIFE_STAGES, HabitatRule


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

    def with_areas(self, area_m2: Floats) -> "Site":
        """This site with patches of other sizes."""
        return replace(self, supply=self.supply and replace(self.supply, area_m2=area_m2))


def ruled_site(
    environment: Environment, area_m2: ArrayLike, rules: Sequence[HabitatRule], weights: Floats, shares: Floats
) -> Site:
    """From patches of water, with `weights` and `shares` as `LakeRules.weights` gives them."""
    area_m2 = np.asarray(area_m2, float)
    served = {stage: [at for at, rule in enumerate(rules) if rule.serves(stage)] for stage in LIFE_STAGES}
    suitability = {
        stage: shares @ weights[:, found].max(axis=1) if found else np.ones(len(area_m2))
        for stage, found in served.items()
    }
    unruled = frozenset(stage for stage, found in served.items() if not found)
    return Site(environment, Supply(area_m2, suitability), unruled=unruled)


def reference_site(species: Species, environment: Environment, notes: Notes) -> Site:
    lake, rules = species.reference_lake, [rule for rule in species.habitat if "lake" in rule.environments]
    named_m, shares = species.assumed.depths_m, species.assumed.cover
    is_known = all(rule.named_depths <= set(named_m) and set(rule.covers_named) <= set(shares) for rule in rules)
    if environment != "lake" or not lake or not lake.mean_depth_m or not lake.max_depth_m or not is_known:
        return Site(environment)
    notes.remark(
        f"Available habitat is that of {lake.name} on Minns's basin curve: {phrasing.area(lake.area_m2)}, "
        f"{phrasing.length(lake.mean_depth_m)} deep on average and {phrasing.length(lake.max_depth_m)} at most."
    )
    in_lake = LakeRules(rules, named_m, shares)
    deeper = population.share_deeper_than(
        in_lake.levels_m, mean_depth_m=lake.mean_depth_m, max_depth_m=lake.max_depth_m
    )
    return ruled_site("lake", -lake.area_m2 * np.diff(deeper), rules, *in_lake.weights([*map(Patch, in_lake.slices_m)]))
