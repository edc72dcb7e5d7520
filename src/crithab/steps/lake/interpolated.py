"""A lake's bed from soundings or contours, with how far it can be trusted."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from shapely import MultiPolygon

from crithab.geometry import Floats, Grid, multipolygon, valid
from crithab.lake import contours, limits, validation
from crithab.lake.contour_zones import ContourZones
from crithab.lake.coverage import distance_through_water_m, estimated_shore, usual_gap_m
from crithab.lake.crossings import crossings
from crithab.lake.fill import fill_to_outline
from crithab.lake.interpolation import Bed, fitted_bed, wet_nodes
from crithab.lake.measurements import Measurements, block_means, block_of
from crithab.lake.surface import Surface
from crithab.lake.walls import Shore, shore_of
from crithab.messages import InputError, Notes, Progress, area, length, percent
from crithab.project import Bathymetry
from crithab.readers.rasters import scratch
from crithab.steps.inputs import Inputs
from crithab.steps.lake import sounded
from crithab.steps.lake.bed import LakeBed, RemoteWater
from crithab.steps.lake.contoured import check_against_contours, contour_zones, held_to
from crithab.steps.lake.grid import lake_grid


def interpolated_bed(
    settings: Bathymetry, inputs: Inputs, max_gap_m: float | None, seed: int, notes: Notes, progress: Progress
) -> LakeBed:
    used = np.empty((0, 3))
    if inputs.soundings is not None:
        used = inputs.soundings.query("used")[["x", "y", "depth_m"]].to_numpy()
    soundings = Measurements.at(used[:, :2], used[:, 2])
    water = _shore(inputs, soundings, notes)
    gap_m = _gap_m(soundings + _on_contours(inputs, water, math.sqrt(water.area) / 200), water)
    grid = lake_grid(water, settings, gap_m)
    along = _on_contours(inputs, water, 1.5 * grid.cell_m)
    points = block_means(soundings.xy, soundings.depth_m, grid.cell_m) + along
    if not points.depth_m.any():
        raise InputError("no contour lies inside the shore. Check the outline, and each one's crs.")
    notes.remark("interpolation", f"The bed is interpolated ({settings.method}) on cells of {length(grid.cell_m)}.")
    zones = contour_zones(inputs.contours, water) if inputs.contours else None
    deepest_m = inputs.contours.deepest_m if inputs.contours else math.inf
    shore = shore_of(water, grid.cell_m, inputs.walls, (zones, along, deepest_m) if zones else None)
    interpolation = _Interpolation(settings, points, water, grid, gap_m, shore, zones, deepest_m, notes, progress)
    random = np.random.default_rng(seed)
    bank_exponent, error_m, gaps_m = interpolation.cross_validated(random)
    held_out = interpolation.held_out(error_m)
    surface, remote = interpolation.surface(bank_exponent, max_gap_m)
    places = _sample_points(surface.surveyed, grid, random)
    if zones:
        zones = zones if surface.unsurveyed.is_empty else zones.within(surface.surveyed)
        check_against_contours(surface, zones, shore, soundings, notes)
        surface = replace(surface, known=zones)
        mapped_m = held_to(zones, interpolation.bed.depth_m(*places.T), *places.T)
        possible = limits.between_contours(mapped_m, zones.levels_m, random)
    elif held_out:
        bed, shore_xy = interpolation.bed, shore.points.xy[~shore.is_wall]
        possible = sounded.possible_beds(bed, bank_exponent, error_m, gaps_m, points, shore_xy, places, random)
    else:
        possible = limits.of_greatest_depth(points.depth_m.max())
    table = inputs.soundings
    if table is not None:
        errors_m = pd.Series(error_m[block_of(soundings.xy, grid.cell_m)], table.index[table.used])
        table = table.assign(held_out_error_m=errors_m)
    crossed = () if table is None else tuple(crossings(table[table.used]))
    sounded.report_crossings(crossed, notes)
    faults = inputs.contours.faults if inputs.contours else ()
    return LakeBed(
        surface,
        faults=faults,
        held_out=held_out,
        remote_water=remote,
        soundings=table,
        possible=possible,
        crossings=crossed,
    )


@dataclass(frozen=True)
class _Interpolation:
    settings: Bathymetry
    points: Measurements
    water: MultiPolygon
    grid: Grid
    gap_m: float
    shore: Shore
    contours: ContourZones | None
    deepest_m: float
    notes: Notes
    progress: Progress

    def fit(self, points: Measurements) -> Bed:
        shore = self.shore.with_depths(points)
        return fitted_bed(points, self.water, self.grid, self.settings.method, self.gap_m, self.deepest_m, shore)

    @cached_property
    def bed(self) -> Bed:
        return self.fit(self.points)

    @property
    def block_m(self) -> float:
        return max(4 * self.gap_m, math.sqrt(self.water.area) / 40)

    def cross_validated(self, random: np.random.Generator) -> tuple[float, Floats, Floats]:
        """The bank's exponent; and each point's error, and distance from those kept, when it was left out."""
        points, given, shore_xy = self.points, self.settings.bank_exponent, self.shore.points.xy
        if self.contours:
            folds = validation.contour_folds(points.depth_m, self.contours.levels_m)
        else:
            folds = validation.block_folds(points.xy, self.block_m, random)
        exponents = [given or 1.0] if given or self.contours else sounded.EXPONENTS.tolist()
        error_m = validation.held_out_errors_m(points, folds, self.fit, exponents, progress=self.progress)
        best = 0
        if len(exponents) > 1:
            offshore_m, _ = KDTree(shore_xy).query(points.xy, distance_upper_bound=self.block_m / 2)
            if best := sounded.best_exponent(error_m, np.isfinite(offshore_m).sum()):
                text = f"The banks fit the soundings best with bank_exponent = {exponents[best]:g}."
                self.notes.remark("bank exponent", text)
        gaps_m = np.empty(0) if self.contours else validation.held_out_gaps_m(points.xy, folds, shore_xy)
        return exponents[best], error_m[best], gaps_m

    def held_out(self, error_m: Floats) -> validation.HeldOut | None:
        if not (is_tested := ~np.isnan(error_m)).any():
            text = "There are too few measurements to test the interpolation, so its error is not known."
            self.notes.warn("untested bed", text)
            return None
        held_out = validation.HeldOut(self.points.depth_m[is_tested], error_m[is_tested])
        how = "every other contour" if self.contours else f"blocks {length(self.block_m)} across"
        bias_m = held_out.error_m.mean()
        self.notes.remark(
            "depth error",
            f"With {how} left out in turn, the bed is off by {length(held_out.rmse_m)} (RMSE), and by "
            f"{bias_m:+.2f} m on average.",
        )
        if not self.contours and bias_m < -0.2 * held_out.depth_m.mean():
            self.notes.warn(
                "steep banks",
                f"Soundings that are left out are {length(-bias_m)} deeper than the bed on average. The banks "
                "may be steeper than mapped, with less shallow water. Sound nearer the shore, or lower bank_exponent.",
            )
        return held_out

    def surface(self, bank_exponent: float, max_gap_m: float | None) -> tuple[Surface, RemoteWater | None]:
        """The bed on the grid, less any water too far from a measurement; and the water where it is least certain."""
        grid, water, size_m = self.grid, self.water, math.sqrt(self.water.area)
        is_wet = wet_nodes(grid, water)
        distance_m = distance_through_water_m(grid, is_wet, self.points.xy)
        # The space between contours is measured too: the map says that no other depth is crossed there.
        remote_m = max(size_m / 4 if self.contours else min(4 * self.gap_m, size_m / 5), 25, 3 * grid.cell_m)
        max_gap_m = max_gap_m or (math.inf if self.contours else max(2 * remote_m, size_m / 10))
        row, column = np.nonzero(is_wet & np.isfinite(distance_m) & (distance_m <= max_gap_m))
        depth_m = np.full(grid.shape, np.nan, np.float32)
        depth_m[row, column] = self.bed.depth_m(*grid.ground_xy(column, row), bank_exponent).clip(1e-6)
        # The deepest measurement falls between nodes, and would be lost from the lake's greatest depth.
        deepest = self.points.depth_m.argmax()
        node = tuple(np.round(grid.grid_xy(*self.points.xy[deepest])).astype(int)[::-1])
        depth_m[node] = max(depth_m[node], self.points.depth_m[deepest])
        if self.contours:
            depth_m[row, column] = held_to(
                self.contours, depth_m[row, column].astype(float), *grid.ground_xy(column, row)
            )
        surface, _ = fill_to_outline(
            grid,
            depth_m,
            water,
            max_gap_m=4 * grid.cell_m,
            walls=self.shore.walls,
            allocate=scratch.allocate,
            progress=self.progress,
        )
        if surface.surveyed.is_empty:
            raise InputError("no part of the lake is near enough to a measurement. Raise lake.max_gap_m.")
        if unsurveyed_m2 := surface.unsurveyed.area:
            where = f"over {length(max_gap_m)} from any measurement (lake.max_gap_m)"
            self.notes.warn(
                "unsurveyed water",
                f"{area(unsurveyed_m2)} of the lake ({percent(unsurveyed_m2 / water.area)}) is "
                f"{where if max_gap_m < math.inf else 'in basins with no contour'} and is marked unsurveyed: it is "
                "part of the lake, but of no depth range and not of the volume.",
            )

        rings = contours.trace(np.minimum(distance_m, 2 * remote_m), [remote_m])[0].rings
        remote = multipolygon(valid(grid.to_ground(contours.enclosed(rings))) & surface.surveyed)
        if share := remote.area / surface.surveyed.area:
            (self.notes.warn if share > 0.05 else self.notes.remark)(
                "remote water",
                f"{area(remote.area)} of the mapped bed ({percent(share)}) is over {length(remote_m)} through water "
                "from any measurement. See the layer remote_water.",
            )
        return surface, RemoteWater(remote_m, remote) if share else None


def _shore(inputs: Inputs, soundings: Measurements, notes: Notes) -> MultiPolygon:
    if inputs.outline:
        return inputs.outline.shape
    if inputs.contours and inputs.contours.shore:
        notes.remark("shore contour", "The shore is the contour of 0.")
        return inputs.contours.shore
    points = soundings
    if inputs.contours:
        lines = inputs.contours.lines
        points += Measurements.along(lines, inputs.contours.depth_m, shapely.length(lines).sum() / 5_000)
    if (hull := shapely.convex_hull(shapely.linestrings(points.xy))).area < 0.002 * hull.length**2:
        raise InputError("the measurements lie along one line, which shows no shore. Add lake.outline.")
    notes.warn(
        "estimated shore",
        "There is no outline, so the shore is only estimated from the edge of the measurements, and has no islands. "
        "The lake's area and its shallow habitat may be far off. Add lake.outline.",
    )
    return estimated_shore(points.xy, points.depth_m)


def _on_contours(inputs: Inputs, water: MultiPolygon, spacing_m: float) -> Measurements:
    """Measurements every `spacing_m` along the contours that lie offshore."""
    if not inputs.contours:
        return Measurements.at(np.empty(0), np.empty(0))
    lines, depth_m = inputs.contours.lines, inputs.contours.depth_m
    # An outline takes the place of the shore's own contour, but not of an islet's that it lacks.
    inner = water.buffer(-spacing_m / 4)
    shapely.prepare(inner)
    kept = (depth_m > 0) | shapely.contains_properly(inner, lines)
    points = Measurements.along(lines[kept], depth_m[kept], spacing_m)
    offshore = water.buffer(-spacing_m / 20)  # the rim of a band may run along a wall, whose depth is not the rim's
    shapely.prepare(offshore)
    return points.only(shapely.contains_xy(offshore, *points.xy.T))


def _sample_points(water: MultiPolygon, grid: Grid, random: np.random.Generator) -> Floats:
    """Points spread evenly over the water, at which the other possible beds are compared with the mapped one."""
    row, column = np.nonzero(wet_nodes(grid, water))
    at = np.linspace(0, len(row) - 1, limits.PLACES).astype(int)
    xy = np.column_stack(grid.ground_xy(column[at], row[at]))
    moved = xy + random.uniform(-0.5, 0.5, xy.shape) * grid.cell_m
    return np.where(shapely.contains_xy(water, *moved.T)[:, None], moved, xy)


def _gap_m(points: Measurements, water: MultiPolygon) -> float:
    return usual_gap_m(points.xy, water) if len(points) > 1 else math.sqrt(water.area)
