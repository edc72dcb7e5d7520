"""Distance through water, as a front that spreads in steps and never crosses land."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import brentq
from shapely import Geometry, MultiPolygon

from crithab.geometry import multipolygon, union

_GROWTH = 1 / 12  # each step is at least this share of the way already gone
_SEGMENTS_PER_QUARTER = 12
_BUFFER_STEPS = 4


class _Step(NamedTuple):
    core: Geometry  # the last region, thinned for buffering
    length_m: float
    quick: MultiPolygon
    slow: MultiPolygon
    region: MultiPolygon


class GeodesicFront:
    """The water within a growing distance of a start. It spreads `detour` times faster in `quick` water.

    Each step buffers the region, and keeps only the water that is joined to it. Places between two steps are
    numbered continuously, so that any area can be met exactly.
    """

    def __init__(
        self,
        start: Geometry,
        water: MultiPolygon,
        *,
        step_m: float,
        quick: MultiPolygon | None = None,
        detour: float = 1,
    ) -> None:
        self._water, self._quick, self._detour, self._least_m = water, quick or MultiPolygon(), detour, step_m
        first = _parts_touching(start.buffer(step_m / 1000) & water, start)
        self._steps, self._gone_m = [_Step(start, 0, first, first, first)], 0.0
        self._whole_m2 = _parts_touching(water, start).area

    def at(self, place: float) -> MultiPolygon:
        """The water that is reached by a place, counted in steps."""
        if place <= 0:
            return MultiPolygon()
        index = int(np.ceil(place)) - 1
        step, share = self._steps[index], place - index
        if share == 1:
            return step.region
        if not index:
            return multipolygon(step.region & step.core.buffer(share * self._least_m / 1000))
        reach_m = share * step.length_m
        parts = (step.quick & _buffer(step.core, reach_m), step.slow & _buffer(step.core, reach_m / self._detour))
        return union([self._steps[index - 1].region, *map(multipolygon, parts)])

    def until(self, measure: Callable[[MultiPolygon], float], wanted: float) -> MultiPolygon:
        """The least region of which some measure, such as an area, is as much as is wanted; or all that is reached."""
        index = 0
        while measure(self._steps[index].region) < wanted:
            index += 1
            if index == len(self._steps) and not self.advance():
                return self._steps[-1].region
        return self.at(brentq(lambda place: measure(self.at(place)) - wanted, index, index + 1, xtol=1e-6))

    def advance(self) -> bool:
        """Take one more step, unless all the water that can be reached has been."""
        region = self._steps[-1].region
        if region.area >= self._whole_m2 * (1 - 1e-9) or self._gone_m > 100 * self._detour * self._water.length:
            return False
        length_m = max(self._least_m, self._gone_m * _GROWTH)
        core = shapely.simplify(region, length_m / self._detour / 50) if len(self._steps) > 1 else self._steps[0].core
        quick = _parts_touching(self._quick & _buffer(core, length_m), region) if self._quick else self._quick
        slow = _parts_touching(self._water & _buffer(core, length_m / self._detour), region)
        self._steps.append(_Step(core, length_m, quick, slow, union([region, quick, slow])))
        self._gone_m += length_m
        return True


def through_water(start: MultiPolygon, water: MultiPolygon, distance_m: float) -> MultiPolygon:
    """The water within a distance of some shape, going round any land in the way."""
    region = start
    for _ in range(_BUFFER_STEPS if distance_m else 0):
        region = _parts_touching(
            water & _buffer(shapely.simplify(region, distance_m / 1000), distance_m / _BUFFER_STEPS), region
        )
    return region


def _buffer(shape: Geometry, distance_m: float) -> Geometry:
    return shape.buffer(distance_m, quad_segs=_SEGMENTS_PER_QUARTER)


def _parts_touching(area: Geometry, region: Geometry) -> MultiPolygon:
    """The polygons of `area` that touch `region`."""
    parts = shapely.get_parts(multipolygon(area))
    shapely.prepare(region)
    return multipolygon(parts[shapely.dwithin(region, parts, 1e-4)])
