"""What habitat rules make of the water in a lake, wherever its areas come from."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from crithab.geometry import Floats
from crithab.project import HabitatRule

_CURVE_STEP = 0.04  # a curve is followed in slices of depth over which it changes by no more than this


class Patch(NamedTuple):
    """Water that every rule treats alike: a slice of depth, or None where that is unknown, and its mapped covers."""

    depths_m: tuple[float, float] | None
    covers: frozenset[str] = frozenset()


class SuitableWater(NamedTuple):
    """What a profile leaves of a rule, over all the lake. `depth_share` is how much of the water under it suits."""

    volume_m3: float
    area_m2: float
    depth_share: float


@dataclass(frozen=True)
class LakeRules:
    """`named_m` holds the Secchi and thermocline depths, and `shares` the cover assumed where there is no map.

    `guessed` are the covers whose share is the species' default, and so says nothing of this lake. `measured` are the
    named depths that profiles gave, and `tested` the rules that they narrowed, by name and life stage.
    """

    rules: Sequence[HabitatRule]
    named_m: Mapping[str, float]
    shares: Mapping[str, float]
    guessed: frozenset[str] = frozenset()
    measured: frozenset[str] = frozenset()
    tested: Mapping[tuple[str, str], SuitableWater] = field(default_factory=dict)

    @property
    def named_depths(self) -> set[str]:
        return {name for rule in self.rules for name in rule.named_depths}

    @property
    def named_covers(self) -> set[str]:
        return {name for rule in self.rules for name in rule.covers_named}

    @cached_property
    def levels_m(self) -> list[float]:
        """The depths at which any rule changes, from 0 to infinity."""
        levels = {0, math.inf}
        for rule in self.rules:
            top, bottom = rule.range_m(self.named_m)
            levels |= {top, bottom, *(depth for gap in rule.gaps_m for depth in gap)}
            for (upper, first), (lower, last) in pairwise(rule.curve):
                steps = np.linspace(upper, lower, 1 + max(1, math.ceil(abs(last - first) / _CURVE_STEP))).round(3)
                levels |= {float(depth) for depth in steps if top < depth < bottom}
        return sorted(levels)

    @property
    def slices_m(self) -> list[tuple[float, float]]:
        return list(pairwise(self.levels_m))

    def weights(self, patches: Sequence[Patch], *, has_depths: bool = True) -> tuple[Floats, Floats]:
        """Each rule's suitability by mix of the assumed covers, by rule and by patch; and each mix's share.

        Unsurveyed water suits no rule that needs depths. If there are no depths at all, its suitability is NaN.
        """
        used = [name for name in self.shares if name in self.named_covers]
        mixes = [dict(zip(used, mix, strict=True)) for mix in product((True, False), repeat=len(used))]
        shares = [
            math.prod(self.shares[name] if has else 1 - self.shares[name] for name, has in mix.items()) for mix in mixes
        ]
        by_depth = [
            [self._slice_suitability(rule, patch.depths_m, has_depths) for patch in patches] for rule in self.rules
        ]
        assumed = [{name for name, has in mix.items() if has} for mix in mixes]
        covered = [
            [[_has_covers(rule, patch.covers | own) for patch in patches] for rule in self.rules] for own in assumed
        ]
        weights = np.where(covered, by_depth, 0.0).reshape(len(mixes), len(self.rules), len(patches))
        return weights, np.array(shares, float)

    def _slice_suitability(self, rule: HabitatRule, depths_m: tuple[float, float] | None, has_depths: bool) -> float:
        if depths_m is None and rule.needs_depths:
            return 0 if has_depths else math.nan
        (shallow, deep), (top, bottom) = depths_m or (0, math.inf), rule.range_m(self.named_m)
        if shallow < top or deep > bottom:
            return 0
        return float(suitability_at(rule, np.array((shallow + deep) / 2), self.named_m))


def lake_rules(
    rules: Iterable[HabitatRule], named_m: Mapping[str, float], covers: Mapping[str, object], known: Iterable[str] = ()
) -> LakeRules:
    """The rules that can apply in a lake. Each of `covers` is a map or a share, and the `known` are the project's."""
    shares = {name: share for name, share in covers.items() if isinstance(share, float)}
    in_lakes = [rule for rule in rules if "lake" in rule.environments]
    return LakeRules(in_lakes, named_m, shares, frozenset(shares).difference(known))


def suitability_at(rule: HabitatRule, depths_m: Floats, named_m: Mapping[str, float]) -> Floats:
    """By depth alone, whatever the cover."""
    top, bottom = rule.range_m(named_m)
    in_gaps = np.any([(upper < depths_m) & (depths_m < lower) for upper, lower in rule.gaps_m], axis=0)
    return np.where(
        (top <= depths_m) & (depths_m <= bottom) & ~in_gaps, np.interp(depths_m, *np.transpose(rule.curve)), 0
    )


def _has_covers(rule: HabitatRule, present: frozenset[str]) -> bool:
    return present.issuperset(rule.cover) and present.isdisjoint(rule.without_cover)
