"""A place whose habitat is set against a species' needs, with what is not known of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crithab import population
from crithab.geometry import Floats, Indices, Mask
from crithab.habitat.supply import Supply
from crithab.population.allometry import Environment
from crithab.project import LIFE_STAGES, HabitatRule
from crithab.steps.habitat.lake_rules import LakeRules, Patch

Cause = Literal["no rule", "assumed cover", "depth error", "thin layer"]
Missing = Literal["depths", "stream attributes", "widths", "lakes"]


class Doubt(NamedTuple):
    """A reason that the supply may be other than is mapped: for some stages, the least and the most times as much."""

    cause: Cause
    factors: Mapping[str, tuple[float, float]]


class Gaps(NamedTuple):
    """The supply if the missing data were all bad news, and all good; and the area of each patch that lacks them."""

    worst: Supply
    best: Supply
    missing_m2: Mapping[Missing, Floats]


@dataclass(frozen=True)
class Site:
    """All that the assessment knows of a lake or of its streams. The arrays have a value for each patch of the supply.

    `ruled` are the life stages that the rules name, and `unruled` those that none covers, for which all water is taken
    as suitable. `riffle_m2` is that of the critical reaches, and `sizes` are those of the lake, by body of water.
    """

    environment: Environment
    supply: Supply | None = None
    ruled: frozenset[str] = frozenset()
    unruled: frozenset[str] = frozenset()
    doubts: Sequence[Doubt] = ()
    gaps: Gaps | None = None
    body: Indices = field(default_factory=lambda: np.empty(0, int))
    riffle_m2: Floats = field(default_factory=lambda: np.empty(0))
    stream_m: Floats = field(default_factory=lambda: np.empty(0))
    sizes: Mapping[int, population.LakeSize] = field(default_factory=dict)

    @property
    def size(self) -> population.LakeSize | None:
        sizes = [self.sizes[body] for body in np.unique(self.body) if body in self.sizes]
        return population.LakeSize(*np.sum(np.array(sizes), axis=0)) if sizes else None

    @property
    def water_m2(self) -> float:
        return float(self.supply.area_m2.sum()) if self.supply else 0

    @property
    def may_suit(self) -> Mask:
        """The patches of the fish's water that suit any life stage, or that might for all that is known."""
        assert self.supply
        best = self.gaps.best if self.gaps else self.supply
        return np.any([weights > 0 for weights in best.suitability.values()], axis=0) & (self.supply.area_m2 > 0)

    def available_m2(self, stage: str) -> float:
        return self.supply.weighted_m2(stage) if self.supply else math.nan

    def patches_by_body(self) -> dict[int, Indices]:
        """For each body that has any water here."""
        if not (supply := self.gaps.best if self.gaps else self.supply):
            return {}
        has_water = np.bincount(self.body, supply.area_m2) > 0
        order = np.argsort(self.body, kind="stable")
        bodies, starts = np.unique(self.body[order], return_index=True)
        return {
            int(body): own for body, own in zip(bodies, np.split(order, starts[1:]), strict=False) if has_water[body]
        }

    def merged(self) -> "Site":
        """With the patches of each body that are alike in every way as one."""
        assert self.supply
        supplies = [self.supply, *(self.gaps[:2] if self.gaps else ())]
        rows = np.nan_to_num([self.body, *(own for supply in supplies for own in supply.suitability.values())], nan=-1)
        _, first, kind = np.unique(rows, axis=1, return_index=True, return_inverse=True)

        def summed(values: Floats) -> Floats:
            return np.bincount(kind.ravel(), values).astype(float)

        supply, *cases = (replace(own.part(first), area_m2=summed(own.area_m2)) for own in supplies)
        missing_m2 = {what: summed(area_m2) for what, area_m2 in self.gaps.missing_m2.items()} if self.gaps else {}
        return replace(
            self,
            supply=supply,
            gaps=Gaps(cases[0], cases[1], missing_m2) if cases else None,
            body=self.body[first],
            riffle_m2=summed(self.riffle_m2),
            stream_m=summed(self.stream_m),
        )

    def scaled(self, share: Floats) -> "Site":
        """With a share of each patch."""
        return self.part(np.arange(len(share)), share)

    def part(self, patches: Indices, share: Floats | float = 1, body: Indices | None = None) -> "Site":
        """A share of each of some patches, perhaps in other bodies of water."""
        assert self.supply
        if gaps := self.gaps:
            missing_m2 = {what: area_m2[patches] * share for what, area_m2 in gaps.missing_m2.items()}
            gaps = Gaps(gaps.worst.part(patches, share), gaps.best.part(patches, share), missing_m2)
        return replace(
            self,
            supply=self.supply.part(patches, share),
            gaps=gaps,
            body=self.body[patches] if body is None else body,
            riffle_m2=self.riffle_m2[patches] * share,
            stream_m=self.stream_m[patches] * (np.asarray(share) > 0 if body is None else share),
            sizes=self.sizes if body is None else {},
        )


def site_under_rules(
    environment: Environment,
    area_m2: ArrayLike,
    rules: Sequence[HabitatRule],
    weights: Floats,
    shares: Floats,
    is_unknown: Mask | None = None,
) -> Site:
    """One body of water, from its patches. `weights` and `shares` are as `LakeRules.weights` gives them.

    `is_unknown` marks the weights for which data are missing.
    """
    area_m2 = np.asarray(area_m2, float)
    served = {stage: [at for at, rule in enumerate(rules) if rule.serves(stage)] for stage in LIFE_STAGES}

    def supply_with(weights: Floats) -> Supply:
        best = {stage: shares @ weights[:, found].max(axis=1) for stage, found in served.items() if found}
        return Supply(area_m2, dict.fromkeys(served, np.ones(len(area_m2))) | best)

    gaps = None
    if is_unknown is not None and is_unknown.any():
        greatest = np.array([max(weight for _, weight in rule.curve) for rule in rules])[:, None]
        worst, best = (supply_with(np.where(is_unknown, weight, weights)) for weight in (0, greatest))
        missing: Missing = "depths" if environment == "lake" else "stream attributes"
        gaps = Gaps(worst, best, {missing: area_m2 * is_unknown.any(axis=(0, 1))})
    unruled, nothing = frozenset(stage for stage, found in served.items() if not found), np.zeros(len(area_m2))
    ruled, doubt = frozenset(rule.life_stage for rule in rules), Doubt("no rule", dict.fromkeys(unruled, (0, 1)))
    return Site(environment, supply_with(weights), ruled, unruled, [doubt], gaps, nothing.astype(int), nothing, nothing)


def sliced_site(rules: LakeRules, area_m2: Floats) -> Site:
    """A lake that is known only by its area in each of the rules' slices of depth."""
    return site_under_rules("lake", area_m2, rules.rules, *rules.weights([*map(Patch, rules.slices_m)]))
