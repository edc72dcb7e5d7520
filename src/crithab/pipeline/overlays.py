"""Reading what lies over the water, once the water is known: covers, anchors, locked areas and works."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.errors import InputError, NothingHereError, Problems
from crithab.notes import Notes
from crithab.phrasing import area, count, length
from crithab.polygons import Shapes, multipolygon
from crithab.project import Project
from crithab.project.overlays import CoverMap
from crithab.project.source import Source, about
from crithab.readers.cover import read_cover
from crithab.readers.crs import Extent
from crithab.readers.shapes import read_points, read_polygons

ANCHOR_WITHIN_M = 25


@dataclass(frozen=True)
class Overlays:
    """`anchors` are by environment."""

    covers: Mapping[str, MultiPolygon]
    anchors: Mapping[str, Shapes]
    locked_in: MultiPolygon
    locked_out: MultiPolygon
    works: MultiPolygon

    def basins_with_fish(self, lake: MultiPolygon) -> MultiPolygon | None:
        """Those that hold an anchor or locked-in water, if there are anchors in only some."""
        basins, anchors = shapely.get_parts(lake), shapely.multipoints(self.anchors["lake"])
        chosen = shapely.dwithin(basins, anchors, 0.001) | shapely.intersects(basins, self.locked_in)
        return None if anchors.is_empty or chosen.all() else multipolygon(basins[chosen])


def read_overlays(
    project: Project, waters: Mapping[str, Shapes], crs: CRS, notes: Notes, *, is_of_batch: bool
) -> Overlays:
    """`waters` holds the polygons of each environment."""
    problems, settings = Problems(), project.footprint
    water = np.concatenate([*waters.values(), []])
    index = shapely.STRtree(water)
    covers, anchors, areas = {}, dict.fromkeys(waters, np.empty(0, object)), {}

    @contextmanager
    def reading(source: Source, key: str) -> Iterator[None]:
        with problems.gathered(), about(source, key):
            try:
                yield
            except NothingHereError:
                if not is_of_batch:
                    raise
                notes.warn(f"{source.path.name} ({key}) has nothing in this lake, which is taken to have none.")

    for name, cover in project.cover.items():
        if isinstance(cover, CoverMap):
            covers[name] = MultiPolygon()
            with reading(cover, f"cover.{name}"):
                covers[name] = read_cover(cover, name, waters["lake"][0], project.flood_margin_m, crs, notes)
    if settings.anchors:
        with reading(settings.anchors, "footprint.anchors"):
            points = read_points(settings.anchors, "anchors", Extent(tuple(shapely.total_bounds(water)), crs), notes)
            points, nearest = _in_water(points, index, settings.anchors, notes, is_of_batch=is_of_batch)
            environment = np.repeat(list(waters), [len(shapes) for shapes in waters.values()])[nearest]
            anchors = {name: points[environment == name] for name in waters}
    works = project.impact.works if project.impact else None
    for key, source in {
        "footprint.locked_in": settings.locked_in,
        "footprint.locked_out": settings.locked_out,
        "impact.works": works,
    }.items():
        areas[key] = MultiPolygon()
        if source:
            with reading(source, key):
                areas[key] = multipolygon(shapely.union_all(read_polygons(source, key.split(".")[1], crs, notes)))
                if apart_m := shapely.distance(areas[key], water[index.nearest(areas[key])]):
                    notes.warn(f"{source.path.name} ({key}) touches none of the water: it is {length(apart_m)} away.")
    problems.raise_any()

    overlays = Overlays(covers, anchors, *areas.values())
    if (both := overlays.locked_in & overlays.locked_out).area > 1:
        x, y = both.point_on_surface().coords[0]
        raise InputError(
            f"footprint: {area(both.area)} is both locked in and locked out, at ({x:.0f}, {y:.0f}) in the working CRS. "
            "Cut it from one of the two."
        )
    if shut := sum(int(shapely.contains_properly(overlays.locked_out, points).sum()) for points in anchors.values()):
        notes.warn(f"{count(shut, 'anchor')} in locked-out water: the footprints start from the nearest that is not.")
    return overlays


def _in_water(
    points: Shapes, water: shapely.STRtree, source: Source, notes: Notes, *, is_of_batch: bool
) -> tuple[Shapes, np.ndarray]:
    """The points that are in or beside the water, moved into it; and the polygon that each is in."""
    (_, nearest), apart_m = water.query_nearest(points, return_distance=True, all_matches=False)
    near = apart_m <= ANCHOR_WITHIN_M
    if not near.any():
        raise NothingHereError(
            f"no anchor is in the water or within {ANCHOR_WITHIN_M} m of it: the nearest is {length(apart_m.min())} "
            "away. Check the coordinates, their signs and the crs. A lake's outlet counts only as far as "
            "delineation.outlet_length_m."
        )
    if not near.all():
        (notes.remark if is_of_batch else notes.warn)(
            f"Left out {count(np.count_nonzero(~near), 'anchor')} of {source.path.name} on dry land or in other water, "
            f"{length(apart_m[~near].min())} or more from this water."
        )
    if ashore := np.count_nonzero(near & (apart_m > 0)):
        notes.remark(
            f"Moved {count(ashore, 'anchor')} from the bank into the water, by up to {length(apart_m[near].max())}."
        )
    return shapely.get_point(shapely.shortest_line(water.geometries[nearest[near]], points[near]), 0), nearest[near]
