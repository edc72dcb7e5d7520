"""How area, volume and perimeter fall with depth, from one pass over the surface."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry

from crithab.geometry import Floats, Grid, Region, Window, edges_of, valid
from crithab.geometry.grid import greatest
from crithab.lake.cut_squares import Edges, limit_edges, side_edges, squares_touched
from crithab.lake.level_sums import LevelSums, Points
from crithab.lake.squares import add_squares, over_corners
from crithab.lake.surface import LEVEL_TOLERANCE_M, Surface, interpolate
from crithab.messages import InputError, Progress, silent
from crithab.threads import in_threads

MAX_LEVELS = 100_000
_EDGES_AT_ONCE = 30_000  # a finely drawn shore may have a million in one tile
_LATTICE = 32  # nodes: a projection is worked out this far apart, and is all but linear between


@dataclass(frozen=True)
class Hypsometry:
    """At each depth: the surveyed area at least that deep, its perimeter, and the water below that depth."""

    depth_m: Floats
    area_m2: Floats
    volume_m3: Floats
    perimeter_m: Floats
    max_depth_m: float

    @property
    def mean_depth_m(self) -> float:
        return float(self.volume_m3[0] / self.area_m2[0])

    def area_at(self, depth_m: Floats | float) -> Floats:
        return np.asarray(np.interp(depth_m, self.depth_m, self.area_m2, right=0))

    def volume_at(self, depth_m: Floats | float) -> Floats:
        return np.asarray(np.interp(depth_m, self.depth_m, self.volume_m3, right=0))

    def volume_over(self, bed_m: tuple[float, float], water_m: tuple[float, float] = (0, np.inf)) -> float:
        """Of the water between two depths, where the bed is between two others."""

        def over_deeper(depth_m: float) -> float:
            top_m, floor_m = water_m
            column_m3 = self.area_at(depth_m) * np.clip(min(depth_m, self.max_depth_m) - top_m, 0, floor_m - top_m)
            return float(column_m3 + self.volume_at(max(top_m, depth_m)) - self.volume_at(max(floor_m, depth_m)))

        return over_deeper(bed_m[0]) - over_deeper(bed_m[1])


def hypsometry(surface: Surface, *, step_m: float = 0.1, progress: Progress = silent) -> Hypsometry:
    """Measure the surface every `step_m`, from the shore to the first level at or below the deepest point."""
    tiles = Window.whole(surface.grid.shape).tiles(shared_edges=True)
    region = Region(limit := valid(surface.grid.to_grid(surface.limit)))

    def measured(tile: Window) -> tuple[LevelSums, float]:
        depth_m = surface.depth_m[tile.slices]
        if (bound_m := float(depth_m.max())) <= 0:
            return LevelSums(0), 0.0
        if bound_m / step_m > MAX_LEVELS:
            raise InputError(
                f"a step of {step_m:g} m makes more than {MAX_LEVELS:,} levels in {greatest(surface.depth_m):.0f} m. "
                "Use a larger step."
            )
        own, steps = LevelSums(int(bound_m / step_m) + 3), np.add(depth_m, LEVEL_TOLERANCE_M, dtype=float)
        steps /= step_m
        return own, _add_tile(own, surface.grid, tile, steps, limit, region)

    sums, deepest = LevelSums(MAX_LEVELS + 3), 0.0
    for own, own_deepest in in_threads(measured, progress(tiles, "Measuring the hypsometry")):
        sums.add(own)
        deepest = max(deepest, own_deepest)

    max_depth_m = round(max(0.0, deepest * step_m - LEVEL_TOLERANCE_M), 4)
    rows = max(1, int(np.ceil(max_depth_m / step_m - 1e-9))) + 1
    area, volume, perimeter = (
        np.where(np.arange(rows) <= deepest, total[:rows], 0).clip(0) for total in (sums.area, sums.volume, sums.length)
    )
    volume = (volume * step_m - area * LEVEL_TOLERANCE_M).clip(0)
    surveyed = surface.surveyed
    area[0], perimeter[0] = surveyed.area, surveyed.length
    depth_m = np.round(np.arange(rows) * step_m, 9)
    if surface.known:
        area, volume = surface.known.corrected(depth_m, area, volume)
    return Hypsometry(depth_m, area, volume, perimeter, max_depth_m)


def shoreline_development(perimeter_m: float, area_m2: float) -> float:
    """The shore's length over that of a circle of the same area: ``P / (2 √(π A))``.

    >>> round(shoreline_development(400, 10_000), 3)
    1.128
    """
    return float(perimeter_m / (2 * np.sqrt(np.pi * area_m2)))


def _add_tile(sums: LevelSums, grid: Grid, tile: Window, depth: Floats, limit: Geometry, region: Region) -> float:
    """Add the part of a tile that is inside the limit. Returns its greatest depth."""
    wet, inside = over_corners(np.logical_or, depth > 0), region.nodes(tile)
    whole, deepest = inside[:-1, :-1] & wet, 0.0
    if region.crosses(tile.grown(1)):
        nearby = valid(shapely.clip_by_rect(limit, *tile.grown(1).footprint.bounds))
        nearby = shapely.transform(shapely.orient_polygons(nearby), lambda xy: xy - (tile.left, tile.top))
        x, y = edges_of(shapely.segmentize(nearby, 0.25)).transpose(2, 0, 1)
        start, end = x + 1j * y
        cut = squares_touched(start, end, tile.shape) & wet
        whole &= ~cut
        if cut.any():
            _add_fans(sums, grid.cut(tile), depth, side_edges(start, end, cut))
            deepest = over_corners(np.maximum, np.where(inside, depth, 0))[cut].max()
            for first in range(0, len(start), _EDGES_AT_ONCE):
                edges = limit_edges(start[first : first + _EDGES_AT_ONCE], end[first : first + _EDGES_AT_ONCE])
                on_limit = _add_fans(sums, grid.cut(tile), depth, edges.within(cut))
                deepest = max(deepest, on_limit, _deepest_at(edges.start, depth))
            _add_walls(sums, grid.cut(tile), depth, start, end)
    add_squares(sums, depth, whole, *_sides(grid, tile))
    return float(depth.max() if whole.all() else np.max(over_corners(np.maximum, depth), where=whole, initial=deepest))


def _sides(grid: Grid, tile: Window) -> Iterator[Points]:
    """The sides of a tile's squares on the ground, across and down: of all alike or, with a projection, of each."""
    if grid.projection is None:
        corner, across, down = _on_ground(grid, np.array([0, 1, 1j]))
        yield from (np.asarray(across - corner), np.asarray(down - corner))
        return
    (rows, by_row), (columns, by_column) = _lattice(tile.top, tile.bottom - 1), _lattice(tile.left, tile.right - 1)
    middles = columns + 0.5 + 1j * (rows[:, None] + 0.5)
    for half in (0.5, 0.5j):
        yield by_row @ (_on_ground(grid, middles + half) - _on_ground(grid, middles - half)) @ by_column.T


def _lattice(start: int, stop: int) -> tuple[Floats, Floats]:
    """The lattice's places around a run of nodes, and each one's weight at each node."""
    places = _LATTICE * np.arange(start // _LATTICE, stop // _LATTICE + 2.0)
    return places, (1 - abs(np.arange(start, stop)[:, None] - places) / _LATTICE).clip(0)


def _add_fans(sums: LevelSums, grid: Grid, depth: Floats, edges: Edges) -> float:
    """Add the signed triangle from each edge to the middle of its square. Returns the greatest depth on the edges.

    With the edges split at the square's diagonals, each triangle lies in one plane of the surface.
    """
    middle = edges.square + 0.5 + 0.5j
    start, end = edges.start - middle, edges.end - middle

    def meets_diagonal(sign: int) -> Floats:
        first, last = start.real + sign * start.imag, end.real + sign * end.imag
        return np.divide(first, first - last, out=np.zeros(len(first)), where=first * last < 0)

    along = np.sort([np.zeros(len(start)), meets_diagonal(1), meets_diagonal(-1), np.ones(len(start))], axis=0)
    part, edge = np.nonzero(along[1:] > along[:-1])
    stops = edges.start[edge] + along[[part, part + 1], edge] * (end - start)[edge]
    z, middle_z = interpolate(depth, stops.real, stops.imag), interpolate(depth, middle.real, middle.imag)[edge]
    spokes = _on_ground(grid, stops) - _on_ground(grid, middle)[edge]
    sums.add_triangles(spokes[0], spokes[1], middle_z, z[0], z[1])
    return float(z.max(initial=0))


def _deepest_at(places: Points, depth: Floats) -> float:
    """Of the places that are among a tile's nodes. Those on its last row or column are in none of its squares."""
    rows, columns = depth.shape
    x, y = places.real.round(9), places.imag.round(9)
    among = (x >= 0) & (x <= columns - 1) & (y >= 0) & (y <= rows - 1)
    return float(interpolate(depth, x[among], y[among]).max(initial=0))


def _add_walls(sums: LevelSums, grid: Grid, depth: Floats, start: Points, end: Points) -> None:
    """Add to the perimeter the stretches of the limit that pass through water, at each level down to the bed."""
    middle = (start + end) / 2
    rows, columns = depth.shape
    own = (middle.real >= 0) & (middle.real < columns - 1) & (middle.imag >= 0) & (middle.imag < rows - 1)
    length = np.abs(_on_ground(grid, end[own]) - _on_ground(grid, start[own]))
    sums.add_lines(length, interpolate(depth, middle[own].real, middle[own].imag))


def _on_ground(grid: Grid, points: Points) -> Points:
    """Ground positions as x + iy, mirrored if need be so that anticlockwise on the grid stays anticlockwise."""
    x, y = grid.ground_xy(points.real, points.imag)
    (x0, x1, x2), (y0, y1, y2) = grid.ground_xy([0, 1, 0], [0, 0, 1])
    return x + 1j * y * np.sign((x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0))
