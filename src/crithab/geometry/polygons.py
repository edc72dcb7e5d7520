"""Keeping areas as valid multipolygons, whatever an overlay hands back."""

from collections.abc import Iterable
from copy import copy

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon

from crithab.geometry.arrays import Floats, Indices, Mask, Shapes
from crithab.threads import in_threads

# Shapes that were cut apart meet only to rounding. Growing them by this closes the hairline between them.
SEAM_M = 1e-5
SPECK_M2 = 0.05
_FEW_CORNERS = 1000
_AT_ONCE = 600  # shapes


def multipolygon(geometry: Geometry) -> MultiPolygon:
    """The polygons of any geometry or array of them, without the lines and points that overlays leave.

    >>> multipolygon(shapely.from_wkt("GEOMETRYCOLLECTION (POINT (5 5), POLYGON ((0 0, 1 0, 0 1, 0 0)))")).wkt
    'MULTIPOLYGON (((0 0, 1 0, 0 1, 0 0)))'
    """
    if isinstance(geometry, MultiPolygon) and len(geometry.geoms) == 1 and not geometry.is_empty:
        return geometry
    parts = shapely.get_parts(geometry)
    if (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():  # collections within a collection
        parts = shapely.get_parts(parts)
    elif isinstance(geometry, MultiPolygon) and not shapely.is_empty(parts).any():
        return geometry
    polygons = parts[(shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)]
    return shapely.multipolygons(polygons) if len(polygons) else MultiPolygon()


def union(shapes: Iterable[Geometry]) -> MultiPolygon:
    """The area that any of the shapes covers. For shapes that were cut apart, use `dissolved`."""
    return multipolygon(shapely.union_all(list(shapes)))


def valid(geometry: Geometry) -> MultiPolygon:
    """The same area with any self-intersection resolved. Where rings overlap, the overlap is kept."""
    if not shapely.is_valid(geometry):
        geometry = shapely.make_valid(geometry, method="structure", keep_collapsed=False)
    return multipolygon(geometry)


def clip(area: MultiPolygon, limit: Geometry) -> MultiPolygon:
    """The part of `area` inside `limit`. Only the polygons that cross the limit are overlaid."""
    if shapely.get_num_coordinates(limit) < _FEW_CORNERS and limit.contains(area.envelope):
        return area
    limit = copy(limit)  # a prepared shape must not be shared between threads
    shapely.prepare(limit)
    parts = shapely.get_parts(area)
    inside = shapely.contains_properly(limit, parts)
    crossing = shapely.intersection(multipolygon(parts[~inside]), limit)
    return multipolygon(np.append(parts[inside], crossing))


def grown(shapes: Shapes, seams: int = 1) -> Shapes:
    """Each shape buffered by so many times `SEAM_M`, so that it overlaps the neighbours that it was cut from."""
    return shapely.buffer(shapes, seams * SEAM_M, join_style="mitre") if seams else shapes


def padded(bounds: Floats, margin_m: float) -> Floats:
    """Bounds, or rows of them, moved outward on every side."""
    return bounds + margin_m * np.array([-1, -1, 1, 1])


def neighbourhoods(xy: Floats, most: int) -> list[Indices]:
    """The positions of some points, in compact groups of no more than `most`."""

    def halved(members: Indices) -> list[Indices]:
        if len(members) <= most:
            return [members]
        across = xy[members, np.ptp(np.nan_to_num(xy[members]), axis=0).argmax()]
        return [own for half in np.array_split(members[np.argsort(across, kind="stable")], 2) for own in halved(half)]

    return halved(np.arange(len(xy)))


def without_pinholes(area: Geometry, most_m2: float = SPECK_M2) -> MultiPolygon:
    parts = shapely.get_parts(area := multipolygon(area))
    counts = shapely.get_num_interior_rings(parts)
    part = np.repeat(np.arange(len(parts)), counts)
    holes = shapely.get_interior_ring(parts[part], np.arange(len(part)) - np.searchsorted(part, part))
    is_pinhole = shapely.area(shapely.polygons(holes)) <= most_m2
    if not is_pinhole.any():
        return area
    for own in np.unique(part[is_pinhole]):
        kept = holes[(part == own) & ~is_pinhole]
        parts[own] = shapely.polygons(parts[own].exterior, kept if len(kept) else None)
    return shapely.multipolygons(parts)


def without_specks(shapes: Shapes) -> Shapes:
    """Each shape as a multipolygon, less the crumbs that overlays leave."""
    # Taking a shape's parts copies it, and so does putting them together. A clean one needs neither.
    is_clean = shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOLYGON
    doubtful = np.flatnonzero(~is_clean | (shapely.get_num_geometries(shapes) > 1) | _is_speck(shapes))
    parts, owner = shapely.get_parts(shapes[doubtful], return_index=True)
    owner = doubtful[owner]
    is_clean[owner[is_speck := _is_speck(parts)]] = False
    kept = ~is_speck & ~is_clean[owner]
    return np.where(is_clean, shapes, gathered(parts[kept], owner[kept], len(shapes)))


def _is_speck(shapes: Shapes) -> Mask:
    return shapely.area(shapes) <= np.maximum(SPECK_M2, 10 * SEAM_M * shapely.length(shapes))


def solid(shape: Geometry) -> MultiPolygon:
    """One shape's polygons, without specks."""
    return without_specks(np.array([multipolygon(shape)]))[0]


def gathered(polygons: Shapes, owner: Indices, owners: int) -> Shapes:
    """A multipolygon for each owner, from polygons in the order of their owners."""
    whole = np.full(owners, MultiPolygon(), object)
    return shapely.multipolygons(polygons, indices=owner, out=whole) if len(polygons) else whole


def subtracted(shapes: Shapes, others: Shapes, *, earlier_only: bool = False) -> Shapes:
    """Each shape less all the others that it meets or, with `earlier_only`, those at a lower position."""
    index = shapely.STRtree(others)
    if earlier_only or len(shapes) <= 3 * _AT_ONCE:
        return _differences(shapes, others, index, earlier_only=earlier_only)
    batches = neighbourhoods(shapely.bounds(shapes)[:, :2], _AT_ONCE)  # so that few of the others are met twice
    found = np.concatenate(list(in_threads(lambda own: _differences(shapes[own], others, index), batches)))
    return found[np.argsort(np.concatenate(batches))]


def _differences(shapes: Shapes, others: Shapes, index: shapely.STRtree, *, earlier_only: bool = False) -> Shapes:
    pairs = index.query(shapes, "intersects")
    pairs = pairs[:, pairs[1] < pairs[0]] if earlier_only else pairs
    # Once the one that overlaps it most is cut out, a shape is often clear of those that only touched that.
    shape, other = pairs[:, np.lexsort((-_boxes_overlap_m2(shapes[pairs[0]], others[pairs[1]]), pairs[0]))]
    used, cutter = np.unique(other, return_inverse=True)
    left, cutters, turn = shapes.copy(), grown(others[used]), np.arange(len(shape)) - np.searchsorted(shape, shape)
    for number in range(turn.max(initial=-1) + 1):
        now = np.flatnonzero(turn == number)
        now = now[shapely.intersects(left[shape[now]], others[other[now]])] if number else now
        left[shape[now]] = shapely.difference(left[shape[now]], cutters[cutter[now]])
    return without_specks(left)


def _boxes_overlap_m2(these: Shapes, those: Shapes) -> Floats:
    first, second = shapely.bounds(these), shapely.bounds(those)
    return (np.minimum(first[:, 2:], second[:, 2:]) - np.maximum(first[:, :2], second[:, :2])).prod(axis=1)


def points_in_parts(shapes: Shapes) -> tuple[Shapes, Indices]:
    """A point inside each polygon of some shapes, and the shape that each is of. Few polygons are copied at a time."""
    batches = np.array_split(shapes, 1 + len(shapes) // _AT_ONCE)
    points = np.concatenate([shapely.point_on_surface(shapely.get_parts(batch)) for batch in batches])
    return points, np.repeat(np.arange(len(shapes)), shapely.get_num_geometries(shapes))


def edges_of(area: Geometry) -> Floats:
    """The start and the end of every edge of every ring, as two arrays of x and y.

    >>> edges_of(shapely.box(0, 0, 1, 1)).shape
    (2, 4, 2)
    """
    xy, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(area)), return_index=True)
    return np.stack([xy[:-1], xy[1:]])[:, ring[:-1] == ring[1:]]
