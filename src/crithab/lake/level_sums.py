"""Area, volume and contour length at every level at once, summed exactly over plane triangles.

The part of a triangle beyond a level is a smaller, similar triangle at one of its tips, so its area is a
quadratic in the level, its volume a cubic and its edge a straight line. Summing the coefficients of those
polynomials by level costs the same however many levels a triangle spans.
"""

import numpy as np
from numpy.typing import NDArray

from crithab.geometry import Floats

Points = NDArray[np.complex128]
Levels = NDArray[np.integer]


class LevelSums:
    """Running totals at the levels 0, 1, 2 … Depths are in units of the step between levels."""

    def __init__(self, levels: int) -> None:
        self._level = np.arange(levels, dtype=float)
        self.area, self.volume, self.length = np.zeros((3, levels))

    def add(self, other: "LevelSums") -> None:
        """Add sums that have no more levels."""
        for total, own in ((self.area, other.area), (self.volume, other.volume), (self.length, other.length)):
            total[: len(own)] += own

    def add_full(self, area: Floats, volume: Floats, *, stop: Levels) -> None:
        """Add areas that count in full at each level before `stop`. `volume` is the water over them, up to level 0."""
        stop = stop.astype(np.intp, copy=False)
        below = self._sum_before(stop, area)
        self.area += below
        self.volume += self._sum_before(stop, volume) - self._level * below

    def add_at(self, level: Levels, area: Floats, volume: Floats, length: NDArray[np.floating]) -> None:
        """Add what counts at one level only."""
        for total, own in ((self.area, area), (self.volume, volume), (self.length, length)):
            total += np.bincount(level, own, len(total))

    def add_lines(self, length: Floats, depth: Floats) -> None:
        """Add edges that count at each level no deeper than they are."""
        self.length += self._sum_before(self._next_level(depth), length)

    def add_triangles(self, u: Points, v: Points, a: Floats, b: Floats, c: Floats) -> None:
        """Add triangles with corners at 0, `u` and `v` (as x + iy) and depths `a`, `b` and `c` there.

        A clockwise triangle is subtracted.
        """
        area = (u.real * v.imag - u.imag * v.real) / 2
        slope_area = np.sign(area) * np.abs((b - a) * v - (c - a) * u) / 2
        lesser, greater = np.minimum(a, b), np.maximum(a, b)
        low, middle, high = np.minimum(lesser, c), np.clip(c, lesser, greater), np.maximum(greater, c)
        after_low, after_middle, after_high = map(self._next_level, (low, middle, high))
        self.add_full(area, area * (a + b + c) / 3, stop=after_middle)
        span = high - low
        self._add_tips(low, after_low, after_middle, (middle - low) * span, area, slope_area, side=1)
        self._add_tips(high, after_middle, after_high, (high - middle) * span, area, slope_area, side=-1)

    def _add_tips(
        self, tip: Floats, start: Levels, stop: Levels, scale: Floats, area: Floats, slope_area: Floats, *, side: int
    ) -> None:
        """Cut off shallow tips (`side` 1) or add deep ones (−1) at the levels from `start` up to `stop`."""
        size, level = len(self._level), self._level

        # A tip that spans one level may be almost flat, with huge coefficients. It is evaluated where it is.
        one = np.flatnonzero(stop - start == 1)
        at = start[one]
        rise = at - tip[one]
        ratio = rise / scale[one]
        tip_area = area[one] * ratio * rise
        terms = (tip_area, tip_area * rise, slope_area[one] * ratio)
        square, cube, line = (np.bincount(at, term, size).astype(float) for term in terms)

        many = np.flatnonzero(stop - start > 1)
        if many.size:
            start, stop, tip = start[many], stop[many], tip[many]
            per_area, per_slope = area[many] / scale[many], slope_area[many] / scale[many]
            m0, m1, m2, m3 = (self._sum_between(start, stop, per_area * tip**power) for power in range(4))
            s0, s1 = (self._sum_between(start, stop, per_slope * tip**power) for power in range(2))
            square = square + (m0 * level - 2 * m1) * level + m2
            cube = cube + ((m0 * level - 3 * m1) * level + 3 * m2) * level - m3
            line = line + s0 * level - s1

        self.area -= side * square
        self.volume += side * cube / 3
        self.length += side * 2 * line

    def _next_level(self, depth: Floats) -> Levels:
        return np.clip(np.floor(depth) + 1, 0, len(self._level)).astype(np.int64)

    def _sum_before(self, stop: Levels, weights: Floats) -> Floats:
        """At each level, the sum of the weights whose `stop` is still to come."""
        size = len(self._level) + 1
        stopping = np.bincount(stop, weights, size) if weights.ndim else weights * np.bincount(stop, minlength=size)
        return np.cumsum(stopping[:0:-1], dtype=float)[::-1]

    def _sum_between(self, start: Levels, stop: Levels, weights: Floats) -> Floats:
        return self._sum_before(stop, weights) - self._sum_before(start, weights)
