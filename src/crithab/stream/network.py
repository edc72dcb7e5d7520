"""A stream network, as index arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from crithab.geometry import Floats, Indices, Mask, Shapes
from crithab.stream.graphs import connected_labels, distances
from crithab.stream.lines import end_points, stretches, with_ends

Direction = Literal["upstream", "downstream", "both"]

_SAME_PLACE_M = 0.001


class Place(NamedTuple):
    """Where points fall on the network, and how far they are from it."""

    edge: Indices
    at_m: Floats
    distance_m: Floats


@dataclass(frozen=True, eq=False)
class Network:
    """Edges that run from a `source` node to a `target` node: downstream, once they are oriented.

    `edges` holds a row for each, which its parts inherit when it is split. Each of `lakes` is one node, and they are
    the first. Nodes keep their numbers through splits.
    """

    lines: Shapes
    source: Indices
    target: Indices
    edges: pd.DataFrame
    nodes: int
    lakes: tuple[shapely.Geometry, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def length_m(self) -> Floats:
        return shapely.length(self.lines)

    @cached_property
    def end_xy(self) -> Floats:
        """The place of each of `ends`."""
        return end_points(self.lines)

    @cached_property
    def ends(self) -> Indices:
        """The sources of all edges, and then their targets."""
        return np.r_[self.source, self.target]

    @cached_property
    def degree(self) -> Indices:
        return np.bincount(self.ends, minlength=self.nodes)

    @cached_property
    def is_lake(self) -> Mask:
        return np.arange(self.nodes) < len(self.lakes)

    @cached_property
    def is_free_end(self) -> Mask:
        """The nodes at which a line ends without meeting another, or a lake."""
        return (self.degree == 1) & ~self.is_lake

    @cached_property
    def node_xy(self) -> Floats:
        """For a lake, the mouth of one of its streams."""
        xy = np.full((self.nodes, 2), np.nan)
        xy[self.ends] = self.end_xy
        return xy

    @cached_property
    def piece(self) -> Indices:
        """For each node, which connected piece of the network it is in."""
        return connected_labels(self.source, self.target, self.nodes)

    @cached_property
    def index(self) -> shapely.STRtree:
        return shapely.STRtree(self.lines)

    def assign(self, **columns: object) -> "Network":
        return replace(self, edges=self.edges.assign(**columns))._with_cached(self.length_m, self.end_xy)

    def only(self, kept: Mask | Indices) -> "Network":
        edges = self.edges.iloc[kept].reset_index(drop=True)
        part = replace(self, lines=self.lines[kept], source=self.source[kept], target=self.target[kept], edges=edges)
        return part._with_cached(self.length_m[kept], self.end_xy.reshape(2, -1, 2)[:, kept].reshape(-1, 2))

    def reversing(self, flipped: Mask) -> "Network":
        lines = self.lines.copy()
        lines[flipped] = shapely.reverse(lines[flipped])
        source, target = np.where(flipped, [self.target, self.source], [self.source, self.target])
        end_xy = np.where(np.tile(flipped, 2)[:, None], np.roll(self.end_xy, len(self), axis=0), self.end_xy)
        return replace(self, lines=lines, source=source, target=target)._with_cached(self.length_m, end_xy)

    def merging(self, keeper: Indices) -> "Network":
        """With each node replaced by its `keeper`, and the ends of the lines moved there."""
        end_xy, lines, length_m = self.node_xy[keeper[self.ends]], self.lines.copy(), self.length_m.copy()
        moved = (end_xy != self.end_xy).any(axis=1).reshape(2, -1).any(axis=0)
        lines[moved] = with_ends(lines[moved], end_xy[np.tile(moved, 2)])
        length_m[moved] = shapely.length(lines[moved])
        merged = replace(self, lines=lines, source=keeper[self.source], target=keeper[self.target])
        return merged._with_cached(length_m, end_xy)

    def locate(self, points: Shapes) -> Place:
        """The nearest place on any line, which need not be a vertex."""
        (_, edge), distance_m = self.index.query_nearest(points, return_distance=True, all_matches=False)
        return Place(edge, shapely.line_locate_point(self.lines[edge], points), distance_m)

    def locate_shapes(self, shapes: Shapes) -> Indices:
        """The edge that is nearest to each."""
        return self.index.query_nearest(shapes, all_matches=False)[1]

    def split(self, edge: Indices, at_m: Floats) -> tuple["Network", Indices]:
        """Cut edges at distances along them. Also returns the node at each of those places."""
        nodes = np.where(at_m < self.length_m[edge] / 2, self.source[edge], self.target[edge])
        inner = (at_m > _SAME_PLACE_M) & (at_m < self.length_m[edge] - _SAME_PLACE_M)
        if not inner.any():
            return self, nodes
        places = np.column_stack([edge, np.round(at_m / _SAME_PLACE_M)])[inner]
        _, kept, cut_of = np.unique(places, axis=0, return_index=True, return_inverse=True)
        cut_edge, cut_m, cuts = edge[inner][kept], at_m[inner][kept], np.arange(len(kept))
        nodes[inner] = self.nodes + cut_of

        parent = np.sort(np.r_[np.arange(len(self)), cut_edge])
        before = cut_edge + cuts  # the part that ends at each cut
        source, target, lines = self.source[parent], self.target[parent], self.lines[parent]
        start_m, end_m = np.zeros(len(parent)), self.length_m[parent]
        target[before] = source[before + 1] = self.nodes + cuts
        end_m[before] = start_m[before + 1] = cut_m
        parts = np.union1d(before, before + 1)
        cut, line = np.unique(parent[parts], return_inverse=True)
        lines[parts] = stretches(self.lines[cut], line, start_m[parts], end_m[parts])
        edges = self.edges.iloc[parent].reset_index(drop=True)
        parted = replace(self, lines=lines, source=source, target=target, edges=edges, nodes=self.nodes + len(cuts))
        return parted, nodes

    def linked(self, passable: Mask) -> Indices:
        """A label for each edge, the same for all that meet at the nodes which are `passable`."""
        passes, each = passable[self.ends], np.tile(np.arange(len(self)), 2)
        return connected_labels(each[passes], len(self) + self.ends[passes], len(self) + self.nodes)[: len(self)]

    def distances(self, start: ArrayLike, direction: Direction, *, barriers: ArrayLike = ()) -> Floats:
        """How far each node is, along the streams, from the nearest of some nodes. Infinite if it is not reached.

        A trace reaches a barrier and goes no further. A lake is crossed in a straight line from inflow to outlet.
        """
        here, there, cost = self.source, self.target, self.length_m + self._crossings_m(start)
        if direction == "upstream":
            here, there = there, here
        elif direction == "both":
            here, there, cost = np.r_[here, there], np.r_[there, here], np.r_[cost, cost]
        passable = ~np.isin(here, np.setdiff1d(barriers, start))
        return distances(here[passable], there[passable], cost[passable], self.nodes, start)

    def trace(self, start: ArrayLike, direction: Direction, *, barriers: ArrayLike = ()) -> Floats:
        """How far a trace has gone when it enters each edge. Infinite if it never does."""
        node_m = self.distances(start, direction, barriers=barriers)
        node_m[np.setdiff1d(barriers, start).astype(int)] = np.inf
        by_end = {"downstream": node_m[self.source], "upstream": node_m[self.target]}
        return by_end.get(direction, np.minimum(*by_end.values()))

    def _with_cached(self, length_m: Floats, end_xy: Floats) -> "Network":
        """Fills the caches that take longest, as they visit every line."""
        vars(self).update(length_m=length_m, end_xy=end_xy)
        return self

    def _crossings_m(self, start: ArrayLike) -> Floats:
        """For each edge that enters a lake, other than one where the trace starts, the distance to its outlet."""
        if not self.lakes:
            return np.zeros(len(self))
        first, last = self.end_xy.reshape(2, -1, 2)
        outlet_xy = np.full((self.nodes, 2), np.nan)
        outlet_xy[self.source] = first
        crossed = self.is_lake[self.target] & ~np.isin(self.target, start)
        return np.nan_to_num(np.hypot(*(last - outlet_xy[self.target]).T)) * crossed
