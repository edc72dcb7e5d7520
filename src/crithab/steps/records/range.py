"""The fish's range, as the occupied and envelope rules mark it out. The streams are cut where it ends."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from crithab.geometry import Indices, Mask, Shapes
from crithab.messages import InputError, Notes, count, length, listing
from crithab.project import Delineation
from crithab.readers.records import EARLIER
from crithab.steps.lake.morphometry import MeasuredLake
from crithab.steps.records.placement import PlacedRecords, fragment_of
from crithab.steps.records.snapping import fragments_in
from crithab.steps.streams.reaches import MeasuredStreams
from crithab.stream.fragments import Fragments
from crithab.stream.lines import middles
from crithab.stream.ranges import Taken, extension, joining
from crithab.stream.routes import part_middles_m
from crithab.stream.shores import crossings


class FishRange(NamedTuple):
    """`streams` have an edge column `range_reason`, which is blank outside the range, and says why within it.

    `basins` marks those of the `fragments` that are in it whole. Under the envelope rule there are `envelopes` instead:
    a rectangle for each fragment that holds a record.
    """

    streams: MeasuredStreams | None
    records: PlacedRecords | None
    fragments: Fragments
    basins: Mask
    envelopes: dict[int, shapely.Polygon]

    def after_cut(self, cut: MeasuredStreams) -> "FishRange":
        """Cutting adds nodes, and so the fragments may be numbered afresh."""
        renumbered = dict(zip(self.fragments.of_edge[cut.network.edges.parent], cut.fragments.of_edge, strict=True))
        renumbered |= dict(zip(self.fragments.of_basin, cut.fragments.of_basin, strict=True))
        envelopes = {int(renumbered[own]): box for own, box in self.envelopes.items()}
        return FishRange(cut, self.records and self.records.on_parts(cut), cut.fragments, self.basins, envelopes)


def find_range(
    rule: str,
    settings: Delineation,
    lake: MeasuredLake | None,
    streams: MeasuredStreams | None,
    records: PlacedRecords | None,
    notes: Notes,
) -> FishRange:
    """The range under the occupied or the envelope rule. Under any other it is empty, and the streams are not cut."""
    fragments, envelopes = fragments_in(lake, streams), {}
    basins, cut = np.zeros(len(fragments.of_lake), bool), None
    if rule == "occupied":
        cut, basins = _occupied(settings, streams, fragments, records, notes)
    elif rule == "envelope" and records:
        envelopes = _envelopes(settings, records.captures, fragments, notes)
        cut = _in_envelopes(streams, envelopes) if streams else None
    uncut = FishRange(streams, records, fragments, basins, envelopes)
    return uncut.after_cut(cut) if cut else uncut


def _occupied(
    settings: Delineation,
    streams: MeasuredStreams | None,
    fragments: Fragments,
    records: PlacedRecords | None,
    notes: Notes,
) -> tuple[MeasuredStreams | None, Mask]:
    none = pd.DataFrame({"edge": [], "basin": []}, dtype=int)
    recent, earlier = (records.captures, records.with_status(EARLIER)) if records else (none, none)
    held = pd.concat([recent, earlier]) if settings.take_former else recent
    basins = np.isin(np.arange(len(fragments.of_lake)), held.basin)
    if not streams:
        return None, basins

    reach, stated = streams.reach, streams.reaches.occupancy.to_numpy(object)[streams.reach]
    has_recent, has_earlier = (np.isin(reach, reach[own.edge[own.edge >= 0]]) for own in (recent, earlier))
    if len(denied := streams.network.edges.reach_id[has_recent & (stated == "absent")].unique()):
        text = f"These reaches hold a record, and are occupied though their column says absent: {listing(denied)}."
        notes.warn("records against occupancy", text)
    is_former = ((stated == "former") & (settings.take_former is not False)) | (
        has_earlier & bool(settings.take_former)
    )
    occupied = Taken(has_recent | (stated == "present") | is_former, basins)
    joined = joining(fragments.network, occupied, settings.join_m)
    _require_direction(settings, streams, joined)
    up_m, up_lakes = extension(fragments.network, joined, "upstream", settings.extend_m.upstream)
    down_m, down_lakes = extension(fragments.network, joined, "downstream", settings.extend_m.downstream)

    whole_m = streams.network.length_m
    edge = np.flatnonzero(~joined.edges & (up_m + down_m < whole_m))
    cut = streams.cut(np.tile(edge, 2), np.r_[down_m[edge], (whole_m - up_m)[edge]])
    parent = cut.network.edges.parent.to_numpy()
    middle_m = part_middles_m(cut.network, parent)
    range_reasons = {
        "record": has_recent[parent],
        "present": (stated == "present")[parent],
        "former": is_former[parent],
        "joining": joined.edges[parent],
        "upstream": middle_m > (whole_m - up_m)[parent],
        "downstream": middle_m < down_m[parent],
    }
    occupancy = streams.network.edges.occupancy.astype(object)
    occupancy = occupancy.mask(has_earlier & occupancy.isna(), "former").mask(has_recent, "present").to_numpy()[parent]
    range_reason = np.select(list(range_reasons.values()), list(range_reasons), "")
    return cut.with_range(range_reason, occupancy=occupancy), joined.lakes | up_lakes | down_lakes


def _require_direction(settings: Delineation, streams: MeasuredStreams, taken: Taken) -> None:
    """Refuse to extend along streams whose direction is a guess, unless it would make no difference."""
    network, fragment = streams.network, streams.fragments.of_edge
    up_m, down_m = settings.extend_m.upstream, settings.extend_m.downstream
    is_guessed = ~network.edges.directed.to_numpy(bool) & np.isin(fragment, fragment[taken.edges])
    has_branches = (network.degree[network.ends[np.tile(is_guessed, 2)]] > 2).any()
    if is_guessed.any() and (up_m != down_m or (up_m and has_branches)):
        raise InputError(
            "delineation.extend_m: upstream can't be told from downstream, as the lines do not show which way the "
            "water flows. Add streams.direction, or an outlet for these reaches: "
            f"{listing(network.edges.reach_id[is_guessed].unique())}."
        )


def _envelopes(
    settings: Delineation, captures: pd.DataFrame, fragments: Fragments, notes: Notes
) -> dict[int, shapely.Polygon]:
    """The least rectangle round each population's records, with its margin. Its sides run along the working grid."""
    places = pd.DataFrame(shapely.get_coordinates(captures.anchor.to_numpy(object)))
    by_fragment = places.groupby(fragment_of(captures, fragments))
    low, high = by_fragment.min(), by_fragment.max()
    half_m = (high - low) * (0.5 + settings.margin_percent / 100)
    if thin := int((half_m < settings.aquatic_m).any(axis=1).sum()):
        notes.warn(
            "thin envelope",
            f"The records of {count(thin, 'population')} are too close together to make a rectangle, so it reaches "
            f"{length(settings.aquatic_m)} from them; delineation.aquatic_m sets that.",
        )
    middle, half_m = (low + high) / 2, half_m.clip(lower=settings.aquatic_m)
    boxes: Shapes = shapely.box(*(middle - half_m).to_numpy().T, *(middle + half_m).to_numpy().T)
    return dict(zip(low.index.tolist(), boxes, strict=True))


def _in_envelopes(streams: MeasuredStreams, envelopes: dict[int, shapely.Polygon]) -> MeasuredStreams:
    fragment: Indices = streams.fragments.of_edge
    edge, at_m = [np.empty(0, int)], [np.empty(0)]
    for own, box in envelopes.items():
        crossed, along_m = crossings(streams.network, np.array([box]))
        edge.append(crossed[fragment[crossed] == own])
        at_m.append(along_m[fragment[crossed] == own])
    cut = streams.cut(np.concatenate(edge), np.concatenate(at_m))
    boxes = np.array([envelopes.get(own) for own in fragment[cut.network.edges.parent]], object)
    return cut.with_range(np.where(shapely.intersects_xy(boxes, *middles(cut.network.lines).T), "envelope", ""))
