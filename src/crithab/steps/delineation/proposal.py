"""The critical habitat that is proposed: a rule's water and its riparian strips, as parts that do not overlap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry, MultiPolygon

from crithab.geometry import Shapes, dissolved, subtracted
from crithab.geometry.dissolving import merged, overlaid_by_tile
from crithab.geometry.polygons import without_pinholes
from crithab.habitat.buffers import riparian_strip
from crithab.messages import Notes
from crithab.project import Delineation
from crithab.steps.delineation.riparian import lake_strip_m, on_land, stream_strips, widened_to_bankfull
from crithab.steps.delineation.rules import RULES, Waters
from crithab.steps.habitat.interface import AquaticBuffer, ProposedWater
from crithab.steps.lake.morphometry import MeasuredLake
from crithab.steps.streams.reaches import ReachChoice


class Component(NamedTuple):
    environment: str
    component: Literal["aquatic", "riparian"]
    geometry: MultiPolygon


class Adjusted(NamedTuple):
    """A hand-drawn polygon, with the area that it changed and how much of that is water."""

    change: str
    reason: str
    geometry: MultiPolygon
    changed_m2: float
    aquatic_m2: float


@dataclass(frozen=True)
class Proposal:
    """`strips` are the riparian components in detail, by reach and bank. `channels` are the aquatic one's in the
    streams, for each critical edge. `extents` cover just what the components do, in as few shapes as are to hand."""

    rule: str
    components: Sequence[Component]
    strips: pd.DataFrame
    buffers: Sequence[AquaticBuffer]
    reaches: ReachChoice | None
    water: ProposedWater
    channels: Shapes
    meander_belt: MultiPolygon
    extents: Sequence[MultiPolygon]
    adjustments: Sequence[Adjusted] = ()

    @property
    def area_m2(self) -> float:
        return sum(own.geometry.area for own in self.components)

    @property
    def joined_channels(self) -> MultiPolygon | None:
        """The streams' aquatic component, if neither a lake nor a hand-drawn polygon has had a part in its shape."""
        return self.water_in("river") if self.water.lake_water.is_empty and not self.adjustments else None

    def water_in(self, environment: str) -> MultiPolygon | None:
        return next((own.geometry for own in self.components if own[:2] == (environment, "aquatic")), None)


def delineate(rule: str, settings: Delineation, waters: Waters, notes: Notes) -> Proposal:
    """The water that a rule chooses, with the strips of land beside it: first the lakes', and then the streams'."""
    critical, streams, widths = RULES[rule](settings, waters, notes), waters.streams, settings.riparian_m
    basin, channels, belt = waters.lake.basin if waters.lake else None, np.empty(0, object), MultiPolygon()
    edges = critical.reaches.critical[streams.reach] if streams and critical.reaches else np.empty(0, bool)
    streams = streams and widened_to_bankfull(settings, streams, edges, notes)
    taken = np.array([*waters.lakes, basin.bed.adjoining_water if basin else MultiPolygon(), critical.left_out], object)
    aquatic, riparian, strips = list[Component](), list[Component](), [pd.DataFrame({"geometry": []})]
    if not critical.lake_water.is_empty:
        width_m = lake_strip_m(widths, notes, has_streams=bool(streams))
        if critical.whole_lakes.any():
            strip, own = riparian_strip(critical.lake_water, width_m), np.flatnonzero(critical.whole_lakes)
        else:
            own = np.sort(shapely.STRtree(waters.lakes).query(critical.lake_water, "intersects"))
            strip = riparian_strip(dissolved(taken[own]), width_m, along=critical.lake_water)
        (strip,) = on_land(np.array([strip]), np.delete(taken, own), streams)
        aquatic.append(Component(MeasuredLake.environment, "aquatic", critical.lake_water))
        riparian.append(Component(MeasuredLake.environment, "riparian", strip))
        strips.append(pd.DataFrame({"width_m": [width_m], "geometry": [strip]}))
        taken = np.append(taken, strip)
    extents = [own.geometry for own in (*aquatic, *riparian) if own.geometry.area > 0]
    if streams and edges.any():
        rows, belt = stream_strips(settings, streams, edges, critical.whole_lakes, notes)
        land = on_land(rows.geometry.to_numpy(object), taken, streams)
        channels = subtracted(streams.water(edges), np.array([critical.left_out]))
        river_water, strip, in_streams = _along_streams(channels, land, aquatic, riparian)
        aquatic.append(Component(streams.environment, "aquatic", river_water))
        riparian.append(Component(streams.environment, "riparian", strip))
        strips.append(rows.assign(geometry=land))
        extents.insert(0, in_streams)
    components = [own for own in (*aquatic, *riparian) if own.geometry.area > 0]
    has_whole_lake = bool(waters.lake and critical.whole_lakes[0])
    reaches = critical.reaches.critical if critical.reaches else None
    water = ProposedWater(critical.lake_water, has_whole_lake, reaches, critical.left_out)
    every_strip = pd.concat(strips, ignore_index=True)
    return Proposal(rule, components, every_strip, critical.buffers, critical.reaches, water, channels, belt, extents)


def _along_streams(
    channels: Shapes, land: Shapes, lake_water: Sequence[Component], lake_strip: Sequence[Component]
) -> list[MultiPolygon]:
    """The streams' aquatic component, their riparian one, and the two as one.

    Growing the pieces by a hair and cutting them back makes each component meet its neighbours exactly.
    """

    def overlay(channels: Shapes, land: Shapes, lake_water: Shapes, lake_strip: Shapes) -> list[Geometry]:
        water = reduce(shapely.difference, lake_water, without_pinholes(merged(channels)))
        banks = reduce(shapely.difference, [*lake_water, *lake_strip], without_pinholes(merged(land)))
        return [water, shapely.difference(banks, water), shapely.union(banks, water)]

    lake = (np.array([own.geometry for own in components], object) for components in (lake_water, lake_strip))
    # Two seams close the hairlines between pieces, and two more reach into a neighbouring component.
    seams = [2 * (len(channels) > 1) + 2 * bool(lake_water), 2 * (len(land) > 1) + 2, 0, 0]
    return overlaid_by_tile(overlay, [channels, land, *lake], seams=seams)
