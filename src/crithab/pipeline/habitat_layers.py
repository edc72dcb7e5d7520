"""The layers of habitat: where it is, and what is proposed as critical."""

from collections.abc import Sequence

import pandas as pd
from pyproj import CRS
from shapely import MultiPolygon

from crithab import phrasing
from crithab.assessment.site import Site, lake_site
from crithab.habitat.buffers import riparian_strip
from crithab.notes import Notes
from crithab.pipeline.lake_layers import MeasuredLake
from crithab.population import LakeSize
from crithab.project import Project
from crithab.project.habitat_rule import ANY_DEPTH, HabitatRule
from crithab.schema import LAYERS


def habitat_layer(rules: Sequence[HabitatRule], lake: MeasuredLake, crs: CRS, notes: Notes) -> pd.DataFrame:
    rows = []
    for rule in rules:
        shape, depths = _zone(lake, *rule.depth_m), phrasing.depth_range(*rule.depth_m)
        if shape is None:
            notes.warn(f'Habitat "{rule.name}" ({depths}) is not mapped: that needs [lake.bathymetry].')
        elif shape.is_empty:
            notes.warn(f'There is no "{rule.name}" habitat: no water in the lake is {depths}.')
        else:
            rows.append(
                {
                    "habitat": rule.name,
                    "life_stage": rule.life_stage,
                    "function": rule.function or None,
                    "feature": rule.feature or None,
                    "attributes": rule.attributes or ("Any depth" if rule.depth_m == ANY_DEPTH else f"Depth {depths}"),
                    "area_m2": shape.area,
                    "suitability": rule.suitability,
                    "weighted_area_m2": shape.area * rule.suitability,
                    "geometry": shape,
                }
            )
    return LAYERS["habitat"].frame(rows, crs)


def measured_site(rules: Sequence[HabitatRule], lake: MeasuredLake) -> Site:
    zones = lake.zones
    return lake_site(
        rules,
        (lambda shallow_m, deep_m: zones.between(shallow_m, deep_m).area) if zones else None,
        unsurveyed_m2=lake.surface.unsurveyed.area if lake.surface else lake.water.area,
        size=LakeSize(lake.water.area, lake.water.length),
    )


def critical_layers(project: Project, lake: MeasuredLake, crs: CRS, notes: Notes) -> dict[str, pd.DataFrame]:
    settings, species = project.delineation, project.species
    if "riparian_m" not in settings.model_fields_set:
        notes.remark(
            f"The riparian strip is the default {settings.riparian_m:g} m wide; delineation.riparian_m sets it."
        )
    strip = riparian_strip(lake.water, settings.riparian_m, other_water=lake.adjoining_water)
    strips = [{"waterbody": project.name, "width_m": settings.riparian_m, "area_m2": strip.area, "geometry": strip}]
    components = [
        {
            "species": species.name if species else None,
            "scientific_name": species.scientific_name or None if species else None,
            "waterbody": project.name,
            "component": component,
            "rule": settings.rule,
            "status": "candidate",
            "area_m2": shape.area,
            "geometry": shape,
        }
        for component, shape in (("aquatic", lake.water), ("riparian", strip))
        if not shape.is_empty
    ]
    return {
        "riparian_buffers": LAYERS["riparian_buffers"].frame([] if strip.is_empty else strips, crs),
        "critical_habitat": LAYERS["critical_habitat"].frame(components, crs),
    }


def _zone(lake: MeasuredLake, shallow_m: float, deep_m: float) -> MultiPolygon | None:
    if (shallow_m, deep_m) == ANY_DEPTH:
        return lake.water
    return lake.zones.between(shallow_m, deep_m) if lake.zones else None
