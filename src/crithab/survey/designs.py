"""Drawing sites from a frame of candidates."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from crithab.geometry import Floats, Indices, Mask

_LEVELS = 12


class Draw(NamedTuple):
    """Candidates in the order to use them, the base sites first; and every candidate's chance of being a base site."""

    chosen: Indices
    probability: Floats


def inclusion_probabilities(size: Floats, sites: int) -> Floats:
    """In proportion to size and adding up to `sites`, with none above 1.

    >>> inclusion_probabilities(np.array([1.0, 1, 10]), 2).tolist()
    [0.5, 0.5, 1.0]
    """
    probability, certain = np.zeros(len(size)), np.zeros(len(size), bool)
    while size[~certain].any():
        probability = np.where(certain, 1, size * (sites - certain.sum()) / size[~certain].sum())
        if (probability <= 1).all():
            break
        certain |= probability >= 1
    return probability.clip(0, 1)


def quadrant_order(xy: Floats, random: np.random.Generator) -> Indices:
    """Points along a line that visits the quadrants of a square, and theirs in turn, each in a random order."""
    side = 2 * max(np.ptp(xy, axis=0).max(), 1e-9)
    cells = ((xy - xy.min(axis=0) + random.random(2) * side / 2) / side * 2**_LEVELS).astype(int)
    address = np.zeros(len(xy), int)
    for level in reversed(range(_LEVELS)):
        parents, parent = np.unique(address, return_inverse=True)
        turns = np.argsort(random.random((len(parents), 4)), axis=1)
        address = 4 * address + turns[parent, ((cells >> level) & 1) @ [1, 2]]
    return np.lexsort((random.random(len(xy)), address))


def strip_order(xy: Floats, height_m: float, random: np.random.Generator) -> Indices:
    """Points along rows of a height, back and forth, so that a systematic sample of them is nearly a grid."""
    row = np.floor(xy[:, 1] / height_m + random.random()).astype(int)
    return np.lexsort((xy[:, 0] * (-1.0) ** row, row))


def draw_along(
    order: Indices, size: Floats, sites: int, spares: int, legacy: Mask, random: np.random.Generator
) -> Draw:
    """A systematic sample from a random start along a line of candidates. With `quadrant_order` it is GRTS.

    The sample is put in reverse hierarchical order (Stevens and Olsen 2004), so that the first so many are spread
    evenly whatever their number. Legacy sites keep their place on the line, so that new ones keep away from them.
    """
    new = sites - int(legacy.sum())
    probability = np.where(legacy, 1, inclusion_probabilities(size * ~legacy, new + spares))
    ends = np.cumsum(probability[order])
    picked = order[np.searchsorted(ends, random.random() + np.arange(sites + spares), "right").clip(max=len(order) - 1)]
    picked = picked[~legacy[picked]]
    # Starting anywhere in the cycle gives every site that is drawn the same chance of being a base site.
    picked = np.roll(picked, random.integers(max(len(picked), 1)))[_reverse_hierarchical(len(picked))]
    share = new / max(new + spares, 1)
    return Draw(np.r_[np.flatnonzero(legacy), picked], np.where(legacy, 1, probability * share))


def spaced(xy: Floats, order: Indices, spacing_m: float) -> Indices:
    """The points that remain, in the order given, when each rules out the later ones that are too near it."""
    tree, blocked, kept = KDTree(xy), np.zeros(len(xy), bool), []
    for point in order.tolist():
        if not blocked[point]:
            kept.append(point)
            blocked[tree.query_ball_point(xy[point], spacing_m * (1 - 1e-9))] = True
    return np.array(kept, int)


def allocate_sites(sites: int, size: Floats, room: Indices) -> Indices:
    """Sites for each stratum: one each if there are enough, and otherwise by size, but never more than fit.

    >>> allocate_sites(10, np.array([60.0, 39, 1]), np.array([99, 3, 99])).tolist()
    [6, 3, 1]
    """
    given = np.minimum(room, 1) * (sites >= np.count_nonzero(room))
    for _ in range(sites - given.sum()):
        given[np.argmax(np.where(given < room, size / (given + 0.5), -1))] += 1
    return given


def _reverse_hierarchical(sites: int) -> Indices:
    """The order of bit-reversed positions, in which any first so many are evenly spread.

    >>> _reverse_hierarchical(8).tolist()
    [0, 4, 2, 6, 1, 5, 3, 7]
    """
    digits = max(sites - 1, 1).bit_length()
    slots = 2**digits
    reversed_slots = np.array([int(f"{slot:0{digits}b}"[::-1], 2) for slot in range(slots)])
    site = reversed_slots * sites // slots
    return site[np.sort(np.unique(site, return_index=True)[1])][:sites]
