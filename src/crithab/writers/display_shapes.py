"""Shapes made light enough for a web page. Measurements never come from these."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from shapely import MultiPolygon

MAX_VERTICES = 250_000  # at about 24 bytes each

_RING_COST = 2  # in vertices, for its brackets
_FINEST_M = 0.1  # the precision of the six decimals written


def for_display(shapes: Sequence[MultiPolygon], crs: CRS) -> list[dict[str, Any]]:
    """GeoJSON geometries in degrees, simplified all by one tolerance until they fit the page."""
    polygons, shape_of = shapely.get_parts(shapes, return_index=True)
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    xy, ring_of = shapely.get_coordinates(rings, return_index=True)
    lines, sizes = shapely.linestrings(xy, indices=ring_of), shapely.area(shapely.polygons(rings))
    is_shell = np.diff(polygon_of, prepend=-1) > 0

    tolerance_m, kept = _FINEST_M, np.arange(len(rings))
    while True:
        thinned = shapely.simplify(lines[kept], tolerance_m, preserve_topology=False)
        visible = np.zeros(len(rings), bool)
        visible[kept] = (shapely.get_num_points(thinned) > 3) & (sizes[kept] > (2 * tolerance_m) ** 2)
        visible &= visible[is_shell][polygon_of]
        thinned, kept = thinned[visible[kept]], np.flatnonzero(visible)
        excess = (shapely.get_num_points(thinned).sum() + _RING_COST * len(kept)) / MAX_VERTICES
        if excess <= 1:
            break
        tolerance_m *= max(1.5, excess)

    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True)
    xy = shapely.get_coordinates(thinned)
    longitude, latitude = to_degrees.transform(*xy.T)
    # A lake across the 180th meridian stays in one piece.
    degrees = np.column_stack([np.unwrap(longitude, period=360), latitude]).round(6)
    coordinates: list[list[Any]] = [[] for _ in shapes]
    for ring, points in zip(kept, np.split(degrees, np.cumsum(shapely.get_num_points(thinned))[:-1]), strict=False):
        own = coordinates[shape_of[polygon_of[ring]]]
        if is_shell[ring]:
            own.append([])
        own[-1].append(points.tolist())
    return [{"type": "MultiPolygon", "coordinates": own} for own in coordinates]
