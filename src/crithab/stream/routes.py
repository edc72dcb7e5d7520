"""Whole streams through their confluences, and distances along them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crithab.geometry import Floats, Indices
from crithab.stream.accumulation import upstream_length_m
from crithab.stream.graphs import argmax_by_group, connected_labels
from crithab.stream.lines import ranges_of
from crithab.stream.network import Network


def stream_labels(network: Network, *, ending_at: ArrayLike = (), sizes: Floats | None = None) -> Indices:
    """A label for each edge, the same along a whole stream.

    A stream runs up through a confluence along the branch with the most length above it, or with the greatest of
    `sizes` if they are given. It stops at the nodes `ending_at`.
    """
    above_m = (upstream_length_m(network) if sizes is None else sizes).round(3)
    into, out_of = argmax_by_group(network.target, above_m), argmax_by_group(network.source, -network.length_m.round(3))
    node, upper, lower = np.intersect1d(network.target[into], network.source[out_of], return_indices=True)
    passes = ~np.isin(node, ending_at)
    return connected_labels(into[upper[passes]], out_of[lower[passes]], len(network))


def downstream_m(network: Network, route: Indices) -> Floats:
    """For each edge, the length of its route that lies downstream of it."""
    order = np.argsort(-upstream_length_m(network), kind="stable")
    length_m = pd.Series(network.length_m[order], order)
    return (length_m.groupby(route[order]).cumsum() - length_m).sort_index().to_numpy()


def split_along(network: Network, route: Indices, cut_route: Indices, cut_m: Floats) -> tuple[Network, Indices]:
    """Cut routes at distances from their downstream ends. Also returns the node at each."""
    foot, span_m = downstream_m(network, route), network.length_m.sum() + 1
    order = np.lexsort((foot, route))
    within_m = np.clip(cut_m, 0, span_m - 1)
    edge = order[np.searchsorted((route * span_m + foot)[order], cut_route * span_m + within_m, "right") - 1]
    return network.split(edge, network.length_m[edge] - (within_m - foot[edge]))


def even_cuts(network: Network, route: Indices, target_m: float) -> tuple[Indices, Floats]:
    """The routes and distances that divide each route into equal parts, as near as can be to a length."""
    length_m = np.bincount(route, network.length_m)
    parts = np.maximum(1, np.round(length_m / target_m)).astype(int)
    cut_route = np.repeat(np.arange(len(parts)), parts - 1)
    return cut_route, (ranges_of(parts - 1) + 1) * (length_m / parts)[cut_route]


def part_middles_m(network: Network, parent: Indices) -> Floats:
    """After a split, how far the middle of each edge is along the `parent` edge that it was part of."""
    return pd.Series(network.length_m).groupby(parent).cumsum().to_numpy() - network.length_m / 2
