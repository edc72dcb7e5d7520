"""What temperature and oxygen say of a lake's water. A profile is straight between readings, and level beyond."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from crithab.geometry import Floats
from crithab.lake.hypsometry import Hypsometry

Layers = list[tuple[float, float]]

_STRATIFIED_C = 1  # how much warmer the surface is than the bottom
_STEEP_C_PER_M = 1
_TDO_MG_L = 3


class Readings(NamedTuple):
    """Of one quantity on one date, from the surface down."""

    depth_m: Floats
    value: Floats

    def at(self, depth_m: Floats | float) -> Floats:
        return np.asarray(np.interp(depth_m, self.depth_m, self.value))

    def depths_of(self, level: float) -> Floats:
        """Where it passes through a level."""
        above, below = self.value[:-1], self.value[1:]
        passes = (np.minimum(above, below) <= level) & (level <= np.maximum(above, below)) & (above != below)
        share = (level - above[passes]) / (below - above)[passes]
        return self.depth_m[:-1][passes] + share * np.diff(self.depth_m)[passes]


def suitable_layers(limits: Sequence[tuple[Readings, tuple[float, float]]], top_m: float, floor_m: float) -> Layers:
    """The layers between two depths in which each quantity is within its limits.

    >>> oxygen = Readings(np.array([0, 10, 20]), np.array([9, 9, 1]))
    >>> suitable_layers([(oxygen, (5, np.inf))], 2, 20)
    [(2.0, 15.0)]
    """
    passes = [readings.depths_of(level) for readings, levels in limits for level in levels]
    layers: Layers = []
    for upper_m, lower_m in pairwise(np.unique(np.clip(np.r_[top_m, floor_m, *passes], top_m, floor_m)).tolist()):
        if all(least <= own.at((upper_m + lower_m) / 2) <= most for own, (least, most) in limits):
            layers.append((layers.pop()[0] if layers and layers[-1][1] == upper_m else upper_m, lower_m))
    return layers


def thermocline_m(temperature: Readings) -> float:
    """The middle of the metre over which density grows most, or NaN if the lake is not stratified."""
    first_m, last_m = temperature.depth_m[[0, -1]]
    if temperature.value[0] - temperature.value[-1] < _STRATIFIED_C or last_m - first_m < 1:
        return math.nan
    top_m = np.arange(first_m, last_m - 0.999, 0.1)
    growth = (_density(temperature.at(top_m + 1)) - _density(temperature.at(top_m))).round(9)
    return round(float(top_m[growth.argmax()] + 0.5), 2)


def hypolimnion_m(temperature: Readings) -> float:
    """Its top: the first whole metre under the thermocline below which the water cools by less than 1 °C in a metre."""
    if math.isnan(middle_m := thermocline_m(temperature)):
        return math.nan
    top_m = np.arange(math.ceil(middle_m), temperature.depth_m[-1])
    is_gentle = (temperature.at(top_m) - temperature.at(top_m + 1)).round(6) < _STEEP_C_PER_M
    return float(top_m[is_gentle][0]) if is_gentle.any() else math.nan


def mean_below(readings: Readings, top_m: float, table: Hypsometry) -> float:
    """The mean of a quantity over the water below a depth, weighted by volume."""
    if not top_m < table.max_depth_m:
        return math.nan
    steps_m = np.linspace(top_m, table.max_depth_m, 501)
    return float(np.average(readings.at((steps_m[1:] + steps_m[:-1]) / 2), weights=-np.diff(table.volume_at(steps_m))))


def tdo3_c(temperature: Readings, oxygen: Readings) -> float:
    """The temperature where oxygen first falls to 3 mg/L or, if it never does, at the deepest reading."""
    depths_m = oxygen.depth_m[:1] if oxygen.value[0] <= _TDO_MG_L else oxygen.depths_of(_TDO_MG_L)
    return float(temperature.at(depths_m[0] if len(depths_m) else oxygen.depth_m[-1]))


def _density(temperature_c: Floats) -> Floats:
    """Of fresh water, less its greatest, in kg/m³ (Thiesen's formula)."""
    return -(temperature_c + 288.9414) * (temperature_c - 3.9863) ** 2 / (508.9292 * (temperature_c + 68.12963))
