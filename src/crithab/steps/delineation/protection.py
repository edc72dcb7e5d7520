"""Whether the candidate critical habitat, and not only the water, holds what each population needs."""

from collections.abc import Mapping
from typing import NamedTuple

from crithab.messages import Notes, area, count, length
from crithab.steps.assessment.assess import Assessment
from crithab.steps.assessment.findings import Population, holds
from crithab.steps.delineation.footprints import DRAWN_TO
from crithab.steps.delineation.proposal import Proposal
from crithab.steps.habitat.mapping import Habitats


class Protected(NamedTuple):
    """A population's supply inside the proposal. `judged` is that alone, or None if none of its water is there."""

    available_m2: float
    judged: Population | None
    is_whole: bool


def protection_of(
    proposal: Proposal, assessment: Assessment | None, habitats: Habitats, notes: Notes
) -> Mapping[int, Protected]:
    """Each population judged on only the habitat that is proposed, by its body of water."""
    if not assessment:
        return {}
    in_proposal = {own: habitats.by_environment[own].share_in(proposal.water) for own in assessment.standards}
    if all((share == 1).all() for share in in_proposal.values()):
        protected = {own.body: Protected(own.available_m2, own, True) for own in assessment.populations}
    else:
        sites = (habitats.by_environment[name].site.scaled(share / DRAWN_TO) for name, share in in_proposal.items())
        inside = {own.body: own for own in assessment.judge.populations(sites)}
        protected = {own.body: _protected(own, inside.get(own.body)) for own in assessment.populations}
    _report_advice(assessment, protected, notes)
    species = assessment.species
    if species.all_habitat_critical and not all(own.is_whole for own in protected.values()):
        text = f"All the habitat of the {species.name} is critical, but the proposal leaves some out. To take it all, "
        notes.warn("less than all", text + 'set delineation.rule = "whole-waterbody".')
    return protected


def _protected(whole: Population, inside: Population | None) -> Protected:
    def habitat_m2(own: Population) -> float:
        return sum(site.available_m2("all") for site in own.sites.values())

    if not inside:
        return Protected(0, None, False)
    if holds(habitat_m2(inside) * DRAWN_TO, habitat_m2(whole)):
        return Protected(whole.available_m2, whole, True)
    return Protected(inside.available_m2 * DRAWN_TO, inside, False)


def _report_advice(assessment: Assessment, protected: Mapping[int, Protected], notes: Notes) -> None:
    def is_under(own: Population) -> bool:
        shares = inside.shares if (inside := protected[own.body].judged) else {}
        # The proposal may hold only an environment that has no advice, where its requirement stands in.
        share = shares.get("advice", shares.get("requirement", 0))
        return "advice" in own.shares and own.available_m2 >= 0 and not holds(share)

    if under := list(filter(is_under, assessment.populations)):
        best, several = under[0], len(assessment.populations) > 1
        standard = next(own for name in best.sites if "advice" in (own := assessment.standards[name]).criteria)
        whose = f" for {count(len(under), 'population')}. For the best of them it" if several else ". It"
        advice = standard.criteria["advice"]
        unbroken = f", with {length(advice.stream_m)} of it unbroken" if advice.stream_m else ""
        notes.warn(
            "under the advice",
            f"The candidate critical habitat is less than the newest advice{whose} holds "
            f"{area(protected[best.body].available_m2)} of habitat, and the advice is up to {area(advice.total_m2)} in "
            f"a {standard.environment}{unbroken} ({standard.advice[0].source}).",
        )
