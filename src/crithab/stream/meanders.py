"""The meanders of one stream: their axis, and the belt that touches the outer banks of their bends."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter1d
from shapely import Geometry

from crithab.geometry import Floats, Mask

# A longer wave, measured along the channel, is a turn of the valley or of a ditch, unless its neighbours are like it.
_LONGEST_M, _LONGEST_WIDTHS, _LONGEST_REGULAR_M = 250, 60, 1_500
_ALIKE = 1.5
_LEAST_TURN = np.radians(12)
_STEP_M = 3


class Meanders(NamedTuple):
    """`axis` has a row of x and y for each distance `along_m` the channel."""

    along_m: Floats
    axis: Floats
    belt: Geometry


def meanders_of(line: shapely.LineString, width_m: float) -> Meanders:
    """The belt is the ground within each three bends in a row. Where there are none, the axis is the channel.

    >>> x = np.linspace(0, 3000, 601)
    >>> creek = meanders_of(shapely.linestrings(x, 50 * np.sin(x / 300 * 2 * np.pi)), 4)
    >>> round(creek.belt.area / 3000), round(abs(creek.axis[:, 1]).max())
    (104, 0)
    """
    along_m = np.linspace(0, line.length, 2 + int(line.length / max(_STEP_M, width_m / 2)))
    vertices = shapely.get_coordinates(line)
    vertex_m = np.r_[0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T))]
    xy = _interpolated(along_m, vertex_m, vertices)
    longest = max(_LONGEST_M, _LONGEST_WIDTHS * width_m) / along_m[1]
    scale, apexes = _bends(xy, most := max(longest, _LONGEST_REGULAR_M / along_m[1]))
    if np.count_nonzero(_are_regular(apexes)) <= len(apexes[2:]) * 0.7:
        scale, apexes = _bends(xy, most := longest)
    waves = apexes[2:] - apexes[:-2]
    is_wave = (waves <= longest) | (_are_regular(apexes) & (waves <= most))
    knots, hulls = np.c_[np.arange(len(xy)), xy], []
    for first, last in np.flatnonzero(np.diff(is_wave, prepend=False, append=False)).reshape(-1, 2):
        own, covered = _axis_and_hulls(xy, apexes[first : last + 2])
        knots = np.r_[knots[knots[:, 0] < own[0, 0]], own, knots[knots[:, 0] > own[-1, 0]]]
        hulls += covered
    axis = _smoothed(_interpolated(np.arange(len(xy)), knots[:, 0], knots[:, 1:]), scale if hulls else 0)
    rounding_m = scale * along_m[1] if hulls else 0
    ground = shapely.union_all(shapely.buffer([line, *hulls], width_m / 2 + rounding_m))
    return Meanders(along_m, axis, ground.buffer(-rounding_m).simplify(0.05))


def _bends(xy: Floats, longest: float) -> tuple[float, Floats]:
    """The smoothing that suits waves of up to `longest` steps, and the apexes of the bends that it leaves."""
    scale = _smoothing_scale(xy, longest)
    return scale, _apexes(_smoothed(xy, scale / 2))


def _are_regular(apexes: Floats) -> Mask:
    """Whether each wave is in a run of three whose bends are about evenly spaced, or is one of only two."""
    if len(apexes) < 4:
        return np.zeros(len(apexes[2:]), bool)
    run = min(3, len(apexes) - 2)
    spacings = np.lib.stride_tricks.sliding_window_view(np.diff(apexes), run + 1)
    return np.convolve(spacings.max(axis=1) <= _ALIKE * spacings.min(axis=1), np.ones(run)) > 0


def _axis_and_hulls(xy: Floats, apexes: Floats) -> tuple[Floats, list[Geometry]]:
    """For a run of bends: rows of position, x and y along its axis; and the hull of each three."""
    each, last = np.arange(len(xy)), len(xy) - 1
    tips, waves = _interpolated(apexes, each, xy), apexes[2:] - apexes[:-2]
    knots = np.c_[apexes[1:] + apexes[:-1], tips[1:] + tips[:-1]] / 2
    starts, stops = (apexes[:-2] - waves / 4).clip(0), (apexes[2:] + waves / 4).clip(max=last)
    hulls = [xy[int(start) : int(stop) + 1] for start, stop in zip(starts, stops, strict=True)]
    ends = [
        np.r_[starts[0], _interpolated(starts[:1], each, xy)[0]],
        np.r_[stops[-1], _interpolated(stops[-1:], each, xy)[0]],
    ]
    # A stream that ends among its bends has its axis and its belt carried straight on to the end.
    for side, end, inward in ((0, 0, 1), (-1, last, -1)):
        if abs(end - apexes[side]) < waves[side]:
            near = knots[::inward][:4, 1:]
            way = (near[0] - near[-1]) / max(np.hypot(*(near[0] - near[-1])), 1e-9)
            points = np.r_[near[:1], tips[::inward][:2]]
            tail = xy[::inward][: 1 + int(abs(end - apexes[side]))]
            carried = points + np.outer(((tail @ way).max() - points @ way).clip(1), way)
            ends[side] = np.r_[end, carried[0]]
            hulls.append(np.r_[carried, points, tail])
    return np.r_[[ends[0]], knots, [ends[1]]], [shapely.multipoints(own).convex_hull for own in hulls]


def _smoothing_scale(xy: Floats, longest: float) -> float:
    """The smoothing, in steps, that takes most from the line's length. For a sine wave it is the wavelength / 2π."""
    most = min(longest, len(xy)) / (2 * np.pi)
    scales = np.geomspace(1, max(most, 1), 2 + int(2 * np.log2(max(most, 1))))
    lengths = [np.hypot(*np.diff(_smoothed(xy, scale), axis=0).T).sum() for scale in scales]
    at = int(np.diff(lengths).round(6).argmin())
    return float(np.sqrt(scales[at] * scales[at + 1]))


def _apexes(xy: Floats) -> Floats:
    """The middle of each bend's turn, as a position among the points. Each turns the other way from the last."""
    turn = np.diff(np.unwrap(np.arctan2(*np.diff(xy, axis=0).T)))
    turn[abs(turn) < 1e-6] = 0
    run = np.cumsum(np.diff(np.sign(turn), prepend=0) != 0)
    total, moment = np.bincount(run, turn), np.bincount(run, turn * np.arange(1, len(turn) + 1))
    total, moment = total[abs(total) >= _LEAST_TURN], moment[abs(total) >= _LEAST_TURN]
    bend = np.cumsum(np.diff(np.sign(total), prepend=0) != 0) - 1
    total, moment = np.bincount(bend, total), np.bincount(bend, moment)
    apexes = moment / total
    if len(apexes) > 4:  # a bend that the stream's end cuts short has no true apex
        is_cut = abs(total[[0, -1]]) < 0.8 * abs(total[[2, -3]])
        is_cut &= np.array([apexes[0], len(xy) - apexes[-1]]) < np.diff(apexes)[[1, -2]] / 2
        apexes = apexes[int(is_cut[0]) : len(apexes) - int(is_cut[1])]
    return apexes


def _smoothed(xy: Floats, scale: float) -> Floats:
    """The line under a Gaussian filter of `scale` steps. Its ends stay where they are."""
    if not scale:
        return xy
    margin = int(4 * scale) + 1
    padded = np.pad(xy, ((margin, margin), (0, 0)), mode="reflect", reflect_type="odd")
    return gaussian_filter1d(padded, scale, axis=0)[margin:-margin]


def _interpolated(wanted: np.ndarray, known: np.ndarray, xy: Floats) -> Floats:
    return np.column_stack([np.interp(wanted, known, values) for values in xy.T])
