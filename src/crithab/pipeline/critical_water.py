"""The water that each rule proposes as critical, and the water that buffers it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry, MultiPolygon

from crithab.errors import InputError
from crithab.grid import Mask
from crithab.habitat.buffers import aquatic_buffer
from crithab.habitat.wave import through_water
from crithab.notes import Notes
from crithab.phrasing import count
from crithab.pipeline.footprints import Footprints
from crithab.pipeline.overlays import Overlays
from crithab.pipeline.stream_reaches import MeasuredStreams
from crithab.polygons import dissolved, multipolygon, without_specks
from crithab.project import Project


@dataclass
class CriticalWater:
    """`lakes` marks the lakes that are critical whole, and `edges` the streams. `buffers` are rows of their layer."""

    lakes: Mask
    edges: Mask
    lake_water: MultiPolygon = field(default_factory=MultiPolygon)
    buffers: list[dict[str, object]] = field(default_factory=list)
    reasons: pd.Series | None = None  # for each reach, where the footprints decide
    left_out: Geometry = field(default_factory=MultiPolygon)


def critical_water(
    project: Project,
    lakes: list[MultiPolygon],
    streams: MeasuredStreams | None,
    edges: Mask,
    footprints: Footprints,
    overlays: Overlays,
    notes: Notes,
) -> CriticalWater:
    """`lakes` start with the project's own, if it has one. `edges` are those that the other two rules would take."""
    critical = CriticalWater(np.zeros(len(lakes), bool), edges)
    by_footprint = project.rule == "footprint"
    if by_footprint and not footprints.rows:
        raise InputError(
            "delineation.rule: there is no footprint to make critical habitat of. Check that the habitat rules match "
            "some water that is not locked out, and that the project has the depths or riffles that they need."
        )
    if project.rule == "whole-waterbody":
        if streams:
            critical.lakes = np.isin(np.arange(len(lakes)), streams.network.ends[np.tile(edges, 2)])
        critical.lakes[:1] |= bool(project.lake)
        critical.lake_water = multipolygon(shapely.union_all(np.array(lakes, object)[critical.lakes]))
        if others := np.count_nonzero(critical.lakes) - bool(project.lake):
            notes.remark(f"The critical streams run through {count(others, 'other lake')}, which are critical too.")

    if not footprints.in_lake.is_empty and project.rule != "reach":
        water = through_water(footprints.in_lake, lakes[0], project.delineation.aquatic_m)
        if by_footprint and not overlays.locked_in.is_empty:
            water = multipolygon((water | overlays.locked_in) & lakes[0])
        water, buffer = without_specks(shapely.difference([water, water - footprints.in_lake], overlays.locked_out))
        critical.buffers.append({"around": "footprints", "geometry": buffer})
        critical.lake_water = water if by_footprint else critical.lake_water
    reasons = pd.Series(dtype=str)
    if streams and footprints.network and project.rule != "reach":
        reasons = _around_footprints(streams, footprints, critical, overlays.locked_out)
    elif streams and not by_footprint:
        buffer_edges = aquatic_buffer(streams.network, streams.network.edges.reach.to_numpy(), edges)
        names, water = streams.network.edges.reach_id[buffer_edges].to_numpy(), streams.water(buffer_edges)
        critical.buffers += [
            {"around": "critical reaches", "reach_id": name, "geometry": dissolved(water[names == name])}
            for name in pd.unique(names)
        ]
    if by_footprint:
        critical.left_out = overlays.locked_out
        if streams:
            reach = streams.network.edges.reach
            critical.reasons = reasons.reindex(np.unique(reach), fill_value="outside the footprints and their buffers")
            critical.edges = reach.isin(reasons.index).to_numpy()
    return critical


def _around_footprints(
    streams: MeasuredStreams, footprints: Footprints, critical: CriticalWater, locked_out: Geometry
) -> pd.Series:
    """Add the buffers, and return why each reach that they or the footprints touch is taken."""
    assert footprints.network
    network, parts = streams.network, footprints.network.edges
    reach, taken = network.edges.reach.to_numpy(), parts[parts.stage != ""]
    whole = np.isin(reach, taken.reach) & ~np.isin(reach, parts.reach[parts.stage == ""])
    buffered = (aquatic_buffer(network, reach, whole) | np.isin(reach, taken.reach)) & ~whole
    # Reaches that were not studied have no parts, and are buffer from end to end.
    beyond = buffered & ~streams.is_studied
    pieces = pd.concat(
        [
            parts[(parts.stage == "") & parts.reach.isin(reach[buffered])],
            network.edges[beyond].assign(water=streams.water(beyond)),
        ]
    )
    for name, own in pieces.sort_values("reach").groupby("reach_id", sort=False):
        shape = multipolygon(dissolved(own.water.to_numpy()) - locked_out)
        critical.buffers.append({"around": "footprints", "reach_id": name, "geometry": shape})
    touched = np.unique(reach[buffered | whole])
    return pd.Series(np.where(np.isin(touched, taken.reach), "holds a footprint", "buffers a footprint"), touched)
