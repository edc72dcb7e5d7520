"""How many times over a population's water, in a lake, in streams or in both, passes one test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from crithab.habitat.supply import Needs, Supply
from crithab.steps.assessment.findings import Criterion, Standard, Test, holds
from crithab.steps.habitat.site import Site

Case = Literal["worst", "best"]


@dataclass(frozen=True)
class Part:
    """A population's water in one environment."""

    site: Site
    standard: Standard

    @property
    def available_m2(self) -> float:
        assert self.site.supply
        return self.site.supply.for_any_m2(list(self.standard.needs_m2) or ["all"])

    def supply(self, gaps: Case) -> Supply:
        assert self.site.supply
        return getattr(self.site.gaps, gaps) if self.site.gaps else self.site.supply

    def criterion(self, test: Test) -> Criterion | None:
        """Where this environment has no such test, its requirement stands in."""
        return self.standard.criteria.get(test) or self.standard.criteria.get("requirement")

    def in_doubt(self, needs_m2: Needs, doubts: Case | None) -> dict[str, float]:
        """The mapped areas that would meet some needs, if every doubt turned out for the worst or for the best."""
        factors = dict.fromkeys(needs_m2, 1.0)
        for doubt in self.site.doubts if doubts else ():
            factors = {stage: by * doubt.factors.get(stage, (1, 1))[doubts == "best"] for stage, by in factors.items()}
        return {stage: needs_m2[stage] / by if by else math.inf for stage, by in factors.items()}


def share_met(parts: Sequence[Part], test: Test, gaps: Case, doubts: Case | None) -> float:
    """How many times over the parts pass a test. For one part, a result under 1 may be an upper bound.

    `gaps` and `doubts` say which way to take the missing data and the doubts; None ignores the doubts. A lake and its
    streams each meet a share of their own need, and those are added. Or, if it is more, each stage lives wherever suits
    it, as when fish grow in the lake and spawn in the river.
    """
    tested = [(part, criterion) for part in parts if (criterion := part.criterion(test))]
    added = sum(_part_share(part, own, gaps, doubts, is_alone=len(parts) == 1) for part, own in tested)
    staged = (own.needs_m2 for _, own in tested if len(tested) > 1 and len(own.needs_m2) > 1)
    return max([added, *(_pooled_share(tested, needs_m2, gaps, doubts) for needs_m2 in staged)])


def _part_share(part: Part, criterion: Criterion, gaps: Case, doubts: Case | None, *, is_alone: bool) -> float:
    supply, needs_m2 = part.supply(gaps), part.in_doubt(criterion.needs_m2, doubts)
    share = supply.multiple_at_most(needs_m2)
    if len(needs_m2) > 1 and (holds(share) or not is_alone):
        share = supply.greatest_multiple(needs_m2)
    return min(share, part.site.stream_m.sum() / criterion.stream_m) if criterion.stream_m else share


def _pooled_share(tested: Sequence[tuple[Part, Criterion]], needs_m2: Needs, gaps: Case, doubts: Case | None) -> float:
    """The share met when each stage may live in either environment.

    An environment that has its own areas for just these stages uses those, and any other uses `needs_m2`.
    """
    weights = {stage: list[np.ndarray]() for stage in needs_m2}
    for part, own in tested:
        own_m2 = part.in_doubt(own.needs_m2 if own.needs_m2.keys() == needs_m2.keys() else needs_m2, doubts)
        for stage, need_m2 in own_m2.items():
            weights[stage].append(part.supply(gaps).suitability[stage] / need_m2)
    area_m2 = np.concatenate([part.supply(gaps).area_m2 for part, _ in tested])
    pooled = Supply(area_m2, {stage: np.concatenate(own) for stage, own in weights.items()})
    return pooled.greatest_multiple(dict.fromkeys(needs_m2, 1.0))
