"""From scattered depths to a bed. The shore is among the points, closely spaced, so nothing reaches across land."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy
from affine import Affine
from numpy.typing import ArrayLike
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay
from shapely import MultiPolygon
from threadpoolctl import threadpool_limits

from crithab.geometry import Floats, Grid, Mask, Region, Window
from crithab.lake.flats import midline_depths
from crithab.lake.measurements import Measurements, block_means

Method = Literal["linear", "smooth"]

_NODES = (40_000, 500_000)  # in the water: enough for smooth edges, and no more than a laptop takes in its stride
_BOX_NODES = 16_000_000
_SHORE_POINTS = 100_000


@dataclass(frozen=True)
class Bed:
    """An interpolated bed.

    `values` gives two columns at any places: the depth, and an offshore share that rises from 0 at the shore to 1 at
    the first measurements.
    """

    values: Callable[[Floats, Floats], Floats]
    deepest_m: float

    def depth_m(self, x: Floats, y: Floats, bank_exponent: ArrayLike = 1) -> Floats:
        """The depths at some places, in a row for each exponent if there are several.

        A bank falls as the offshore share to the power `bank_exponent`: 1 is straight, and less is steeper at the
        shore.
        """
        depth_m, offshore = self.values(x, y).T
        return np.minimum(
            depth_m * np.power.outer(offshore.clip(1e-9, 1), np.subtract(bank_exponent, 1)).T, self.deepest_m
        )


def cell_size_m(water: MultiPolygon, spacing_m: float) -> float:
    """A quarter of the spacing of the data, but fine enough for the lake's shape, to two digits."""
    left, bottom, right, top = water.bounds
    coarsest_m, finest_m = (math.sqrt(water.area / nodes) for nodes in _NODES)
    wanted_m = min(spacing_m / 4, coarsest_m, water.area / water.length / 16)
    least_m = max(finest_m, math.sqrt((right - left) * (top - bottom) / _BOX_NODES), water.length / _SHORE_POINTS)
    return float(f"{max(wanted_m, least_m):.2g}")


def grid_over(water: MultiPolygon, cell_m: float) -> Grid:
    left, bottom, right, top = np.array(water.bounds) / cell_m
    column, row = math.floor(left) - 3, math.ceil(top) + 3
    shape = row - math.floor(bottom) + 3, math.ceil(right) + 3 - column
    return Grid(shape, Affine(cell_m, 0, column * cell_m, 0, -cell_m, row * cell_m))


def wet_nodes(grid: Grid, water: MultiPolygon) -> Mask:
    return Region(grid.to_grid(water)).nodes(Window.whole(grid.shape))


def fitted_bed(
    points: Measurements,
    water: MultiPolygon,
    grid: Grid,
    method: Method,
    gap_m: float,
    deepest_m: float,
    shore: Measurements,
) -> Bed:
    """A bed through the `points` and the `shore`. `gap_m` is the usual distance from the lake to a measurement."""
    points += shore
    origin = points.xy.min(axis=0)  # Qhull loses small triangles among large coordinates
    mesh = Delaunay(points.xy - origin)
    midline = midline_depths(points, mesh, water, deepest_m)
    offshore = (points.depth_m > 0).astype(float)
    if len(midline):
        coves = midline_depths(replace(points, depth_m=offshore), mesh, water, math.inf)
        shares = coves if len(coves) == len(midline) else replace(midline, depth_m=np.ones(len(midline)))
        offshore = np.r_[offshore, block_means(midline.xy, shares.depth_m, grid.cell_m / 2).depth_m]
        points += block_means(midline.xy, midline.depth_m, grid.cell_m / 2)
    values = np.column_stack([points.depth_m, offshore])
    if method == "smooth":
        return Bed(_spline(points.xy, values, water, grid, gap_m), points.depth_m.max())
    triangles = scipy.interpolate.LinearNDInterpolator(
        points.xy - origin if len(midline) else mesh, values, fill_value=0
    )
    return Bed(lambda x, y: triangles(x - origin[0], y - origin[1]), points.depth_m.max())


def _spline(
    xy: Floats, values: Floats, water: MultiPolygon, grid: Grid, tension_m: float
) -> Callable[[Floats, Floats], Floats]:
    """The surface of least curvature in tension (Smith and Wessel 1990), for each column of values.

    It bends as a plate over distances under `tension_m` and stretches as a membrane beyond, which curbs overshoots.
    """
    column, row = grid.grid_xy(*xy.T)
    left, top = np.floor(column).astype(int), np.floor(row).astype(int)
    corners = [(top + down, left + across) for down in (0, 1) for across in (0, 1)]
    is_free = wet_nodes(grid, water)
    for corner in corners:
        is_free[corner] = True
    nodes = np.count_nonzero(is_free)
    number = np.full(grid.shape, -1, np.int32)
    number[is_free] = np.arange(nodes)

    def equations(terms: list[np.ndarray], factors: Sequence[Floats | float]) -> sparse.csr_array:
        whole = np.all([term >= 0 for term in terms], axis=0)
        columns = np.column_stack([term[whole] for term in terms])
        entries = np.broadcast_to(np.array(factors).T, columns.shape)
        starts = np.arange(0, columns.size + 1, len(terms))
        return sparse.csr_array((entries.ravel(), columns.ravel(), starts), (len(columns), nodes))

    pull, twist = grid.cell_m / tension_m, math.sqrt(2)
    shape = [equations([n[:-2], n[1:-1], n[2:]], [1, -2, 1]) for n in (number, number.T)]
    shape += [equations([n[:-1], n[1:]], [pull, -pull]) for n in (number, number.T)]
    squares = [number[:-1, :-1], number[:-1, 1:], number[1:, :-1], number[1:, 1:]]
    shape.append(equations(squares, [twist, -twist, -twist, twist]))
    weight = 3
    shares = [weight * (1 - abs(row - down)) * (1 - abs(column - across)) for down, across in corners]
    fit = equations([number[corner] for corner in corners], shares)
    system = sparse.vstack([fit, *shape])
    normal = (system.T @ system + 1e-9 * sparse.eye_array(nodes)).tocsc()
    surfaces = np.zeros((values.shape[1], *grid.shape))
    with threadpool_limits(1, "blas"):  # on a busy machine BLAS's threads wait on one another, for minutes
        solver = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        surfaces[:, is_free] = solver.solve(fit.T @ (weight * values)).T.clip(0)
    return lambda x, y: np.column_stack(
        [ndimage.map_coordinates(own, grid.grid_xy(x, y)[::-1], order=1) for own in surfaces]
    )
