"""How area, volume and perimeter fall with depth, from one pass over the surface."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry

from crithab.errors import InputError
from crithab.grid import Floats, Grid, Mask, Window, greatest
from crithab.lake.level_sums import LevelSums, Points
from crithab.lake.surface import LEVEL_TOLERANCE_M, Surface, interpolate
from crithab.polygons import valid
from crithab.progress import Progress, silent

MAX_LEVELS = 100_000

# The corners of each square in a block of nodes, anticlockwise in grid coordinates.
_CORNERS = (np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1])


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


def hypsometry(surface: Surface, *, step_m: float = 0.1, progress: Progress = silent) -> Hypsometry:
    """Measure the surface every `step_m`, from the shore to the first level at or below the deepest point."""
    tiles = Window.whole(surface.grid.shape).tiles(shared_edges=True)
    bound_m = greatest(surface.depth_m)
    if bound_m / step_m > MAX_LEVELS:
        raise InputError(
            f"a step of {step_m:g} m makes more than {MAX_LEVELS:,} levels in {bound_m:.0f} m. Use a larger step."
        )
    sums = LevelSums(int(bound_m / step_m) + 3)
    limit = valid(surface.grid.to_grid(surface.limit))
    deepest = 0.0
    for tile in progress(tiles, "Measuring the hypsometry"):
        depth_m = surface.depth_m[tile.slices].astype(float)
        if depth_m.max() > 0:
            steps = (depth_m + LEVEL_TOLERANCE_M) / step_m
            deepest = max(deepest, _add_tile(sums, surface.grid, tile, steps, limit))

    max_depth_m = round(max(0.0, deepest * step_m - LEVEL_TOLERANCE_M), 4)
    rows = max(1, int(np.ceil(max_depth_m / step_m - 1e-9))) + 1
    area, volume, perimeter = (
        np.where(np.arange(rows) <= deepest, total[:rows], 0).clip(0) for total in (sums.area, sums.volume, sums.length)
    )
    volume = (volume * step_m - area * LEVEL_TOLERANCE_M).clip(0)
    surveyed = surface.surveyed
    area[0], perimeter[0] = surveyed.area, surveyed.length
    return Hypsometry(np.round(np.arange(rows) * step_m, 9), area, volume, perimeter, max_depth_m)


def shoreline_development(perimeter_m: float, area_m2: float) -> float:
    """The shore's length over that of a circle of the same area: ``P / (2 √(π A))``.

    >>> round(shoreline_development(400, 10_000), 3)
    1.128
    """
    return float(perimeter_m / (2 * np.sqrt(np.pi * area_m2)))


def _add_tile(sums: LevelSums, grid: Grid, tile: Window, depth: Floats, limit: Geometry) -> float:
    """Add the part of a tile that is inside the limit. Returns its greatest depth."""
    nearby = valid(shapely.clip_by_rect(limit, *tile.grown(1).footprint.bounds))
    if nearby.is_empty:
        return 0.0
    grid, nearby = grid.cut(tile), shapely.transform(nearby, lambda xy: xy - (tile.left, tile.top))
    start, end = _edges(shapely.segmentize(nearby, 0.25))
    highest = np.maximum.reduce([depth[corner] for corner in _CORNERS])
    cut = _squares_touched(start, end, tile.shape) & (highest > 0)
    whole = Window.whole(tile.shape).covered_by(nearby)[:-1, :-1] & ~cut & (highest > 0)

    _add_squares(sums, grid, depth, whole)
    deepest = np.max(highest, where=whole, initial=0)
    if cut.any():
        deepest = max(deepest, _add_cut_squares(sums, grid, depth, cut, nearby))
        _add_walls(sums, grid, depth, start, end)
    return float(deepest)


def _add_squares(sums: LevelSums, grid: Grid, depth: Floats, chosen: Mask) -> None:
    needed = np.zeros(depth.shape, bool)
    for corner in _CORNERS:
        needed[corner] |= chosen
    row, column = np.nonzero(needed)
    ground = np.zeros(depth.shape, complex)
    ground[row, column] = _on_ground(grid, column + 1j * row)
    xy = np.array([ground[corner][chosen] for corner in _CORNERS])
    z = np.array([depth[corner][chosen] for corner in _CORNERS])

    crossed = np.floor(z.min(axis=0)) != np.floor(z.max(axis=0))
    level_xy, level_z = xy[:, ~crossed], z[:, ~crossed].mean(axis=0)
    area = ((level_xy[2] - level_xy[0]).conj() * (level_xy[3] - level_xy[1])).imag / 2
    sums.add_slabs(area, level_z, down_to=level_z)

    xy, z = xy[:, crossed], z[:, crossed]
    xy, middle_z = xy - xy.mean(axis=0), z.mean(axis=0)
    for side in range(4):
        sums.add_triangles(xy[side - 1], xy[side], middle_z, z[side - 1], z[side])


def _add_cut_squares(sums: LevelSums, grid: Grid, depth: Floats, cut: Mask, limit: Geometry) -> float:
    """Add the squares that the limit runs through. Returns the greatest depth in them.

    Each piece inside the limit is a fan of signed triangles from the square's middle to the piece's edges. With
    the edges split at the square's diagonals, each triangle lies in one plane of the surface.
    """
    row, column = np.nonzero(cut)
    rows, strip = np.unique(row, return_inverse=True)
    strips = shapely.intersection(limit, shapely.box(-1, rows - 0.5, depth.shape[1], rows + 1.5))
    pieces = shapely.intersection(strips[strip], shapely.box(column, row, column + 1, row + 1))
    polygons, square = shapely.get_parts(shapely.orient_polygons(pieces), return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    if not len(xy):
        return 0.0
    is_edge = ring[:-1] == ring[1:]
    middle = (column + 0.5 + 1j * (row + 0.5))[square[polygon[ring[:-1][is_edge]]]]
    points = xy[:, 0] + 1j * xy[:, 1]
    start, end = points[:-1][is_edge] - middle, points[1:][is_edge] - middle

    def meets_diagonal(sign: int) -> Floats:
        first, last = start.real + sign * start.imag, end.real + sign * end.imag
        return np.divide(first, first - last, out=np.zeros(len(first)), where=first * last < 0)

    along = np.sort([np.zeros(len(start)), meets_diagonal(1), meets_diagonal(-1), np.ones(len(start))], axis=0)
    stops = middle + start + along * (end - start)
    z, middle_z = interpolate(depth, stops.real, stops.imag), interpolate(depth, middle.real, middle.imag)
    spokes = _on_ground(grid, stops) - _on_ground(grid, middle)
    for part in range(3):
        sums.add_triangles(spokes[part], spokes[part + 1], middle_z, z[part], z[part + 1])
    return float(z.max())


def _add_walls(sums: LevelSums, grid: Grid, depth: Floats, start: Points, end: Points) -> None:
    """Where the limit passes through water it is part of the perimeter, down to the bed."""
    middle = (start + end) / 2
    rows, columns = depth.shape
    own = (middle.real >= 0) & (middle.real < columns - 1) & (middle.imag >= 0) & (middle.imag < rows - 1)
    length = np.abs(_on_ground(grid, end[own]) - _on_ground(grid, start[own]))
    sums.add_lines(length, interpolate(depth, middle[own].real, middle[own].imag))


def _edges(area: Geometry) -> tuple[Points, Points]:
    xy, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(area)), return_index=True)
    points, is_edge = xy[:, 0] + 1j * xy[:, 1], ring[:-1] == ring[1:]
    return points[:-1][is_edge], points[1:][is_edge]


def _squares_touched(start: Points, end: Points, shape: tuple[int, int]) -> Mask:
    """The squares that short edges may touch, if only at a corner."""
    touched = np.zeros((shape[0] + 1, shape[1] + 1), bool)
    for x in (np.minimum(start.real, end.real) - 1e-6, np.maximum(start.real, end.real) + 1e-6):
        for y in (np.minimum(start.imag, end.imag) - 1e-6, np.maximum(start.imag, end.imag) + 1e-6):
            touched[np.floor(y + 1).astype(int).clip(0, shape[0]), np.floor(x + 1).astype(int).clip(0, shape[1])] = True
    return touched[1:-1, 1:-1]


def _on_ground(grid: Grid, points: Points) -> Points:
    """Ground positions as x + iy, mirrored if need be so that anticlockwise on the grid stays anticlockwise."""
    x, y = grid.ground_xy(points.real, points.imag)
    (x0, x1, x2), (y0, y1, y2) = grid.ground_xy([0, 1, 0], [0, 0, 1])
    return x + 1j * y * np.sign((x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0))
