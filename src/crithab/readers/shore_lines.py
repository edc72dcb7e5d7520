"""Closing the gaps in shore lines and contours, and the area that they then enclose."""

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import GeometryType, MultiPolygon

from crithab.geometry import Shapes, multipolygon, valid
from crithab.messages import InputError, Notes, phrasing

_CLOSABLE_SHARE = 0.01  # of the shore's length: a wider gap is a missing piece of shore
_CLOSABLE_M = (5.0, 100.0)
_SPECK_SHARE = 1e-5


def enclosed_area(shapes: Shapes, notes: Notes) -> MultiPolygon:
    """The area that lines enclose, with lines inside it as islands."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    noded = shapely.union_all(parts[shapely.get_type_id(parts) != GeometryType.POINT])
    lines = shapely.get_parts(shapely.line_merge(noded))
    bridges = bridges_between(lines, float(np.clip(_CLOSABLE_SHARE * noded.length, *_CLOSABLE_M)))
    linework = shapely.union_all([*lines, *bridges])
    faces, *loose = shapely.polygonize_full(shapely.get_parts(linework))
    stray = max((line for group in loose for line in group.geoms), key=lambda line: line.length, default=None)
    if stray is not None and (faces.is_empty or stray.length > 0.1 * noded.length):
        x, y = stray.coords[0]
        raise InputError(
            f"its lines do not close: {phrasing.length(stray.length)} of them, from ({x:.0f}, {y:.0f}) in the working "
            "CRS, enclose nothing. Join the ends of the shore in a GIS, or pick the shore lines with where."
        )
    gaps = (
        f", across gaps of {phrasing.listing(phrasing.length(bridge.length) for bridge in bridges)}" if bridges else ""
    )
    notes.remark(
        "closed outline", f"The outline is {phrasing.count(len(shapes), 'line')}, closed up into a polygon{gaps}."
    )
    if stray is not None:
        loose_m = sum(group.length for group in loose)
        notes.warn(
            "loose shore lines", f"Left out {phrasing.length(loose_m)} of the outline's lines, which enclose nothing."
        )
    pieces = shapely.get_parts(valid(shapely.build_area(linework)))
    # Lines that cross where they meet leave specks.
    return multipolygon(pieces[shapely.area(pieces) > _SPECK_SHARE * shapely.area(pieces).sum()])


def bridges_between(lines: Shapes, longest_m: float) -> list[shapely.LineString]:
    """Lines that join loose ends in pairs, the nearest first."""
    places, uses = np.unique(
        shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1])), axis=0, return_counts=True
    )
    ends = places[uses == 1]
    pairs = sorted(
        KDTree(ends).query_pairs(longest_m), key=lambda pair: (np.hypot(*(ends[pair[0]] - ends[pair[1]])), pair)
    )
    bridges, joined = [], set[int]()
    for pair in pairs:
        if joined.isdisjoint(pair):
            joined.update(pair)
            bridges.append(shapely.LineString(ends[list(pair)]))
    return bridges
