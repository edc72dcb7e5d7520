"""Finding the cells of a DEM that can't be the bed, and filling them from those around."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage
from shapely import MultiPolygon

from crithab.geometry import Floats, Grid, Indices, Mask, Region, Values, Window, multipolygon, valid
from crithab.geometry.grid import marked_nodes, spread
from crithab.lake import contours
from crithab.lake.faults import Fault
from crithab.messages import Progress, silent
from crithab.threads import in_threads

_HALO, _FILL_CELLS = 16, 5
_PLANE_CELLS, _SHORE_CELLS = 6, 3  # how far a slope is fitted, and how near it must reach the surface
_LEAST_WALL_M = 100
_LEAST_CELLS = 100  # of open water: fewer do not show what is usual
_SEAM_WIDTH, _SEAM_LENGTH = 3, 12  # in cells: the most, and the least
_RING = np.array([(down, across) for down in range(-2, 3) for across in range(-2, 3) if 2 in (abs(down), abs(across))])


class Repair(NamedTuple):
    """The new depths of some nodes of one tile."""

    fault: Fault
    tile: Window
    nodes: tuple[Indices, ...]
    depth_m: Floats


def broad_depth_m(depth_m: Floats) -> float:
    """The greatest depth that holds over three cells each way. It is infinite if there is too little water to tell."""
    floor_m = ndimage.minimum_filter(np.nan_to_num(depth_m), 3, mode="constant")
    floor_m[spread(np.isnan(depth_m), 2)] = 0  # a blended rim may be wider
    return float(floor_m.max()) if np.count_nonzero(floor_m > 0) >= _LEAST_CELLS else np.inf


def repairs(
    grid: Grid,
    depth_m: Values,
    broad_m: float,
    outline: MultiPolygon | None,
    *,
    seams: bool,
    progress: Progress = silent,
) -> list[Repair]:
    """For the spikes and, if wanted, the seams that lie in or beside the lake."""
    whole, cell_m = Window.whole(grid.shape), grid.cell_m
    region = None if outline is None else Region(valid(grid.to_grid(outline)))

    def found(tile: Window) -> list[tuple[Literal["spike", "seam"], Window, Mask, float, Floats]]:
        reach = tile.grown(_HALO)
        block = depth_m[reach.slices] if whole.overlap(reach) == reach else _beyond_as_nan(depth_m, reach)
        if not (block > 0).any():
            return []
        is_spike = _spikes(block, broad_m, cell_m) | _dry_rim(block, broad_m, cell_m)
        is_seam = _seams(block) | _seams(block.T).T if seams and not block.min() > 0 else np.zeros_like(is_spike)
        if not (is_spike.any() or is_seam.any()):
            return []
        own, filled_m = tile.within(reach).slices, _filled(block, is_spike | is_seam)
        inside = ~spread(np.isnan(block), 2) if region is None else region.nodes(reach)
        by_the_lake = spread(filled_m > 0 if region is None else inside, _FILL_CELLS)
        is_rim = is_spike & ndimage.binary_propagation(spread(np.isnan(block)), np.ones((3, 3)), is_spike)
        carried_m = _extrapolated_rim(block, is_rim, is_spike | is_seam)
        filled_m[is_spike & ~inside] = np.nan  # a blended rim lies partly on land
        filled_m = np.where(np.isnan(carried_m), filled_m, carried_m)
        kinds: dict[Literal["spike", "seam"], Mask] = {"spike": is_spike, "seam": is_seam}
        return [
            (issue, tile, cells, float(block[own][cells].max()) if issue == "spike" else np.nan, filled_m[own][cells])
            for issue, flagged in kinds.items()
            if (cells := (flagged & by_the_lake)[own]).any()
        ]

    return [
        Repair(Fault(issue, given_m, _shape(grid, tile, cells)), tile, np.nonzero(cells), filled_m)
        for own in in_threads(found, progress(whole.tiles(), "Checking the DEM"))
        for issue, tile, cells, given_m, filled_m in own
    ]


def _beyond_as_nan(depth_m: Values, window: Window) -> Floats:
    """Repeating the edge would make a rim along it look broad."""
    inside = window.overlap(Window.whole(depth_m.shape))
    block = np.full(window.shape, np.nan)
    block[inside.within(window).slices] = depth_m[inside.slices]
    return block


def _spikes(block: Floats, broad_m: float, cell_m: float) -> Mask:
    """Cells that stand alone, and sheer slots far below the rest of the lake, as where nodata is blended into a rim."""
    least_m, wet_m = max(2, 0.3 * broad_m), np.fmax(block, 0)
    if np.ptp(wet_m) <= least_m:
        return np.zeros(block.shape, bool)
    is_spike = _lone(wet_m, least_m)
    if (is_too_deep := wet_m > 2 * broad_m).any():
        # What is wider than two cells, as a quarry's floor or a sinkhole is, survives. A rim may be four wide.
        narrow_m, rim_m = (ndimage.grey_opening(wet_m, cells) for cells in (3, 5))
        excess_m = wet_m - np.where(spread(np.isnan(block), 4), rim_m, narrow_m)
        is_sheer = is_too_deep & (excess_m > max(least_m, cell_m))
        is_spike |= ndimage.binary_propagation(is_sheer, np.ones((3, 3)), excess_m > 0.05 * broad_m)
    return is_spike


def _dry_rim(block: Floats, broad_m: float, cell_m: float) -> Mask:
    """A thin, towering rim between the water and nodata, as where a mark on the dry side of 0 is blended in."""
    is_high = block < -max(2 * broad_m, 20 * cell_m, _LEAST_WALL_M)
    if not is_high.any() or not np.isnan(block).any():
        return np.zeros(block.shape, bool)
    is_thin = (block < 0) & ~spread(ndimage.binary_opening(block < 0, np.ones((5, 5))), 4) & spread(np.isnan(block), 4)
    return ndimage.binary_propagation(is_high & is_thin, np.ones((3, 3)), is_thin)


def _lone(wet_m: Floats, least_m: float) -> Mask:
    """Cells far above or below the whole ring two cells out, against the relief of that ring."""
    is_lone, inner_m = np.zeros(wet_m.shape, bool), wet_m[2:-2, 2:-2]
    row, column = marked_nodes(abs(inner_m - wet_m[2:-2, :-4]) > least_m)
    own_m, ring_m = inner_m[row, column], wet_m[row + 2 + _RING[:, :1], column + 2 + _RING[:, 1:]]
    low_m, high_m = ring_m.min(axis=0), ring_m.max(axis=0)
    is_apart = np.maximum(own_m - high_m, low_m - own_m) > np.maximum(least_m, 4 * (high_m - low_m))
    is_lone[row + 2, column + 2] = is_apart & (low_m > 0) & (own_m > 0)
    # The middle of a wider hole or rock is also apart from its ring, but has equals on every side.
    for at in zip(*np.nonzero(is_lone) if is_lone.any() else ((), ()), strict=True):
        is_lone[at] = np.ptp(wet_m[at[0] - 1 : at[0] + 2, at[1] - 1 : at[1] + 2]) > least_m
    return is_lone


def _seams(block: Floats) -> Mask:
    """Thin lines of nodata or 0 that run down the block, and that the bed does not rise toward as to a spit."""
    is_blank = np.isnan(block)
    unknown = is_blank | (block == 0)
    is_thin = np.zeros(block.shape, bool)
    starts = (unknown[:, 1:] & ~unknown[:, :-1])[:, 2 : -_SEAM_WIDTH - 3]
    row, first = marked_nodes(starts)
    first += 3
    width = np.argmin([unknown[row, first + step] for step in range(_SEAM_WIDTH + 1)], axis=0)
    near_m, far_m = (block[row, first - out] + block[row, first + width - 1 + out] for out in (1, 3))
    # Where depths are rounded, 0 lies all along the shore, between the water and the land.
    is_shore = ~is_blank[row, first] & (block[row, first - 1] * block[row, first + width] < 0)
    is_even = ~((near_m > 0) & (near_m < 0.8 * far_m)) & ~is_shore
    for step in range(_SEAM_WIDTH):
        is_thin[row, first + step] |= is_even & (width > step)
    if np.count_nonzero(is_thin) < _SEAM_LENGTH:
        return np.zeros(block.shape, bool)
    # Reprojection tilts a seam of nodata. A 0 claims to be land, and is doubted only if it is dead straight.
    course = is_thin | ndimage.maximum_filter1d(is_thin & is_blank, 3, axis=1)
    return is_thin & ndimage.binary_opening(course, np.ones((_SEAM_LENGTH, 1)))


def _filled(block: Floats, is_fault: Mask) -> Floats:
    """Faults take the mean of their sound neighbours, from the outside in."""
    filled_m = np.pad(np.where(is_fault | (block == 0), np.nan, block), 1, constant_values=np.nan)
    row, column = np.nonzero(np.pad(is_fault, 1))
    for _ in range(_FILL_CELLS):
        around_m = np.array([filled_m[row + down, column + across] for down in (-1, 0, 1) for across in (-1, 0, 1)])
        known = np.isfinite(around_m).sum(axis=0)
        filled_m[row, column] = np.nansum(around_m, axis=0) / np.where(known, known, np.nan)
        row, column = row[known == 0], column[known == 0]
    return filled_m[1:-1, 1:-1]


def _extrapolated_rim(block: Floats, is_rim: Mask, is_fault: Mask) -> Floats:
    """A rim's depths on the plane of the sound cells nearby, where that meets the surface close by. Otherwise NaN.

    The mean of its neighbours would make the rim a shelf, and the shore would then follow the edges of its cells.
    """
    carried_m, (row, column) = np.full(block.shape, np.nan), np.nonzero(is_rim)
    down, across = np.mgrid[-_PLANE_CELLS : _PLANE_CELLS + 1, -_PLANE_CELLS : _PLANE_CELLS + 1].reshape(2, -1)
    sound_m = np.pad(np.where(is_fault | (block == 0), np.nan, block), _PLANE_CELLS, constant_values=np.nan)
    around_m = sound_m[row[:, None] + _PLANE_CELLS + down, column[:, None] + _PLANE_CELLS + across]
    terms = np.column_stack([np.ones(down.size), down, across])
    products, is_sound = terms[:, :, None] * terms[:, None, :], np.isfinite(around_m)
    is_fitted = np.linalg.det(np.tensordot(is_sound, products, 1)) > 100  # a few cells, or a line, give no slope
    weights = is_sound[is_fitted] / (1 + down**2 + across**2) ** 2  # the nearest count most, as a shore is curved
    sums = (weights * np.nan_to_num(around_m[is_fitted])) @ terms
    depth_m, *slope_m = np.linalg.solve(np.tensordot(weights, products, 1), sums[..., None])[..., 0].T
    is_ashore = depth_m < _SHORE_CELLS * np.hypot(*slope_m)
    carried_m[row[is_fitted], column[is_fitted]] = np.where(is_ashore, depth_m, np.nan)
    return carried_m


def _shape(grid: Grid, tile: Window, cells: Mask) -> MultiPolygon:
    rings = contours.trace(np.pad(cells, 1).astype(float), [0.49])[0].rings
    return multipolygon(valid(grid.cut(tile.grown(1)).to_ground(contours.enclosed(rings))))
