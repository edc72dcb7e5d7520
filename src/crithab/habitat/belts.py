"""Corridors that are measured from a meander belt, and shared out along the axis of the meanders."""

import numpy as np
import shapely
from shapely import MultiPolygon

from crithab.geometry import Floats, Indices, Mask, Shapes, dissolved, multipolygon, without_specks
from crithab.geometry.polygons import grown
from crithab.habitat.corridors import buffered, free_ends, in_chunks, shared_out
from crithab.habitat.territories import territories
from crithab.stream.network import Network
from crithab.stream.routes import stream_labels

_TOUCHING_M = 0.001


def belt_corridors(
    network: Network, axes: Shapes, belts: Shapes, strips_m: Floats, least: Shapes, *, open_lakes: Mask
) -> tuple[Shapes, MultiPolygon]:
    """Each edge's belt with the strips beyond it, in rows as `corridors` gives them; and the whole belt.

    Where a stream stops, its corridor is cut square to the axis. `least` are the corridors from the channel's own
    banks, which are always taken in.
    """
    strips_m, free, stream = strips_m[: len(least)], free_ends(network, open_lakes), stream_labels(network)
    reach_m = shapely.hausdorff_distance(belts, axes) + strips_m.max(axis=0)

    def corridors_of(own: Indices) -> Shapes:
        is_free, spacing_m = free[:, own].ravel(), np.clip(reach_m[own] / 6, 2, 25)
        ground = territories(axes[own], is_free, spacing_m, by_bank=len(least) == 2, margin_m=20 * reach_m.max())
        # The belt itself, and the strip that both banks have, may lie on another stream's ground.
        beside = np.array([belts[own], buffered(belts[own], strips_m[:, own].min(axis=0))])
        for beyond, ended in zip(ground.beyond, np.tile(stream[own], 2)[is_free], strict=True):
            near = np.flatnonzero(stream[own] == ended)
            near = near[shapely.intersects(beyond, beside[1, near])]
            beside[:, near] = shapely.difference(beside[:, near], beyond)
        around = shapely.union(buffered(belts[own], strips_m[:, own]), least[:, own])
        shares = shared_out(ground, around.ravel(), shapely.union(beside[1], least[:, own]).ravel(), with_scraps=True)
        shares = _without_pockets(shares, (2 * strips_m.max()) ** 2)
        return np.r_[shares.reshape(around.shape), [without_specks(beside[0])]]

    *shares, cut_belts = in_chunks(corridors_of, axes, reach_m.max())
    return np.array(shares), dissolved(cut_belts)


def _without_pockets(shares: Shapes, most_m2: float) -> Shapes:
    """Small patches that corridors close in, as where belts meet at a narrow angle, go to the neighbour that has
    the most of their edge."""
    rings, part = shapely.get_rings(shapely.get_parts(dissolved(shares)), return_index=True)
    holes, shares = shapely.polygons(rings[np.diff(part, prepend=-1) == 0]), shares.copy()
    index = shapely.STRtree(shares)
    for hole in grown(holes[shapely.area(holes) < most_m2], 4):
        beside = np.sort(index.query(hole, "dwithin", _TOUCHING_M))
        edge_m = shapely.length(shapely.intersection(hole.boundary, buffered(index.geometries[beside], _TOUCHING_M)))
        owner = beside[edge_m.round(1).argmax()]
        shares[owner] = multipolygon(shares[owner] | hole)
    return shares
