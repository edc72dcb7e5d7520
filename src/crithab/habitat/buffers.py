"""Buffers around habitat."""

from functools import partial

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon

from crithab.geometry import Indices, Mask, Shapes, multipolygon
from crithab.geometry.dissolving import overlaid_by_tile
from crithab.stream.network import Network
from crithab.threads import in_threads

_SEGMENTS_PER_QUARTER = 16  # a rounded corner is then within 0.2% of its true area
_EDGES_PER_STRETCH = 32
_AT_ONCE = 500  # stretches


def riparian_strip(water: MultiPolygon, width_m: float, *, along: MultiPolygon | None = None) -> MultiPolygon:
    """The land within `width_m` of the water's edge, on islands too. `along` keeps to the shore of some of it.

    >>> round(riparian_strip(shapely.box(0, 0, 100, 100), 10).area)
    4314
    """
    if width_m == 0:
        return MultiPolygon()
    shore = water.boundary if along is None else shapely.line_merge(water.boundary & along.buffer(0.01))
    if shore.is_empty:
        return MultiPolygon()

    def overlay(buffers: Shapes, water: Shapes) -> list[Geometry]:
        return [shapely.difference(shapely.union_all(buffers), multipolygon(water))]

    (strip,) = overlaid_by_tile(overlay, [_buffers(shore, width_m), np.array([water])], seams=[0, 0], pinhole_m2=0)
    return strip


def _buffers(shore: Geometry, width_m: float) -> Shapes:
    stretches, buffered = _stretches(shore), partial(shapely.buffer, distance=width_m, quad_segs=_SEGMENTS_PER_QUARTER)
    batches = (stretches[start : start + _AT_ONCE] for start in range(0, len(stretches), _AT_ONCE))
    return np.concatenate(list(in_threads(buffered, batches)))


def _stretches(shore: shapely.Geometry) -> list[shapely.LineString]:
    """The shore in short lines. Buffering a finely drawn shore whole takes many times the time and memory."""
    xy, ring = shapely.get_coordinates(shapely.get_parts(shore), return_index=True)
    return [
        shapely.linestrings(points[start : start + _EDGES_PER_STRETCH + 1])
        for points in np.split(xy, np.flatnonzero(np.diff(ring)) + 1)
        for start in range(0, len(points) - 1, _EDGES_PER_STRETCH)
    ]


def aquatic_buffer(network: Network, reach: Indices, is_habitat: Mask) -> Mask:
    """The edges that buffer habitat in a stream (Vélez-Espino, Randall and Koops 2010, Figure 4).

    They are the rest of any reach that the habitat is in, and the reaches next to any that it takes in whole. Give
    a network that is parted at its barriers, so that none is crossed.
    """
    whole = ~np.isin(reach, reach[~is_habitat])
    touched = np.zeros(network.nodes, bool)
    touched[network.ends[np.tile(whole, 2)]] = True
    touched &= ~network.is_lake
    return np.isin(reach, reach[is_habitat | touched[network.source] | touched[network.target]]) & ~is_habitat
