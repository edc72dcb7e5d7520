"""Why a population has the outcome that it has."""

import math
from collections.abc import Iterator

from crithab.habitat.supply import Needs
from crithab.messages import joined, length
from crithab.steps.answer.figures import rough_area, share_of, stage_list
from crithab.steps.assessment.assess import Assessment
from crithab.steps.assessment.findings import LENIENT, Population, Test, holds
from crithab.steps.assessment.judgement import SOME_M2

_MISSING = {
    "depths": "{} of the lake has no depths",
    "stream attributes": "{} of stream lacks the data that a habitat rule needs",
    "widths": "some of the streams have no width (streams.width_m)",
    "lakes": "the fish are in {} of other lakes, whose habitat is mapped only as [lake]",
}
_TESTS: dict[Test, str] = {
    "requirement": "the requirement",
    "least advice": "the low end of the newest advice",
    "advice": "the newest advice",
    "published": "the larger published area",
    "crowding": "the need when the young crowd the older fish",
    "adults": "that area in the habitat of adults alone",
}


def reason_for(own: Population, assessment: Assessment) -> str:
    sentences = {"enough": _enough, "uncertain": _uncertain, "not judged": _not_judged, "short": _short}[own.outcome]
    return " ".join(sentences(own, assessment))


def tests_met(own: Population) -> str:
    """Which tests its mapped supply passes. Those that add nothing to the others are not named."""
    shares, names = own.shares, dict(_TESTS)
    is_met = {test: holds(share) for test, share in shares.items()}
    if is_met.get("least advice") and not is_met["advice"]:
        names["advice"] = "the high end of that advice"
    else:
        del names["least advice"]
    for further in ("crowding", "adults"):
        if is_met.get(further) or not is_met.get("requirement"):
            del names[further]
    if shares.get("advice") == shares.get("requirement") != 0:
        del names["requirement"]  # it is the advice
    met, unmet = ([name for test, name in names.items() if is_met.get(test) is state] for state in (True, False))
    if met:
        return f"meets {joined(met)}" + (f", but not {joined(unmet, 'or')}" if unmet else "")
    return f"does not meet {joined(unmet or ['any test'], 'or')}"


def _enough(own: Population, assessment: Assessment) -> Iterator[str]:
    yield f"It {tests_met(own)}."
    if stages := own.doubts.get("assumed cover"):
        yield f"Its habitat for {stage_list(stages)} rests on a cover that is assumed, and not mapped."
    yield from _found_only_in_one(own)


def _short(own: Population, assessment: Assessment) -> Iterator[str]:
    if own.lacking:
        yield f"It has no habitat for {stage_list(own.lacking, 'or')}."
        return
    need = "the need" if own.required_low_m2 == own.required_high_m2 else "even the least need"
    granted = ", whatever the missing data would show" if own.missing_m2 else ""
    yield f"It meets at most {share_of(own.at_best)} of {need}{granted}."
    yield from _scarcest(own, assessment, "requirement")
    yield from _river_too_short(own, assessment)


def _not_judged(own: Population, assessment: Assessment) -> Iterator[str]:
    if assessment.target.is_circular and not own.shares:
        yield "The species' target is made from its habitat, so it is a recovery target, and no test of viability."
    elif not own.shares:
        yield "The advice gives no area here, and the species file has no length of adults to work one out from."
    else:
        missing = (_MISSING[what].format(rough_area(area_m2)) for what, area_m2 in own.missing_m2.items())
        yield f"Missing data could decide it: {joined(missing)}."


def _uncertain(own: Population, assessment: Assessment) -> Iterator[str]:
    yield f"As mapped it {tests_met(own)}."
    for test in [test for test, share in own.shares.items() if not holds(share)][:1]:
        yield from _scarcest(own, assessment, test)
    yield from _river_too_short(own, assessment)
    if stages := own.doubts.get("no rule"):
        whose = "" if "all" in stages else f" for {stage_list(stages)}"
        yield f"Where there is no habitat rule{whose} all water is counted, so the supply is only an upper bound."
    if stages := own.doubts.get("assumed cover"):
        whose = "" if "all" in stages else f" for {stage_list(stages)}"
        yield f"Its habitat{whose} rests on a cover that is assumed, and not mapped."
    is_plain = all(map(holds, own.shares.values())) or not any(holds(own.shares.get(test, 0)) for test in LENIENT)
    if "depth error" in own.doubts and is_plain and "no rule" not in own.doubts:
        yield "The error of the depths is enough to change that."
    if "thin layer" in own.doubts and is_plain:
        yield "The water there that is known to keep the temperature and oxygen that suit may be too little."
    yield from _found_only_in_one(own)
    if assessment.species.contrary_evidence:
        yield assessment.species.contrary_evidence


def _scarcest(own: Population, assessment: Assessment, test: Test) -> Iterator[str]:
    """The stage that fails a test, if it has less than the population's habitat as a whole."""
    if len(own.sites) > 1:
        return
    ((environment, site),) = own.sites.items()
    criterion = assessment.standards[environment].criteria.get(test)
    needs_m2: Needs = criterion.needs_m2 if criterion else {}
    shares = {stage: site.available_m2(stage) / area_m2 for stage, area_m2 in needs_m2.items() if area_m2 < math.inf}
    stage = min(shares, key=shares.__getitem__, default="")
    if stage and shares[stage] < 1 and not holds(site.available_m2(stage), own.available_m2):
        areas = f"{rough_area(site.available_m2(stage))} of the {rough_area(needs_m2[stage])} needed"
        yield f"The habitat of {stage_list([stage])} is scarcest: {areas}."


def _river_too_short(own: Population, assessment: Assessment) -> Iterator[str]:
    for environment, site in own.sites.items():
        advice = assessment.standards[environment].criteria.get("advice")
        if advice and (stream_m := site.stream_m.sum()) < advice.stream_m:
            yield f"It has {length(stream_m)} of river without a barrier, and needs {length(advice.stream_m)}."


def _found_only_in_one(own: Population) -> Iterator[str]:
    """The stages that a lake or its streams has no habitat for, and that depend on the other."""
    for site in own.sites.values() if len(own.sites) > 1 else ():
        (other,) = (each for each in own.sites.values() if each is not site)
        for stage in sorted(site.ruled - {"all"}):
            if site.available_m2(stage) < SOME_M2 <= (area_m2 := other.available_m2(stage)):
                yield f"Its only habitat for {stage_list([stage])} is {rough_area(area_m2)} of {other.environment}."
