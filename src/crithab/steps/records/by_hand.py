"""The polygons that a biologist drew to adjust the proposal. The streams are cut where they cross."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.geometry import Indices, valid
from crithab.messages import InputError, Notes
from crithab.project import Delineation, located_in
from crithab.project.delineation import Adjustment
from crithab.project.source import files_of
from crithab.readers.tables.columns import as_text, find_column
from crithab.readers.vectors.features import projected, read_features
from crithab.steps.records.range import FishRange
from crithab.stream.lines import middles
from crithab.stream.shores import crossings

Change = Literal["added", "removed"]

_REASONS = ("reason", "reasons", "rationale", "why", "raison", "justification", "comment", "comments", "notes", "note")


class Drawn(NamedTuple):
    change: Change
    reason: str
    geometry: MultiPolygon


def read_drawn(settings: Delineation, crs: CRS, notes: Notes) -> list[Drawn]:
    """Those that remove come first, since they hold where the two overlap."""
    drawn: list[Drawn] = []
    changes: dict[str, Change] = {"remove": "removed", "add": "added"}
    for key, change in changes.items():
        for source in files_of(getattr(settings, key)):
            with located_in(source, f"delineation.{key}"):
                drawn += [Drawn(change, *own) for own in _with_reasons(source, key, crs, notes)]
    return drawn


def cut_by(drawn: Sequence[Drawn], fish: FishRange) -> FishRange:
    """Each edge gets `by_hand`, the first polygon that holds it or −1, and keeps its uncut reach as `ruled_reach`."""
    if not drawn or not (streams := fish.streams):
        return fish
    shapes = np.array([own.geometry for own in drawn], object)
    crossed = [crossings(streams.network, shapely.get_parts(shape)) for shape in shapes]
    cut = streams.cut(*(np.concatenate(own) for own in zip(*crossed, strict=True)))
    edge, holder = shapely.STRtree(shapes).query(shapely.points(middles(cut.network.lines)), "intersects")
    by_hand: Indices = pd.Series(holder).groupby(edge).min().reindex(range(len(cut.network)), fill_value=-1).to_numpy()
    edges = cut.network.edges
    return fish.after_cut(cut.with_range(edges.range_reason.to_numpy(), by_hand=by_hand, ruled_reach=edges.reach))


def _with_reasons(source: Adjustment, key: str, crs: CRS, notes: Notes) -> Iterator[tuple[str, MultiPolygon]]:
    features = read_features(source, key, notes)
    shapes = projected(features, crs).to_numpy()
    if (shapely.get_dimensions(shapes) < 2).any():
        raise InputError("it holds points or lines. Draw polygons.")
    name = find_column(features, [source.reason] if source.reason else _REASONS)
    reasons = as_text(features[name]) if name else pd.Series(source.reason, features.index, "string")
    if reasons.isna().any():
        raise InputError(
            f"polygon {reasons.isna().argmax() + 1} has no reason. Fill in a column named reason, or give one for them "
            'all with reason = "…".'
        )
    return zip(reasons, map(valid, shapes), strict=True)
