"""Building a network from lines: joining their ends, noding T-junctions and closing gaps."""

import numpy as np
import pandas as pd
import shapely

from crithab.geometry import Floats, Indices, Shapes
from crithab.stream.graphs import argmax_by_group, connected_labels
from crithab.stream.issues import NetworkIssue
from crithab.stream.lines import end_points, middles
from crithab.stream.network import Network

TOUCHING_M = 0.01


def build_network(lines: Shapes, edges: pd.DataFrame, *, snap_m: float) -> tuple[Network, list[NetworkIssue]]:
    """A network of two-dimensional lines, as they are drawn. It is the same in whatever order they come.

    Of lines that lie along each other, the one with the least `rank` is kept, if `edges` has that column.
    """
    xy, snap_m = np.round(end_points(lines), 3), max(snap_m, TOUCHING_M)
    _, node = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    ends = node.reshape(2, -1)
    network = Network(lines, ends[0], ends[1], edges, node.max() + 1)
    network = network.only(np.lexsort((network.length_m.round(3), _node_pairs(network))))
    # A repeated line would hide a loose end, and lines that overlap in part are repeats only once they are noded.
    network, before = _without_repeats(network, snap_m)
    network, repairs = _snapped(network, snap_m)
    network, after = _without_repeats(network, snap_m)
    return network, [NetworkIssue("duplicate line", np.r_[before, after]), *repairs]


def _node_pairs(network: Network) -> Indices:
    """A number that is the same for all the edges between two nodes."""
    return np.minimum(network.source, network.target) * network.nodes + np.maximum(network.source, network.target)


def _without_repeats(network: Network, within_m: float) -> tuple[Network, Floats]:
    """The network with one of each set of edges that lie along each other, and the middles of those dropped."""
    pairs = _node_pairs(network)
    order = np.lexsort((network.length_m.round(3), pairs))
    alike = np.flatnonzero(np.diff(pairs[order]) == 0)
    these, those = order[alike], order[alike + 1]
    same = shapely.hausdorff_distance(network.lines[these], network.lines[those], densify=0.25) < within_m
    kept = np.zeros(len(network), bool)
    rank = np.asarray(network.edges.get("rank", np.zeros(len(network))))
    kept[argmax_by_group(connected_labels(these[same], those[same], len(network)), -rank)] = True
    return network.only(kept), middles(network.lines[~kept])


def _snapped(network: Network, snap_m: float) -> tuple[Network, list[NetworkIssue]]:
    """Join each loose end to the nearest line within `snap_m`, and any other node to one of another piece."""
    has_several_pieces = network.piece.any()
    node, edge, gap_m = lines_near(network, np.flatnonzero((network.degree == 1) | has_several_pieces), snap_m)
    loose = network.degree[node] == 1
    # The tip of a stub is near the lines that the stub hangs from, and is joined to them already.
    far_end, own_m = np.zeros(network.nodes, int), np.zeros(network.nodes)
    far_end[network.ends], own_m[network.ends] = np.r_[network.target, network.source], np.tile(network.length_m, 2)
    short = network.length_m <= 2 * snap_m
    knot = connected_labels(network.source[short], network.target[short], network.nodes)
    hangs = (knot[far_end[node]] == knot[[network.source[edge], network.target[edge]]]).any(axis=0)
    is_stub = hangs & (gap_m > 0.1 * own_m[node])
    wanted = np.flatnonzero(np.where(loose, ~is_stub, network.piece[node] != network.piece[network.source[edge]]))
    nearest = wanted[argmax_by_group(node[wanted], -gap_m[wanted].round(6))]
    node, edge, gap_m = node[nearest], edge[nearest], gap_m[nearest]

    length_m, xy = network.length_m[edge], network.node_xy
    at_m = shapely.line_locate_point(network.lines[edge], shapely.points(xy[node]))
    at_m = np.where(np.minimum(at_m, length_m - at_m) <= snap_m, length_m * (at_m > length_m / 2), at_m)
    cut, meets = network.split(edge, at_m)
    group = connected_labels(node, meets, cut.nodes)
    keeper = argmax_by_group(group, ~np.isin(np.arange(cut.nodes), node), cut.degree)[group]
    closed = cut.merging(keeper)

    moved = keeper[node] != node
    on_line, across = moved & (gap_m <= TOUCHING_M) & (meets >= network.nodes), moved & (gap_m > TOUCHING_M)
    issues = [
        NetworkIssue("T-junction", xy[node[on_line]]),
        NetworkIssue("gap closed", xy[node[across]], gap_m[across]),
    ]
    return closed.only((closed.source != closed.target) | (closed.length_m > 2 * snap_m)), issues


def lines_near(network: Network, nodes: Indices, within_m: float) -> tuple[Indices, Indices, Floats]:
    """Each node with each edge that is near it and not its own, and the distance between them.

    Unless the node is a loose end, only the edges of other pieces count.
    """
    x, y = network.node_xy[nodes].T
    found, edge = network.index.query(shapely.box(x - within_m, y - within_m, x + within_m, y + within_m))
    node = nodes[found]
    other = (network.source[edge] != node) & (network.target[edge] != node)
    other &= (network.degree[node] == 1) | (network.piece[node] != network.piece[network.source[edge]])
    node, edge = node[other], edge[other]
    gap_m = shapely.distance(shapely.points(network.node_xy[node]), network.lines[edge])
    return node[gap_m <= within_m], edge[gap_m <= within_m], gap_m[gap_m <= within_m]
