"""The proposal against a boundary that exists: what it adds, removes and keeps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import Geometry

from crithab.geometry import Mask, Shapes, union, valid, without_specks
from crithab.messages import InputError, Notes, count, length
from crithab.project import Delineation, located_in
from crithab.readers.crs import Extent
from crithab.readers.datums import note_shift
from crithab.readers.vectors.features import projected, read_features
from crithab.steps.delineation.proposal import Proposal
from crithab.steps.streams.reaches import MeasuredStreams
from crithab.stream.lines import stretches
from crithab.stream.network import Network

CHANGES = ("added", "removed", "kept")

_NEAR_M = 1_000  # a part that is further from all the mapped water is of some other place
_STEP_M = 1
_MOST_STEPS = 200_000


class Change(NamedTuple):
    change: str
    component: str | None
    area_m2: float
    length_m: float
    geometry: Geometry


def compare_with_existing(
    settings: Delineation,
    proposal: Proposal,
    lakes: Shapes,
    streams: MeasuredStreams | None,
    crs: CRS,
    notes: Notes,
    *,
    in_batch: bool,
) -> list[Change] | None:
    """The changes from `delineation.existing`, if it is given. In a batch, only its parts at this site count."""
    if not (source := settings.existing):
        return None
    water = np.r_[lakes, streams.network.lines if streams else []]
    with located_in(source, "delineation.existing"):
        site, features = Extent(tuple(shapely.total_bounds(water)), crs), read_features(source, "existing", notes)
        note_shift(source.path.name, site.seen_in(features.crs), crs, notes)
        parts = shapely.get_parts(shapely.get_parts(projected(features, crs, near=site).to_numpy()))
        if (kinds := set(shapely.get_dimensions(parts).tolist())) not in ({1}, {2}):
            raise InputError("it should hold either polygons or lines. Pick one kind with where.")
        if kinds == {1} and not streams:
            raise InputError("it holds lines, which are compared with streams. Add [streams], or give polygons.")
        if in_batch:
            proposed = [own.geometry for own in proposal.components]
            near = np.unique(shapely.STRtree(parts).query([*lakes[:1], *proposed], "intersects")[1])
        elif not len(near := np.unique(shapely.STRtree(parts).query(water, "dwithin", _NEAR_M)[1])):
            raise InputError(f"none of it is within {length(_NEAR_M)} of the water. Check the file and its crs.")
    if (far := len(parts) - len(near)) and not in_batch:
        text = f"{count(far, 'part')} of {source.path.name}, over {length(_NEAR_M)} from the mapped water,"
        notes.warn("existing elsewhere", f"The comparison leaves out {text} which the project says nothing of.")
    if streams and kinds == {1}:
        changes = _line_changes(parts[near], proposal, streams, settings.existing_within_m)
    else:
        changes = _polygon_changes(union([valid(part) for part in parts[near]]), proposal)
    return sorted((own for own in changes if not own.geometry.is_empty), key=lambda own: CHANGES.index(own.change))


def _polygon_changes(existing: Geometry, proposal: Proposal) -> Iterator[Change]:
    removed = existing
    for component in ("aquatic", "riparian"):
        proposed = shapely.union_all([own.geometry for own in proposal.components if own.component == component])
        added, kept, removed = without_specks(np.array([proposed - existing, proposed & existing, removed - proposed]))
        yield Change("added", component, added.area, np.nan, added)
        yield Change("kept", component, kept.area, np.nan, kept)
    yield Change("removed", None, removed.area, np.nan, removed)


def _line_changes(existing: Shapes, proposal: Proposal, streams: MeasuredStreams, within_m: float) -> Iterator[Change]:
    """Two maps never draw a stream alike, so each step of an existing line stands for the stream that is nearest.

    What is kept or removed is measured on the existing lines, and what is added on the streams.
    """
    assert proposal.reaches
    network, critical = streams.network, proposal.reaches.critical[streams.reach]
    lines = shapely.get_parts(shapely.line_merge(shapely.union_all(existing)))  # so that none counts twice
    step_m = max(_STEP_M, shapely.length(lines).sum() / _MOST_STEPS)
    xy, line = shapely.get_coordinates(shapely.segmentize(lines, step_m), return_index=True)
    starts = np.flatnonzero(line[1:] == line[:-1])
    steps, line = np.stack([xy[starts], xy[starts + 1]], axis=1), line[starts]
    middles = shapely.points(steps.mean(axis=1))
    edge, at_m, distance_m = network.locate(middles)
    node = np.select([at_m <= 0, at_m >= network.length_m[edge]], [network.source[edge], network.target[edge]], -1)
    is_past_an_end = (node >= 0) & ((network.degree == 1) | network.is_lake)[node]
    is_matched = (distance_m <= within_m) & ~is_past_an_end
    is_kept = (is_matched & critical[edge]) | shapely.intersects(proposal.water.lake_water, middles)

    for change, own in (("kept", is_kept), ("removed", ~is_kept)):
        yield _as_lines(change, shapely.linestrings(steps[own]))
    ends_m = shapely.line_locate_point(network.lines[edge[is_matched], None], shapely.points(steps[is_matched]))
    covered = pd.DataFrame({"edge": edge[is_matched], "start": ends_m.min(axis=1), "end": ends_m.max(axis=1)})
    yield _as_lines("added", _uncovered(network, critical, covered, max(within_m, step_m)))


def _uncovered(network: Network, wanted: Mask, covered: pd.DataFrame, least_m: float) -> Shapes:
    """The stretches of some edges that no span covers. A short one is only where two maps cut a bend differently."""
    edge = np.flatnonzero(wanted)
    limits = (pd.DataFrame({"edge": edge, "start": at_m, "end": at_m}) for at_m in (0.0, network.length_m[edge]))
    spans = pd.concat([covered[wanted[covered.edge]], *limits]).sort_values(["edge", "start"], ignore_index=True)
    gaps = spans.assign(end=spans.start, start=spans.groupby("edge").end.cummax().groupby(spans.edge).shift())
    gaps = gaps[gaps.end - gaps.start > 0.01]
    if gaps.empty:
        return np.empty(0, object)
    lines = stretches(network.lines, gaps.edge.to_numpy(), gaps.start.to_numpy(), gaps.end.to_numpy())
    runs = shapely.get_parts(shapely.line_merge(shapely.set_precision(shapely.multilinestrings(lines), 0.001)))
    return runs[shapely.length(runs) > least_m]


def _as_lines(change: str, lines: Shapes) -> Change:
    runs = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)).simplify(0.001)) if len(lines) else []
    shape = shapely.MultiLineString(list(runs))
    return Change(change, None, np.nan, shape.length, shape)
