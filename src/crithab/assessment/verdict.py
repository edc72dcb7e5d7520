"""The answer in plain words, the same in every output."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from crithab.assessment.requirements import SUM
from crithab.phrasing import area, listing, number, percent

CROWDING = (
    "In the area model, less habitat for the young can mean more adults, as fewer recruits crowd the older fish. "
    "That is no benefit to count on."
)


class Verdict(NamedTuple):
    sentence: str
    is_met: bool | None


def totals(requirements: pd.DataFrame) -> pd.DataFrame:
    """For each environment, the row that is the whole requirement."""
    return requirements[requirements.used].groupby("environment").tail(1)


def target_in(tables: Mapping[str, pd.DataFrame]) -> pd.Series:
    """The row of the target that is used."""
    return tables["targets"].query("used").iloc[0]


def verdicts(tables: Mapping[str, pd.DataFrame]) -> Iterator[Verdict]:
    if "requirements" not in tables:
        return
    requirements = tables["requirements"]
    method, target = target_in(tables)[["method", "adults"]]
    whose = f"{'The target' if method == 'project' else 'A viable population'} of {number(target)} adults"
    for _, total in totals(requirements).iterrows():
        rows = requirements[requirements.used & (requirements.environment == total.environment)]
        capacity = capacity_in(tables, total.environment)
        held = [] if capacity is None else [_of_capacity(capacity, target)]
        yield _of_supply(total, rows[rows.method != SUM], whose, is_held=all(verdict.is_met for verdict in held))
        yield from held
        if total.shortfall_m2 == 0 and "footprints" in tables:
            drawn = tables["footprints"][tables["footprints"].environment == total.environment]
            missing_m2 = total.required_m2 - (drawn.required_m2 - drawn.shortfall_m2).sum()
            if missing_m2 > 0.001 * total.required_m2:
                yield Verdict(
                    f"But the footprints fall {area(missing_m2)} short: the rest is locked out or out of reach.", False
                )
    if "water_level_capacity" in tables:
        drawdown_m = tables["lake"].max_drawdown_m.iloc[0]
        if pd.isna(drawdown_m):
            yield Verdict("The requirements are not met at the present level, so no drawdown is safe.", False)
        else:
            yield Verdict(f"The lake meets every requirement down to a drawdown of {drawdown_m:.2f} m.", None)
    for row in tables["impacts"].dropna(subset=["adults_lost", "is_met"]).itertuples() if "impacts" in tables else ():
        habitat = f"{area(row.lost_m2)} of {row.environment} habitat"
        room = f", the room of {number(row.adults_lost)} adults." if row.adults_lost >= 0 else f". {CROWDING}"
        loss = f"The works take {habitat}{room}"
        before = "would no longer be" if row.was_met else "were not, and would not be,"
        yield Verdict(f"{loss} The requirements {'would still be' if row.is_met else before} met.", bool(row.is_met))


def holds(adults: float, target: float) -> bool:
    """Whether a carrying capacity meets a target, but for rounding."""
    return bool(adults >= target * (1 - 1e-6))


def capacity_in(tables: Mapping[str, pd.DataFrame], environment: str) -> pd.Series | None:
    if "capacity" not in tables:
        return None
    rows = tables["capacity"].query("used and environment == @environment")
    return rows.iloc[0] if len(rows) else None


def _of_supply(total: pd.Series, stages: pd.DataFrame, whose: str, *, is_held: bool) -> Verdict:
    users = "for adults alone" if total.life_stage == "adult" else "with their young"
    habitat = f"{area(total.required_m2)} of {total.environment} habitat"
    need = f"{whose} needs {habitat}, {users}."
    if pd.isna(total.shortfall_m2):
        return Verdict(f"{need} How much there is has not been measured.", None)
    if not total.shortfall_m2:
        outcome = "which meets that" if is_held else "but it does not hold them"
        return Verdict(f"{need} There is {area(total.available_m2)}, {outcome}.", is_held)
    short = stages.life_stage[stages.shortfall_m2 > 0]
    where = ""
    if len(stages) > 1 and total.shortfall_m2 > 1.001 * stages.shortfall_m2.sum():
        where = ", since each stage needs ground of its own"
    elif len(stages) > 1:
        spare = total.shortfall_m2 > 1.001 * (total.required_m2 - total.available_m2)
        where = f" (short: {listing(short)}{'; what other stages can spare does not suit them' if spare else ''})"
    shortfall = f"a shortfall of {area(total.shortfall_m2)}{where}"
    return Verdict(f"{need} There is {area(total.available_m2)}, with {shortfall}.", False)


def _of_capacity(row: pd.Series, target: float) -> Verdict:
    limits = "" if pd.isna(row.adults_low) else f"{number(row.adults_low)} to {number(row.adults_high)}; "
    limit = "" if pd.isna(row.bottleneck) else f", limited by {row.bottleneck} habitat"
    is_met = holds(row.adults, target)
    share = (
        f"The target is {percent(row.critical_share)} of that."
        if is_met
        else "That is under the target" + (", so none of that habitat can be spared." if row.adults else ".")
    )
    return Verdict(
        f"The {row.environment} habitat can hold about {number(row.adults)} adults "
        f"({limits}{row.method}){limit}. {share}",
        is_met,
    )
