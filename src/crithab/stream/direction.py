"""Which way the water flows.

Evidence comes as a vote for each edge: 1 if it flows as it is drawn, −1 if against, 0 if there is none. The votes
choose the outlets. Every edge then keeps the direction that it seems to have, unless its water could not reach one.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csgraph

from crithab.geometry import Floats, Indices, Mask
from crithab.messages import InputError, length
from crithab.stream.graphs import argmax_by_group, distances, graph
from crithab.stream.heights import AGREEMENT, backing, corrected
from crithab.stream.issues import NetworkIssue
from crithab.stream.lines import cosines, middles
from crithab.stream.network import Network

_MOST_REVERSED = 3  # a dead end that would take more reversed edges than this to drain is a real one
_OUTLET_WITHIN_M = 500
_FAN = np.cos(np.radians(60))  # the widest angle between the arms of a delta
_ARM_RATIO = 5  # and the most that one is longer than another


class Flow(NamedTuple):
    """`network` has the edge column `directed`, which is false where the direction is only a guess."""

    network: Network
    drawn: int  # 1 if the lines are drawn downstream, −1 if upstream, 0 if neither is known
    basis: str  # "stated"; "refuted", if the heights say the opposite of what is stated; or the evidence, in words
    issues: list[NetworkIssue]


def oriented(
    network: Network, *, stated: Indices, certain: bool, falls: Floats, outlets: Indices, binding: bool = False
) -> Flow:
    """Turn every edge downstream.

    `stated` are the votes of the data's publisher, who may be `certain` of each, or else the project's, which are
    `binding`. Unless they are, they give way to `falls`: how far each edge drops, in metres, as it is drawn.
    `outlets` are nodes, which alone drain their pieces of the network.
    """
    piece, slope = network.piece, np.sign(falls).astype(int)
    if refuted := not binding and backing(stated, falls) < 0:
        stated = -stated
    drawn, basis = _digitised_direction(network, stated, falls)
    presumed = np.where(stated != 0, stated, drawn) if drawn else slope
    votes, doubted = corrected(network, presumed, falls * (not binding))
    trusted = np.where(doubted & (slope == 0), 0, votes)
    agreement, is_best = _best_outlets_by_trust(network, trusted, votes)
    best = argmax_by_group(piece, is_best, -network.degree)
    given = np.isin(np.arange(len(best)), piece[outlets])
    is_clear = np.bincount(piece, is_best) == 1
    directed = given | (basis == "stated") | ((agreement >= AGREEMENT) & is_clear)

    sinks = np.r_[outlets, best[~given]]
    if drawn:
        sure = ~doubted & ((certain & (stated != 0) & (slope == 0)) | (slope == votes))
        extra = _other_outlets(network, trusted, slope, sure, sinks, is_best)
        sinks = np.r_[sinks, extra[~given[piece[extra]]]]
    flipped = _edges_to_reverse(network, np.where(given[piece[network.source]] & (not drawn), 0, trusted), sinks)

    known = directed[piece[network.source]]
    against = known & bool(drawn) & (np.where(flipped, -1, 1) != presumed)
    extra = np.setdiff1d(sinks, np.r_[outlets, best])
    issues = [
        NetworkIssue("line reversed", middles(network.lines[against])),
        NetworkIssue("extra outlet", network.node_xy[extra[directed[piece[extra]]]]),
        NetworkIssue("direction unknown", network.node_xy[best[~directed & (network.degree[best] > 0)]]),
    ]
    if not drawn:
        basis = "Z values" if (known & ~given[piece[network.source]]).any() else ""
    network = network.reversing(flipped).assign(directed=known)
    splits = known & (np.bincount(network.source)[network.source] > 1) & (not drawn)
    issues.append(NetworkIssue("braid guessed", network.node_xy[np.unique(network.source[splits])]))
    return Flow(network, drawn, "refuted" if refuted else basis, issues)


def fans_out(network: Network, stated: Indices, falls: Floats) -> bool:
    """Whether, by the heights or else as stated, the water would leave by many more free ends than it enters by."""
    votes = np.where(falls != 0, np.sign(falls), stated)
    enters = np.r_[votes, -votes][network.is_free_end[network.ends]]
    mouths_per_head = 2 if network.lakes else 3  # a stream may fork at its mouth, but a lake seldom has two outlets
    return bool((enters < 0).sum() >= mouths_per_head * max(1, (enters > 0).sum()))


def outlet_node(network: Network, point: shapely.Point) -> int:
    """The free end of the stream that a point is on, or the lake that it is in."""
    for lake, water in enumerate(network.lakes):
        if water.contains_properly(point) and not water.boundary.dwithin(point, 1):
            return lake
    (edge,), _, (distance_m,) = network.locate(np.array([point]))
    if distance_m > _OUTLET_WITHIN_M:
        raise InputError(
            f"it is {length(distance_m)} from the nearest line. Give [x, y] in the lines' own coordinates."
        )
    stream = network.linked((network.degree == 2) & ~network.is_lake)
    ends = network.ends[np.tile(stream == stream[edge], 2)]
    ends = ends[network.is_free_end[ends]]
    if not len(ends):
        raise InputError(
            "it lies between two junctions, so it does not show which way is out. Move it to the end of the line by "
            "which the water leaves the file."
        )
    return int(ends[np.argmin(shapely.distance(shapely.points(network.node_xy[ends]), point))])


def _digitised_direction(network: Network, stated: Indices, falls: Floats) -> tuple[int, str]:
    """Which way the lines are drawn, if they are drawn alike, and how that is known."""
    if stated.any():
        return (1 if stated.sum() >= 0 else -1), "stated"
    if way := backing(np.ones(len(network), int), falls):
        return way, "Z values"
    # Lines drawn downstream all lead to one end of a branching tree. Drawn upstream, they all lead away from it.
    sizes = np.bincount(network.piece[network.source], minlength=network.piece.max() + 1)
    down, up = (_best_outlets(network, np.full(len(network), vote))[0] @ sizes / len(network) for vote in (1, -1))
    if max(down, up) >= AGREEMENT and not np.isclose(down, up):
        return (1 if down > up else -1), "the way they branch"
    return 0, ""


def _best_outlets(network: Network, votes: Indices) -> tuple[Floats, Mask]:
    """For each piece, the share of its votes that agree with its best outlet; and which nodes tie for best."""
    piece, nodes, source, target = network.piece, network.nodes, network.source, network.target
    roots = argmax_by_group(piece, network.degree)
    links = graph(source, target, np.ones(len(network)), nodes)
    _, parent, _ = csgraph.dijkstra(links, directed=False, indices=roots, min_only=True, return_predecessors=True)
    parent[roots] = roots
    # Each node's vote for flowing to its parent. Moving the outlet to a node turns round every edge on the way there.
    inward = np.zeros(nodes)
    for child, other, vote in ((source, target, votes), (target, source, -votes)):
        in_tree = (parent[child] == other) & (child != other)
        inward += np.bincount(child[in_tree], vote[in_tree], nodes)
    inward = np.sign(inward)
    turned = inward.copy()
    while (parent != parent[parent]).any():
        turned, parent = turned + turned[parent], parent[parent]
    score = np.bincount(piece, inward)[piece] - 2 * turned

    leaves = np.bincount(np.r_[source[votes >= 0], target[votes <= 0]], minlength=nodes)
    may_drain = (network.degree <= 1) | (leaves == 0)
    rank = score + (network.degree == 1) / 2
    best = argmax_by_group(piece, may_drain, rank)
    cast = np.bincount(piece, abs(inward))
    agreement = np.divide(cast + score[best], 2 * cast, out=np.zeros(len(cast)), where=cast > 0)
    return agreement, (may_drain == may_drain[best][piece]) & (rank == rank[best][piece])


def _best_outlets_by_trust(network: Network, trusted: Indices, votes: Indices) -> tuple[Floats, Mask]:
    """As `_best_outlets`, by the `trusted` votes. Where those leave a tie, all the votes break it."""
    agreement, is_best = _best_outlets(network, trusted)
    if (trusted == votes).all():
        return agreement, is_best
    settled = is_best & _best_outlets(network, votes)[1]
    return agreement, np.where(np.bincount(network.piece, settled)[network.piece] > 0, settled, is_best)


def _other_outlets(
    network: Network, votes: Indices, slope: Indices, sure: Mask, outlets: Indices, is_best: Mask
) -> Indices:
    """The dead ends that are taken as real, and not as the mark of a line drawn backward."""
    upper, lower = np.where(votes > 0, [network.source, network.target], [network.target, network.source])
    is_end = (network.degree == 1) | network.is_lake
    cost = _cost_to_drain(network, votes, outlets)
    arms = _delta_arms(network, upper, lower, cost, outlets)
    arms[lower[slope == -votes]] = False
    real = is_best | arms | (cost > _MOST_REVERSED + 1)
    real[lower[sure & is_end[lower]]] = True
    real[np.r_[upper, lower[votes == 0]]] = False
    return np.flatnonzero(real & (np.bincount(lower, minlength=network.nodes) > 0))


def _delta_arms(network: Network, upper: Indices, lower: Indices, cost: Floats, outlets: Indices) -> Mask:
    """The free ends that lie beside the outlet, as seen from where their water parts from that which reaches it.

    A tributary that is drawn backward points away from the outlet, or is short beside the distance to it.
    """
    arms = np.zeros(network.nodes, bool)
    links = graph(upper, lower, network.length_m, network.nodes)
    *_, fork = csgraph.dijkstra(links, indices=np.flatnonzero(cost < 1), min_only=True, return_predecessors=True)
    tips = np.flatnonzero(network.is_free_end & (cost >= 1) & (fork >= 0))
    outlet = np.zeros(network.piece.max() + 1, int)
    outlet[network.piece[outlets]] = outlets
    own, main = (network.node_xy[ends] - network.node_xy[fork[tips]] for ends in (tips, outlet[network.piece[tips]]))
    arms[tips] = (cosines(own, main) > _FAN) & (_ARM_RATIO * np.hypot(*own.T) > np.hypot(*main.T))
    return arms


def _cost_to_drain(network: Network, votes: Indices, outlets: Indices) -> Floats:
    """For each node, the edges that must flow against their votes for it to drain. The fraction is its distance."""
    share = (network.length_m + 1) / (2 * (network.length_m + 1).sum())
    cost = np.r_[share + (votes < 0), share + (votes > 0)]
    return distances(np.r_[network.target, network.source], network.ends, cost, network.nodes, outlets)


def _edges_to_reverse(network: Network, votes: Indices, outlets: Indices) -> Mask:
    """The edges that flow against the way they are drawn, such that all water reaches an outlet with no loop."""
    cost = _cost_to_drain(network, votes, outlets)
    rise = cost[network.target] - cost[network.source]
    # An edge that is its node's cheapest way out goes that way, as does one with no vote.
    flipped = np.where((votes == 0) | (votes * rise > 1), rise > 0, votes < 0)
    flipped = np.where(np.isin(network.source, outlets), True, flipped & ~np.isin(network.target, outlets))
    upper, lower = np.where(flipped, [network.target, network.source], [network.source, network.target])
    _, loop = csgraph.connected_components(graph(upper, lower, network.length_m, network.nodes), connection="strong")
    height = np.argsort(np.argsort(cost))
    return np.where(loop[upper] == loop[lower], height[network.target] > height[network.source], flipped)
