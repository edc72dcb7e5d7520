"""Keeping areas as valid multipolygons, whatever an overlay hands back."""

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon


def multipolygon(geometry: Geometry) -> MultiPolygon:
    """The polygons of any geometry or array of them, without the lines and points that overlays leave.

    >>> multipolygon(shapely.from_wkt("GEOMETRYCOLLECTION (POINT (5 5), POLYGON ((0 0, 1 0, 0 1, 0 0)))")).wkt
    'MULTIPOLYGON (((0 0, 1 0, 0 1, 0 0)))'
    """
    parts = shapely.get_parts(shapely.get_parts(geometry))
    polygons = parts[(shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)]
    return shapely.multipolygons(polygons) if len(polygons) else MultiPolygon()


def valid(geometry: Geometry) -> MultiPolygon:
    """The same area with any self-intersection resolved. Where rings overlap, the overlap is kept."""
    if not geometry.is_valid:
        geometry = shapely.make_valid(geometry, method="structure", keep_collapsed=False)
    return multipolygon(geometry)


def clip(area: MultiPolygon, limit: Geometry) -> MultiPolygon:
    """The part of `area` inside `limit`. Only the polygons that cross the limit are overlaid."""
    shapely.prepare(limit)
    parts = shapely.get_parts(area)
    inside = shapely.contains_properly(limit, parts)
    crossing = shapely.intersection(multipolygon(parts[~inside]), limit)
    return multipolygon(np.append(parts[inside], crossing))
