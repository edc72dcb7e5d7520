"""A bed for a lake that is known only by its outline and its mean and greatest depths."""

from collections.abc import Callable

import numpy as np
from shapely import MultiPolygon

from crithab.geometry import Grid
from crithab.lake.fill import fill_to_outline
from crithab.lake.hypsometry import Hypsometry
from crithab.lake.offshore import offshore_m
from crithab.lake.surface import Surface
from crithab.population.basin import depth_under_share

_TOLERANCE = 0.002
_TRIES = 4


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
