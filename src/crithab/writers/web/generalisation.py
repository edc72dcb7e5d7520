"""Shapes made light enough for a web page. Measurements never come from these."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer
from shapely import Geometry

from crithab.geometry import Shapes
from crithab.schema import Layers

MAX_VERTICES = 120_000  # at about 24 bytes each

_VAST = 10_000  # vertices
_RUN, _ONE_IN = 24, 16  # a sample takes one in so many runs of so many vertices
_PATH_COST = 2  # in vertices, for its brackets
_FINEST_M = 0.1  # the precision of the six decimals written
_TYPES = ("MultiPoint", "MultiLineString", "MultiPolygon")


def generalised(layers: Layers) -> dict[str, pd.DataFrame]:
    """Layers whose vast polygons have lost most of their vertices, by a quicker way than simplifying."""
    shapes = {name: layer.geometry.to_numpy() for name, layer in layers.items() if "geometry" in layer}
    sizes = {
        name: shapely.get_num_coordinates(own) * (shapely.get_dimensions(own) == 2) for name, own in shapes.items()
    }
    if sum(own.sum() for own in sizes.values()) < 3 * MAX_VERTICES:
        return dict(layers)
    cell_m = sum(shapely.length(shapes[name][own > _VAST]).sum() for name, own in sizes.items()) / (2 * MAX_VERTICES)

    light_layers = dict(layers)
    for name, own in shapes.items():
        if (vast := sizes[name] > _VAST).any():
            own = own.copy()
            own[vast] = [_on_grid(own[[at]], cell_m)[0] for at in np.flatnonzero(vast)]
            light_layers[name] = layers[name].set_geometry(own, crs=layers[name].crs)
    return light_layers


def lightened(polygons: Shapes) -> Shapes:
    """Many multipolygons with far fewer vertices, if they have far more than a page can hold."""
    if shapely.get_num_coordinates(polygons).sum() < 3 * MAX_VERTICES:
        return polygons
    cell_m = shapely.length(polygons).sum() / (4 * MAX_VERTICES)
    return np.concatenate([_on_grid(own, cell_m) for own in np.array_split(polygons, 1 + len(polygons) // 1000)])


def _on_grid(polygons: Shapes, cell_m: float) -> Shapes:
    """Of each run of vertices in one cell of a grid, the first is kept."""
    kind, xy, (rings, *others) = shapely.to_ragged_array(polygons)
    moves = [np.diff(np.floor(own / cell_m)) != 0 for own in xy.T]
    kept = np.r_[True, moves[0] | moves[1]][: len(xy)]
    kept[np.linspace(rings[:-1], rings[1:] - 1, 4).astype(int)] = True  # so that each is still a ring
    return shapely.from_ragged_array(kind, xy[kept], (np.searchsorted(np.flatnonzero(kept), rings), *others))


def _paths_of(shapes: Shapes) -> tuple[Shapes, np.ndarray, np.ndarray]:
    """Every ring, line and point; the part that each is of; and the shape that each part is of."""
    parts, shape_of = shapely.get_parts(shapes, return_index=True)
    edges = np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)
    return *shapely.get_parts(edges, return_index=True), shape_of


def _first_tolerance_m(paths: Shapes) -> float:
    """One that is still too fine for the page, as judged by a sample of the vertices. It saves trying finer ones."""
    xy, path = shapely.get_coordinates(paths, return_index=True)
    runs = len(xy) // _RUN
    is_sampled = (path[::_RUN][:runs] == path[_RUN - 1 :: _RUN]) & (np.arange(runs) % _ONE_IN == 0)
    sample, tolerance_m = shapely.linestrings(xy[: runs * _RUN].reshape(runs, _RUN, 2)[is_sampled]), _FINEST_M
    while True:
        inner = shapely.get_num_coordinates(shapely.simplify(sample, 1.5 * tolerance_m, preserve_topology=False)) - 2
        if _ONE_IN * inner.sum() <= MAX_VERTICES:
            return tolerance_m
        tolerance_m *= 1.5


def for_display(shapes: Sequence[Geometry], crs: CRS) -> list[dict[str, Any]]:
    """GeoJSON geometries in degrees, simplified all by one tolerance until they fit the page."""
    paths, part_of, shape_of = _paths_of(np.array(shapes, object))
    is_first, is_ring = np.diff(part_of, prepend=-1) > 0, shapely.get_dimensions(shapes)[shape_of[part_of]] == 2
    xy, ring_of = shapely.get_coordinates(paths[is_ring], return_index=True)
    sizes = np.full(len(paths), np.inf)
    sizes[is_ring] = shapely.area(shapely.polygons(shapely.linearrings(xy, indices=ring_of))) if len(xy) else []

    tolerance_m, kept = _first_tolerance_m(paths), np.arange(len(paths))
    while True:
        thinned = shapely.simplify(paths[kept], tolerance_m, preserve_topology=False)
        vertices, visible = shapely.get_num_coordinates(thinned), np.zeros(len(paths), bool)
        visible[kept] = (vertices > 3 * is_ring[kept]) & (sizes[kept] > (2 * tolerance_m) ** 2)
        visible &= visible[is_first][part_of]
        thinned, vertices, kept = thinned[visible[kept]], vertices[visible[kept]], np.flatnonzero(visible)
        # A line keeps its two ends at any tolerance, so only the rest can be saved.
        excess = np.where(is_ring[kept], vertices + _PATH_COST, vertices - 2).sum() / MAX_VERTICES
        if excess <= 1:
            break
        tolerance_m *= max(1.5, excess)

    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True)
    longitude, latitude = to_degrees.transform(*shapely.get_coordinates(thinned).T)
    # A site across the 180th meridian stays in one piece.
    degrees = np.column_stack([np.unwrap(longitude, period=360), latitude]).round(6)
    dimensions = shapely.get_dimensions(shapes)
    coordinates: list[list[Any]] = [[] for _ in shapes]
    for path, points in zip(kept, np.split(degrees, np.cumsum(vertices)[:-1]), strict=False):
        shape = shape_of[part_of[path]]
        if is_ring[path] and not is_first[path]:
            coordinates[shape][-1].append(points.tolist())
        else:
            coordinates[shape].append((points[0], points, points[None])[dimensions[shape]].tolist())
    return [
        {"type": _TYPES[dimension], "coordinates": own} for dimension, own in zip(dimensions, coordinates, strict=True)
    ]
