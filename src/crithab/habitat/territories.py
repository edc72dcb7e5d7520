"""The ground that is nearest to each stream line, from the Voronoi cells of sites along the lines."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from crithab.geometry import Floats, Indices, Mask, Shapes, multipolygon
from crithab.geometry.polygons import gathered
from crithab.stream.lines import end_points, points_along, ranges_of

_END_M = 0.05  # every line has a site this far from each end, so that the cut between two passes through their node
# SciPy's options, but merging depth first (Q7), and with no checks of outer planes (Q5) or of points left out (Q8).
_QHULL = "Qbb Qz Q12 Q5 Q7 Q8"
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
        pairs = KDTree(xy[kept], 20, compact_nodes=False, balanced_tree=False).query_pairs(
            radius_m, output_type="ndarray"
        )
        stays, owners = number[kept] % (2 * step) != step, owner[kept][pairs]
        stays[pairs[owners[:, 0] != owners[:, 1]]] = True
        kept = kept[stays]
    return kept


def _cells(xy: Floats, owner: Indices, margin_m: float) -> Shapes:
    """For each owner, the Voronoi cells of its sites as one polygon."""
    middle, owners = xy.mean(axis=0), owner.max() + 1
    # Where lines lie along each other, the first of two sites in one place has the ground.
    first = np.sort(np.unique((xy - middle).round(6) @ [1, 1j], return_index=True)[1])
    xy, owner = xy[first], owner[first]
    # Four far corners close every cell that matters.
    corners = 2 * (abs(xy - middle).max() + margin_m) * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)])
    mesh = Delaunay(np.r_[xy - middle, corners], qhull_options=_QHULL)
    # A triangle's plane gives the centre of its circle, and gives just the same for all the triangles of one circle.
    centres = (middle - mesh.equations[:, :2] / (2 * mesh.paraboloid_scale * mesh.equations[:, 2:3])).round(8)
    triangle, ring, ring_owner = _rings(mesh, np.r_[owner, np.full(4, owners)][mesh.simplices], owners)
    cells = gathered(shapely.polygons(shapely.linearrings(centres[triangle], indices=ring)), ring_owner, owners)
    # A ring may be a hole in another, or touch itself where several cells meet. Ground within an odd number is kept.
    tangled = ~shapely.is_valid(cells)
    cells[tangled] = [multipolygon(own) for own in shapely.make_valid(cells[tangled], method="linework")]
    return cells


def _rings(mesh: Delaunay, owned: Indices, owners: int) -> tuple[Indices, Indices, Indices]:
    """The triangles in turn round each owner's sites, the closed ring that each is in, and each ring's owner.

    `owned` has the owner of each triangle's corners, which run anticlockwise. A ring leaves a triangle by the side on
    which a corner of its owner's is followed by another's, and there is just one such side.
    """
    triangle, corner = np.nonzero((owned != np.roll(owned, -1, axis=1)) & (owned < owners))
    order = np.lexsort((triangle, owned[triangle, corner]))
    triangle, corner = triangle[order], corner[order]
    owner, beyond = owned[triangle, corner], mesh.neighbors[triangle, corner - 1]  # a side is opposite its third corner
    # A ring's next step is the same owner's in the triangle beyond that side.
    steps, ring = _cycles(np.searchsorted(owner * len(owned) + triangle, owner * len(owned) + beyond))
    return triangle[steps], ring, owner[steps[np.diff(ring, prepend=-1) > 0]]


def _cycles(following: Indices) -> tuple[Indices, Indices]:
    """The members of a permutation's cycles, backward from the lowest and round to it again, and the cycle of each.

    >>> [own.tolist() for own in _cycles(np.array([3, 4, 0, 2, 1]))]
    [[0, 2, 3, 0, 1, 4, 1], [0, 0, 0, 0, 1, 1, 1]]
    """
    members = lowest = np.arange(len(following))
    distance, stride = np.zeros_like(members), 1
    # Each pass looks twice as far ahead for a lower member, and notes how far off that is.
    while (is_lower := lowest[following] < lowest).any():
        distance = np.where(is_lower, distance[following] + stride, distance)
        lowest, following, stride = np.minimum(lowest, lowest[following]), following[following], 2 * stride
    starts, cycle = np.unique(lowest, return_inverse=True)
    cycle, distance = np.r_[cycle, np.arange(len(starts))], np.r_[distance, np.full(len(starts), len(members))]
    order = np.lexsort((distance, cycle))
    return np.r_[members, starts][order], cycle[order]
