"""Riparian strips and footprints, in a lake or along streams."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from crithab.geometry import Shapes, dissolved, multipolygon, subtracted
from crithab.habitat.supply import Supply
from crithab.messages import InputError, Notes, area, count, length, located
from crithab.population.arrays import checked
from crithab.project import Delineation, changed, validated
from crithab.readers.tables.columns import column, numbers
from crithab.schema import LAYERS
from crithab.spatial.arguments import Features, features_of, notes_as_warnings, polygon_of, shapes_of
from crithab.spatial.streams import StreamNetwork
from crithab.steps.delineation.footprints import SHORT_FOOTPRINT, Footprints, stage_footprint
from crithab.steps.delineation.proposal import delineate
from crithab.steps.delineation.rules import Waters
from crithab.steps.habitat.interface import Claim
from crithab.steps.habitat.lake_footprints import grown_in_lake
from crithab.steps.habitat.overlays import Overlays
from crithab.steps.habitat.stream_footprints import place_in_streams
from crithab.steps.lake.morphometry import MeasuredLake
from crithab.steps.records.snapping import ON_THE_BANK_M


def riparian_strips(water: Features | StreamNetwork, width_m: float | str | Mapping[str, Any] = 30) -> gpd.GeoDataFrame:
    """The land within a distance of the water's edge, on islands too: one row for polygons, or a row for each reach.

    Round a convex lake its area is ``P w + π w²``. `width_m` is as ``delineation.riparian_m``: a number, a preset or,
    for a network, a column or a table by bank.

    >>> round(riparian_strips(pond, 10).area_m2.item())
    4314
    """
    settings = validated(Delineation, changed({}, {"riparian_m": width_m}), Path())
    with notes_as_warnings() as notes:
        if isinstance(water, StreamNetwork):
            crs, waters = water.crs, Waters(None, water._streams, water._choice, Footprints(), Overlays())
        else:
            crs, lake = polygon_of(water, "water")
            waters = Waters(MeasuredLake(lake, None), None, None, Footprints(), Overlays())
        strips = delineate("whole-waterbody", settings, waters, notes).strips
    return LAYERS["riparian_buffers"].frame(strips, crs).drop(columns=["waterbody", "measured_from"])


def footprint(
    habitat: Features | StreamNetwork,
    area_m2: float,
    *,
    anchors: Features | None = None,
    suitability: str | None = None,
    water: Features | None = None,
) -> gpd.GeoDataFrame:
    """The habitat nearest some `anchors`, through water, whose weighted area ``Σ area × suitability`` is `area_m2`.

    `suitability` names a column from 0 to 1. With no anchors it grows from the middle of the best habitat. It crosses
    `water` between pieces of habitat, but never land or a barrier; if it runs out, `shortfall_m2` says by how much.
    It is one of many possible footprints of a requirement such as the MAPV (Vélez-Espino et al. 2010).

    >>> round(footprint(pond, 2_500).area.item())
    2500
    """
    needs_m2 = {"all": float(checked("area_m2", area_m2, least=1e-6, most=1e15))}
    rows = habitat.reaches if isinstance(habitat, StreamNetwork) else features_of(habitat, "habitat")
    weights = np.ones(len(rows))
    if suitability:
        with located("suitability"):
            weights = numbers(column(rows, suitability), least=0, most=1).fillna(0).to_numpy()
    with notes_as_warnings() as notes:
        if isinstance(habitat, StreamNetwork):
            streams = habitat._streams
            patches, weights = streams.water(streams.is_studied), weights[streams.reach]
            overlays = Overlays(stream_anchors=_anchors(anchors, patches, rows.crs, notes))
            supply, claim = Supply(shapely.area(patches), {"all": weights}), Claim(np.arange(len(patches)), needs_m2)
            (placed,) = place_in_streams(supply, patches, streams, [claim], overlays).by_claim
        else:
            best_first = np.argsort(-weights, kind="stable")  # so that it keeps any overlap
            shapes = shapes_of(rows, "habitat", "polygons")[best_first]
            patches, lake = subtracted(shapes, shapes, earlier_only=True), dissolved(shapes)
            lake = lake if water is None else multipolygon(lake | polygon_of(water, "water", rows.crs)[1])
            overlays = Overlays(lake_anchors=_anchors(anchors, np.array([lake]), rows.crs, notes))
            placed = grown_in_lake(
                Supply(shapely.area(patches), {"all": weights[best_first]}), patches, lake, needs_m2, overlays
            )
        drawn = stage_footprint("all", "", area_m2, placed)
        if drawn.shortfall_m2:
            notes.warn(
                SHORT_FOOTPRINT, f"The footprint is {area(drawn.shortfall_m2)} short: no more habitat is in reach."
            )
    layer = LAYERS["footprints"].frame([drawn], rows.crs)
    return layer.drop(columns=["life_stage", "environment", "bathymetry_source", "population_id"])


def _anchors(anchors: Features | None, water: Shapes, crs: CRS, notes: Notes) -> Shapes:
    """The anchors that are in the water or on its bank, each snapped to it."""
    if anchors is None:
        return np.empty(0, object)
    points = shapes_of(features_of(anchors, "anchors", crs), "anchors", "points")
    (_, nearest), apart_m = shapely.STRtree(water).query_nearest(points, return_distance=True, all_matches=False)
    if not (near := apart_m <= ON_THE_BANK_M).any():
        raise InputError(
            f"no anchor is in the water or within {ON_THE_BANK_M} m of it: the nearest is {length(apart_m.min())} "
            "away. Check the coordinates, their signs and the crs."
        )
    if far := np.count_nonzero(~near):
        notes.warn("anchors left out", f"Left out {count(far, 'anchor')} over {ON_THE_BANK_M} m from the water.")
    return shapely.get_point(shapely.shortest_line(water[nearest[near]], points[near]), 0)
