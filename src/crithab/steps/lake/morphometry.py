"""The lake as it is measured: its shore, its hypsometry and its depth bands."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np
from shapely import MultiPolygon

from crithab.geometry.grid import greatest
from crithab.lake.bands import Band, DepthZones, round_breaks
from crithab.lake.hypsometry import Hypsometry, hypsometry
from crithab.lake.surface import Surface
from crithab.messages import Notes, Progress, depth_range, length, listing, located
from crithab.project import Environment, Lake
from crithab.project.source import files_of
from crithab.readers.outline import Outline
from crithab.schema import LAYERS
from crithab.steps.inputs import Inputs
from crithab.steps.lake.bed import LakeBed
from crithab.steps.lake.dem import dem_bed
from crithab.steps.lake.interpolated import interpolated_bed
from crithab.steps.lake.modelled import modelled_bed, table_bed
from crithab.steps.lake.plausibility import check_bed, require_possible

NO_LIMITS = (math.nan, math.nan)


class Basin(NamedTuple):
    """A bed with its hypsometry. It is the same whatever the species."""

    bed: LakeBed
    hypsometry: Hypsometry

    def area_limits(self, area_m2: float, shallow_m: float, deep_m: float) -> tuple[float, float]:
        """The 95% limits of an area that is all, or a share, of the water between two depths."""
        if not self.bed.possible:
            return NO_LIMITS
        table, shares = self.hypsometry, self.bed.possible.shares(shallow_m, deep_m)
        whole_m2 = max(float(table.area_at(shallow_m) - table.area_at(deep_m)), area_m2, 1e-9)
        less, more = np.multiply(shares, table.area_m2[0] * (area_m2 / whole_m2 if area_m2 else 1))
        return max(area_m2 + less, 0), min(area_m2 + more, max(table.area_m2[0], area_m2))


class DepthBand(NamedTuple):
    label: str
    geometry: MultiPolygon
    depth_min_m: float = math.nan
    depth_max_m: float = math.nan
    area_low_m2: float = math.nan
    area_high_m2: float = math.nan


@dataclass(frozen=True)
class MeasuredLake:
    """`source` says where its depths come from. With only an outline it has no basin, zones or bands.

    One that is not `is_placed` has true areas, but its shapes are only a stand-in.
    """

    environment: ClassVar[Environment] = "lake"
    water: MultiPolygon
    outline: Outline | None
    source: str = "none"
    basin: Basin | None = None
    zones: DepthZones | None = None
    bands: Sequence[DepthBand] = ()
    is_placed: bool = True

    @property
    def surface(self) -> Surface | None:
        return self.basin.bed.surface if self.basin else None

    @property
    def is_modelled(self) -> bool:
        return self.source == "modelled"


def measure_basin(settings: Lake | None, inputs: Inputs, seed: int, notes: Notes, progress: Progress) -> Basin | None:
    if not settings or not (depths := settings.bathymetry):
        return None
    kind, outline = depths.kinds[0], inputs.outline
    key = f"lake.bathymetry.{kind}"
    in_source = partial(located, key if depths.modelled else f"{files_of(getattr(depths, kind))[0].path.name} ({key})")
    table = None

    def measure(surface: Surface) -> Hypsometry:
        with located("lake.hypsometry_step_m"):
            return hypsometry(surface, step_m=settings.hypsometry_step_m, progress=progress)

    with in_source():
        if depths.modelled and outline:
            bed, table = modelled_bed(depths, outline, inputs.walls, measure, notes)
        elif inputs.curve and outline:
            bed = table_bed(depths, inputs.curve, outline.shape, inputs.walls)
            if settings.is_placed:
                text = "The area at each depth is the table's, but where it lies is MODELLED, and only a guess."
                notes.warn("modelled depths", text)
        elif inputs.dem:
            shore, elevations = outline.shape if outline else None, depths.values == "elevation"
            bed = dem_bed(inputs.dem, shore, settings.gap_m, notes, progress, elevations=elevations, walls=inputs.walls)
        else:
            bed = interpolated_bed(depths, inputs, settings.gap_m, seed, notes, progress)
            require_possible(greatest(bed.surface.depth_m))  # before it makes too many levels
    table = table or measure(bed.surface)
    with in_source():
        require_possible(table.max_depth_m)
        check_bed(bed, table, inputs, depths, notes)
    return Basin(bed, table)


def measure_lake(
    settings: Lake | None,
    outline: Outline | None,
    basin: Basin | None,
    rule_depths_m: Sequence[float],
    notes: Notes,
    progress: Progress,
) -> MeasuredLake | None:
    """The bed is contoured once, at the bands' breaks and at the depths that the habitat rules will need."""
    if outline and (renamed := LAYERS["lake"].renamings(outline.attributes)):
        notes.remark("renamed columns", f"The lake layer keeps the outline's {renamed}.")
    if not (settings and settings.bathymetry and basin):
        return MeasuredLake(outline.shape, outline) if outline else None
    surface, max_depth_m = basin.bed.surface, basin.hypsometry.max_depth_m
    breaks_m = round_breaks(max_depth_m) if settings.depth_breaks_m is None else settings.depth_breaks_m
    if below := listing(f"{depth:g}" for depth in breaks_m if depth > max_depth_m):
        notes.remark("unused breaks", f"No band starts at {below} m: the lake is {length(max_depth_m)} deep.")
    zones = DepthZones(surface, [*breaks_m, *rule_depths_m], progress=progress)
    bands = tuple(_bands(basin, zones.bands(breaks_m, max_depth_m, progress=progress)))
    return MeasuredLake(
        surface.water, outline, settings.bathymetry.description, basin, zones, bands, settings.is_placed
    )


def _bands(basin: Basin, bands: Sequence[Band]) -> Iterator[DepthBand]:
    for shallow_m, deep_m, shape in bands:
        label = depth_range(shallow_m, round(deep_m, 2) if deep_m == basin.hypsometry.max_depth_m else deep_m)
        floor_m = math.inf if deep_m == bands[-1].depth_max_m else deep_m
        yield DepthBand(label, shape, shallow_m, deep_m, *basin.area_limits(shape.area, shallow_m, floor_m))
    if not basin.bed.surface.unsurveyed.is_empty:
        yield DepthBand("unsurveyed", basin.bed.surface.unsurveyed)
