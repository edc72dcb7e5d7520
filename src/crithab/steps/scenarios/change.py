"""What becomes of the populations when their water changes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from crithab.steps.assessment.assess import Assessment
from crithab.steps.assessment.findings import OUTCOME_SCORE, OUTCOMES, Outcome, Population
from crithab.steps.habitat.bodies import Bodies
from crithab.steps.habitat.site import Site


class Fate(NamedTuple):
    """A population, by its `number`, and the `remnant` that it is judged by, or None if none of its water is left.

    That is the worst of its pieces that hold a record or, if none does, the best of them.
    """

    number: int
    before: Outcome
    remnant: Population | None
    has_records: bool

    @property
    def outcome(self) -> Outcome:
        return self.remnant.outcome if self.remnant else "short"

    @property
    def is_worse(self) -> bool:
        """A puddle that was short, and that holds no record, can dry up unremarked."""
        return OUTCOME_SCORE[self.outcome] < OUTCOME_SCORE[self.before] or (self.remnant is None and self.has_records)


@dataclass(frozen=True)
class Aftermath:
    """`populations` are those that then have any habitat, the best first, and `fates` those of the present ones.

    `is_destruction` says that the change touches a species whose habitat is all critical.
    """

    populations: Sequence[Population]
    fates: Sequence[Fate]
    is_destruction: bool

    @property
    def leading(self) -> Fate | None:
        """The worst fate among the populations that have the best outcome now."""
        best_now = (own for own in self.fates if own.before == self.fates[0].before)
        return max(best_now, key=lambda own: OUTCOMES.index(own.outcome), default=None)

    @property
    def remnant(self) -> Population | None:
        return self.leading.remnant if self.leading else None

    def site_left(self, environment: str) -> Site | None:
        """What the population that is judged still has in one environment."""
        return self.remnant.sites.get(environment) if self.remnant else None

    @property
    def outcome(self) -> Outcome:
        return self.leading.outcome if self.leading else "short"

    @property
    def is_safe(self) -> bool:
        return self.outcome == "enough" and not self.is_destruction and not any(own.is_worse for own in self.fates)


def aftermath_of(
    assessment: Assessment, before: Bodies, bodies: Bodies, sites: Sequence[Site], *, takes_water: bool
) -> Aftermath:
    """`bodies` and `sites` are those after the change."""
    after = {own.body: own for own in assessment.judge.populations(sites)}
    pieces, fates = defaultdict[int, list[Population]](list), []
    for old, new in bodies.descent.T.tolist():
        pieces[old] += [after[new]] if new in after else []
    for number, own in enumerate(assessment.populations, 1):
        left = sorted(pieces[own.body], key=lambda piece: piece.rank)
        recorded = [piece for piece in left if bodies.records[piece.body]]
        remnant = recorded[-1] if recorded else next(iter(left), None)
        fates.append(Fate(number, own.outcome, remnant, bool(before.records[own.body])))
    lasting = [own for own in after.values() if any(site.available_m2("all") for site in own.sites.values())]
    return Aftermath(lasting, fates, takes_water and assessment.species.all_habitat_critical)


def isolated_m2(site: Site, stages: Sequence[str], bodies: Bodies) -> float:
    """The weighted area for any of some stages that is cut off from the main part of its population."""
    supply = site.scaled(bodies.is_isolated[site.body].astype(float)).supply if len(bodies.is_isolated) else None
    return supply.for_any_m2(stages) if supply else 0
