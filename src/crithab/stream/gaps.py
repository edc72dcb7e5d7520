"""Where separate pieces of a network may belong together."""

import numpy as np
import shapely

from crithab.geometry import Floats, Indices, Mask, Shapes
from crithab.stream.graphs import argmax_by_group
from crithab.stream.issues import NetworkIssue
from crithab.stream.lines import cosines, end_points, middles, points_along
from crithab.stream.network import Network
from crithab.stream.noding import lines_near

ROAD_M = 100  # a divided highway with its embankments
_WIDEST_M = 500
_HEADING_M = 30  # the last stretch of a line, which shows where it is going
_AHEAD = np.cos(np.radians(70))
_IN_LINE = np.cos(np.radians(35))
_LEAST_PIECE_PER_GAP = 4  # a piece that is shorter than this many times the gap is taken for a ditch on its own


def open_gaps(network: Network, within_m: float) -> NetworkIssue:
    """The narrowest gap between each two pieces of an oriented network.

    Any free end counts `within_m` of another piece. Further off, headwaters often lie side by side, so it must be an
    end by which water leaves, and either head for a line across a road's width or face the head of another stream.
    """
    piece = network.piece
    tips = np.flatnonzero(network.is_free_end)
    may_drain = np.isin(tips, np.r_[network.target, network.source[~network.edges.directed.to_numpy()]])
    found = [
        lines_near(network, tips, within_m),
        _across_roads(network, tips[may_drain]),
        _facing_heads(network, tips[may_drain]),
    ]
    node, edge, gap_m = map(np.concatenate, zip(*found, strict=True))
    pieces = np.sort([piece[node], piece[network.source[edge]]], axis=0).astype(np.int64)
    apart = np.flatnonzero(pieces[0] != pieces[1])
    nearest = apart[argmax_by_group((pieces[0] * network.nodes + pieces[1])[apart], -gap_m[apart])]
    return NetworkIssue("gap left open", network.node_xy[node[nearest]], gap_m[nearest])


def crossing_pieces(network: Network) -> NetworkIssue:
    """Where lines of separate pieces cross without a junction."""
    piece = network.piece[network.source]
    these, those = network.index.query(network.lines) if len(np.unique(piece)) > 1 else np.empty((2, 0), int)
    pairs = piece[these] < piece[those]
    crossings = shapely.intersection(network.lines[these[pairs]], network.lines[those[pairs]])
    return NetworkIssue("lines cross", shapely.get_coordinates(shapely.point_on_surface(crossings)))


def cut_links(network: Network, links: Shapes) -> NetworkIssue:
    """Of some lines that were left out, those whose ends are now on separate pieces."""
    if len(links):
        nearest = network.locate(shapely.points(end_points(links))).edge
        first, last = network.piece[network.source[nearest]].reshape(2, -1)
        links = links[first != last]
    return NetworkIssue("buried link left out", middles(links), shapely.length(links))


def stray_parts(network: Network) -> NetworkIssue:
    """The parts of a feature, by the edge column `feature`, that are far from its longest and not joined to it."""
    feature, piece = np.unique(network.edges.feature, return_inverse=True)[1], network.piece[network.source]
    longest = argmax_by_group(feature, network.length_m)[feature]
    strays = np.flatnonzero(piece != piece[longest])
    apart_m = shapely.distance(network.lines[strays], network.lines[longest[strays]])
    far = apart_m > np.maximum(_WIDEST_M, np.bincount(feature, network.length_m)[feature[strays]])
    return NetworkIssue("stray part", middles(network.lines[strays[far]]), apart_m[far])


def _across_roads(network: Network, tips: Indices) -> tuple[Indices, Indices, Floats]:
    """Free ends that head for another line within a road's width: each node, that edge, and the gap."""
    node, edge, gap_m = lines_near(network, tips, ROAD_M)
    xy = network.node_xy[node]
    across = end_points(shapely.shortest_line(shapely.points(xy), network.lines[edge]))[len(node) :] - xy
    kept = (cosines(_headings(network, node), across) > _AHEAD) & _is_long_for_gap(network, node, gap_m)
    return node[kept], edge[kept], gap_m[kept]


def _facing_heads(network: Network, tips: Indices) -> tuple[Indices, Indices, Floats]:
    """Where a stretch of a stream is missing, its two ends point at each other."""
    may_start = np.r_[np.ones(len(network), bool), ~network.edges.directed.to_numpy()]
    ends = np.flatnonzero(may_start & network.is_free_end[network.ends])
    heads = shapely.STRtree(shapely.points(network.end_xy[ends]))
    tip, end = heads.query(shapely.points(network.node_xy[tips]), "dwithin", _WIDEST_M)
    node, head, edge = tips[tip], network.ends[ends[end]], ends[end] % len(network)
    across = network.node_xy[head] - network.node_xy[node]
    gap_m = np.hypot(*across.T)
    onward, back = cosines(_headings(network, node), across), cosines(_headings(network, head), -across)
    both, either = np.minimum(onward, back) > _IN_LINE, np.maximum(onward, back) > _IN_LINE
    # A stream often turns along a road before it goes under, so across a road's width any two signs will do.
    is_long = _is_long_for_gap(network, node, gap_m)
    is_one_stream = ~_are_named_apart(network, _end_at(network)[node] % len(network), edge)
    kept = np.where(gap_m <= ROAD_M, both | (either & is_long), both & is_long & is_one_stream)
    return node[kept], edge[kept], gap_m[kept]


def _end_at(network: Network) -> Indices:
    """For each node, the position in `ends` of one of the edges' ends that are at it."""
    end = np.zeros(network.nodes, int)
    end[network.ends] = np.arange(2 * len(network))
    return end


def _are_named_apart(network: Network, these: Indices, those: Indices) -> Mask:
    """Whether edges are of different streams by their reaches' names, as "Mill 3" and "Ash 1" are."""
    if "reach_name" not in network.edges:
        return np.zeros(len(these), bool)
    names = network.edges.reach_name.astype("string")
    first, second = (names.iloc[own].str.extract(r"^([^\W\d_]{3,})[\W_]*\d")[0].array for own in (these, those))
    return (first != second).fillna(False).to_numpy(bool)


def _is_long_for_gap(network: Network, node: Indices, gap_m: Floats) -> Mask:
    """Whether each node's piece is long enough, beside its gap, to be a stream that was cut off."""
    piece_m = np.bincount(network.piece[network.source], network.length_m)
    return piece_m[network.piece[node]] >= _LEAST_PIECE_PER_GAP * gap_m


def _headings(network: Network, tips: Indices) -> Floats:
    """The way that the line points at each of some free ends."""
    if not len(tips):
        return np.empty((0, 2))
    is_last, edge = np.divmod(_end_at(network)[tips], len(network))
    back_m = np.minimum(_HEADING_M, network.length_m[edge])
    at_m = np.where(is_last, network.length_m[edge] - back_m, back_m)
    return network.node_xy[tips] - points_along(network.lines[edge], np.arange(len(edge)), at_m)
