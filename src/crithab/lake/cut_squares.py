"""The parts of a grid's squares that lie inside a limit which runs through them, such as the shore.

Each part is given by its edges, anticlockwise: the limit's own, and the stretches of the square's sides that are
inside. Places are x + iy in grid coordinates, and a square is known by its least corner. What lies exactly on a grid
line counts as on its greater side.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from crithab.geometry import Floats, Mask
from crithab.lake.level_sums import Points


class Edges(NamedTuple):
    start: Points
    end: Points
    square: Points

    def mirrored(self) -> "Edges":
        """With x and y swapped, and turned round so that the inside is still on the left."""
        return Edges(*(1j * own.conj() for own in (self.end, self.start, self.square)))

    def within(self, chosen: Mask) -> "Edges":
        """Those of some squares that have any length."""
        row, column = self.square.imag.astype(int), self.square.real.astype(int)
        kept = (row >= 0) & (row < chosen.shape[0]) & (column >= 0) & (column < chosen.shape[1])
        kept[kept] = chosen[row[kept], column[kept]]
        kept &= self.start != self.end
        return Edges(*(own[kept] for own in self))


def squares_touched(start: Points, end: Points, shape: tuple[int, int]) -> Mask:
    """The squares that short edges may touch, if only at a corner. `shape` is that of the nodes."""
    touched = np.zeros((shape[0] + 1, shape[1] + 1), bool)
    for x in (np.minimum(start.real, end.real) - 1e-6, np.maximum(start.real, end.real) + 1e-6):
        for y in (np.minimum(start.imag, end.imag) - 1e-6, np.maximum(start.imag, end.imag) + 1e-6):
            touched[np.floor(y + 1).astype(int).clip(0, shape[0]), np.floor(x + 1).astype(int).clip(0, shape[1])] = True
    return touched[1:-1, 1:-1]


def limit_edges(start: Points, end: Points) -> Edges:
    """The limit's edges, which are each shorter than a square's side, split between the squares."""
    first, last = (np.floor(own.real) + 1j * np.floor(own.imag) for own in (start, end))
    across, down = _share_to_line(start.real, end.real), _share_to_line(start.imag, end.imag)
    between = np.where(across <= down, last.real + 1j * first.imag, first.real + 1j * last.imag)
    stops = [start, *(start + share * (end - start) for share in np.sort([across, down], axis=0)), end]
    return Edges(*map(np.concatenate, (stops[:-1], stops[1:], [first, between, last])))


def side_edges(start: Points, end: Points, cut: Mask) -> Edges:
    """The stretches of the `cut` squares' sides that are inside a limit. Some overshoot, and others take that back."""
    level = (own.mirrored() for own in _upright_sides(1j * end.conj(), 1j * start.conj(), cut.T))
    return Edges(*map(np.concatenate, zip(*_upright_sides(start, end, cut), *level, strict=True))).within(cut)


def _share_to_line(start: Floats, end: Floats) -> Floats:
    """How far along each edge it meets a grid line, or 1 if it meets none."""
    line = np.floor(np.maximum(start, end))
    return np.divide(line - start, end - start, out=np.ones(len(start)), where=np.floor(start) != np.floor(end))


def _upright_sides(start: Points, end: Points, cut: Mask) -> Iterator[Edges]:
    """A side counts whole if its foot is inside. Where the limit crosses it, the rest is added or taken away."""
    (rows, columns), line = cut.shape, np.floor(np.maximum(start.real, end.real))
    crosses = (np.floor(start.real) != np.floor(end.real)) & (line >= 0) & (line <= columns)
    start, end, line = start[crosses], end[crosses], line[crosses]
    y = start.imag + _share_to_line(start.real, end.real) * (end.imag - start.imag)
    enters = np.where(end.real > start.real, 1, -1)
    steps = np.zeros((rows + 1, columns + 1), np.int8)
    np.add.at(steps, ((np.floor(y) + 1).clip(0, rows).astype(int), line.astype(int)), enters)
    inside, (row, column) = steps.cumsum(axis=0, dtype=np.int8), np.nonzero(cut)
    for is_right in (0, 1):
        foot = np.r_[column + is_right + 1j * row, line + 1j * y]
        corner = foot.real + 1j * np.floor(foot.imag)
        times = np.r_[inside[row, column + is_right], enters] * (1 if is_right else -1)
        ends = np.where(times > 0, [foot, corner + 1j], [corner + 1j, foot])
        yield Edges(*(np.repeat(own, abs(times)) for own in (*ends, corner - is_right)))
