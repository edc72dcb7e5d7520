"""Bodies of water that fish can move through: a lake's basin with its streams, or a network between barriers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from crithab.geometry import Floats, Indices, Mask, Shapes, dissolved, multipolygon
from crithab.steps.habitat.overlays import Overlays
from crithab.steps.lake.morphometry import MeasuredLake
from crithab.steps.records.range import FishRange
from crithab.steps.streams.reaches import MeasuredStreams
from crithab.stream.fragments import Fragments, basins_of
from crithab.stream.graphs import argmax_by_group
from crithab.stream.inflows import LAKE
from crithab.stream.lines import middles
from crithab.stream.network import Network
from crithab.stream.shores import crossings

_TOUCHING_M = 0.001
_NOWHERE = MultiPolygon()


class Stretches(NamedTuple):
    """The streams' edges, cut where works cross them: each part's `edge`, its `share` of that, and its `body`."""

    edge: Indices = np.empty(0, int)
    share: Floats = np.empty(0)
    body: Indices = np.empty(0, int)


@dataclass(frozen=True)
class Bodies:
    """Bodies are numbered. `area_m2`, `records`, `has_fish` and `is_isolated` have a value for each.

    After a change, `descent` pairs each body that there was with each that holds some of its water. Those that are
    then cut off from its main part are isolated. `dams` are the hairlines that barriers make across lakes.
    """

    basins: Shapes
    of_basin: Indices
    stretches: Stretches
    area_m2: Floats
    records: Indices
    has_fish: Mask
    is_isolated: Mask
    descent: Indices
    dams: MultiPolygon

    @property
    def are_reached(self) -> Mask:
        """Those that are known to hold the fish or, failing that, those of the lake."""
        if self.has_fish.all() and len(self.basins) and not self.records.any():
            return np.isin(np.arange(len(self.has_fish)), self.of_basin)
        return self.has_fish

    def of_fragments(self, fragments: Fragments) -> Indices:
        """The body of each of the unchanged water's fragments, or -1 for another lake that no stream leads to."""
        body = np.full(fragments.network.piece.max() + 1, -1)
        body[fragments.of_edge] = self.stretches.body
        body[fragments.of_basin[: len(self.basins)]] = self.of_basin
        return body

    def lake_water(self, chosen: Mask) -> MultiPolygon:
        """The basins of some bodies."""
        return multipolygon(self.basins[chosen[self.of_basin]])


def find_bodies(lake: MeasuredLake | None, fish: FishRange, overlays: Overlays) -> Bodies:
    """The bodies of water, and which of them hold the fish.

    With no capture and no occupied reach, all do. Otherwise only those with a capture, an occupied reach or locked-in
    water do.
    """
    streams = fish.streams
    bodies = _connected(lake.water if lake else _NOWHERE, streams, overlays, _NOWHERE)
    range_reason = streams.network.edges.range_reason.to_numpy() if streams else np.empty(0, object)
    if not (fish.records and len(fish.records.captures)) and not (range_reason != "").any():
        return bodies
    has_fish = bodies.records > 0
    has_fish[bodies.stretches.body[range_reason == "present"]] = True
    has_fish[bodies.of_basin[shapely.intersects(overlays.locked_in, bodies.basins)]] = True
    if streams:
        has_fish[bodies.stretches.body[streams.network.index.query(overlays.locked_in, "intersects")]] = True
    return replace(bodies, has_fish=has_fish)


def changed_bodies(
    before: Bodies,
    lake_water: MultiPolygon,
    streams: MeasuredStreams | None,
    overlays: Overlays,
    works: MultiPolygon = _NOWHERE,
) -> Bodies:
    """With the lake at another extent, and the streams cut wherever works reach from bank to bank.

    Fish are taken to be all through a body beforehand. Its main part has the most records, or else the most water.
    """
    after = _connected(lake_water, streams, overlays, works)
    old, new = shapely.STRtree(after.basins).query(before.basins, "intersects")
    edge, share, body = after.stretches
    pairs = np.c_[[before.of_basin[old], after.of_basin[new]], [before.stretches.body[edge], body]]
    parent, child = descent = np.unique(pairs[:, np.r_[np.ones(len(old), bool), share > 0]], axis=1)
    main = child[argmax_by_group(parent, after.records[child], after.area_m2[child])]
    each = np.arange(len(after.area_m2))
    has_fish = np.isin(each, child[before.has_fish[parent]])
    return replace(after, has_fish=has_fish, is_isolated=~np.isin(each, main), descent=descent)


def _connected(lake: MultiPolygon, streams: MeasuredStreams | None, overlays: Overlays, works: MultiPolygon) -> Bodies:
    """The bodies that the water makes when the works cut it, with the fish taken to be in all of them."""
    dams = streams.barriers.dams if streams else _NOWHERE
    basins = basins_of(lake, dams)
    of_basin, stretches = np.arange(len(basins)), Stretches()
    stream_m2, recorded = np.empty(0), np.empty(0, int)
    if streams:
        network, is_cut = _cut_by(works, streams)
        of_edge, of_basin = _labels(network, streams, lake, is_cut, works)
        edge, open_m = network.edges.whole_edge.to_numpy(), network.length_m * ~is_cut
        stretches = Stretches(edge, open_m / np.maximum(np.bincount(edge, open_m), 1e-9)[edge], of_edge)
        is_studied = streams.is_studied[edge]
        stream_m2 = open_m * network.edges.width_m.to_numpy() * is_studied
        if not is_cut.any():
            recorded = of_edge[np.searchsorted(edge, overlays.anchor_edges)]
        elif len(overlays.stream_anchors):
            recorded = of_edge[is_studied][network.only(is_studied).locate(overlays.stream_anchors).edge]
    basin = shapely.STRtree(overlays.lake_anchors).query(basins, "dwithin", _TOUCHING_M)[0]
    recorded = np.r_[recorded, of_basin[basin]]
    area_m2 = np.bincount(np.r_[of_basin, stretches.body], np.r_[shapely.area(basins), stream_m2]).astype(float)
    each, everywhere = np.arange(len(area_m2)), np.ones(len(area_m2), bool)
    records = np.bincount(recorded, minlength=len(each))
    return Bodies(basins, of_basin, stretches, area_m2, records, everywhere, ~everywhere, np.array([each, each]), dams)


def _labels(
    network: Network, streams: MeasuredStreams, lake: MultiPolygon, is_cut: Mask, works: MultiPolygon
) -> tuple[Indices, Indices]:
    """The body of each edge, and of each basin of the lake."""
    is_closed = np.tile(is_cut, 2)
    if streams.has_lake:
        network, is_mouth = replace(network, lakes=(lake, *network.lakes[1:])), network.ends == LAKE
        is_closed[is_mouth] |= shapely.dwithin(works, shapely.points(network.end_xy[is_mouth]), _TOUCHING_M)
    fragments = streams.barriers.fragments(network, is_closed)
    of_basin = fragments.of_basin[(fragments.of_lake == LAKE) & streams.has_lake]
    labels = pd.factorize(np.r_[fragments.of_edge, of_basin])[0]
    return labels[: len(network)], labels[len(network) :]


def _cut_by(works: MultiPolygon, streams: MeasuredStreams) -> tuple[Network, Mask]:
    """The network, split at the works that sever a channel; and which of its edges lie under those."""
    network = streams.network.assign(whole_edge=np.arange(len(streams.network)))
    severing = np.array([work for work in works.geoms if _severs(work, streams)], object)
    if not len(severing):
        return network, np.zeros(len(network), bool)
    network, _ = network.split(*crossings(network, severing))
    return network, shapely.contains_xy(multipolygon(severing), *middles(network.lines).T)


def _severs(work: shapely.Polygon, streams: MeasuredStreams) -> bool:
    """Whether the channel about a work falls into more pieces without it."""
    network = streams.network
    if not len(crossed := network.index.query(work, "intersects")):
        return False
    ends = np.r_[network.source[crossed], network.target[crossed]]
    channel = dissolved(streams.water(np.isin(network.source, ends) | np.isin(network.target, ends)))
    return len(multipolygon(channel - work).geoms) > len(channel.geoms)
