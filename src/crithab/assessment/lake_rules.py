"""What habitat rules make of the water in a lake, wherever its areas come from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from crithab.grid import Floats
from crithab.project.habitat_rule import HabitatRule

_CURVE_STEP = 0.04  # a curve is followed in slices of depth over which it changes by no more than this


class Patch(NamedTuple):
    """Water that every rule treats alike: a slice of depth, or None where that is unknown, and its mapped covers."""

    depths_m: tuple[float, float] | None
    covers: frozenset[str] = frozenset()


@dataclass(frozen=True)
class LakeRules:
    """`shares` are those assumed for the covers that are not mapped."""

    rules: Sequence[HabitatRule]
    named_m: Mapping[str, float]
    shares: Mapping[str, float]

    @cached_property
    def levels_m(self) -> list[float]:
        """The depths at which any rule changes, from 0 to infinity."""
        levels = {0, math.inf}
        for rule in self.rules:
            top, bottom = rule.range_m(self.named_m)
            levels |= {top, bottom}
            for (upper, first), (lower, last) in pairwise(
                rule.suitability if isinstance(rule.suitability, tuple) else ()
            ):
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
        used = [name for name in self.shares if any(name in rule.covers_named for rule in self.rules)]
        mixes = [dict(zip(used, mix, strict=True)) for mix in product((True, False), repeat=len(used))]
        shares = [
            math.prod(self.shares[name] if has else 1 - self.shares[name] for name, has in mix.items()) for mix in mixes
        ]
        by_depth = [[self._at(rule, patch.depths_m, has_depths) for patch in patches] for rule in self.rules]
        covered = [
            [
                [_is_met(rule, patch.covers | {name for name in mix if mix[name]}) for patch in patches]
                for rule in self.rules
            ]
            for mix in mixes
        ]
        weights = np.where(covered, by_depth, 0.0).reshape(len(mixes), len(self.rules), len(patches))
        return weights, np.array(shares, float)

    def _at(self, rule: HabitatRule, depths_m: tuple[float, float] | None, has_depths: bool) -> float:
        if depths_m is None and rule.needs_depths:
            return 0 if has_depths else math.nan
        (shallow, deep), (top, bottom) = depths_m or (0, math.inf), rule.range_m(self.named_m)
        if shallow < top or deep > bottom:
            return 0
        return float(suitability_at(rule, np.array((shallow + deep) / 2), self.named_m))


def suitability_at(rule: HabitatRule, depths_m: Floats, named_m: Mapping[str, float]) -> Floats:
    """By depth alone, whatever the cover."""
    top, bottom = rule.range_m(named_m)
    curve = rule.suitability if isinstance(rule.suitability, tuple) else ((0, rule.suitability),)
    return np.where((top <= depths_m) & (depths_m <= bottom), np.interp(depths_m, *np.transpose(curve)), 0)


def _is_met(rule: HabitatRule, present: frozenset[str]) -> bool:
    return present.issuperset(rule.cover) and present.isdisjoint(rule.without_cover)
