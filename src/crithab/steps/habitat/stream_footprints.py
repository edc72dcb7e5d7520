"""Footprints in streams, which grow along the channel from bank to bank, unless it is wide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from crithab.geometry import Indices, Mask, Shapes, dissolved, multipolygon, subtracted, union
from crithab.habitat.buffers import aquatic_buffer
from crithab.habitat.footprints import grow_footprints
from crithab.habitat.stream_allocation import StreamAllocation, split_with_water
from crithab.habitat.supply import Needs, Supply
from crithab.steps.habitat.interface import AquaticBuffer, Buffered, ByStage, Claim, Placement, as_footprint
from crithab.steps.habitat.overlays import Overlays
from crithab.steps.habitat.river_footprints import grown_across, is_wide
from crithab.steps.streams.reaches import MeasuredStreams
from crithab.stream.lines import middles
from crithab.stream.network import Network
from crithab.stream.shores import crossings


@dataclass(frozen=True)
class StreamPlacement(Placement):
    """`parts` are the studied edges, cut at the footprints' ends, with their `water` and any `stage` that took it."""

    streams: MeasuredStreams
    parts: pd.DataFrame

    def buffered(self, width_m: float, locked_in: MultiPolygon, locked_out: MultiPolygon) -> Buffered:
        """A stream's buffer is whole reaches, whatever the width: see `aquatic_buffer`."""
        network, reach, is_free = self.streams.network, self.streams.reach, self.parts.stage == ""
        holds = np.isin(reach, self.parts.reach[~is_free])
        whole = holds & ~np.isin(reach, self.parts.reach[is_free])
        buffered = (aquatic_buffer(self.streams.fragments.network, reach, whole) | holds) & ~whole
        # Reaches that were not studied have no parts, and are buffer from end to end.
        beyond = buffered & ~self.streams.is_studied
        unstudied = network.edges[beyond].assign(water=self.streams.water(beyond))
        pieces = pd.concat([self.parts[is_free & self.parts.reach.isin(reach[buffered])], unstudied])
        buffers = [
            AquaticBuffer("footprints", multipolygon(dissolved(own.water.to_numpy()) - locked_out), name)
            for name, own in pieces.sort_values("reach").groupby("reach_id", sort=False)
        ]
        reasons = dict.fromkeys(reach[buffered], "buffers a footprint") | dict.fromkeys(
            reach[holds], "holds a footprint"
        )
        return Buffered(buffers, reach_reasons=reasons)


def place_in_streams(
    supply: Supply, patches: Shapes, streams: MeasuredStreams, claims: Sequence[Claim], overlays: Overlays
) -> Placement:
    """Each claim's footprints are grown along the channel, and grown again across it if they take any wide river."""
    columns = {"water": patches, "patch": np.arange(len(patches)), "stage": ""}
    whole = streams.fragments.network.only(streams.is_studied).assign(**columns)
    network, anchors, locked_in = _cut_at_overlays(whole, overlays)
    patch, water = network.edges.patch.to_numpy(), network.edges.water.to_numpy()
    claim_of = np.full(len(patches), -1)
    for at, claim in enumerate(claims):
        claim_of[claim.patches] = at
    edges_of = network.edges.groupby(claim_of[patch]).indices

    by_claim, grown = list[ByStage](), []
    stage, is_grown = np.full(len(network), "", object), np.zeros(len(network), bool)
    for at, claim in enumerate(claims):
        edges = np.asarray(edges_of[at])
        own = supply.part(patch[edges])
        if claim.takes_all:
            weights = claim.best_suitability(own)
            stage[taken := edges[weights > 0]] = claim.whole_stage
            by_claim.append({claim.whole_stage: as_footprint(water[taken], weights[weights > 0])})
        else:
            by_stage, parts = _grown(network.only(edges), own, claim.needs_m2, anchors, locked_in[edges])
            if is_wide(held := parts[parts.stage != ""]).any():
                river, taken = whole.only(claim.patches), np.flatnonzero(np.isin(claim.patches, held.patch))
                mouths = shapely.points(river.end_xy[np.isin(river.ends, anchors[network.is_lake[anchors]])])
                starts = np.r_[overlays.stream_anchors, mouths]
                across = grown_across(river, supply.part(claim.patches), claim.needs_m2, taken, starts, overlays)
                # Channels that only their lines join, as through a culvert, can be crossed only along those.
                is_whole = _met_m2(across[0], claim.needs_m2) >= 0.999 * _met_m2(by_stage, claim.needs_m2)
                by_stage, parts = across if is_whole else (by_stage, parts)
            by_claim.append(by_stage)
            grown.append(parts)
            is_grown[edges] = True
    parts = pd.concat([network.edges.assign(stage=stage)[~is_grown], *grown], ignore_index=True)
    return StreamPlacement(by_claim, bool(len(anchors)), streams, parts)


def _met_m2(by_stage: ByStage, needs_m2: Needs) -> float:
    return sum(min(weighted_m2, needs_m2[stage]) for stage, (_, weighted_m2) in by_stage.items())


def _grown(
    network: Network, supply: Supply, needs_m2: Needs, anchors: Indices, locked_in: Mask
) -> tuple[ByStage, pd.DataFrame]:
    """One claim's footprints, and its edges as they cut them. `supply` has a patch for each edge."""
    (supply, kind), anchors = supply.alike(list(needs_m2)), np.intersect1d(anchors, network.ends)
    # The kinds are doubled for what is locked in, and one more holds all that can't be had.
    kinds = len(supply.area_m2)
    suitability = {stage: np.r_[weights, weights, 0] for stage, weights in supply.suitability.items()}
    kind = kind + kinds * locked_in
    started = np.isin(network.ends, anchors).reshape(2, -1).any(axis=0) | locked_in
    by_edge = Supply(
        shapely.area(network.edges.water.to_numpy()), {stage: own[kind] for stage, own in suitability.items()}
    )
    reached = _reached(network.piece[network.source], started, by_edge, needs_m2)
    network = network.assign(kind=np.where(reached, kind, 2 * kinds))
    allocation = StreamAllocation(network, 2 * kinds + 1, anchors)
    grow_footprints(allocation, suitability, np.arange(2 * kinds + 1) // kinds == 1, needs_m2)

    parts = allocation.network.edges
    taken = parts[parts.stage != ""].groupby("stage")
    return {stage: as_footprint(own.water.to_numpy(), suitability[stage][own.kind]) for stage, own in taken}, parts


def _cut_at_overlays(network: Network, overlays: Overlays) -> tuple[Network, Indices, Mask]:
    """The network less its locked-out water; the nodes of the anchors; and the edges that are locked in."""
    # What is locked in beside the line takes the channel from bank to bank.
    parts = shapely.get_parts(overlays.locked_in)
    is_beside = ~np.isin(np.arange(len(parts)), network.index.query(parts, "intersects")[0])
    kept = union(shapely.buffer(parts, is_beside * network.edges.width_m.max() / 2))
    network, _ = split_with_water(network, *crossings(network, np.array([kept, overlays.locked_out])))
    anchors = np.empty(0, int)
    if len(overlays.stream_anchors):
        edge = shapely.STRtree(network.edges.water.to_numpy(object)).nearest(overlays.stream_anchors)
        at_m = shapely.line_locate_point(network.lines[edge], overlays.stream_anchors)
        network, anchors = split_with_water(network, edge, at_m)
    anchors = np.r_[anchors, shapely.STRtree(network.lakes).query(overlays.lake_anchors, "dwithin", 0.001)[1]]
    if not overlays.locked_out.is_empty:
        network = network.assign(water=subtracted(network.edges.water.to_numpy(), np.array([overlays.locked_out])))
    return network, anchors, shapely.contains_xy(kept, *middles(network.lines).T)


def _reached(group: Indices, started: Mask, edges: Supply, needs_m2: Needs) -> Mask:
    """The streams that the anchored fish can swim to or, with no anchor, the connected ones that meet the most need."""
    if started.any():
        return np.isin(group, group[started])
    supplies_m2 = {stage: np.bincount(group, edges.area_m2 * edges.suitability[stage]) for stage in needs_m2}
    met_m2 = sum(np.minimum(supplies_m2[stage], need_m2) for stage, need_m2 in needs_m2.items())
    return group == np.lexsort((np.bincount(group, edges.area_m2).round(3), np.round(met_m2, 3)))[-1]
