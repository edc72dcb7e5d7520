"""The layers that describe the lake itself."""

from dataclasses import dataclass, field

import pandas as pd
from shapely import MultiPolygon

from crithab import phrasing
from crithab.errors import located
from crithab.lake.bands import DepthZones, round_breaks
from crithab.lake.hypsometry import hypsometry, shoreline_development
from crithab.lake.surface import Surface
from crithab.notes import Notes
from crithab.pipeline.inputs import Inputs
from crithab.pipeline.lake_surface import lake_bed
from crithab.progress import Progress
from crithab.project import Project
from crithab.project.model import Lake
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


def measure_lake(
    project: Project, settings: Lake, inputs: Inputs, rule_depths_m: list[float], notes: Notes, progress: Progress
) -> MeasuredLake:
    outline = inputs.outline.shape if inputs.outline else None
    if inputs.dem is None or settings.bathymetry is None:
        return MeasuredLake(outline, {"lake": _lake_layer(project, inputs, outline, notes, bathymetry_source="none")})

    with about(settings.bathymetry.dem, "lake.bathymetry.dem"):
        elevations = settings.bathymetry.values == "elevation"
        bed = lake_bed(
            inputs.dem, outline, elevations=elevations, max_gap_m=settings.max_gap_m, notes=notes, progress=progress
        )
    surface = bed.surface
    with located("lake.hypsometry_step_m"):
        table = hypsometry(surface, step_m=settings.hypsometry_step_m, progress=progress)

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
            bathymetry_source=f"DEM ({settings.bathymetry.dem.path.name})",
        ),
        "depth_bands": LAYERS["depth_bands"].frame(
            _band_rows(surface, zones, breaks_m, table.max_depth_m, progress), inputs.crs
        ),
        "hypsometry": LAYERS["hypsometry"].frame(
            pd.DataFrame({column.name: getattr(table, column.name) for column in LAYERS["hypsometry"].fields})
        ),
    }
    return MeasuredLake(surface.water, layers, surface, zones, bed.adjoining_water)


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
