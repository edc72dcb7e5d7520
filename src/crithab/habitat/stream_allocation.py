"""Allocating stream habitat to footprints, nearest first by distance along the channel."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.optimize import brentq

from crithab.geometry import Floats, Indices, without_specks
from crithab.habitat.footprints import DETOUR
from crithab.habitat.territories import territories
from crithab.stream.graphs import distances
from crithab.stream.network import Network


def split_with_water(network: Network, edge: Indices, at_m: Floats) -> tuple[Network, Indices]:
    """Split edges, and the polygons in their column `water` with them."""
    cut, nodes = network.assign(parent=np.arange(len(network))).split(edge, at_m)
    parent, water = cut.edges.parent.to_numpy(), cut.edges.water.to_numpy(object).copy()
    for whole in np.flatnonzero(np.bincount(parent) > 1):
        parts = np.flatnonzero(parent == whole)
        ground = territories(cut.lines[parts], np.zeros(2 * len(parts), bool), np.full(len(parts), 5.0))
        water[parts] = without_specks(shapely.intersection(ground.own, water[parts]))
    return cut.assign(water=water), nodes


class StreamAllocation:
    """An `Allocation` along streams.

    The network is parted at its barriers, and its edges have the columns `water`, a polygon, and `kind`. They gain
    `stage`, which is "" until one is taken.
    """

    def __init__(self, network: Network, kinds: int, anchors: Indices) -> None:
        self.network, self._kinds, self._anchors = network.assign(stage=""), kinds, anchors
        self._from_ends, self._pace = np.zeros((2, len(network))), np.ones(len(network))

    @property
    def free_m2(self) -> Floats:
        return np.bincount(self._kind, self._free_m2, self._kinds).astype(float)

    @property
    def _kind(self) -> Indices:
        return self.network.edges.kind.to_numpy()

    @property
    def _free_m2(self) -> Floats:
        return shapely.area(self.network.edges.water.to_numpy()) * (self.network.edges.stage == "").to_numpy()

    def nearest_m2(self, stage: str, suitability: Floats, weighted_m2: float) -> Floats:
        start = self._start(stage, suitability)
        network, weighted = self.network, self._free_m2 * suitability[self._kind]
        self._pace = np.where(weighted > 0, 1.0, DETOUR)
        here, there = network.ends, np.r_[network.target, network.source]
        node_m = distances(here, there, np.tile(network.length_m * self._pace, 2), network.nodes, start)
        self._from_ends = node_m[here].reshape(2, -1)
        within = self._shares(self._reach_m(weighted.dot, weighted_m2)).sum(axis=0)
        return np.bincount(self._kind, within * self._free_m2 * (weighted > 0), self._kinds).astype(float)

    def take(self, stage: str, area_m2: Floats) -> None:
        network, free_m2, aim_m2 = self.network, self._free_m2, area_m2.copy()
        # A channel is not evenly wide along its line, so the cuts are moved until the polygons have the area.
        for _ in range(6):
            shares = np.zeros((2, len(network)))
            for kind in np.flatnonzero(area_m2 > 0):
                own_m2 = free_m2 * (self._kind == kind)
                shares += self._shares(self._reach_m(own_m2.dot, aim_m2[kind])) * (own_m2 > 0)
            edge = np.flatnonzero((shares.sum(axis=0) > 0) & (shares.sum(axis=0) < 1 - 1e-9))
            places = np.r_[shares[0, edge], 1 - shares[1, edge]] * np.tile(network.length_m[edge], 2)
            cut, _ = split_with_water(network, np.tile(edge, 2), places)
            parent = cut.edges.parent.to_numpy()
            parent_start_m = (np.cumsum(network.length_m) - network.length_m)[parent]
            middle = (np.cumsum(cut.length_m) - cut.length_m / 2 - parent_start_m) / network.length_m[parent]
            is_whole = shares.sum(axis=0) >= 1 - 1e-9
            taken = (middle < shares[0, parent]) | (middle > 1 - shares[1, parent]) | is_whole[parent]
            taken_m2 = shapely.area(cut.edges.water.to_numpy()) * taken
            missing_m2 = area_m2 - np.bincount(cut.edges.kind, taken_m2, self._kinds)
            if abs(missing_m2).sum() < 2e-5 * area_m2.sum():
                break
            aim_m2 += missing_m2
        self.network = cut.assign(stage=cut.edges.stage.mask(taken, stage))

    def _shares(self, reach_m: float) -> Floats:
        """The share of each edge that is within reach from its source, and the further share from its target."""
        shares = ((reach_m - self._from_ends) / (self.network.length_m * self._pace)).clip(0, 1)
        return np.array([shares[0], np.minimum(shares[1], 1 - shares[0])])

    def _reach_m(self, measure: Callable[[Floats], float], wanted: float) -> float:
        """The distance from the anchors within which a measure of the edges' shares comes to what is wanted."""

        def excess(reach_m: float) -> float:
            return measure(self._shares(reach_m).sum(axis=0)) - wanted

        farthest_m = float((self.network.length_m * self._pace).sum()) + 1
        if wanted <= 0:
            return 0
        return farthest_m if excess(farthest_m) <= 1e-6 * wanted else brentq(excess, 0, farthest_m)

    def _start(self, stage: str, suitability: Floats) -> Indices:
        """The anchors and what the stage holds already. With no anchor, the first stage's best habitat is one."""
        if not len(self._anchors):
            best = np.lexsort((self._free_m2.round(3), suitability[self._kind] * (self._free_m2 > 0)))[-1:]
            self.network, self._anchors = split_with_water(self.network, best, self.network.length_m[best] / 2)
        held = self.network.ends[np.tile(self.network.edges.stage == stage, 2)]
        return np.union1d(self._anchors, held)
