"""What the answer says of the records, the barriers, the units and the changes."""

from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd

from crithab.messages import area, count, joined, length, number
from crithab.readers.records import CAPTURE, EARLIER, LEFT_OUT, NOT_FOUND, OTHER_SPECIES
from crithab.steps.answer.figures import rough_area
from crithab.steps.connectivity.ranking import Connectivity
from crithab.steps.delineation.changes import CHANGES, Change
from crithab.steps.records.placement import PlacedRecords

_LEAST_M2 = 10  # less is only the stub of stream between a lake and a barrier at its mouth


def of_records(records: PlacedRecords) -> str:
    counts = records.rows.status.value_counts()
    others = {
        EARLIER: f"from before {records.since}",
        NOT_FOUND: "where it was not found",
        OTHER_SPECIES: "of other species",
        LEFT_OUT: "left out",
    }
    rest = [f"{counts[status]:,} {words}" for status, words in others.items() if status in counts]
    captures = count(counts.get(CAPTURE, 0), "capture")
    return f"The records give {captures}" + (f", besides {joined(rest)}." if rest else ".")


def of_barriers(connectivity: Connectivity, cut_off_m: float, unreached_m: float) -> Iterator[str]:
    if cut_off_m:
        apart = f", and {length(unreached_m - cut_off_m)} more is not joined to their water"
        yield f"Barriers keep the fish from {length(cut_off_m)} of stream{apart * bool(unreached_m > cut_off_m + 1)}."
    for own in connectivity.networks[:1].itertuples():
        which = "network" if len(connectivity.networks) == 1 else "longest network"
        from_sea = "" if pd.isna(own.index_from_sea) else f", and {number(own.index_from_sea)} for fish from the outlet"
        yield (
            f"With {count(own.barriers, 'barrier')}, the {which} ({length(own.length_m)}) falls into "
            f"{count(own.fragments, 'part')}. Out of 100, the connectivity index is {number(own.index_resident)} for "
            f"resident fish{from_sea}."
        )
    barriers = connectivity.barriers
    for best in barriers[barriers["rank"] == 1].to_dict("records") if "rank" in barriers else ():
        if best["opens_m"] >= 1 or best["opens_m2"] >= _LEAST_M2:
            name = f"barrier {best['barrier_id']}" + ("" if pd.isna(best["name"]) else f" ({best['name']})")
            text = f"Removing {name} would help most. It would open {length(best['opens_m'])} of stream"
            yield f"{text} and {rough_area(best['opens_m2'])} of habitat{_outcome_clause(best)}."


def _outcome_clause(barrier: dict[str, object]) -> str:
    now, then = barrier.get("outcome_now"), barrier.get("outcome_if_removed")
    if pd.isna(now) or pd.isna(then):
        return ""
    return (
        f", and the outcome there would still be {now}"
        if now == then
        else f", and take a population from {now} to {then}"
    )


def of_changes(changes: Sequence[Change]) -> str:
    are_lines, amounts = any(own.length_m > 0 for own in changes), Counter[str]()
    for own in changes:
        amounts[own.change] += own.length_m if are_lines else own.area_m2  # type: ignore[assignment]
    added, removed, kept = (
        (length if are_lines else area)(amounts[own]) if amounts[own] else "nothing" for own in CHANGES
    )
    return f"Against the existing boundary it adds {added}, removes {removed} and keeps {kept}."
