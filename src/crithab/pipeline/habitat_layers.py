"""Where each habitat rule holds, and the supply that this makes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from crithab.assessment.site import Site, lake_site, ruled_site
from crithab.notes import Notes
from crithab.phrasing import depth_range, length
from crithab.pipeline.lake_layers import MeasuredLake
from crithab.pipeline.stream_reaches import MeasuredStreams
from crithab.polygons import dissolved
from crithab.population import LakeSize
from crithab.project.habitat_rule import ANY_DEPTH, HabitatRule

Rows = list[dict[str, object]]


def lake_habitat(rules: Sequence[HabitatRule], lake: MeasuredLake, notes: Notes) -> tuple[Rows, Site]:
    rules, zones, rows = [rule for rule in rules if "lake" in rule.environments], lake.zones, []
    for rule in rules:
        shape = lake.water if rule.depth_m == ANY_DEPTH else zones.between(*rule.depth_m) if zones else None
        if shape is None:
            notes.warn(
                f'Habitat "{rule.name}" ({depth_range(*rule.depth_m)}) is not mapped: that needs [lake.bathymetry].'
            )
        elif shape.is_empty:
            notes.warn(f'There is no "{rule.name}" habitat: no water in the lake is {depth_range(*rule.depth_m)}.')
        else:
            rows.append(_row(rule, "lake", shape, shape.area * rule.suitability))
    return rows, lake_site(
        rules,
        (lambda shallow_m, deep_m: zones.between(shallow_m, deep_m).area) if zones else None,
        unsurveyed_m2=lake.surface.unsurveyed.area if lake.surface else lake.water.area,
        size=LakeSize(lake.water.area, lake.water.length),
    )


def stream_habitat(
    rules: Sequence[HabitatRule], streams: MeasuredStreams, reaches: pd.DataFrame, notes: Notes
) -> tuple[Rows, Site]:
    rules, rows, weights = [rule for rule in rules if "river" in rule.environments], [], []
    network, water = streams.network.only(streams.is_studied), streams.water(streams.is_studied)
    area_m2 = shapely.area(water).astype(float)
    for rule in rules:
        share = network.edges[rule.channel_unit].to_numpy(float) if rule.channel_unit else np.ones(len(network))
        unknown = np.isnan(share)
        if len(share) and unknown.all():
            needs = "streams.riffle_percent or " if rule.channel_unit == "riffle" else ""
            notes.warn(f'Habitat "{rule.name}" is not mapped: that needs {needs}streams.channel_units.')
            weights.append(share)
            continue
        if unknown.any():
            notes.warn(f'{length(network.length_m[unknown].sum())} of stream is unsurveyed, so is not "{rule.name}".')
        weights.append(rule.suitability * np.nan_to_num(share))
        if (share > 0).any():
            rows.append(_row(rule, "river", dissolved(water[share > 0]), area_m2 @ weights[-1]))
        else:
            notes.warn(f'There is no "{rule.name}" habitat in the streams.')
    riffle_m2 = reaches.riffle_area_m2[reaches.critical].sum()
    return rows, replace(ruled_site("river", area_m2, rules, weights), riffle_m2=riffle_m2)


def _row(rule: HabitatRule, environment: str, shape: MultiPolygon, weighted_m2: float) -> dict[str, object]:
    return {
        "habitat": rule.name,
        "life_stage": rule.life_stage,
        "environment": environment,
        "function": rule.function or None,
        "feature": rule.feature or None,
        "attributes": rule.described,
        "area_m2": shape.area,
        "suitability": round(weighted_m2 / shape.area, 4),
        "weighted_area_m2": weighted_m2,
        "geometry": shape,
    }
