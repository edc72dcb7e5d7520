"""Measures of whether a finished bed could be a lake's."""

import math

import numpy as np
import shapely
from scipy import ndimage

from crithab.geometry import Floats, Mask, Region, Window
from crithab.lake.hypsometry import Hypsometry
from crithab.lake.surface import Surface
from crithab.threads import in_threads

_SAMPLE_NODES = 250_000
_LEAST_NODES = 100
_SEAM_NODES = 15


def likely_depth_limit_m(area_m2: float) -> float:
    """The lesser of the lake's mean diameter and 8 √diameter, which leaves room for quarries and calderas.

    >>> round(likely_depth_limit_m(10_000)), round(likely_depth_limit_m(53e6))
    (85, 725)
    """
    diameter_m = 2 * math.sqrt(area_m2 / math.pi)
    return min(diameter_m, 8 * math.sqrt(diameter_m))


def pit_area_m2(table: Hypsometry) -> float:
    """The area of the deepest third of the depths if that is small and its walls are over 45°, and otherwise 0."""
    depths_m = table.max_depth_m * np.linspace(2 / 3, 0.9, 8)
    area_m2, perimeter_m = (np.interp(depths_m, table.depth_m, own) for own in (table.area_m2, table.perimeter_m))
    is_sheer = np.ptp(depths_m) * perimeter_m.mean() > np.ptp(area_m2)
    return float(area_m2[0]) if is_sheer and area_m2[0] < 0.05 * table.area_m2[0] else 0.0


class BedSample:
    """Evenly thinned depths of the surveyed water, with NaN elsewhere."""

    def __init__(self, surface: Surface) -> None:
        self._grid = surface.grid
        self._stride = stride = math.ceil(math.sqrt(math.prod(surface.grid.shape) / _SAMPLE_NODES))
        depth_m = np.full([math.ceil(side / stride) for side in surface.grid.shape], np.nan)
        tiles = Window.whole(surface.grid.shape).tiles(nodes=stride * math.ceil(512 / stride))
        blocks = in_threads(lambda tile: surface.depth_m[tile.slices][::stride, ::stride].copy(), tiles)
        for tile, block in zip(tiles, blocks, strict=True):
            depth_m[tile.top // stride :, tile.left // stride :][: block.shape[0], : block.shape[1]] = block
        water, surveyed = (
            Region(shapely.transform(surface.grid.to_grid(own), lambda xy: xy / stride)).nodes(
                Window.whole(depth_m.shape)
            )
            for own in (surface.water, surface.surveyed)
        )
        self._water, self.depth_m = water, np.where(surveyed, depth_m, np.nan)

    def margin_and_middle_m(self) -> tuple[float, float]:
        """A depth that most of the third nearest the shore exceeds, and one that most of the furthest tenth is under.

        Medians would condemn a lake that has a narrow, deep arm and a broad, shallow bay.
        """
        is_known = np.isfinite(self.depth_m)
        if np.count_nonzero(is_known) < max(_LEAST_NODES, np.count_nonzero(self._water) / 2):
            return math.nan, math.nan
        offshore_m = ndimage.distance_transform_edt(np.pad(self._water, 1), self._grid.spacing_m)[1:-1, 1:-1]
        depth_m = self.depth_m[is_known][np.argsort(offshore_m[is_known], kind="stable")]
        margin_m, middle_m = depth_m[: len(depth_m) // 3], depth_m[-len(depth_m) // 10 :]
        return float(np.quantile(margin_m, 0.2)), float(np.quantile(middle_m, 0.8))

    def step(self) -> tuple[float, float, float] | None:
        """The height, x and y of a step across the lake, as between two surveys."""
        for turned in (False, True):
            if found := _step(self.depth_m.T if turned else self.depth_m):
                height_m, row, column = found
                return self._on_ground(height_m, column, row) if turned else self._on_ground(*found)
        return self._on_ground(*found) if (found := _winding_step(self.depth_m)) else None

    def _on_ground(self, height_m: float, row: int, column: int) -> tuple[float, float, float]:
        x, y = self._grid.ground_xy(*np.multiply((column, row), self._stride))
        return height_m, float(x), float(y)


def _jumps(depth_m: Floats) -> tuple[Floats, Mask]:
    """The rise from column 1 to 2, 2 to 3 and so on, beyond the slope on each side; and where that is abrupt."""
    rise_m = np.diff(depth_m, axis=1)
    before_m, after_m = rise_m[:, :-2], rise_m[:, 2:]
    jump_m = rise_m[:, 1:-1] - (before_m + after_m) / 2
    least_m = max(0.3, 0.05 * np.fmax.reduce(depth_m, None, initial=0))
    return jump_m, abs(jump_m) > np.maximum(least_m, 2 * (abs(before_m) + abs(after_m)))


def _step(depth_m: Floats) -> tuple[float, int, int] | None:
    """The height, row and column of a step between two columns."""
    jump_m, is_jump = _jumps(depth_m)
    jumps, crossed = abs(np.sum(np.sign(jump_m), axis=0, where=is_jump)), np.isfinite(jump_m).sum(axis=0)
    for column in np.flatnonzero((jumps >= _SEAM_NODES) & (jumps > 0.7 * crossed)):
        rows = np.flatnonzero(is_jump[:, column])
        sides_m = depth_m[:, column + 1 : column + 3][rows]
        # Enlarged cells make a step every few columns, where a seam stands alone.
        rise_m = abs(np.diff(depth_m[rows, max(0, column - _SEAM_NODES) : column + _SEAM_NODES + 3], axis=1))
        others_m = np.sort(np.median(np.nan_to_num(rise_m), axis=0))
        if others_m[-2] > others_m[-1] / 2:
            continue
        # A quarry's bench is as straight, but it is level, where two surveys both follow the lake's section.
        relief_m = np.ptp(np.quantile(sides_m, [0.25, 0.75], axis=0), axis=0)
        if relief_m.min() > 0.1 * np.median(sides_m, axis=0).min() and np.min(np.corrcoef(sides_m.T)) > 0.9:
            return float(np.median(abs(jump_m[rows, column]))), int(rows[len(rows) // 2]), int(column + 1)
    return None


def _winding_step(depth_m: Floats) -> tuple[float, int, int] | None:
    """The height, row and column of a long step on any course, whose foot rises and falls exactly as its top does."""
    sides_m = np.full((2, *depth_m.shape), np.nan)  # the top and the foot
    for own_m, own_sides_m in ((depth_m, sides_m), (depth_m.T, sides_m.swapaxes(1, 2))):
        row, column = np.nonzero(_jumps(own_m)[1])
        across_m = own_m[row, column + np.arange(4)[:, None]]
        # A bed in whole metres, in terraces or in enlarged cells is all steps, with a flat beside each.
        slopes = (across_m[0] != across_m[1]) & (across_m[2] != across_m[3])
        own_sides_m[:, row[slopes], column[slopes] + 1] = np.sort(across_m[1:3, slopes], axis=0)
    is_step = np.isfinite(sides_m[0])
    chains = ndimage.label(ndimage.maximum_filter(is_step, 2), np.ones((3, 3)))[0] * is_step
    least = max(2 * _SEAM_NODES, 0.3 * math.sqrt(np.count_nonzero(np.isfinite(depth_m))))
    for chain in 1 + np.flatnonzero(np.bincount(chains.ravel())[1:] >= least):
        row, column = np.nonzero(chains == chain)
        top_m, foot_m = both_m = sides_m[:, row, column]
        relief_m, heights_m = np.ptp(np.quantile(both_m, [0.1, 0.9], axis=1), axis=0), foot_m - top_m
        if (relief_m > 0.25 * np.median(both_m, axis=1)).all() and np.corrcoef(both_m)[0, 1] > 0.98:
            return float(np.median(heights_m)), int(row[len(row) // 2]), int(column[len(row) // 2])
    return None
