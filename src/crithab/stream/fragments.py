"""The network as a fish finds it: parted at every barrier, and with each basin of a lake on its own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry, MultiPolygon

from crithab.geometry import Indices, Mask, Shapes
from crithab.geometry.polygons import solid
from crithab.stream.network import Network


class Fragments(NamedTuple):
    """`network` has the same edges, but no node at which a fish must stop. Its lakes are basins, each `of_lake`.

    Each of its pieces is a fragment: water that fish can move through.
    """

    network: Network
    of_lake: Indices

    @property
    def basins(self) -> Shapes:
        return np.array(self.network.lakes, object)

    @property
    def of_edge(self) -> Indices:
        return self.network.piece[self.network.source]

    @property
    def of_basin(self) -> Indices:
        return self.network.piece[: len(self.of_lake)]


def basins_of(water: Geometry, dams: MultiPolygon) -> Shapes:
    """The pieces of a lake, where each of `dams` is a hairline across it."""
    if dams.is_empty or not dams.intersects(water):
        return shapely.get_parts(water)
    return shapely.get_parts(solid(water - dams))


def fragments_of(network: Network, is_closed: Mask, dams: MultiPolygon) -> Fragments:
    """`is_closed` marks those of the edges' `ends` that fish can't pass. A mouth opens into the nearest basin."""
    by_lake = [basins_of(lake, dams) for lake in network.lakes]
    counts = np.array([len(own) for own in by_lake], int)
    first, basins = np.cumsum(counts) - counts, int(counts.sum())
    node, is_closed = network.ends + basins, is_closed.copy()
    mouths = np.flatnonzero(network.is_lake[network.ends])
    lake = network.ends[mouths]
    node[mouths], is_closed[mouths] = first[lake], is_closed[mouths] | (counts[lake] == 0)
    for divided in np.unique(lake[counts[lake] > 1]):
        own = mouths[lake == divided]
        node[own] += shapely.STRtree(by_lake[divided]).nearest(shapely.points(network.end_xy[own]))
    node[is_closed] = basins + network.nodes + np.arange(is_closed.sum())
    source, target = node.reshape(2, -1)
    nodes, lakes = basins + network.nodes + int(is_closed.sum()), tuple(basin for own in by_lake for basin in own)
    parted = replace(network, source=source, target=target, nodes=nodes, lakes=lakes)
    return Fragments(parted, np.repeat(np.arange(len(counts)), counts))


def lake_alone(water: Geometry) -> Fragments:
    """The fragments of a lake that has no streams."""
    none = np.empty(0, int)
    network = Network(np.empty(0, object), none, none, pd.DataFrame(), 1, (water,))
    return fragments_of(network, np.empty(0, bool), MultiPolygon())
