"""Which reaches are critical and why, as far as the streams alone can say."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from crithab.geometry import Mask
from crithab.messages import Notes, count, length, listing, number
from crithab.project import Delineation, Species
from crithab.readers.records import CAPTURE, EARLIER, NOT_FOUND
from crithab.steps.habitat.bodies import Bodies
from crithab.steps.records.placement import PlacedRecords
from crithab.steps.streams.reaches import IN_WATERBODY, OCCUPANCY_WORDS, MeasuredStreams, ReachChoice
from crithab.stream.network import Network

_PLACES = {
    "stream": "part of the waterbody",
    "inflow": "flows into the lake",
    "outlet": "within {} of the lake, down its outlet",
    "above barrier": "above a barrier",
    "below barrier": "below a barrier",
    "beyond outlet": "more than {} down the outlet",
    "apart": "does not flow into or out of the lake",
}


_RANGE_REASONS = {
    "present": "occupied",
    "former": "formerly occupied",
    "joining": "between occupied waters that are within {join} of each other",
    "upstream": "within {upstream} above occupied water",
    "downstream": "within {downstream} below occupied water",
    "envelope": "in the envelope of the records",
}


class Access(NamedTuple):
    """For each reach: whether the fish can get to it, and whether it is only a barrier that stops them."""

    is_reached: Mask | bool = True
    is_cut_off: Mask | bool = False


def access_to(streams: MeasuredStreams, bodies: Bodies) -> Access:
    network, body, has_fish = streams.network, bodies.stretches.body, bodies.are_reached
    piece = network.piece[network.source]
    homes = np.r_[piece[has_fish[body]], network.piece[: int(has_fish[bodies.of_basin].any())]]
    is_reached = np.bincount(streams.reach, has_fish[body]) > 0
    is_joined = np.bincount(streams.reach, np.isin(piece, homes)) > 0
    return Access(is_reached, ~is_reached & is_joined & (not streams.barriers.closed.empty))


def choose_reaches(
    rule: str,
    settings: Delineation,
    species: Species | None,
    streams: MeasuredStreams,
    access: Access,
    records: PlacedRecords | None,
    notes: Notes,
    *,
    needs_fish: bool = False,
) -> ReachChoice:
    """Under the footprint rule the footprints will decide, and these are only the reaches that may set the target.

    `needs_fish` leaves out those that the fish can't get to, as `stop_at_barriers` does.
    """
    reaches = streams.reaches
    if rule in ("occupied", "envelope"):
        critical, reason = _by_range(rule, settings, streams, access, records, notes)
    elif rule == "reach" or (rule == "footprint" and reaches.riffle_percent.notna().any()):
        critical, reason = _by_riffles(settings, streams, notes if rule == "reach" else Notes())
    else:
        if rule != "footprint" and (reaches.role == "outlet").any():
            _report_outlet(settings, streams.network, notes)
        reasons = {place: text.format(length(settings.outlet_length_m)) for place, text in _PLACES.items()}
        critical, reason = reaches.place.isin(IN_WATERBODY), reaches.place.map(reasons)
    if rule in ("reach", "whole-waterbody") and (needs_fish or settings.stop_at_barriers):
        reason = reason.mask(critical & ~np.asarray(access.is_reached), _why_unreached(access))
        critical &= access.is_reached
    elif rule in ("reach", "whole-waterbody") and (beyond_m := reaches.length_m[critical & access.is_cut_off].sum()):
        (notes.warn if records else notes.remark)(
            "critical beyond barriers",
            f"{length(beyond_m)} of the critical streams is cut off from the fish by a barrier. To leave it out, "
            "set delineation.stop_at_barriers = true.",
        )
    density = species.target.adults_per_riffle_m2 if species and species.target else None
    adults = (density or math.nan) * reaches.riffle_area_m2.where(critical)
    return ReachChoice(critical.to_numpy(bool), reason, adults, access.is_cut_off)


def records_by_reach(streams: MeasuredStreams, records: PlacedRecords | None, status: str) -> pd.DataFrame:
    """How many records of one status each reach has, as `size`, and the `max` of their years."""
    rows = records.with_status(status).query("edge >= 0") if records else pd.DataFrame({"edge": [], "year": []})
    by_reach = rows.year.groupby(streams.reach[rows.edge.to_numpy(int)]).agg(["size", "max"])
    return by_reach.reindex(streams.reaches.index).fillna({"size": 0})


def _why_unreached(access: Access) -> np.ndarray:
    return np.where(access.is_cut_off, "cut off by a barrier", "not joined to any water that holds the fish")


def _by_range(
    rule: str,
    settings: Delineation,
    streams: MeasuredStreams,
    access: Access,
    records: PlacedRecords | None,
    notes: Notes,
) -> tuple[pd.Series, pd.Series]:
    """Whether each reach is critical under the occupied or the envelope rule, and why."""
    reaches, distances = streams.reaches, {"join": settings.join_m, **dict(settings.extend_m)}
    worded = {name: length(distance_m) for name, distance_m in distances.items()}
    inside = reaches.range_reason.map({name: text.format(**worded) for name, text in _RANGE_REASONS.items()})
    recent, earlier, searched = (
        records_by_reach(streams, records, own)["size"] for own in (CAPTURE, EARLIER, NOT_FOUND)
    )
    inside = inside.mask(
        reaches.range_reason == "record", recent.map(lambda number: f"holds {count(number, 'record')}")
    )
    outside = {
        f"its only records are from before {records.since if records else ''}": earlier > 0,
        "formerly occupied": reaches.occupancy == "former",
        "not occupied": reaches.occupancy == "absent",
        "looked for, and not found": searched > 0,
    }
    reason = np.select(list(outside.values()), list(outside), "no record" if records else "occupancy not known")
    reason = pd.Series("outside the envelope of the records" if rule == "envelope" else reason, reaches.index, object)
    is_unreached = ~np.asarray(access.is_reached) & np.any(access.is_reached)  # with no fish, none is apart from them
    reason = reason.mask(is_unreached, _why_unreached(access).astype(object) + "; " + reason)
    if not records and (unknown := int((inside.isna() & reaches.occupancy.isna()).sum())):
        notes.warn("unknown occupancy", f"Left out {count(unknown, 'reach')} with no record of occupancy.")
    if not records and inside.isna().all():
        notes.warn("no critical reach", "No reach is occupied, so no critical habitat is proposed.")
    return inside.notna(), inside.fillna(reason)


def _by_riffles(settings: Delineation, streams: MeasuredStreams, notes: Notes) -> tuple[pd.Series, pd.Series]:
    """Whether each reach is critical under the reach rule, and why."""
    reaches, least = streams.reaches_before_hand_cuts, settings.riffle_percent_above
    critical, known = reaches.riffle_percent > least, reaches.riffle_percent.notna()
    shares = reaches.riffle_percent.map(lambda share: f"{number(share, 4)}% riffle, ")
    reason = shares + np.where(critical, f"more than {least:g}%", f"not more than {least:g}%")
    reason = reason.where(known, "its riffles are not known")
    if unknown := listing(reaches.reach_id[~known]):
        notes.warn("unknown riffles", f"The riffles are not known, so these reaches are left out: {unknown}.")
    if partly := listing(reaches.reach_id[known & (reaches.surveyed_percent < 90)]):
        notes.warn("partly surveyed", f"Under 90% of these reaches is surveyed, and stands for the rest: {partly}.")
    if streams.settings.occupancy:
        if unrecorded := int((critical & reaches.occupancy.isna()).sum()):
            text = f"Left out {count(unrecorded, 'reach')} with enough riffle but no record of occupancy."
            notes.warn("unknown occupancy", text)
        reason = reason + "; " + reaches.occupancy.map(OCCUPANCY_WORDS).fillna("occupancy not known")
        critical &= reaches.occupancy.isin(["present", "former"])
    if not critical.any():
        notes.warn("no critical reach", "No reach meets the reach rule, so no critical habitat is proposed.")
    return critical, reason


def _report_outlet(settings: Delineation, network: Network, notes: Notes) -> None:
    wanted_m, places = settings.outlet_length_m, network.edges.place
    found_m = network.length_m[places == "outlet"].sum()
    if "outlet_length_m" not in settings.model_fields_set:
        notes.remark("outlet", "None of the outlet is critical habitat; delineation.outlet_length_m sets how much is.")
    elif found_m < wanted_m - 1 and not places.isin(["beyond outlet", "below barrier"]).any():
        text = f"The lines follow the outlet for only {length(found_m)} of the {length(wanted_m)} asked for."
        notes.warn("short outlet", text)
