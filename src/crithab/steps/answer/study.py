"""The whole answer of a run: its verdicts, its key figures, and what was measured and proposed."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from crithab.messages import area, count, length, percent, rounded, volume
from crithab.steps.answer import Answer, KeyFigure
from crithab.steps.answer.basis import basis_of, target_fish
from crithab.steps.answer.changes import level_verdicts, works_verdict
from crithab.steps.answer.figures import area_range, rough_area
from crithab.steps.answer.populations import outcome_verdicts, proposal_verdicts, tally
from crithab.steps.answer.range import of_barriers, of_changes, of_records
from crithab.steps.answer.water_quality import of_water_quality
from crithab.steps.assessment.assess import Assessment
from crithab.steps.delineation.proposal import Adjusted, Proposal
from crithab.steps.study import Study
from crithab.stream.inflows import mouths


def study_answer(study: Study) -> Answer:
    verdicts, basis = [], []
    if assessment := study.assessment:
        verdicts, basis = list(outcome_verdicts(assessment)), list(basis_of(assessment))
        if study.impact and study.impact.aftermath:
            verdicts.append(works_verdict(study.impact, assessment, study.impact.aftermath))
        verdicts += level_verdicts(study.levels, assessment) if study.levels else ()
        verdicts += proposal_verdicts(assessment, study.footprints, study.protection)
    basis += of_water_quality(study.quality) if study.quality else ()
    proposal = (
        [_proposal_sentence(study.proposal, len(study.units.rows) if study.units else 0)] if study.proposal else []
    )
    proposal += (
        [_adjustments_sentence(study.proposal.adjustments)] if study.proposal and study.proposal.adjustments else []
    )
    proposal += [of_changes(study.changes)] if study.changes is not None else []
    figures, outcome = list(key_figures(study, assessment)), _outcome(assessment) if assessment else ""
    return Answer(verdicts, figures, basis, list(_site_sentences(study)), proposal, outcome)


def species_answer(assessment: Assessment) -> Answer:
    """For a species with no project: against its reference lake or, if it has none, only what it needs."""
    return Answer(list(outcome_verdicts(assessment)), basis=list(basis_of(assessment)))


def key_figures(study: Study, assessment: Assessment | None) -> Iterator[KeyFigure]:
    if assessment and assessment.populations:
        yield from _outcome_figures(assessment)
    if study.proposal:
        yield KeyFigure(
            "Candidate critical habitat", area(study.proposal.area_m2) if study.proposal.area_m2 else "None", True
        )
    if assessment and not math.isnan(assessment.target.adults):
        yield KeyFigure(
            "Recovery target" if assessment.target.is_circular else "Target", target_fish(assessment.target)
        )
    if study.lake:
        yield KeyFigure("Lake", area(study.lake.water.area))
        yield from [KeyFigure("Depths", "modelled")] if study.lake.is_modelled else []
    if study.critical_reaches is not None:
        yield KeyFigure("Critical streams", length(study.critical_reaches.length_m.sum()))


def _outcome(assessment: Assessment) -> str:
    return tally(assessment) if len(assessment.populations) > 1 else assessment.outcome.capitalize()


def _outcome_figures(assessment: Assessment) -> Iterator[KeyFigure]:
    best, is_alone = assessment.populations[0], len(assessment.populations) == 1
    yield KeyFigure("Outcome" if is_alone else "Populations", _outcome(assessment), True, best.outcome == "short")
    if not math.isnan(best.required_low_m2) and (is_alone or not assessment.target.is_circular):
        yield KeyFigure(
            "Habitat needed" + " by each" * (not is_alone),
            area_range(best.required_low_m2, best.required_high_m2).replace(" to ", "–"),
            True,
        )
    if not math.isnan(best.available_m2):
        name = "Habitat mapped" if best.missing_m2 else "Habitat available"
        yield KeyFigure(name if is_alone else "Habitat of the best", rough_area(best.available_m2), True)


def _site_sentences(study: Study) -> Iterator[str]:
    lake, streams, critical = study.lake, study.streams, study.critical_reaches
    if lake and not lake.is_placed:
        yield f"The lake covers {area(lake.water.area)}. It has no outline, so nothing is mapped."
    elif lake:
        yield f"The lake covers {area(lake.water.area)} and has {length(lake.water.length)} of shore."
    if lake and lake.basin:
        bed, table = lake.basin
        surveyed = 1 - bed.surface.unsurveyed.area / lake.water.area
        whose = "It" if surveyed > 0.995 else f"The {percent(surveyed)} of it that is surveyed"
        depths = f"{length(table.mean_depth_m)} deep on average and {length(table.max_depth_m)} at most"
        yield f"{whose} holds {volume(rounded(table.volume_m3[0], 3))}, and is {depths}."
        if lake.is_modelled:
            yield "The depths are modelled, not surveyed."
        if bed.held_out:
            yield f"The depths are off by about {length(bed.held_out.rmse_m)} (RMSE)."
    if lake and streams:
        inflows, outlets = mouths(streams.network)
        yield f"It has {count(inflows, 'inflow')} and {count(outlets, 'outlet')}."
    if streams and critical is not None:
        riffles = f", with {area(critical.riffle_area_m2.sum())} of riffle" if critical.riffle_area_m2.any() else ""
        yield (
            f"The streams run {length(streams.reaches.length_m.sum())} in {count(len(streams.reaches), 'reach')}. "
            f"Critical: {count(len(critical), 'reach')}, {length(critical.length_m.sum())}{riffles}."
        )
    if study.fish.records:
        yield of_records(study.fish.records)
    if streams and study.connectivity and study.proposal and study.proposal.reaches:
        cut_off_m = (streams.reaches.length_m * study.proposal.reaches.is_cut_off).sum()
        bodies = study.habitats.bodies
        unreached_m = streams.network.length_m[~bodies.are_reached[bodies.stretches.body]].sum()
        yield from of_barriers(study.connectivity, cut_off_m, unreached_m)


def _adjustments_sentence(adjustments: Sequence[Adjusted]) -> str:
    changed_m2 = defaultdict[str, float](float)
    for own in adjustments:
        changed_m2[own.change] += own.changed_m2
    parts = " and ".join(f"{area(area_m2)} {change}" for change, area_m2 in sorted(changed_m2.items()))
    return f"That is the rule's proposal with {parts} by hand."


def _proposal_sentence(proposal: Proposal, units: int) -> str:
    if not proposal.components:
        return "No critical habitat is proposed."
    areas_m2 = Counter[str]()
    for own in proposal.components:
        areas_m2[own.component] += own.geometry.area
    parts = ", ".join(f"{area(area_m2)} {part}" for part, area_m2 in areas_m2.items())
    return f"Candidate critical habitat: {area(proposal.area_m2)} ({parts})" + (
        f", in {units:,} units." if units > 1 else "."
    )
