"""Finding the shore in a DEM, where no outline gives it."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import ndimage
from shapely import MultiPolygon, Polygon

from crithab.geometry import (
    Allocate,
    Floats,
    Grid,
    Region,
    Values,
    Window,
    clip,
    in_memory,
    multipolygon,
    read_padded,
    valid,
)
from crithab.geometry.grid import marked_nodes, spread
from crithab.lake import contours
from crithab.lake.fill import Filling, fill_to_outline
from crithab.lake.surface import LEVEL_TOLERANCE_M, Surface
from crithab.messages import Progress, silent
from crithab.threads import in_threads

_NEIGHBOURS = [(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)]
_PAD = 2  # one ring of nodes carries the surface to the raster's edge, and one closes the contours
_SHOALING = 0.8  # the bed beside an island is at most this share as deep as it is three cells out
_DEEP = 0.25  # the share of the greatest depth beyond which the end of the data is no shore


@dataclass(frozen=True)
class TracedShore:
    """A surface with the shore it implies, and the doubts about that shore."""

    surface: Surface
    filling: Filling
    open_m: float  # about how much of the shore is only where the data stop, in deep water
    beyond_limit: MultiPolygon  # water that joins the lake but lies outside the limit


def trace_shore(
    grid: Grid,
    depth_m: Values,
    *,
    limit: MultiPolygon | None = None,
    max_gap_m: float | None = None,
    allocate: Allocate = in_memory,
    progress: Progress = silent,
) -> TracedShore:
    """The lake where depth is above 0, within `limit` if one is given.

    Negative depths are land of known height. NaN and 0 are land of unknown height, except that a hole which
    the bed does not rise toward is a gap in the survey and no island.
    """
    whole = Window.whole(grid.shape)
    padded = whole.grown(_PAD)
    extent = multipolygon(grid.to_ground(whole.footprint))
    grid = grid.cut(padded)
    bed, pinholes, ends, greatest_m = _extrapolated_to_shore(depth_m, padded, allocate, progress)
    deep_m = _DEEP * greatest_m

    rings = contours.trace(bed, [LEVEL_TOLERANCE_M], progress=progress)[0].rings
    holes = shapely.polygons(rings[~shapely.is_ccw(rings)]) if len(rings) else rings
    gaps = [hole for hole in holes if _is_gap(hole, depth_m, deep_m)]
    wet = contours.enclosed(rings)
    water = valid(grid.to_ground(shapely.union_all([wet, *gaps]) if gaps else wet))

    surface, filling = Surface(grid, bed, water, water, MultiPolygon(), extent), Filling()
    if gaps:
        surface, filling = fill_to_outline(grid, bed, water, max_gap_m=max_gap_m, allocate=allocate, progress=progress)
    bound = extent if limit is None else multipolygon(limit & extent)
    lake = clip(water, bound)
    surveyed = clip(surface.surveyed, bound) if gaps else lake
    # Filling a gap can deepen the bed just beyond the shore, so the shore then has to limit the surface.
    surface = Surface(
        surface.grid, surface.depth_m, lake, surveyed, clip(surface.unsurveyed, bound), surveyed if gaps else bound
    )

    x, y = grid.ground_xy(*(ends[ends[:, 2] > deep_m, :2] + _PAD).T)
    gap_rims = shapely.union_all([grid.to_ground(gap).buffer(2 * grid.cell_m) for gap in gaps])
    open_m = grid.cell_m * int((shapely.contains_xy(bound, x, y) & ~shapely.contains_xy(gap_rims, x, y)).sum())
    filling = replace(filling, filled_m2=filling.filled_m2 + pinholes * grid.cell_m**2)
    return TracedShore(surface, filling, open_m, MultiPolygon() if limit is None else _beyond(water, limit))


def _beyond(water: MultiPolygon, limit: MultiPolygon) -> MultiPolygon:
    pieces = shapely.get_parts(water)
    return multipolygon(multipolygon(pieces[shapely.intersects(limit, pieces)]) - limit)


def _extrapolated_to_shore(
    depth_m: Values, padded: Window, allocate: Allocate, progress: Progress
) -> tuple[Values, int, Floats, float]:
    """A surface with a value at every node; how many lone nodes were filled; the column, row and depth of each wet node
    at which the data end; and the greatest depth."""
    bed, whole = allocate(padded.shape), Window.whole(depth_m.shape)

    def carried(tile: Window) -> tuple[int, Floats, float]:
        reach = tile.grown(3)
        own, is_inner = tile.within(reach).slices, whole.overlap(reach) == reach
        block = depth_m[reach.slices] if is_inner else read_padded(depth_m, reach)
        greatest_m = float(np.fmax.reduce(block, axis=None, initial=0))
        if is_inner and block.min() > 0:
            bed[tile.within(padded).slices] = block[own]
            return 0, np.empty((0, 3)), greatest_m
        block = block.astype(float)
        pinholes = int(_fill_pinholes(block)[own].sum())
        unknown, wet = np.isnan(block) | (block == 0), block > 0
        in_raster = np.zeros(reach.shape, bool)
        in_raster[whole.overlap(reach).within(reach).slices] = True
        land = np.where(unknown, -1.0, block)[own]
        row, column = marked_nodes((unknown & spread(wet))[own])
        land[row, column] = _land_beside_water(block, row + 3, column + 3)
        bed[tile.within(padded).slices] = land

        stops = unknown | ~in_raster
        beside = np.roll(stops, 1, 0) | np.roll(stops, -1, 0) | np.roll(stops, 1, 1) | np.roll(stops, -1, 1)
        row, column = marked_nodes((wet & in_raster & beside)[own])
        return pinholes, np.column_stack([column + tile.left, row + tile.top, block[own][row, column]]), greatest_m

    pinholes, ends, greatest_m = zip(*in_threads(carried, progress(padded.tiles(), "Finding the shore")), strict=True)
    return bed, sum(pinholes), np.concatenate(ends), max(greatest_m)


def _fill_pinholes(block: Floats) -> np.ndarray:
    """Give each NaN with water on all four sides their mean. Returns where."""
    row, column = marked_nodes(np.isnan(block[1:-1, 1:-1]) & (block[:-2, 1:-1] > 0))
    row, column = row + 1, column + 1
    sides = np.array([block[row - 1, column], block[row + 1, column], block[row, column - 1], block[row, column + 1]])
    lone = (sides > 0).all(axis=0)
    block[row[lone], column[lone]] = sides[:, lone].mean(axis=0)
    filled = np.zeros(block.shape, bool)
    filled[row[lone], column[lone]] = True
    return filled


def _land_beside_water(block: Floats, row: np.ndarray, column: np.ndarray) -> Floats:
    """Heights, as negative depths, for dry nodes next to water.

    The bed's slope is carried on, which puts the shore where the bed would meet the surface. Where it would not
    do so within a cell, the depth is mirrored, which puts the shore on the edge of the last wet cell.
    """
    near = np.array([block[row + down, column + across] for down, across in _NEIGHBOURS])
    far = np.array([block[row + 2 * down, column + 2 * across] for down, across in _NEIGHBOURS])
    wet = near > 0
    sloping = wet & (far > 0)
    beside = np.sum(near, axis=0, where=wet) / wet.sum(axis=0)
    carried = np.sum(2 * near - far, axis=0, where=sloping) / np.maximum(sloping.sum(axis=0), 1)
    carried = np.where(sloping.any(axis=0), carried, beside)
    # The factor blends the two cases, so that the shore takes no step from one to the other.
    return np.where(carried < 0, carried, -np.minimum(4 * carried, beside))


def _is_gap(hole: Polygon, depth_m: Values, deep_m: float) -> bool:
    """Whether a hole in the water, in padded grid coordinates, holds no land and has no slope rising to it."""
    hole = shapely.transform(hole, lambda xy: xy - _PAD)
    window = Window.around(hole).grown(4)
    block = read_padded(depth_m, window)
    dry = Region(hole).nodes(window) & ~(block > 0)
    if not dry.any() or (block[dry] < 0).any():
        return False
    cells_out = np.where(block > 0, ndimage.distance_transform_cdt(~dry, metric="chessboard"), 0)
    near, far = block[cells_out == 1], block[cells_out == 3]
    if not near.size or not far.size:
        return False
    # A 0 claims to be land, and is doubted only in deep water: an islet can be too small to show a slope.
    least_m = deep_m if (block[dry] == 0).any() else 0
    return bool(np.median(near) > max(_SHOALING * np.median(far), least_m))
