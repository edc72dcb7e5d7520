"""What builds up on the way downstream. Water that splits round an island and joins again is counted once."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from crithab.geometry import Floats, Indices
from crithab.stream.network import Network


def upstream_length_m(network: Network) -> Floats:
    """For each edge, the length of all the distinct edges that drain through it, itself included.

    The length that arrives at a split is held there, and each node below notes that split as open. Once only one node
    has it open, its branches have all met, and the length flows on.
    """
    length_m, target = network.length_m.tolist(), network.target.tolist()
    total_m, arriving_m = list(length_m), [0.0] * network.nodes
    held_m: dict[int, float] = {}
    open_splits: defaultdict[int, set[int]] = defaultdict(set)
    branches: Counter[int] = Counter()
    for node, edges in _downstream(network):
        flowing_m = above_m = arriving_m[node]
        if node in open_splits or len(edges) > 1:
            splits = open_splits.pop(node, set())
            above_m += sum(held_m[split] for split in splits)
            met = {split for split in splits if branches[split] == 1}
            flowing_m += sum(held_m[split] for split in met)
            branches.subtract(splits)
            splits -= met
            if len(edges) > 1:
                held_m[node], flowing_m = flowing_m, 0.0
                splits.add(node)
            for edge in edges if splits else ():
                branches.update(splits - open_splits[target[edge]])
                open_splits[target[edge]] |= splits
        for edge in edges:
            total_m[edge] += above_m
            arriving_m[target[edge]] += flowing_m + length_m[edge]
    return np.array(total_m)


def strahler_order(network: Network) -> Indices:
    """The order rises where two streams of the highest order meet, unless they gained it at the same place."""
    target, orders = network.target.tolist(), [1] * len(network)
    highest, origin, rises = [0] * network.nodes, list(range(network.nodes)), [False] * network.nodes
    for node, edges in _downstream(network):
        order, since = (highest[node] + 1, node) if rises[node] or not highest[node] else (highest[node], origin[node])
        for edge in edges:
            orders[edge], below = order, target[edge]
            if order > highest[below]:
                highest[below], origin[below], rises[below] = order, since, False
            elif order == highest[below] and since != origin[below]:
                rises[below] = True
    return np.array(orders)


def _downstream(network: Network) -> Iterator[tuple[int, list[int]]]:
    """Each node with the edges that leave it, after all the nodes above it."""
    edges = np.flatnonzero(network.source != network.target)
    edges = edges[np.argsort(network.source[edges], kind="stable")]
    starts = np.searchsorted(network.source[edges], np.arange(network.nodes + 1)).tolist()
    awaited = np.bincount(network.target[edges], minlength=network.nodes)
    ready, waiting = np.flatnonzero(awaited == 0).tolist(), awaited.tolist()
    leaving, target = edges.tolist(), network.target.tolist()
    for node in ready:
        own = leaving[starts[node] : starts[node + 1]]
        yield node, own
        for edge in own:
            waiting[target[edge]] -= 1
            if not waiting[target[edge]]:
                ready.append(target[edge])
