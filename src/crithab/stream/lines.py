"""Cutting and adjusting many lines at once."""

import numpy as np
import shapely

from crithab.geometry import Floats, Indices, Shapes


def end_points(lines: Shapes) -> Floats:
    """The first vertices of all lines, and then their last, as rows of x and y."""
    return shapely.get_coordinates(lines)[end_rows(lines)]


def end_rows(lines: Shapes) -> Indices:
    """Where each line's first vertex is among the coordinates of them all, and then each one's last."""
    counts = shapely.get_num_coordinates(lines)
    return np.r_[np.cumsum(counts) - counts, np.cumsum(counts) - 1]


def with_ends(lines: Shapes, ends: Floats) -> Shapes:
    """The lines with their ends moved to places given as `end_points` gives them."""
    xy = shapely.get_coordinates(lines)
    xy[end_rows(lines)] = ends
    return shapely.set_coordinates(lines.copy(), xy)


def middles(lines: Shapes) -> Floats:
    """The point halfway along each line, as rows of x and y."""
    return shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))


def points_along(lines: Shapes, line: Indices, at_m: Floats) -> Floats:
    """Rows of x and y at distances along lines. Past an end, the line's first or last stretch is carried on."""
    xy, along, first, last = _measured(lines)
    place = along[first[line]] + at_m
    after = np.clip(np.searchsorted(along, place), first[line] + 1, last[line])
    share = (place - along[after - 1]) / (along[after] - along[after - 1])
    return xy[after - 1] + share[:, None] * (xy[after] - xy[after - 1])


def stretches(lines: Shapes, line: Indices, start_m: Floats, end_m: Floats) -> Shapes:
    """The parts of lines between two distances along them.

    >>> stretches(np.array([shapely.LineString([(0, 0), (4, 0), (4, 4)])]), np.array([0]), np.ones(1), np.full(1, 6))
    array([<LINESTRING (1 0, 4 0, 4 2)>], dtype=object)
    """
    xy, along, first, _ = _measured(lines)
    start = np.searchsorted(along, along[first[line]] + start_m + 1e-6)
    counts = np.maximum(0, np.searchsorted(along, along[first[line]] + end_m - 1e-6) - start)
    each = np.arange(len(line))
    owner = np.concatenate([each, np.repeat(each, counts), each])
    inner = xy[np.repeat(start, counts) + ranges_of(counts)]
    points = np.concatenate([points_along(lines, line, start_m), inner, points_along(lines, line, end_m)])
    order = np.argsort(owner, kind="stable")
    return shapely.linestrings(points[order], indices=owner[order])


def cosines(these: Floats, those: Floats) -> Floats:
    """Of the angles between vectors, which are rows of x and y. It is 0 if either has no length."""
    lengths = np.hypot(*these.T) * np.hypot(*those.T)
    return np.divide((these * those).sum(axis=1), lengths, out=np.zeros(len(lengths)), where=lengths > 0)


def ranges_of(counts: Indices) -> Indices:
    """``range(count)`` for each count, one after another.

    >>> ranges_of(np.array([2, 0, 3])).tolist()
    [0, 1, 0, 1, 2]
    """
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _measured(lines: Shapes) -> tuple[Floats, Floats, Indices, Indices]:
    """All vertices, one running distance through them, and each line's first and last."""
    lines = shapely.remove_repeated_points(lines, 1e-6)
    xy, (first, last) = shapely.get_coordinates(lines), end_rows(lines).reshape(2, -1)
    steps = np.r_[0, np.hypot(*np.diff(xy, axis=0).T)]
    steps[first] = 1
    return xy, np.cumsum(steps), first, last
