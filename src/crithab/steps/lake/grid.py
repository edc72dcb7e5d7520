"""The grid for a bed that is interpolated or modelled."""

import math

from shapely import MultiPolygon

from crithab.geometry import Grid
from crithab.lake.interpolation import cell_size_m, grid_over
from crithab.messages import InputError
from crithab.project import Bathymetry

MAX_CELLS = {"linear": 25_000_000, "smooth": 400_000}  # in the lake's box, and in its water
_SMOOTH_CELLS = 120_000


def lake_grid(water: MultiPolygon, settings: Bathymetry, spacing_m: float = math.inf) -> Grid:
    """`spacing_m` is the usual gap between measurements. A `cell_m` that makes too many cells or too few is refused."""
    cell_m = cell_size_m(water, spacing_m)
    if settings.method == "smooth":
        cell_m = max(cell_m, float(f"{math.sqrt(water.area / _SMOOTH_CELLS):.2g}"))
    grid = grid_over(water, settings.cell_m or cell_m)
    cells = {"linear": math.prod(grid.shape), "smooth": water.area / grid.cell_m**2}
    for method in {"linear", settings.method}:
        if cells[method] > MAX_CELLS[method]:
            raise InputError(
                f"cell_m = {grid.cell_m:g} makes {cells[method]:,.0f} cells, and the limit is {MAX_CELLS[method]:,}. "
                f"Raise it, or remove it to have {cell_m:g}."
            )
    if cells["smooth"] < 100:
        raise InputError(f"cell_m = {grid.cell_m:g} leaves under 100 cells in the lake. Lower it, or remove it.")
    return grid
