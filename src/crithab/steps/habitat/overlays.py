"""What lies over the water, once the water is known: covers, anchors, locked areas and works."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import shapely
from shapely import MultiPolygon

from crithab.geometry import Floats, Indices, Mask, Shapes, union
from crithab.messages import InputError, Notes, Problems, area, count, length
from crithab.project import CoverMap, Footprint, Impact, Source, located_in
from crithab.readers.cover import read_cover
from crithab.readers.vectors.shapes import read_polygons
from crithab.steps.inputs import Inputs, may_be_empty
from crithab.steps.lake.morphometry import MeasuredLake
from crithab.steps.records.range import FishRange


class Overlays(NamedTuple):
    """The anchors are the captures, as moved into the water. Each in a stream is on one of `anchor_edges`.

    `other_lakes_m2` is the area of each other lake that holds a capture, on an edge that leads to it.
    """

    covers: Mapping[str, MultiPolygon] = {}
    lake_anchors: Shapes = np.empty(0, object)
    stream_anchors: Shapes = np.empty(0, object)
    locked_in: MultiPolygon = MultiPolygon()
    locked_out: MultiPolygon = MultiPolygon()
    works: MultiPolygon = MultiPolygon()
    anchor_edges: Indices = np.empty(0, int)
    other_lakes_m2: Floats | float = 0

    @property
    def anchors(self) -> Shapes:
        return np.r_[self.lake_anchors, self.stream_anchors]

    def is_anchored(self, basins: Shapes) -> Mask:
        """Which of a lake's basins hold an anchor or locked-in water."""
        anchors = shapely.multipoints(self.lake_anchors)
        return shapely.dwithin(basins, anchors, 0.001) | shapely.intersects(basins, self.locked_in)


class OverlaySources(NamedTuple):
    """Covers are read to `margin_m` beyond the shore."""

    covers: Mapping[str, CoverMap | float]
    footprint: Footprint
    impact: Impact | None
    margin_m: float
    lives_in_lakes: bool


def read_overlays(
    settings: OverlaySources, inputs: Inputs, lake: MeasuredLake | None, fish: FishRange, notes: Notes
) -> Overlays:
    """In a batch, a file need not have anything for this lake."""
    problems, footprint, crs, streams = Problems(), settings.footprint, inputs.crs, fish.streams
    water = np.array([*([lake.water] if lake else []), *(streams.water(streams.is_studied) if streams else [])], object)
    index, covers, anchors = shapely.STRtree(water), {}, _anchors(fish, has_lake=bool(lake))

    @contextmanager
    def reading(source: Source, key: str) -> Iterator[None]:
        with (
            problems.gathered(),
            located_in(source, key),
            may_be_empty(source, key, notes, in_batch=inputs.in_batch, has_lake=bool(lake)),
        ):
            yield

    def polygons(source: Source | None, key: str) -> MultiPolygon:
        shape = MultiPolygon()
        if source:
            with reading(source, key):
                shape = union(read_polygons(source, key.split(".")[1], crs, notes))
                if apart_m := shapely.distance(shape, water[index.nearest(shape)]):
                    text = f"{source.path.name} ({key}) touches none of the water: it is {length(apart_m)} away."
                    notes.warn(f"dry {key}", text)
        return shape

    for name, cover in settings.covers.items():
        if lake and isinstance(cover, CoverMap):
            covers[name] = MultiPolygon()
            with reading(cover, f"cover.{name}"):
                covers[name] = read_cover(cover, name, lake.water, settings.margin_m, crs, notes)
    locked_in = polygons(footprint.locked_in, "footprint.locked_in")
    locked_out = polygons(footprint.locked_out, "footprint.locked_out")
    works = polygons(settings.impact.works if settings.impact else None, "impact.works")
    problems.raise_any()

    if (both := locked_in & locked_out).area > 1:
        x, y = both.point_on_surface().coords[0]
        raise InputError(
            f"footprint: {area(both.area)} is both locked in and locked out, at ({x:.0f}, {y:.0f}) in the working CRS. "
            "Cut it from one of the two."
        )
    if shut := shapely.contains_properly(locked_out, anchors.anchors).sum():
        notes.warn(
            "anchors locked out",
            f"{count(shut, 'anchor')} in locked-out water: the footprints start from the nearest that is not.",
        )
    anchors = anchors if settings.lives_in_lakes else anchors._replace(other_lakes_m2=0)
    return anchors._replace(covers=covers, locked_in=locked_in, locked_out=locked_out, works=works)


def _anchors(fish: FishRange, *, has_lake: bool) -> Overlays:
    """A capture in another lake is put at the nearest of that lake's mouths, if it has one."""
    if not fish.records:
        return Overlays()
    captures, network = fish.records.captures, fish.fragments.network
    points, edge, basin = (captures[name].to_numpy().copy() for name in ("anchor", "edge", "basin"))
    in_lake = has_lake & (np.r_[fish.fragments.of_lake, -1][basin] == 0)
    lakes_m2 = np.zeros(len(network))
    for other in np.unique(basin[~in_lake & (basin >= 0)]):
        assert fish.streams
        ends = np.flatnonzero((network.ends == other) & np.tile(fish.streams.is_studied, 2))
        if len(ends):
            mouths = shapely.points(network.end_xy[ends])
            nearest = shapely.STRtree(mouths).nearest(points[basin == other])
            points[basin == other], edge[basin == other] = mouths[nearest], ends[nearest] % len(network)
            lakes_m2[ends[0] % len(network)] += network.lakes[other].area
    return Overlays({}, points[in_lake], points[edge >= 0], anchor_edges=edge[edge >= 0], other_lakes_m2=lakes_m2)
