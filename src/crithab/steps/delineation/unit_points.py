"""The points by which a recovery strategy gives a unit's place: an area's corners, and a channel's two ends."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry

from crithab.geometry import Indices
from crithab.steps.streams.reaches import MeasuredStreams
from crithab.stream.routes import stream_labels

CORNERS = ("NW", "NE", "SE", "SW")
ENDS = ("downstream end", "upstream end")


def corner_points(shapes: Mapping[int, Sequence[Geometry | None]]) -> pd.DataFrame:
    """Those of the rectangle that holds each unit's shapes."""
    rows = []
    for unit, own in shapes.items():
        west, south, east, north = shapely.total_bounds(own)
        corners = shapely.points([west, east, east, west], [north, north, south, south])
        rows += [{"unit_id": unit, "kind": kind, "geometry": at} for kind, at in zip(CORNERS, corners, strict=True)]
    return pd.DataFrame(rows)


def channel_ends(streams: MeasuredStreams | None, water: pd.DataFrame, lake_name: str) -> pd.DataFrame:
    """`water` has each critical `edge` with its `unit`. A channel is an unbroken run of one stream, under one name."""
    if not streams or water.empty:
        return pd.DataFrame()
    edge, parted = water.edge.to_numpy(), streams.fragments.network
    own = parted.only(edge)
    names = pd.factorize(own.edges.stream_name)[0]
    keeps_its_name = pd.MultiIndex.from_arrays([own.target, names]).isin(pd.MultiIndex.from_arrays([own.source, names]))
    sizes = own.edges.upstream_m.to_numpy() + keeps_its_name * parted.length_m.sum()
    label = stream_labels(own, ending_at=np.flatnonzero(parted.is_lake), sizes=sizes)
    table = water.assign(label=label, upstream_m=parted.edges.upstream_m.to_numpy()[edge])
    table = table.sort_values(["label", "upstream_m"], kind="stable")
    name = table.stream_name.astype(object).fillna("")
    runs = table.groupby(((table.label != table.label.shift()) | (name != name.shift())).cumsum())
    channels = runs.agg(
        unit_id=("unit", "first"),
        channel=("stream_name", "first"),
        length_m=("length_m", "sum"),
        top=("edge", "first"),
        foot=("edge", "last"),
        upstream_m=("upstream_m", "max"),
    ).sort_values(["unit_id", "upstream_m"], ascending=[True, False], kind="stable")
    ends = np.c_[channels.foot + len(parted), channels.top].ravel()
    rows = channels[["unit_id", "channel", "length_m"]].iloc[np.repeat(np.arange(len(channels)), 2)]
    is_directed = parted.edges.directed.to_numpy(bool)[ends % len(parted)]
    return rows.assign(
        kind=np.where(is_directed, np.resize(ENDS, len(ends)), "end"),
        place=_landmarks(streams, ends, rows.channel.to_numpy(object), lake_name),
        geometry=shapely.points(parted.end_xy[ends]),
    )


def _landmarks(streams: MeasuredStreams, ends: Indices, channels: np.ndarray, lake_name: str) -> list[str | None]:
    """What is at each of some of the edges' `ends`."""
    network, closed = streams.network, streams.barriers.closed
    labels = closed.name.fillna("barrier " + closed.barrier_id.astype(str))
    barriers = {node: labels[row] for row, node in streams.barriers.closed_nodes.items()}
    names = pd.Series(np.tile(network.edges.stream_name.to_numpy(object), 2), network.ends).dropna()
    meeting = defaultdict[int, list[str]](list)
    for node, name in names[names.index.isin(network.ends[ends])].items():
        meeting[node].append(name)

    def place(end: int, channel: object) -> str | None:
        node = network.ends[end]
        other = next((name for name in meeting.get(node, ()) if pd.isna(channel) or name != channel), None)
        if node in barriers:
            return str(barriers[node])
        if network.is_lake[node]:
            return lake_name if lake_name and node == 0 else "a lake"
        if network.degree[node] > 2:
            return f"confluence with {other}" if other else "a confluence"
        return "the end of the mapped stream" if network.degree[node] == 1 else other

    return [place(end, channel) for end, channel in zip(ends.tolist(), channels, strict=True)]
