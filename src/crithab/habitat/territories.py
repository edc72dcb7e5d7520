"""The ground that is nearest to each stream line, from the Voronoi cells of sites along the lines."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from crithab.geometry import Floats, Indices, Mask, Shapes
from crithab.stream.lines import end_points, points_along, ranges_of

_END_M = 0.05  # every line has a site this far from each end, so that the cut between two passes through their node
_MOST_NEIGHBOURS = 12  # of a site along its line; looking further would cost more than thinning saves


class Territories(NamedTuple):
    """The ground nearest to each edge or to each of its banks, and that which lies past the free ends."""

    own: Shapes
    beyond: Shapes


def territories(
    lines: Shapes,
    free: Mask,
    spacing_m: Floats,
    *,
    by_bank: bool = False,
    margin_m: float = 2e3,
    within_m: float = np.inf,
) -> Territories:
    """The Voronoi polygon of each line or, `by_bank`, of each left bank and then each right.

    `free` marks the starts, and then the ends, where a stream stops. The result need only be right `within_m` of the
    lines.
    """
    length_m = shapely.length(lines)
    inset_m, counts = np.minimum(_END_M, length_m / 4), np.ceil(length_m / spacing_m).astype(int) + 1
    line, number = np.repeat(np.arange(len(lines)), counts), ranges_of(counts)
    at_m = inset_m[line] + number * ((length_m - 2 * inset_m) / (counts - 1))[line]
    xy, owner, owners = points_along(lines, line, at_m), line, (1 + by_bank) * len(lines)
    # A site mirrored in a free end takes all the ground past it.
    last = np.r_[np.cumsum(counts) - counts, np.cumsum(counts) - 1][free]
    mirrored, ends = 2 * end_points(lines)[free] - xy[last], np.arange(len(last))
    if by_bank:
        along = points_along(lines, line, at_m + 0.001) - xy
        left = np.column_stack([-along[:, 1], along[:, 0]])
        xy, owner = np.r_[xy + left, xy - left], np.r_[line, line + len(lines)]
        mirrored, ends = np.r_[mirrored + left[last], mirrored - left[last]], np.r_[ends, ends]
    xy, owner = np.r_[xy, mirrored], np.r_[owner, owners + ends]
    if not by_bank:  # the other bank is always near
        number = np.r_[np.where(number == counts[line] - 1, 0, number), np.zeros_like(ends)]
        kept = _deciding_sites(xy, owner, number, spacing_m, within_m)
        xy, owner = xy[kept], owner[kept]
    cells = _cells(xy, owner, margin_m)
    return Territories(cells[:owners], cells[owners:])


def _deciding_sites(xy: Floats, owner: Indices, number: Indices, spacing_m: Floats, within_m: float) -> Indices:
    """The sites that are left when every second one that is far from other owners is dropped, again and again.

    `number` counts the sites along each line, and is 0 for those that must stay. No ground `within_m` of a line changes
    hands: with sites `h` apart it is within `within_m + h / 2` of one, and so within `h` more of one that stays.
    """
    kept = np.arange(len(xy))
    for step in (1, 2, 4, 8):
        radius_m = 2 * (within_m + step * spacing_m.max())
        if radius_m > _MOST_NEIGHBOURS * step * spacing_m.min():
            break
        pairs = KDTree(xy[kept], balanced_tree=False).query_pairs(radius_m, output_type="ndarray")
        stays, owners = number[kept] % (2 * step) != step, owner[kept][pairs]
        stays[pairs[owners[:, 0] != owners[:, 1]]] = True
        kept = kept[stays]
    return kept


def _cells(xy: Floats, owner: Indices, margin_m: float) -> Shapes:
    """For each owner, the Voronoi cells of its sites as one polygon."""
    middle, owners = xy.mean(axis=0), owner.max() + 1
    # Four far corners close every cell that matters.
    corners = 2 * (abs(xy - middle).max() + margin_m) * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)])
    mesh = Delaunay(np.r_[xy - middle, corners])
    # A triangle's plane gives the centre of its circle, and gives just the same for all the triangles of one circle.
    centres = (middle - mesh.equations[:, :2] / (2 * mesh.paraboloid_scale * mesh.equations[:, 2:3])).round(8)
    owned = np.r_[owner, np.full(4, owners)][mesh.simplices]
    sides = np.stack([np.roll(owned, 1, axis=1), np.roll(owned, 2, axis=1)])
    between = (sides[0] != sides[1]) & (mesh.neighbors > np.arange(len(owned))[:, None])
    ends = centres[np.column_stack([np.nonzero(between)[0], mesh.neighbors[between]])]
    is_long = (ends[:, 0] != ends[:, 1]).any(axis=1)
    side = sides[:, between][:, is_long].ravel()
    order = np.argsort(side, kind="stable")
    ridges = np.tile(ends[is_long], (2, 1, 1))[order].reshape(-1, 2)
    offsets = np.arange(0, len(ridges) + 1, 2), np.searchsorted(side[order], np.arange(owners + 2))
    outlines = shapely.from_ragged_array(shapely.GeometryType.MULTILINESTRING, ridges, offsets)[:owners]
    cells = shapely.build_area(shapely.line_merge(outlines))
    # Rounding can make a cell's outline cross itself where several cells meet.
    broken = ~shapely.is_valid(cells) | shapely.is_empty(cells)
    cells[broken] = shapely.build_area(shapely.node(outlines[broken]))
    return cells
