"""Making each lake one node of the network, whether its streams stop at the shore or run on through it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from crithab.geometry import Floats, Indices, Shapes
from crithab.stream.graphs import argmax_by_group
from crithab.stream.issues import NetworkIssue
from crithab.stream.lines import middles, stretches
from crithab.stream.network import Network
from crithab.stream.noding import TOUCHING_M


def with_lakes(
    network: Network, lakes: Sequence[shapely.Geometry], *, snap_m: float
) -> tuple[Network, list[NetworkIssue]]:
    """Lines in a lake or on its islands are dropped. A loose end within `snap_m` of the shore is carried to it."""
    waters = np.array([_without_islands(lake) for lake in lakes])
    network = split_at_edges(network, waters)
    tree, nodes = shapely.STRtree(waters), np.flatnonzero(network.degree)
    points = shapely.points(network.node_xy[nodes])
    found, lake = tree.query(points, "dwithin", 10 * max(snap_m, TOUCHING_M))
    gap_m = shapely.distance(points[found], waters[lake])
    nearest = argmax_by_group(found, -np.maximum(gap_m, TOUCHING_M), -lake)
    node, lake, gap_m = nodes[found[nearest]], lake[nearest], gap_m[nearest]
    loose = (network.degree[node] == 1) & (gap_m > TOUCHING_M)
    carried = loose & (gap_m <= snap_m)
    joins = carried | (gap_m <= TOUCHING_M)

    number = np.arange(network.nodes) + len(lakes)
    number[node[joins]] = lake[joins]
    lines = network.lines.copy()
    for end, water in zip(node[carried], waters[lake[carried]], strict=True):
        edge = np.flatnonzero(network.ends == end)[0]
        xy = shapely.get_coordinates(lines[edge % len(lines)])
        shore = shapely.shortest_line(water, shapely.Point(network.node_xy[end])).coords[0]
        lines[edge % len(lines)] = shapely.LineString([shore, *xy] if edge < len(lines) else [*xy, shore])
    merged = replace(
        network,
        lines=lines,
        source=number[network.source],
        target=number[network.target],
        nodes=network.nodes + len(lakes),
        lakes=tuple(lakes),
    )

    # A line from a lake back to it is its centre line, or that line clipping a bank, unless it strays well inland.
    within = (merged.source == merged.target) & merged.is_lake[merged.source]
    within[within] = shapely.dwithin(
        shapely.points(middles(lines[within])), waters[merged.source[within]], 3 * snap_m + TOUCHING_M
    )
    merged = _across_adjoining(merged.only(~within), waters)
    apart = loose & ~carried & (merged.piece[number[node]] != merged.piece[lake])
    return merged, [
        NetworkIssue("gap to lake closed", network.node_xy[node[carried]], gap_m[carried]),
        NetworkIssue("gap left open", network.node_xy[node[apart]], gap_m[apart], "a lake"),
    ]


def clipped_lakes(network: Network, within_m: float) -> NetworkIssue:
    """Where a stream enters the first lake and leaves again at once."""
    first, last = network.end_xy.reshape(2, -1, 2)
    entering, leaving = last[network.target == 0], first[network.source == 0]
    apart_m = np.hypot(*(entering[:, None] - leaving).T)
    return NetworkIssue(
        "lake clipped", leaving[(apart_m < min(within_m, np.sqrt(network.lakes[0].area) / 4)).any(axis=1)]
    )


def _across_adjoining(network: Network, waters: Shapes) -> Network:
    """Where two lakes adjoin, a line in one runs to the other. All but the bit that links them is dropped."""
    edge = np.flatnonzero(network.is_lake[network.source] & network.is_lake[network.target] & (network.length_m > 0.1))
    points, lines = shapely.points(middles(network.lines[edge])), network.lines.copy()
    in_source, in_target = (shapely.contains(waters[ends[edge]], points) for ends in (network.source, network.target))
    edge, start_m = edge[in_source | in_target], ((network.length_m[edge] - 0.1) * in_source)[in_source | in_target]
    if len(edge):
        lines[edge] = stretches(lines[edge], np.arange(len(edge)), start_m, start_m + 0.1)
    return replace(network, lines=lines)


def split_at_edges(network: Network, polygons: Shapes) -> Network:
    """The network with a node wherever a line meets the edge of a polygon."""
    return network.split(*crossings(network, polygons))[0]


def crossings(network: Network, polygons: Shapes) -> tuple[Indices, Floats]:
    """The edges that meet the boundaries of polygons, and the distances along them."""
    rims = shapely.boundary(polygons)
    polygon, edge = network.index.query(rims, "intersects")
    xy, pair = shapely.get_coordinates(shapely.intersection(network.lines[edge], rims[polygon]), return_index=True)
    return edge[pair], shapely.line_locate_point(network.lines[edge[pair]], shapely.points(xy))


def _without_islands(lake: shapely.Geometry) -> shapely.Geometry:
    return shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(lake))))
