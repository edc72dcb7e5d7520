"""Sites up- and downstream of access points (Bonamis 2011)."""

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from crithab.geometry import Floats, Indices, Mask, Shapes
from crithab.stream.graphs import graph
from crithab.stream.network import Network

RIFFLE_SHARE = 0.75


def road_crossings(network: Network, roads: Shapes) -> Shapes:
    """The points at which roads cross the streams."""
    road, edge = network.index.query(roads, "intersects")
    return shapely.points(
        np.unique(shapely.get_coordinates(shapely.intersection(roads[road], network.lines[edge])), axis=0)
    )


def walks(network: Network, candidates: pd.DataFrame, access: Indices, clear_m: float) -> pd.DataFrame:
    """For each candidate: the nearest of some `access` nodes, whether it is `upstream` of that, and `walk_m` to it.

    `is_clear` says that all of it is over `clear_m` from every one along the stream, and its middle in a straight line.
    """
    place = network.locate(shapely.points(candidates[["x", "y"]].to_numpy()))
    links = graph(network.source, network.target, network.length_m, network.nodes)
    node_m, _, nearest = csgraph.dijkstra(links, False, np.unique(access), return_predecessors=True, min_only=True)
    top, bottom = network.source[place.edge], network.target[place.edge]
    from_top_m, from_bottom_m = node_m[top] + place.at_m, node_m[bottom] + network.length_m[place.edge] - place.at_m
    upstream, walk_m = from_bottom_m < from_top_m, np.minimum(from_top_m, from_bottom_m)
    straight_m, _ = KDTree(network.node_xy[access]).query(candidates[["x", "y"]])
    is_clear = (walk_m - candidates.length_m / 2 > clear_m) & (straight_m > clear_m)
    columns = {
        "access": nearest[np.where(upstream, bottom, top)],
        "upstream": upstream,
        "walk_m": walk_m,
        "is_clear": is_clear,
    }
    return pd.DataFrame(columns, candidates.index)


def natural_order(walk: pd.DataFrame, turn: Floats, per_side: int) -> Indices:
    """The order in which a crew would sample the candidates, as positions in `walk`.

    It takes the nearest `per_side` each way from every access point, by their `turn`, and then the next nearest.
    """
    rank = walk.groupby(["access", "upstream"]).walk_m.rank(method="first").to_numpy() - 1
    return np.lexsort((rank, walk.upstream, turn, rank // per_side))


def mostly_riffles(is_riffle: Mask, sites: int) -> Indices:
    """The first candidates that make three riffles for each other unit, or as near to that as there are.

    >>> mostly_riffles(np.array([0, 0, 1, 1, 0, 1, 1], bool), 4).tolist()
    [0, 2, 3, 5]
    """
    riffles = int(is_riffle.sum())
    others = min(len(is_riffle) - riffles, max(sites - round(RIFFLE_SHARE * sites), sites - riffles))
    return np.sort(np.r_[np.flatnonzero(is_riffle)[: sites - others], np.flatnonzero(~is_riffle)[:others]])
