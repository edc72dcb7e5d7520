"""Land and water along streams, shared out between their edges.

Each edge takes what is in reach of it and nearer to it than to any other, so that neighbours meet along one line, at
bends and confluences too. Then it takes what it alone can reach of a narrower neighbour's side. Where a stream stops,
so does its corridor, square.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import Voronoi

from crithab.grid import Floats, Mask
from crithab.polygons import SEAM_M, Shapes, gathered, grown, subtracted, without_specks
from crithab.stream.lines import counting, end_points, points_along
from crithab.stream.network import Network

_SEGMENTS_PER_QUARTER = 16
_END_M = 0.05  # every edge has a site this far from each end, so that the cut between two passes through their node


class Territories(NamedTuple):
    """The ground nearest to each edge or to each of its banks, and that which lies past the free ends."""

    own: Shapes
    beyond: Shapes


def channels(network: Network, width_m: Floats) -> Shapes:
    """Each edge's wetted channel.

    >>> import pandas as pd
    >>> line = np.array([shapely.LineString([(0, 0), (100, 0)])])
    >>> round(channels(Network(line, np.array([0]), np.array([1]), pd.DataFrame(), 2), np.array([3.0]))[0].area, 3)
    300.0
    """
    free = (network.degree[network.ends] == 1) & ~network.is_lake[network.ends]
    ground = territories(network.lines, free, np.maximum(width_m, 10))
    return _shared(ground.own, _around(network.lines, width_m / 2), _beside(network.lines, width_m / 2))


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
    lines, is_split = network.lines, (strips_m[0] != strips_m[1]).any()
    strips_m = strips_m if is_split else strips_m[:1]
    reach_m = width_m / 2 + strips_m
    free = network.degree == 1
    free[: len(open_lakes)] = ~open_lakes
    spacing_m = np.clip(reach_m.max(axis=0) / 4, 2, 25)
    ground = territories(lines, free[network.ends], spacing_m, by_bank=is_split, margin_m=20 * reach_m.max())

    around = _around(lines, reach_m)
    beside = _beside(lines, reach_m * ([[1], [-1]] if is_split else 1), single_sided=is_split)
    mapped = np.broadcast_to(~shapely.is_missing(banks), around.shape)
    around[mapped] = _around(np.broadcast_to(banks, around.shape)[mapped], strips_m[mapped])
    beside[mapped] = shapely.MultiPolygon() if is_split else subtracted(around[mapped], ground.beyond)
    return _shared(ground.own, around.ravel(), beside.ravel()).reshape(around.shape)


def territories(
    lines: Shapes, free: Mask, spacing_m: Floats, *, by_bank: bool = False, margin_m: float = 2e3
) -> Territories:
    """From the Voronoi cells of points along the lines. `free` marks the starts, and then the ends, that stop."""
    length_m = shapely.length(lines)
    inset_m, counts = np.minimum(_END_M, length_m / 4), np.ceil(length_m / spacing_m).astype(int) + 1
    line = np.repeat(np.arange(len(lines)), counts)
    at_m = inset_m[line] + counting(counts) * ((length_m - 2 * inset_m) / (counts - 1))[line]
    xy, owner, sides = points_along(lines, line, at_m), line, 1 + by_bank
    # A site mirrored in a free end takes all the ground past it.
    last = np.r_[np.cumsum(counts) - counts, np.cumsum(counts) - 1][free]
    mirrored, ends = 2 * end_points(lines)[free] - xy[last], np.arange(len(last))
    if by_bank:
        along = points_along(lines, line, at_m + 0.001) - xy
        left = np.column_stack([-along[:, 1], along[:, 0]])
        xy, owner = np.r_[xy + left, xy - left], np.r_[line, line + len(lines)]
        mirrored, ends = np.r_[mirrored + left[last], mirrored - left[last]], np.r_[ends, ends]
    owners = sides * len(lines)
    cells = _cells(np.r_[xy, mirrored], np.r_[owner, owners + ends], margin_m)
    return Territories(cells[:owners], cells[owners:])


def _cells(xy: Floats, owner: np.ndarray, margin_m: float) -> Shapes:
    middle, owners = xy.mean(axis=0), owner.max() + 1
    # Four far corners close every cell that matters.
    corners = 2 * (abs(xy - middle).max() + margin_m) * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)])
    diagram = Voronoi(np.r_[xy - middle, corners])
    sides = np.r_[owner, np.full(4, owners)][diagram.ridge_points]
    between = np.flatnonzero(sides[:, 0] != sides[:, 1])
    ridges = shapely.linestrings(middle + diagram.vertices[[diagram.ridge_vertices[ridge] for ridge in between]])
    side = sides[between].T.ravel()
    order = np.argsort(side, kind="stable")
    outlines = np.full(owners + 1, shapely.MultiLineString(), object)
    shapely.multilinestrings(np.tile(ridges, 2)[order], indices=side[order], out=outlines)
    cells = shapely.build_area(outlines[:owners])
    # Rounding can make a cell's outline cross itself where several cells meet.
    broken = ~shapely.is_valid(cells) | shapely.is_empty(cells)
    cells[broken] = shapely.build_area(shapely.node(outlines[:owners][broken]))
    return cells


def _around(shapes: Shapes, distance_m: Floats) -> Shapes:
    return shapely.buffer(shapes, distance_m, quad_segs=_SEGMENTS_PER_QUARTER)


def _beside(lines: Shapes, distance_m: Floats, *, single_sided: bool = False) -> Shapes:
    return shapely.buffer(
        lines, distance_m, quad_segs=_SEGMENTS_PER_QUARTER, cap_style="flat", single_sided=bool(single_sided)
    )


def _shared(territory: Shapes, around: Shapes, beside: Shapes) -> Shapes:
    nearest = without_specks(shapely.intersection(around, territory))
    unclaimed = subtracted(without_specks(shapely.difference(beside, grown(territory))), nearest)
    # A square-ended buffer of a short, bent line can throw off scraps that touch nothing.
    parts, owner = shapely.get_parts(subtracted(unclaimed, unclaimed, earlier_only=True), return_index=True)
    attached = np.unique(shapely.STRtree(nearest).query(parts, "dwithin", 2 * SEAM_M)[0])
    unclaimed = gathered(parts[attached], owner[attached], len(nearest))
    has_more = ~shapely.is_empty(unclaimed)
    nearest[has_more] = without_specks(shapely.union(nearest[has_more], grown(unclaimed[has_more], 2)))
    return nearest
