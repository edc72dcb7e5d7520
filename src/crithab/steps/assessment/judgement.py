"""Judging each population alone. These rules judge a run, a lake of a batch, a water level, a work and a proposal.

Every test asks for at least so much habitat, so less habitat or another barrier can never improve an outcome.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from crithab.project import LIFE_STAGES
from crithab.steps.assessment.findings import LENIENT, Outcome, Population, Standard, Test, holds
from crithab.steps.assessment.shares import Case, Part, share_met
from crithab.steps.habitat.site import Cause, Missing, Site

SOME_M2 = 1  # less is a sliver of the contouring, and no habitat


@dataclass(frozen=True)
class Judge:
    """`standards` are by environment. `riffle_m2` is the area that the target was made from, if it was."""

    standards: Mapping[str, Standard]
    is_disputed: bool
    riffle_m2: float = 0

    def populations(self, sites: Iterable[Site]) -> list[Population]:
        """The best first."""
        sites = [site for site in sites if site.environment in self.standards]
        ruled = [stage for stage in LIFE_STAGES if any(stage in site.ruled for site in sites)]
        by_body = defaultdict[int, list[Part]](list)
        for site in sites:
            for body, patches in site.patches_by_body().items():
                by_body[body].append(Part(site.part(patches), self.standards[site.environment]))
        return sorted((self._judged(body, parts, ruled) for body, parts in by_body.items()), key=lambda own: own.rank)

    def _judged(self, body: int, parts: Sequence[Part], ruled: Sequence[str]) -> Population:
        missing_m2, at_best = _missing_m2(parts), _lenient_share(parts, "best")
        outcome = self._outcome(parts, ruled, "best", at_best)
        if outcome != "short" and missing_m2:
            at_worst = self._outcome(parts, ruled, "worst", _lenient_share(parts, "worst"))
            outcome = outcome if at_worst == outcome else "not judged"
        shares = {test: share_met(parts, test, "worst", None) for test in _tests(parts)}
        scale = sum(part.site.riffle_m2.sum() for part in parts) / self.riffle_m2 if self.riffle_m2 else 1
        required_m2, low_m2, high_m2 = _required_m2(parts)
        return Population(
            body=body,
            sites={part.site.environment: part.site for part in parts},
            outcome=outcome,
            shares=shares,
            at_best=at_best,
            lacking=_lacking(parts, ruled, "best"),
            doubts=_doubts(parts, ruled) if outcome in ("enough", "uncertain") else {},
            missing_m2=missing_m2,
            scale=scale,
            available_m2=sum(part.available_m2 for part in parts),
            required_m2=scale * required_m2,
            required_low_m2=low_m2 if shares else scale * required_m2,
            required_high_m2=high_m2 if shares else scale * required_m2,
        )

    def _outcome(self, parts: Sequence[Part], ruled: Sequence[str], case: Case, lenient_share: float) -> Outcome:
        """The outcome in one `case`: with the missing data all unfavourable, or all favourable."""
        if _lacking(parts, ruled, case) or not holds(lenient_share):
            return "short"
        if not (tests := _tests(parts)):
            return "not judged"
        passes_all = all(holds(share_met(parts, test, case, "worst")) for test in tests)
        return "enough" if passes_all and not _unconfirmed(parts, ruled, case) and not self.is_disputed else "uncertain"


def _tests(parts: Sequence[Part]) -> list[Test]:
    return list(dict.fromkeys(test for part in parts for test in part.standard.criteria))


def _lenient_share(parts: Sequence[Part], case: Case) -> float:
    """The greatest share met of any `LENIENT` test, with every doubt favourable. Infinite if a part has no test."""
    if not all(part.standard.criteria for part in parts):
        return math.inf
    return max(share_met(parts, test, case, "best") for test in _tests(parts) if test in LENIENT)


def _unconfirmed(parts: Sequence[Part], ruled: Sequence[str], case: Case) -> list[str]:
    """The stages that have a rule, and for which no water is known to meet one."""
    return [
        stage
        for stage in ruled
        if sum(part.supply(case).weighted_m2(stage) for part in parts if stage not in part.site.unruled) < SOME_M2
    ]


def _lacking(parts: Sequence[Part], ruled: Sequence[str], case: Case) -> list[str]:
    """The stages that are known to have no habitat: a rule covers them in every part, and no water meets it."""
    unruled = frozenset().union(*(part.site.unruled for part in parts))
    return [stage for stage in _unconfirmed(parts, ruled, case) if stage not in unruled]


def _missing_m2(parts: Sequence[Part]) -> dict[Missing, float]:
    gaps = (part.site.gaps for part in parts if part.site.gaps)
    return {what: total for own in gaps for what, area_m2 in own.missing_m2.items() if (total := area_m2.sum())}


def _doubts(parts: Sequence[Part], ruled: Sequence[str]) -> dict[Cause, list[str]]:
    """Each doubt that touches a stage which is tested, with those stages."""
    found = defaultdict[Cause, list[str]](list)
    for part in parts:
        by_area = {stage for own in part.standard.criteria.values() for stage in own.needs_m2}
        for cause, factors in part.site.doubts:
            tested = by_area | part.site.ruled if cause == "assumed cover" else by_area
            found[cause] += [stage for stage in tested if not math.isclose(*factors.get(stage, (1, 1)))]
    measured: tuple[Cause, ...] = ("depth error", "thin layer")
    if any(found[cause] for cause in measured) and all(
        holds(share_met(parts, test, "worst", "worst")) for test in _tests(parts)
    ):
        found.update({cause: [] for cause in measured})
    found["no rule"] += _unconfirmed(parts, ruled, "worst")
    return {cause: [stage for stage in LIFE_STAGES if stage in own] for cause, own in found.items() if own}


def _required_m2(parts: Sequence[Part]) -> list[float]:
    """The requirement, and the least and the most that is asked for, at the population's own mix of lake and stream."""
    asked_m2 = np.array([[part.standard.total.required_m2, *part.standard.range_m2] for part in parts])
    if len(parts) == 1:
        return asked_m2[0].tolist()
    mix = np.array([part.site.water_m2 if math.isnan(part.available_m2) else part.available_m2 for part in parts])
    mix = mix / mix.sum() if mix.sum() else np.eye(len(parts))[0]
    with np.errstate(divide="ignore"):
        return (1 / (mix[mix > 0] @ (1 / asked_m2[mix > 0]))).tolist()
