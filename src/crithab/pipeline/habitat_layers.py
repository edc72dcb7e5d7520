"""The layers of habitat: where it is, and what is proposed as critical."""

import math
from collections.abc import Sequence

import pandas as pd
from pyproj import CRS
from shapely import MultiPolygon

from crithab import phrasing, schema
from crithab.habitat.buffers import riparian_strip
from crithab.habitat.supply import weighted_area
from crithab.notes import Notes
from crithab.pipeline.lake_layers import MeasuredLake
from crithab.project import Project
from crithab.project.habitat_rule import HabitatRule

_ANY_DEPTH = (0, math.inf)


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
                    "attributes": rule.attributes or ("Any depth" if rule.depth_m == _ANY_DEPTH else f"Depth {depths}"),
                    "area_m2": shape.area,
                    "suitability": rule.suitability,
                    "weighted_area_m2": shape.area * rule.suitability,
                    "geometry": shape,
                }
            )
    return schema.HABITAT.frame(rows, crs)


def supply_m2(rules: Sequence[HabitatRule], lake: MeasuredLake) -> float:
    """The weighted area under some rules: the whole lake with none, and NaN where they need unknown depths."""
    if not rules:
        return lake.water.area
    if lake.zones is None and any(rule.depth_m != _ANY_DEPTH for rule in rules):
        return math.nan

    def area_between(shallow_m: float, deep_m: float) -> float:
        return lake.zones.between(shallow_m, deep_m).area if lake.zones else 0.0

    # Water of unknown depth suits only a rule that takes any depth.
    unknown_m2 = lake.surface.unsurveyed.area if lake.surface else lake.water.area
    anywhere = max((rule.suitability for rule in rules if rule.depth_m == _ANY_DEPTH), default=0)
    return weighted_area([(rule.depth_m, rule.suitability) for rule in rules], area_between) + anywhere * unknown_m2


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
        "riparian_buffers": schema.RIPARIAN_BUFFERS.frame([] if strip.is_empty else strips, crs),
        "critical_habitat": schema.CRITICAL_HABITAT.frame(components, crs),
    }


def _zone(lake: MeasuredLake, shallow_m: float, deep_m: float) -> MultiPolygon | None:
    if (shallow_m, deep_m) == _ANY_DEPTH:
        return lake.water
    return lake.zones.between(shallow_m, deep_m) if lake.zones else None
