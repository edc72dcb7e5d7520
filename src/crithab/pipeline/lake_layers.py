"""The layers that describe the lake itself."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd
from shapely import MultiPolygon

from crithab import phrasing
from crithab.errors import located
from crithab.lake.bands import DepthZones, round_breaks
from crithab.lake.hypsometry import Hypsometry, hypsometry, shoreline_development
from crithab.lake.surface import Surface
from crithab.lake.validation import HeldOut
from crithab.notes import Notes
from crithab.pipeline.depth_error import with_area_limits
from crithab.pipeline.inputs import Inputs
from crithab.pipeline.interpolated_bed import interpolated_bed
from crithab.pipeline.lake_surface import LakeBed, dem_bed
from crithab.pipeline.modelled_bed import modelled_bed
from crithab.progress import Progress
from crithab.project import Project
from crithab.project.bathymetry import Bathymetry
from crithab.project.source import about
from crithab.schema import LAYERS


@dataclass(frozen=True)
class MeasuredLake:
    """A lake and its layers. With only an outline there is no `surface` and no `zones`."""

    water: MultiPolygon
    layers: dict[str, pd.DataFrame]
    surface: Surface | None = None
    zones: DepthZones | None = None
    adjoining_water: MultiPolygon = field(default_factory=MultiPolygon)
    held_out: HeldOut | None = None


class MeasuredBed(NamedTuple):
    bed: LakeBed
    table: Hypsometry


def measure_bed(project: Project, inputs: Inputs, notes: Notes, progress: Progress) -> MeasuredBed | None:
    if not (settings := project.lake) or not settings.bathymetry:
        return None
    bed = _bed(settings.bathymetry, settings.max_gap_m, inputs, project.seed, notes, progress)
    with located("lake.hypsometry_step_m"):
        return MeasuredBed(bed, hypsometry(bed.surface, step_m=settings.hypsometry_step_m, progress=progress))


def measure_lake(
    project: Project,
    inputs: Inputs,
    measured: MeasuredBed | None,
    rule_depths_m: list[float],
    notes: Notes,
    progress: Progress,
) -> MeasuredLake:
    if measured is None:
        outline = inputs.outline.shape if inputs.outline else None
        return MeasuredLake(outline, {"lake": _lake_layer(project, inputs, outline, notes)})

    assert project.lake
    (bed, table), surface, settings = measured, measured.bed.surface, project.lake
    breaks_m = round_breaks(table.max_depth_m) if settings.depth_breaks_m is None else list(settings.depth_breaks_m)
    if below := [f"{depth:g}" for depth in breaks_m if depth > table.max_depth_m]:
        notes.remark(
            f"No band starts at {phrasing.listing(below)} m: the lake is {phrasing.length(table.max_depth_m)} deep."
        )
    zones = DepthZones(surface, [*breaks_m, *rule_depths_m], progress=progress)

    layers = {
        "lake": _lake_layer(
            project,
            inputs,
            surface.water,
            notes,
            volume_m3=table.volume_m3[0],
            mean_depth_m=table.mean_depth_m,
            max_depth_m=table.max_depth_m,
            filled_m2=bed.filling.filled_m2,
            unsurveyed_m2=surface.unsurveyed.area,
            depth_error_m=bed.held_out.rmse_m if bed.held_out else None,
        ),
        "depth_bands": LAYERS["depth_bands"].frame(
            _band_rows(surface, zones, breaks_m, table.max_depth_m, progress), inputs.crs
        ),
        "hypsometry": LAYERS["hypsometry"].frame(pd.DataFrame(vars(table)).drop(columns="max_depth_m")),
    }
    if bed.held_out:
        bands = layers["depth_bands"]
        floors_m = bands.depth_max_m.mask(bands.depth_max_m == bands.depth_max_m.max(), math.inf)
        ranges_m = [
            None if math.isnan(top) else (top, floor) for top, floor in zip(bands.depth_min_m, floors_m, strict=True)
        ]
        layers["depth_bands"] = with_area_limits(bands, ranges_m, bed.held_out, layers["hypsometry"])
    return MeasuredLake(surface.water, layers | bed.layers, surface, zones, bed.adjoining_water, bed.held_out)


def _bed(
    settings: Bathymetry, max_gap_m: float | None, inputs: Inputs, seed: int, notes: Notes, progress: Progress
) -> LakeBed:
    kind = settings.kinds[0]
    if settings.modelled and inputs.outline:
        with located("lake.bathymetry.modelled"):
            return modelled_bed(settings, inputs.outline, notes)
    with about(getattr(settings, kind), f"lake.bathymetry.{kind}"):
        if not inputs.dem:
            return interpolated_bed(settings, inputs, max_gap_m, seed, notes, progress)
        outline, elevations = inputs.outline.shape if inputs.outline else None, settings.values == "elevation"
        return dem_bed(inputs.dem, outline, elevations=elevations, max_gap_m=max_gap_m, notes=notes, progress=progress)


def _lake_layer(project: Project, inputs: Inputs, water: MultiPolygon, notes: Notes, **depths: object) -> pd.DataFrame:
    row = {
        "name": project.name,
        "area_m2": water.area,
        "perimeter_m": water.length,
        "shoreline_development": shoreline_development(water.length, water.area),
        "geometry": water,
    }
    layer = LAYERS["lake"].frame([row | depths], inputs.crs)
    if inputs.outline is None:
        return layer
    layer, renamed = LAYERS["lake"].with_inputs(layer, inputs.outline.columns)
    if renamed:
        notes.remark(f"The lake layer keeps the outline's {phrasing.listing(renamed)}.")
    return layer


def _band_rows(
    surface: Surface, zones: DepthZones, breaks_m: list[float], max_depth_m: float, progress: Progress
) -> list[dict[str, object]]:
    bands = [
        (phrasing.depth_range(shallow, round(deep, 2) if deep == max_depth_m else deep), shallow, deep, shape)
        for shallow, deep, shape in zones.bands(breaks_m, max_depth_m, progress=progress)
    ]
    unsurveyed = [] if surface.unsurveyed.is_empty else [("unsurveyed", None, None, surface.unsurveyed)]
    return [
        {
            "label": label,
            "depth_min_m": shallow,
            "depth_max_m": deep,
            "area_m2": shape.area,
            "lake_percent": 100 * shape.area / surface.water.area,
            "geometry": shape,
        }
        for label, shallow, deep, shape in (*bands, *unsurveyed)
    ]
