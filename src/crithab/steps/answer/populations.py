"""The verdicts on each population, and on how much of its habitat the proposal holds."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

from crithab.messages import area, joined
from crithab.steps.answer import Verdict
from crithab.steps.answer.figures import GOOD_NEWS, area_range, rough_area, stage_list
from crithab.steps.answer.reasons import reason_for, tests_met
from crithab.steps.assessment.assess import Assessment
from crithab.steps.assessment.findings import OUTCOMES, Population, holds
from crithab.steps.delineation.footprints import DRAWN_TO, Footprints
from crithab.steps.delineation.protection import Protected

_MOST_NAMED = 3


def outcome_verdicts(assessment: Assessment) -> Iterator[Verdict]:
    """The first is the headline."""
    populations = assessment.populations
    if len(populations) > 1:
        good_news = {GOOD_NEWS[own.outcome] for own in populations}
        each = "" if assessment.target.is_circular else f" Each needs {needs_anywhere(assessment)}."
        text = f"{len(populations):,} separate populations, each judged alone: {tally(assessment)}.{each}"
        yield Verdict(text, good_news.pop() if len(good_news) == 1 else None)
        for at, own in enumerate(populations[:_MOST_NAMED], 1):
            text = f"Population {at}, with {_supply(own)}: {own.outcome}. {reason_for(own, assessment)}"
            yield Verdict(text, GOOD_NEWS[own.outcome])
    elif populations:
        yield Verdict(_headline(populations[0], assessment), GOOD_NEWS[assessment.outcome])
    elif assessment.outcome == "short":
        yield Verdict(f"Short: the fish can reach no {joined(assessment.standards, 'or')} habitat.", False)
    else:
        yield Verdict(f"A viable population needs {needs_anywhere(assessment)}.")
    if assessment.species.all_habitat_critical:
        yield Verdict("All of this species' habitat is critical, so none of it can be spared.")


def tally(assessment: Assessment) -> str:
    counts = Counter(own.outcome for own in assessment.populations)
    return joined(f"{counts[outcome]:,} {outcome}" for outcome in OUTCOMES if counts[outcome])


def needs_anywhere(assessment: Assessment) -> str:
    ranges = {name: own.range_m2 for name, own in assessment.standards.items() if not math.isnan(own.range_m2[0])}
    needs = [f"{area_range(*range_m2)} of {name} habitat" for name, range_m2 in ranges.items()]
    return ", or ".join(needs) or "an area that is not known, as the advice gives only numbers"


def proposal_verdicts(
    assessment: Assessment, footprints: Footprints, protection: Mapping[int, Protected]
) -> Iterator[Verdict]:
    """Whether the footprints and the proposal hold what the best population needs. The layer has the others."""
    if not assessment.populations:
        return
    best, several = assessment.populations[0], len(assessment.populations) > 1
    is_met = holds(best.shares.get("requirement", 0))
    if is_met and (share := footprints.share_drawn.get(1, 1)) < DRAWN_TO:
        missing = area(best.required_m2 * (1 - share))
        yield Verdict(f"But the footprints fall {missing} short: the rest is locked out or out of reach.", False)
    if (own := protection.get(best.body)) and best.available_m2 > 0:
        held = "all" if own.is_whole else rough_area(own.available_m2) if own.available_m2 else "none"
        whose = "population 1's" if several else "the population's"
        text = f"The candidate critical habitat holds {held} of {whose} habitat"
        if own.judged and own.judged.lacking and not own.is_whole:
            text += f", but none for {stage_list(own.judged.lacking, 'or')}"
        elif own.judged and own.judged.shares and best.outcome != "not judged" and not best.lacking:
            text += f", which {tests_met(own.judged)}"
        yield Verdict(f"{text}.", GOOD_NEWS[own.judged.outcome] if own.judged else False)


def _headline(own: Population, assessment: Assessment) -> str:
    outcome, reason = own.outcome.capitalize(), reason_for(own, assessment)
    if math.isnan(own.required_low_m2) or not own.shares:
        return f"{outcome}: there is {_supply(own)}. {reason}"
    stages = {stage for name in own.sites for stage in assessment.standards[name].needs_m2}
    habitat = f"{joined(own.sites)} habitat" + (
        " for adults" if stages == {"adult"} and "advice" not in own.shares else ""
    )
    need = f"needs {area_range(own.required_low_m2, own.required_high_m2)} of {habitat}"
    whose = "the target" if assessment.target.method == "project" else "a viable population"
    if math.isnan(own.available_m2):
        supply = "how much there is has not been measured"
    else:
        supply = ("{} has been mapped" if own.missing_m2 else "there is {}").format(rough_area(own.available_m2))
    if own.available_m2 >= own.required_high_m2 and not all(map(holds, own.shares.values())):
        supply += " in all, but not enough of each kind"
    if own.lacking:
        return f"{outcome}: {reason[0].lower()}{reason[1:]} Besides that, {whose} {need}, and {supply}."
    return f"{outcome}: {whose} {need}, and {supply}. {reason}"


def _supply(own: Population) -> str:
    amount = "an unmeasured area" if math.isnan(own.available_m2) else rough_area(own.available_m2)
    return f"{amount} of {joined(own.sites)} habitat"
