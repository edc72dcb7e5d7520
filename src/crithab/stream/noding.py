"""Building a network from lines: joining their ends, noding T-junctions and closing gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from crithab.grid import Floats
from crithab.polygons import Shapes
from crithab.stream.findings import Finding
from crithab.stream.lines import Indices, end_points, with_ends
from crithab.stream.network import Network, best_of, joined

TOUCHING_M = 0.01


def build_network(lines: Shapes, edges: pd.DataFrame, *, snap_m: float) -> tuple[Network, list[Finding]]:
    """A network of two-dimensional lines, as they are drawn. It is the same in whatever order they come."""
    xy = np.round(end_points(lines), 3)
    _, node = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    ends, length_m = node.reshape(2, -1), np.round(shapely.length(lines), 3)
    keys = np.array([length_m, ends.max(axis=0), ends.min(axis=0)])
    order = np.lexsort(keys)
    network = Network(
        lines[order], ends[0, order], ends[1, order], edges.iloc[order].reset_index(drop=True), node.max() + 1
    )

    repeated = np.r_[False, (np.diff(keys[:, order]) == 0).all(axis=0)]
    alike = np.flatnonzero(repeated)
    repeated[alike] = shapely.hausdorff_distance(network.lines[alike], network.lines[alike - 1]) < TOUCHING_M
    findings = [Finding("duplicate line", middles(network.lines[repeated]))]
    network, repairs = _closed(network.only(~repeated), max(snap_m, TOUCHING_M))
    return network, findings + repairs


def doubts(network: Network, within_m: float) -> list[Finding]:
    """Where separate pieces of the network cross, or nearly meet."""
    piece = network.piece
    if len(np.unique(piece[network.source])) == 1:
        return []
    node, edge, gap_m = _near(network, np.flatnonzero((network.degree == 1) & ~network.is_lake), within_m)
    apart = np.flatnonzero(piece[node] != piece[network.source[edge]])
    pieces = np.sort([piece[node[apart]], piece[network.source[edge[apart]]]], axis=0).astype(np.int64)
    nearest = apart[best_of(pieces[0] * network.nodes + pieces[1], -gap_m[apart])]

    these, those = network.index.query(network.lines)
    pairs = piece[network.source[these]] < piece[network.source[those]]
    crossings = shapely.intersection(network.lines[these[pairs]], network.lines[those[pairs]])
    return [
        Finding("gap left open", network.node_xy[node[nearest]], gap_m[nearest]),
        Finding("lines cross", shapely.get_coordinates(shapely.point_on_surface(crossings))),
    ]


def middles(lines: Shapes) -> Floats:
    return shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))


def _closed(network: Network, snap_m: float) -> tuple[Network, list[Finding]]:
    node, edge, gap_m = _near(network, np.arange(network.nodes), snap_m)
    loose = network.degree[node] == 1
    # The tip of a stub is near the lines that the stub hangs from, and is joined to them already.
    far_end, own_m = np.zeros(network.nodes, int), np.zeros(network.nodes)
    far_end[network.ends], own_m[network.ends] = np.r_[network.target, network.source], np.tile(network.length_m, 2)
    hangs = (far_end[node] == network.source[edge]) | (far_end[node] == network.target[edge])
    is_stub = hangs & (gap_m > 0.1 * own_m[node])
    wanted = np.flatnonzero(np.where(loose, ~is_stub, network.piece[node] != network.piece[network.source[edge]]))
    nearest = wanted[best_of(node[wanted], -gap_m[wanted].round(6))]
    node, edge, gap_m = node[nearest], edge[nearest], gap_m[nearest]

    length_m, xy = network.length_m[edge], network.node_xy
    at_m = shapely.line_locate_point(network.lines[edge], shapely.points(xy[node]))
    at_m = np.where(np.minimum(at_m, length_m - at_m) <= snap_m, length_m * (at_m > length_m / 2), at_m)
    cut, meets = network.split(edge, at_m)
    group = joined(node, meets, cut.nodes)
    keeper = best_of(group, ~np.isin(np.arange(cut.nodes), node), cut.degree)[group]
    lines = with_ends(cut.lines, cut.node_xy[keeper[cut.ends]])
    closed = replace(cut, lines=lines, source=keeper[cut.source], target=keeper[cut.target])

    moved = keeper[node] != node
    on_line, across = moved & (gap_m <= TOUCHING_M) & (meets >= network.nodes), moved & (gap_m > TOUCHING_M)
    findings = [Finding("T-junction", xy[node[on_line]]), Finding("gap closed", xy[node[across]], gap_m[across])]
    return closed.only((closed.source != closed.target) | (closed.length_m > 2 * snap_m)), findings


def _near(network: Network, nodes: Indices, within_m: float) -> tuple[Indices, Indices, Floats]:
    """Each node with each edge that is near it and not its own, and the distance between them."""
    x, y = network.node_xy[nodes].T
    found, edge = network.index.query(shapely.box(x - within_m, y - within_m, x + within_m, y + within_m))
    node = nodes[found]
    other = (network.source[edge] != node) & (network.target[edge] != node)
    other &= (network.degree[node] == 1) | (network.piece[node] != network.piece[network.source[edge]])
    node, edge = node[other], edge[other]
    gap_m = shapely.distance(shapely.points(network.node_xy[node]), network.lines[edge])
    return node[gap_m <= within_m], edge[gap_m <= within_m], gap_m[gap_m <= within_m]
