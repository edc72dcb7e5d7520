"""A bed that has exactly the areas of a depth-area table, and deepens with distance from the shore."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from shapely import MultiPolygon

from crithab.geometry import Floats, Grid, valid
from crithab.lake import contours
from crithab.lake.fill import fill_to_outline
from crithab.lake.hypsometry import Hypsometry, hypsometry
from crithab.lake.offshore import offshore_m
from crithab.lake.surface import LEVEL_TOLERANCE_M, Surface

_STEPS = 1_000


@dataclass(frozen=True)
class AreaCurve:
    """The area at least as deep as each depth, from 0. It is straight between them, and ends in any flat floor."""

    depth_m: Floats
    area_m2: Floats

    def area_at(self, depth_m: Floats | float) -> Floats:
        is_in_lake = np.less_equal(depth_m, self.depth_m[-1] + LEVEL_TOLERANCE_M)
        return np.interp(depth_m, self.depth_m, self.area_m2) * is_in_lake

    def volume_below(self, depth_m: Floats) -> Floats:
        """
        >>> AreaCurve(np.array([0, 10]), np.array([100, 0])).volume_below(np.array([0, 5, 12])).tolist()
        [500.0, 125.0, 0.0]
        """
        depth_m = np.minimum(depth_m, self.depth_m[-1])
        steps_m = np.union1d(self.depth_m, depth_m)
        area_m2 = self.area_at(steps_m)
        above_m3 = np.r_[0, np.cumsum(np.diff(steps_m) * (area_m2[1:] + area_m2[:-1]) / 2)]
        return above_m3[-1] - np.interp(depth_m, steps_m, above_m3)


@dataclass(frozen=True)
class _CurveZones:
    """`offshore` has the distance from the shore in place of depth, and `by_distance` is its hypsometry."""

    curve: AreaCurve
    offshore: Surface
    by_distance: Hypsometry

    def deeper_than(self, depth_m: float, traced: Callable[[], MultiPolygon]) -> MultiPolygon:
        table, area_m2 = self.by_distance, self.curve.area_at(depth_m)
        if area_m2 >= table.area_m2[0] * (1 - 1e-9):
            return valid(self.offshore.water.buffer(1))
        distance_m = float(np.interp(-area_m2, -table.area_m2, table.depth_m))
        rings = contours.trace(self.offshore.depth_m, [distance_m])[0].rings
        return valid(self.offshore.grid.to_ground(contours.enclosed(rings))) if area_m2 else MultiPolygon()

    def corrected(self, depth_m: Floats, area_m2: Floats, volume_m3: Floats) -> tuple[Floats, Floats]:
        return self.curve.area_at(depth_m), self.curve.volume_below(depth_m)


def curve_surface(water: MultiPolygon, grid: Grid, curve: AreaCurve, walls: MultiPolygon | None) -> Surface:
    """The curve's area at 0 is the water's."""

    def filled(values: Floats) -> Surface:
        nodes = values.clip(1e-6).astype(np.float32)
        return fill_to_outline(grid, nodes, water, max_gap_m=4 * grid.cell_m, walls=walls)[0]

    distance_m = offshore_m(water, grid, walls)
    offshore = filled(distance_m)
    table = hypsometry(offshore, step_m=float(np.nanmax(distance_m)) / _STEPS)
    depth_m = np.interp(-np.interp(distance_m, table.depth_m, table.area_m2), -curve.area_m2, curve.depth_m)
    depth_m[distance_m == np.nanmax(distance_m)] = curve.depth_m[-1]
    return replace(filled(depth_m), known=_CurveZones(curve, offshore, table))
