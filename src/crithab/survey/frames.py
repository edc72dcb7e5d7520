"""Frames: the candidate sites of a lake or of its streams."""

import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from crithab.geometry import Indices
from crithab.stream.graphs import argmax_by_group, connected_labels
from crithab.stream.lines import points_along, ranges_of
from crithab.stream.network import Network
from crithab.stream.routes import downstream_m, stream_labels

MAX_CANDIDATES = 100_000


def cells_of(water: MultiPolygon, side_m: float, random: np.random.Generator) -> pd.DataFrame:
    """The centres of a grid that lie in the water, with `x`, `y`, `area_m2`, and opposite corners as its ends."""
    left, bottom, right, top = water.bounds
    side_m = max(
        side_m, np.sqrt(water.area / MAX_CANDIDATES), np.sqrt((right - left) * (top - bottom) / MAX_CANDIDATES / 100)
    )
    start_x, start_y = (left, bottom) + side_m * random.random(2)
    x, y = np.meshgrid(np.arange(start_x, right, side_m), np.arange(start_y, top, side_m))
    shapely.prepare(water)
    inside = shapely.contains_xy(water, x, y)
    x, y, half_m = x[inside], y[inside], side_m / 2
    corners = {"start_x": x - half_m, "start_y": y - half_m, "end_x": x + half_m, "end_y": y + half_m}
    return pd.DataFrame({"x": x, "y": y, "area_m2": side_m**2, **corners})


def stretches_of(network: Network, length_m: float, width_m: np.ndarray) -> pd.DataFrame:
    """Each edge in equal stretches of about a length. The columns are those of `units_of`."""
    length_m = max(length_m, network.length_m.sum() / MAX_CANDIDATES)
    counts = np.maximum(1, np.round(network.length_m / length_m)).astype(int)
    edge = np.repeat(np.arange(len(network)), counts)
    own_m = (network.length_m / counts)[edge]
    start, end = (points_along(network.lines, edge, (ranges_of(counts) + up) * own_m) for up in (1, 0))
    stretches = _candidates(network, edge, (ranges_of(counts) + 0.5) * own_m, own_m)
    return stretches.assign(area_m2=own_m * width_m[edge], **_ends(start, end))


def units_of(network: Network, kind: np.ndarray, width_m: np.ndarray) -> pd.DataFrame:
    """The candidates that are channel units: each run of edges of one `kind` along a stream.

    The columns are `x`, `y`, `edge` and `at_m` for its middle; `length_m` and `area_m2`; its `stream`, and the length
    of that below its middle, `downstream_m`; and the x and y of its `start` (the lower end) and `end`.
    """
    label = stream_labels(network) * len(network) + pd.factorize(kind)[0]
    _, meeting = np.unique(np.column_stack([network.ends, np.tile(label, 2)]), axis=0, return_inverse=True)
    edges = len(network)
    run = connected_labels(np.tile(np.arange(edges), 2), edges + meeting, edges + meeting.max() + 1)[:edges]
    length_m, below_m = np.bincount(run, network.length_m), downstream_m(network, run)
    edge = argmax_by_group(run, below_m <= length_m[run] / 2, below_m)
    units = _candidates(network, edge, network.length_m[edge] - (length_m / 2 - below_m[edge]), length_m)
    start, end = network.end_xy[edges + argmax_by_group(run, -below_m)], network.end_xy[argmax_by_group(run, below_m)]
    return units.assign(area_m2=np.bincount(run, network.length_m * width_m), **_ends(start, end))


def _ends(start: np.ndarray, end: np.ndarray) -> dict[str, np.ndarray]:
    return {"start_x": start[:, 0], "start_y": start[:, 1], "end_x": end[:, 0], "end_y": end[:, 1]}


def _candidates(network: Network, edge: Indices, at_m: np.ndarray, length_m: np.ndarray) -> pd.DataFrame:
    """The columns that stretches and units share, for sites whose middles are `at_m` along edges."""
    stream, (x, y) = stream_labels(network), points_along(network.lines, edge, at_m).T
    up_m = (downstream_m(network, stream) + network.length_m)[edge] - at_m
    columns = {
        "x": x,
        "y": y,
        "edge": edge,
        "at_m": at_m,
        "length_m": length_m,
        "stream": stream[edge],
        "downstream_m": up_m,
    }
    return pd.DataFrame(columns)
