"""What a change in level, or a work, would do. The loss comes first, and the outcome after."""

import math
from collections.abc import Iterator, Sequence

from crithab.messages import count, joined, length
from crithab.steps.answer import CROWDING, Verdict
from crithab.steps.answer.figures import rough_area, rough_number, share_of, stage_list
from crithab.steps.answer.reasons import reason_for
from crithab.steps.assessment.assess import Assessment
from crithab.steps.scenarios.change import Aftermath, Fate
from crithab.steps.scenarios.water_levels import LevelArea, WaterLevels
from crithab.steps.scenarios.works import Loss, WorksImpact

_MOST_NAMED = 3  # falls, habitats or populations
_LEAST_M2 = 1


def level_verdicts(levels: WaterLevels, assessment: Assessment | None) -> Iterator[Verdict]:
    """The smallest falls, and how far the lake can be drawn down. The tables have the other falls, and the rises."""
    if not (assessment and levels.capacities):
        return
    for change_m in sorted((own for own in levels.capacities if own < 0), reverse=True)[:_MOST_NAMED]:
        areas = [own for own in levels.areas if own.level_change_m == change_m]
        yield _with_outcome(_fall_sentence(-change_m, areas), levels.capacities[change_m].aftermath, assessment)
    if assessment.species.all_habitat_critical:
        yield Verdict("No drawdown or impoundment is safe for a species whose habitat is all critical.", False)
    elif math.isnan(levels.max_drawdown_m):
        yield Verdict(f"The outcome is {assessment.outcome} at the present level, so no drawdown is known to be safe.")
    elif math.isinf(levels.max_drawdown_m):
        yield Verdict("The streams alone keep the outcome enough, so it sets no limit to what the lake can lose.")
    else:
        drawdown_m = math.floor(10 * levels.max_drawdown_m + 1e-9) / 10
        fall = f"{drawdown_m:.1f} m" if drawdown_m else "under 0.1 m"
        yield Verdict(f"Any drawdown takes habitat. The outcome stays enough down to a fall of {fall}.")


def works_verdict(impact: WorksImpact, assessment: Assessment, aftermath: Aftermath) -> Verdict:
    totals = [loss for loss in impact.losses if loss.outcome and not math.isnan(loss.lost_m2)]
    taken = [_loss_phrase(loss) for loss in totals if loss.lost_m2 >= _LEAST_M2]
    text = (
        f"The works take {joined(taken)}."
        if taken
        else f"The works cover {rough_area(impact.water_m2)} of the fish's water."
    )
    by_stage = [own for own in impact.losses if own.life_stage != "all" and own.lost_m2 >= _LEAST_M2]
    greatest = max((own.lost_m2 / own.available_m2 for own in totals if own.available_m2), default=0)
    if by_stage and (worst := max(by_stage, key=_share_lost)) and _share_lost(worst) > 1.1 * greatest:
        text += f" They take {share_of(_share_lost(worst))} of the habitat for {stage_list([worst.life_stage])}."
    if (isolated_m2 := sum(loss.isolated_m2 for loss in totals)) >= _LEAST_M2:
        text += f" They cut off {rough_area(isolated_m2)} more."
    if impact.critical_m2 >= _LEAST_M2:
        text += f" They lie on {rough_area(impact.critical_m2)} of the candidate critical habitat."
    if any(loss.adults_lost <= -1 for loss in totals):
        text += f" {CROWDING}"
    return _with_outcome(text, aftermath, assessment)


def _share_lost(loss: Loss) -> float:
    return loss.lost_m2 / loss.available_m2


def _loss_phrase(loss: Loss) -> str:
    is_modelled = loss.adults_lost >= 1 and loss.outcome_before != "not judged"
    room = f", the room of about {rough_number(loss.adults_lost)} adults" if is_modelled else ""
    return f"{rough_area(loss.lost_m2)} ({share_of(_share_lost(loss))}{room}) of the {loss.environment} habitat"


def _fall_sentence(fall_m: float, areas: Sequence[LevelArea]) -> str:
    wetted, habitats = areas[0], [own for own in areas if own.life_stage and own.lost_m2 >= _LEAST_M2]
    shares = {own.habitat: own.lost_m2 / (own.lost_m2 + own.weighted_area_m2) for own in habitats}
    worst = sorted(shares, key=shares.__getitem__, reverse=True)[:_MOST_NAMED]
    text = f"A fall of {length(fall_m)} dries {rough_area(wetted.lost_m2)} of the lake"
    losses = [f"{name} {share_of(shares[name])}" for name in worst]
    text += f", and takes habitat: {joined(losses)}." if losses else "."
    if wetted.isolated_m2 >= _LEAST_M2:
        text += f" It cuts off {rough_area(wetted.isolated_m2)} of the water that is left."
    return text


def _with_outcome(loss: str, aftermath: Aftermath, assessment: Assessment) -> Verdict:
    before, after = (
        len([own for own in found if own.available_m2 > 0]) for found in (assessment.populations, aftermath.populations)
    )
    split = f" There would be {count(after, 'population')}." if after > max(before, 1) else ""
    if aftermath.is_destruction:
        return Verdict(f"{loss}{split} That is destruction of critical habitat.", False)
    worse = [own for own in aftermath.fates if own.is_worse]
    if len(aftermath.fates) > 1 and worse:
        more = f" So would {count(len(worse) - _MOST_NAMED, 'other')} be worse off." * (len(worse) > _MOST_NAMED)
        outcome = (
            " ".join(_fate_sentence(f"Population {own.number}", own, assessment) for own in worse[:_MOST_NAMED]) + more
        )
    elif aftermath.leading and aftermath.outcome != assessment.outcome:
        outcome = _fate_sentence("The outcome", aftermath.leading, assessment)
    elif len(aftermath.fates) > 1:
        outcome = "No population's outcome would be worse."
    else:
        outcome = f"The outcome would still be {aftermath.outcome}."
    # A loss is not good news, whatever is left.
    return Verdict(f"{loss}{split} {outcome}", False if worse or aftermath.outcome == "short" else None)


def _fate_sentence(whose: str, fate: Fate, assessment: Assessment) -> str:
    why = reason_for(fate.remnant, assessment) if fate.remnant else "None of its water would be left."
    change = f"would go from {fate.before} to" if fate.before != fate.outcome else "would still be"
    return f"{whose} {change} {fate.outcome}. {why}"
