"""Graph algorithms on index arrays, which know nothing of streams."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from crithab.geometry import Floats, Indices


def connected_labels(these: Indices, those: Indices, size: int) -> Indices:
    """A label for each of `size` things, the same for all that pairs link together."""
    links = sparse.coo_array((np.ones(len(these), bool), (these, those)), shape=(size, size))
    return csgraph.connected_components(links, directed=False)[1]


def graph(here: Indices, there: Indices, cost: Floats, nodes: int) -> sparse.csr_array:
    """Edges as a matrix of costs. Of parallel ones only the cheapest is kept, as a sparse array would add them up."""
    kept = argmax_by_group(here.astype(np.int64) * nodes + there, -cost)
    return sparse.csr_array((cost[kept], (here[kept].astype(np.int32), there[kept].astype(np.int32))), (nodes, nodes))


def distances(here: Indices, there: Indices, cost: Floats, nodes: int, start: ArrayLike) -> Floats:
    """The least cost from any of the `start` nodes to each node, along edges from `here` to `there`."""
    if not np.size(start):
        return np.full(nodes, np.inf)
    return csgraph.dijkstra(graph(here, there, cost, nodes), indices=np.unique(start), min_only=True)


def argmax_by_group(group: np.ndarray, *scores: np.ndarray) -> Indices:
    """The position of each group's highest score, in the order of the groups. Later scores break ties."""
    names, group = np.unique(group, return_inverse=True)
    left = np.arange(len(group))
    for score in (*scores, -left):
        own, highest = np.fmax(score[left].astype(float), -np.inf), np.full(len(names), -np.inf)
        np.maximum.at(highest, group[left], own)
        left = left[own == highest[group[left]]]
    best = np.empty(len(names), np.intp)
    best[group[left]] = left
    return best
