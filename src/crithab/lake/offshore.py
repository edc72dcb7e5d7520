"""Distance from the shore, which places the depths of a lake that was not mapped."""

import numpy as np
import shapely
from scipy.optimize import isotonic_regression
from shapely import MultiPolygon

from crithab.geometry import Floats, Grid, Mask
from crithab.lake.interpolation import wet_nodes
from crithab.lake.measurements import Measurements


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
