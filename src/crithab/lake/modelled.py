"""A bed for a lake that is known only by its outline and its mean and greatest depths."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.optimize import isotonic_regression
from shapely import MultiPolygon

from crithab.geometry import Floats, Grid, Mask
from crithab.lake.fill import fill_to_outline
from crithab.lake.hypsometry import Hypsometry
from crithab.lake.interpolation import wet_nodes
from crithab.lake.measurements import Measurements
from crithab.lake.surface import Surface
from crithab.population.basin import depth_under_share

_TOLERANCE = 0.002
_TRIES = 4


def offshore_m(water: MultiPolygon, grid: Grid, walls: MultiPolygon | None) -> Floats:
    """Each node's distance from the shore that is no wall, or NaN on land. A reservoir is deepest at its dam."""
    xy = Measurements.shore(water, grid.cell_m / 2).xy
    is_beach = ~shapely.intersects_xy(walls or MultiPolygon(), *xy.T)
    shore = np.column_stack(grid.grid_xy(*(xy[is_beach] if is_beach.any() else xy).T))
    return grid.cell_m * _distances(wet_nodes(grid, water), shore)


def _distances(wanted: Mask, points: Floats) -> Floats:
    """From some nodes to the nearest of some points, in grid coordinates. It is many times quicker than a k-d tree.

    Along a row, the nearest point to column c is that with the least x² + dy² − 2cx. That is where the lower hull of
    (x, x² + dy²) has a slope of 2c, and an isotonic regression of the slopes gives the hull.
    """
    x, y = points[np.argsort(points[:, 0])].T
    x, firsts = np.unique(x, return_index=True)
    step, distance = np.diff(x), np.full(wanted.shape, np.nan)
    for row in np.flatnonzero(wanted.any(axis=1)):
        column, dy2 = np.flatnonzero(wanted[row]), np.minimum.reduceat(np.square(y - row), firsts)
        nearest = np.zeros_like(column)
        if len(step):
            hull = isotonic_regression(x[1:] + x[:-1] + np.diff(dy2) / step, weights=step)
            nearest = np.searchsorted(hull.x, 2 * column)
        distance[row, column] = np.sqrt(np.square(x[nearest] - column) + dy2[nearest])
    return distance


def modelled_surface(
    water: MultiPolygon,
    grid: Grid,
    mean_depth_m: float,
    max_depth_m: float,
    walls: MultiPolygon | None,
    measure: Callable[[Surface], Hypsometry],
) -> tuple[Surface, Hypsometry]:
    """Depth grows with distance from the shore, so that the area at each depth follows Minns's (2003) basin curve."""
    distance_m = offshore_m(water, grid, walls)
    is_wet = ~np.isnan(distance_m)
    _, place, ties = np.unique(-distance_m[is_wet].round(6), return_inverse=True, return_counts=True)
    rank = (np.cumsum(ties) - (ties - 1) / 2)[place]
    share = (rank - rank.min()) / (len(rank) + 1 - rank.min())

    # Cells can't follow the sheer bank of the curve, and what they lose there is made up in its mean.
    depth_m, asked_m = np.full(grid.shape, np.nan, np.float32), mean_depth_m
    for _ in range(_TRIES):
        depth_m[is_wet] = depth_under_share(share, mean_depth_m=asked_m, max_depth_m=max_depth_m).clip(1e-6)
        surface, _ = fill_to_outline(grid, depth_m, water, max_gap_m=4 * grid.cell_m, walls=walls)
        found_m = (table := measure(surface)).mean_depth_m
        if abs(found_m / mean_depth_m - 1) < _TOLERANCE:
            break
        asked_m = min(asked_m * mean_depth_m / found_m, 0.9999 * max_depth_m)
    return surface, table
