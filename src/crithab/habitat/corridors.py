"""Land and water along streams, shared out between their edges.

Each edge takes what is in reach of it and nearer to it than to any other, so that neighbours meet along one line, at
bends and confluences too. Then it takes what it alone can reach of a narrower neighbour's side. Where a stream stops,
so does its corridor, square.
"""

from collections.abc import Callable

import numpy as np
import shapely

from crithab.geometry import Floats, Indices, Mask, Shapes, subtracted, without_specks
from crithab.geometry.polygons import SEAM_M, SPECK_M2, gathered, grown, neighbourhoods, padded
from crithab.habitat.territories import Territories, territories
from crithab.stream.network import Network
from crithab.threads import in_threads

_SEGMENTS_PER_QUARTER = 16
CHUNK_EDGES = 1000


def channels(network: Network, width_m: Floats) -> Shapes:
    """Each edge's wetted channel.

    >>> import pandas as pd
    >>> line = np.array([shapely.LineString([(0, 0), (100, 0)])])
    >>> round(channels(Network(line, np.array([0]), np.array([1]), pd.DataFrame(), 2), np.array([3.0]))[0].area, 3)
    300.0
    """
    free = network.is_free_end[network.ends].reshape(2, -1)

    def channels_of(edges: Indices) -> Shapes:
        lines, reach_m = network.lines[edges], width_m[edges] / 2
        ground = territories(lines, free[:, edges].ravel(), np.maximum(2 * reach_m, 10), within_m=reach_m.max())
        return shared_out(ground, buffered(lines, reach_m), _flat_ended_buffers(lines, reach_m))

    return in_chunks(channels_of, network.lines, width_m.max() / 2)


def between_banks(network: Network, banks: Shapes, free: Mask) -> Shapes:
    """Each edge's share of the water polygon that it runs through. `free` marks the nodes at which streams stop."""
    middle = shapely.line_interpolate_point(network.lines, 0.5, normalized=True)
    _, polygon = shapely.STRtree(banks).query_nearest(middle, all_matches=False)
    shares = np.empty(len(network), object)
    for index in np.unique(polygon):
        lines = network.lines[polygon == index]
        spacing_m = np.full(len(lines), max(2, shapely.area(banks[index]) / shapely.length(lines).sum() / 4))
        ground = territories(
            lines, free[network.only(polygon == index).ends], spacing_m, margin_m=shapely.length(banks[index])
        )
        shares[polygon == index] = shapely.intersection(ground.own, banks[index])
    return without_specks(shares)


def corridors(network: Network, width_m: Floats, strips_m: Floats, *, banks: Shapes, open_lakes: Mask) -> Shapes:
    """Each edge's channel with its riparian strips, as one row, or as rows for the left and right if they differ.

    `strips_m` has a row for each bank, looking downstream. `banks` holds an edge's water polygon, or None where its
    width stands for that. A corridor runs on round its end into a lake of `open_lakes`, to meet that lake's strip.
    """
    strips_m = strips_m if (strips_m[0] != strips_m[1]).any() else strips_m[:1]
    lines, free = network.lines, free_ends(network, open_lakes)
    return in_chunks(
        lambda own: _corridors(lines[own], free[:, own].ravel(), width_m[own], strips_m[:, own], banks[own]),
        lines,
        (np.fmax(width_m / 2, shapely.hausdorff_distance(banks, lines)) + strips_m).max(),
    )


def free_ends(network: Network, open_lakes: Mask) -> Mask:
    """A row for the edges' starts and one for their ends, which marks where a corridor stops."""
    stops = network.degree == 1
    stops[: len(open_lakes)] = ~open_lakes
    return stops[network.ends].reshape(2, -1)


def _corridors(lines: Shapes, free: Mask, width_m: Floats, strips_m: Floats, banks: Shapes) -> Shapes:
    reach_m, is_split = width_m / 2 + strips_m, len(strips_m) == 2
    spacing_m = np.clip(reach_m.max(axis=0) / (4 if is_split else 3), 2, 25)  # banks part along the line itself
    within_m = reach_m.max() if shapely.is_missing(banks).all() else np.inf
    ground = territories(lines, free, spacing_m, by_bank=is_split, margin_m=20 * reach_m.max(), within_m=within_m)

    around = buffered(lines, reach_m)
    beside = _flat_ended_buffers(lines, reach_m * ([[1], [-1]] if is_split else 1), single_sided=is_split)
    if is_split:  # GEOS puts the strip of a ring, or of a line that nearly closes, on both its sides
        beside = without_specks(shapely.difference(beside.ravel(), np.roll(ground.own, len(lines)))).reshape(2, -1)
    mapped = np.broadcast_to(~shapely.is_missing(banks), around.shape)
    around[mapped] = buffered(np.broadcast_to(banks, around.shape)[mapped], strips_m[mapped])
    beside[mapped] = shapely.MultiPolygon() if is_split else subtracted(around[mapped], ground.beyond)
    return shared_out(ground, around.ravel(), beside.ravel()).reshape(around.shape)


def in_chunks(shapes_of: Callable[[Indices], Shapes], lines: Shapes, reach_m: float) -> Shapes:
    """`shapes_of` for all the lines, a chunk at a time. Each chunk is given its neighbours too, so that they fit."""
    index, chunks = shapely.STRtree(lines), neighbourhoods(shapely.bounds(lines)[:, :2], CHUNK_EDGES)

    def chunk_shapes(own: Indices) -> Shapes:
        boxes = shapely.box(*padded(shapely.bounds(lines[own]), 4 * reach_m).T)
        near = np.unique(index.query(boxes)[1])
        return shapes_of(near)[..., np.searchsorted(near, own)]

    return np.concatenate(list(in_threads(chunk_shapes, chunks)), axis=-1)[..., np.argsort(np.concatenate(chunks))]


def buffered(shapes: Shapes, distance_m: Floats | float) -> Shapes:
    return shapely.buffer(shapes, distance_m, quad_segs=_SEGMENTS_PER_QUARTER)


def _flat_ended_buffers(lines: Shapes, distance_m: Floats, *, single_sided: bool = False) -> Shapes:
    """They are a hair narrow, so that they do not touch the ground just out of a neighbour's reach."""
    distance_m = distance_m * (1 - 1e-7)
    return shapely.buffer(
        lines, distance_m, quad_segs=_SEGMENTS_PER_QUARTER, cap_style="flat", single_sided=bool(single_sided)
    )


def shared_out(ground: Territories, around: Shapes, beside: Shapes, *, with_scraps: bool = False) -> Shapes:
    """Buffers that do not overlap, one for each edge.

    Each takes its round buffer, `around`, within its territory, and then any of its flat-ended one, `beside`, that is
    still free. Pieces that touch nothing are dropped, unless `with_scraps` is set.
    """
    shares = without_specks(shapely.intersection(around, ground.own))
    claimants = np.flatnonzero(_free_area_m2(ground, around, beside) > SPECK_M2)
    free = subtracted(without_specks(shapely.difference(beside[claimants], grown(ground.own[claimants]))), shares)
    parts, claim = shapely.get_parts(subtracted(free, free, earlier_only=True), return_index=True)
    if not with_scraps:  # a square-ended buffer of a short, bent line can throw off scraps that touch nothing
        attached = np.unique(shapely.STRtree(shares).query(parts, "dwithin", 2 * SEAM_M)[0])
        parts, claim = parts[attached], claim[attached]
    gainers, gain = np.unique(claimants[claim], return_inverse=True)
    shares[gainers] = without_specks(shapely.union(shares[gainers], grown(gathered(parts, gain, len(gainers)), 2)))
    return shares


def _free_area_m2(ground: Territories, around: Shapes, beside: Shapes) -> Floats:
    """How much of each edge's `beside` is on other ground that its owner can't reach. Most edges have none."""
    unreached = np.r_[shapely.difference(ground.own, around), ground.beyond]
    owner, edge = shapely.STRtree(beside).query(unreached, "intersects")
    owner, edge = owner[owner != edge], edge[owner != edge]
    area_m2 = shapely.area(shapely.intersection(beside[edge], unreached[owner]))
    return np.bincount(edge, area_m2, len(beside)).astype(float)
