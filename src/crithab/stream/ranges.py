"""The water between occupied reaches, and beyond them. The network is one that has been parted at its barriers."""

from typing import Literal, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csgraph

from crithab.geometry import Floats, Indices, Mask
from crithab.stream.graphs import argmax_by_group, connected_labels, distances, graph
from crithab.stream.network import Network

_SLACK_M = 0.002


class Taken(NamedTuple):
    edges: Mask
    lakes: Mask


class _Links(NamedTuple):
    """The edges, and then a straight link between each two mouths of a `lake`. Each mouth is a node of its own."""

    here: Indices
    there: Indices
    length_m: Floats
    lake: Indices
    is_with_flow: Mask
    lake_at: Indices  # for each node, or -1


def joining(network: Network, occupied: Taken, within_m: float) -> Taken:
    """The occupied water, with the shortest way between any two parts of it that are `within_m` by water.

    One search spreads from all of it at once, and the ways are where two fronts meet.
    """
    links = _links(network)
    is_held = np.r_[occupied.edges, occupied.lakes[links.lake[len(network) :]]]
    starts = np.r_[
        links.here[is_held], links.there[is_held], np.flatnonzero(np.r_[occupied.lakes, False][links.lake_at])
    ]
    if not len(starts) or not within_m:
        return occupied
    paths = graph(links.here, links.there, links.length_m, len(links.lake_at))
    node_m, previous, origin = csgraph.dijkstra(
        paths, False, np.unique(starts), return_predecessors=True, min_only=True, limit=within_m + _SLACK_M
    )
    way_m = node_m[links.here] + links.length_m + node_m[links.there]
    short = np.flatnonzero(way_m <= within_m + _SLACK_M)
    # A side channel may join two parts a second time, or one part to itself.
    part = connected_labels(links.here[is_held], links.there[is_held], len(node_m)).astype(np.int64)
    one, other = np.sort(part[origin[np.array([links.here[short], links.there[short]])]], axis=0)
    short, pair = short[one != other], (one * len(node_m) + other)[one != other]
    is_taken, is_passed = is_held.copy(), np.zeros(len(node_m), bool)
    is_taken[short[argmax_by_group(pair, -way_m[short])]] = True
    for node in np.r_[links.here[is_taken], links.there[is_taken]].tolist():
        while previous[node] >= 0 and not is_passed[node]:
            is_passed[node], node = True, previous[node]
    for near, far in ((links.here, links.there), (links.there, links.here)):
        steps = np.flatnonzero(is_passed[far] & (previous[far] == near))
        is_taken[steps[argmax_by_group(far[steps], -links.length_m[steps])]] = True
    return Taken(
        is_taken[: len(network)], occupied.lakes | np.isin(np.arange(len(network.lakes)), links.lake[is_taken])
    )


def extension(
    network: Network, taken: Taken, direction: Literal["upstream", "downstream"], length_m: float
) -> tuple[Floats, Mask]:
    """How much of each edge is within `length_m` of some water, in one direction; and the lakes that are, whole."""
    links, edges = _links(network), len(network)
    here, there = (links.there, links.here) if direction == "upstream" else (links.here, links.there)
    leaves_lake = np.r_[taken.lakes, False][links.lake_at[here[:edges]]]
    starts = np.r_[there[:edges][taken.edges], here[:edges][leaves_lake]]
    flows = links.is_with_flow
    node_m = distances(here[flows], there[flows], links.length_m[flows], len(links.lake_at), starts)
    left_m = length_m - node_m
    within_m = np.where(left_m[here[:edges]] > _SLACK_M, np.minimum(left_m[here[:edges]], network.length_m), 0)

    lakes = np.isin(np.arange(len(network.lakes)), links.lake[flows & (left_m[here] > links.length_m)])
    entries = there[:edges][links.lake_at[there[:edges]] >= 0]
    across_m = 2 * shapely.minimum_bounding_radius(np.array(network.lakes, object))
    lakes[links.lake_at[entries[left_m[entries] >= across_m[links.lake_at[entries]]]]] = True
    return within_m, lakes


def _links(network: Network) -> _Links:
    node, mouths = network.ends.copy(), np.flatnonzero(network.is_lake[network.ends])
    lake, is_inflow = network.ends[mouths], mouths >= len(network)
    node[mouths] = network.nodes + np.arange(len(mouths))
    groups = [np.flatnonzero(lake == own) for own in np.unique(lake)]
    first, second = np.concatenate(
        [np.empty((2, 0), int), *(own[np.array(np.triu_indices(len(own), 1))] for own in groups)], axis=1
    )
    # The outlets come first among the mouths, so a link from an inflow to an outlet runs from the second to the first.
    across_m = np.hypot(*(network.end_xy[mouths[first]] - network.end_xy[mouths[second]]).T) + _SLACK_M / 2
    return _Links(
        np.r_[node[: len(network)], network.nodes + second],
        np.r_[node[len(network) :], network.nodes + first],
        np.r_[network.length_m, across_m],
        np.r_[np.full(len(network), -1), lake[first]],
        np.r_[np.ones(len(network), bool), is_inflow[second] & ~is_inflow[first]],
        np.r_[np.full(network.nodes, -1), lake],
    )
