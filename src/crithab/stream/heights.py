"""What the heights in the lines say of the way they flow."""

from typing import NamedTuple

import numpy as np
import shapely

from crithab.geometry import Floats, Indices, Mask, Shapes
from crithab.stream.graphs import connected_labels
from crithab.stream.lines import end_rows
from crithab.stream.network import Network

AGREEMENT = 0.8  # the share of votes that makes evidence consistent
_NOISE_M = 1  # lines may climb less than this by an error in their heights
_FEW = 0.02  # the share of sloping lines that may climb more, in a publisher's own file


class Corrected(NamedTuple):
    """`doubted` are the edges whose votes the heights turned round, or cast doubt on."""

    votes: Indices
    doubted: Mask


def falls_m(network: Network, lines: Shapes) -> Floats:
    """How far each edge falls as it is drawn, or 0. Its column `line` is its place in `lines`, which may have Z."""
    line = network.edges.line.to_numpy()
    if not shapely.has_z(lines).any():
        return np.zeros(len(network))
    z, (first, last) = shapely.get_coordinates(lines, include_z=True)[:, 2], end_rows(lines).reshape(2, -1)
    ends_z = np.r_[z[first[line]], z[last[line]]]
    # One line may run down a stream and up the next, so each part that a junction cuts off has its own fall.
    cut = np.tile((np.bincount(line)[line] > 1) & ~shapely.is_closed(lines)[line], 2)
    whole = lines[np.tile(line, 2)[cut]]
    at_m = shapely.line_locate_point(whole, shapely.points(network.end_xy[cut]))
    # A missing height must not be blended into its neighbours.
    is_whole = np.minimum.reduceat(z, first)[np.tile(line, 2)[cut]] > 0
    ends_z[cut] = np.where(is_whole, shapely.get_z(shapely.line_interpolate_point(whole, at_m)), ends_z[cut])
    top, bottom = ends_z.reshape(2, -1)
    # An end at 0 or −9999 is far more often a missing height than a real one.
    return np.where((top > 0) & (bottom > 0), top - bottom, 0).round(6)


def backing(votes: Indices, fall_m: Floats) -> int:
    """1 if the sloping lines bear the votes out, −1 if they say the opposite, and 0 if neither.

    >>> backing(np.array([1, 1, -1]), np.array([-2.0, 0.0, 5.0]))
    -1
    """
    agrees = np.sign(votes * fall_m)
    return int(np.sign(agrees.sum())) if abs(agrees.sum()) >= (2 * AGREEMENT - 1) * np.count_nonzero(agrees) else 0


def corrected(network: Network, votes: Indices, fall_m: Floats) -> Corrected:
    """The votes, turned round wherever they would have a run of lines climb.

    The level lines in such a run may have been reversed with it, or not, so they are in doubt. Where many lines
    climb, so are all that do not plainly fall.
    """
    rise_m = -votes * fall_m
    if not (rise_m > 0).any():
        return Corrected(votes, np.zeros(len(network), bool))
    run = _runs(network, rise_m >= 0)[network.source]
    doubted = (rise_m >= 0) & (np.bincount(run, rise_m.clip(0))[run] >= _NOISE_M)
    if np.count_nonzero(doubted & (rise_m > 0)) > _FEW * np.count_nonzero(fall_m):
        doubted |= rise_m > -_NOISE_M

    turned = np.where(rise_m > 0, -votes, votes)
    trusted = np.where(doubted, turned * (rise_m != 0), votes)
    doubted &= ~_is_noise(network, doubted, _dead_ends(network, votes), _dead_ends(network, trusted))
    return Corrected(np.where(doubted, turned, votes), doubted)


def _is_noise(network: Network, doubted: Mask, dead_before: Mask, dead_after: Mask) -> Mask:
    """The edges whose climb is taken for an error in the heights, as from a coarse DEM of flat land.

    Turning them round would add dead ends: to their run, or to a piece that had only its outlet.
    """
    run, piece = _runs(network, doubted), network.piece
    in_run = np.bincount(run, dead_after) > np.bincount(run, dead_before)
    in_piece = (np.bincount(piece, dead_before) == 1) & (np.bincount(piece, dead_after) > 1)
    return (in_run[run] | in_piece[piece])[network.source]


def _runs(network: Network, edges: Mask) -> Indices:
    """A label for each node, the same for all that some edges link together."""
    return connected_labels(network.source[edges], network.target[edges], network.nodes)


def _dead_ends(network: Network, votes: Indices) -> Mask:
    """The nodes that water could not leave. An edge with no vote may flow either way."""
    return np.bincount(network.ends[np.r_[votes >= 0, votes <= 0]], minlength=network.nodes) == 0
