"""Which of many shapes is nearest to each of some others."""

import numpy as np
import shapely

from crithab.geometry.arrays import Floats, Indices, Shapes


def nearest_within(index: shapely.STRtree, shapes: Shapes, within_m: float) -> tuple[Indices, Floats]:
    """The nearest in the index to each shape and its distance, or -1 and NaN. Of several as near, the first."""
    own, other = index.query(shapes, "dwithin", within_m)
    apart_m = shapely.distance(shapes[own], index.geometries[other])
    worst_first = np.lexsort((-other, -apart_m))
    nearest, distance_m = np.full(len(shapes), -1), np.full(len(shapes), np.nan)
    nearest[own[worst_first]], distance_m[own[worst_first]] = other[worst_first], apart_m[worst_first]
    return nearest, distance_m


def nearest_polygon(polygons: Shapes, points: Shapes) -> Indices:
    """The position of the polygon nearest to each point. Points inside one skip the distances, which are slow."""
    found = np.full(len(points), -1)
    polygon, point = shapely.STRtree(points).query(polygons, "contains")
    found[point] = polygon
    found[found < 0] = shapely.STRtree(polygons).query_nearest(points[found < 0], all_matches=False)[1]
    return found
