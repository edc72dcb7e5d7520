"""The lake and its habitat at other water levels."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.assessment.lake_rules import LakeRules, Patch
from crithab.assessment.site import ruled_site
from crithab.assessment.standing import Judge
from crithab.lake.bands import DepthZones
from crithab.lake.levels import raised, remnants
from crithab.lake.surface import Surface
from crithab.notes import Notes
from crithab.phrasing import length
from crithab.pipeline.habitat_map import HabitatMap
from crithab.pipeline.lake_habitat import Water, lake_habitat, traced_m
from crithab.polygons import multipolygon
from crithab.progress import Progress
from crithab.readers import scratch
from crithab.readers.dem import Dem
from crithab.schema import LAYERS

_SCANS = 12
_PRECISION_M = 0.01


@dataclass(frozen=True)
class Levels:
    """What is needed to map a lake again at another level. `elevations` is its DEM, if that holds the land too."""

    surface: Surface
    hypsometry: pd.DataFrame
    rules: LakeRules
    covers: Mapping[str, MultiPolygon]
    elevations: Dem | None
    basins: MultiPolygon | None  # those that hold the fish, if not all do
    adjoining: MultiPolygon  # water that the outline cuts off

    def lowered(self, drop_m: float) -> tuple[MultiPolygon, Water, MultiPolygon]:
        """The water that is left, the part of it that can be habitat, and the pools that are cut off from it."""
        zones = DepthZones(self.surface, [traced_m(depth, drop_m) for depth in self.rules.levels_m])
        main, pools = remnants(self.surface, zones.between(traced_m(0, drop_m)))
        # Unsurveyed water may be dry after any fall, so it is no one's habitat.
        surveyed = main if self.surface.unsurveyed.is_empty else multipolygon(main - self.surface.unsurveyed)
        return main, Water(surveyed, MultiPolygon(), zones, drop_m, is_part=True), pools

    def habitat(self, water: Water) -> HabitatMap:
        return lake_habitat(self.rules, water.within(self.basins), self.covers)


def water_level_layers(
    levels: Levels,
    changes_m: tuple[float, ...],
    present: HabitatMap,
    judge: Judge | None,
    crs: CRS,
    notes: Notes,
    progress: Progress,
) -> dict[str, pd.DataFrame]:
    lake = levels.surface.water
    rows, standings = [], []
    for change_m in progress(sorted({0.0, *changes_m}, reverse=True), "Changing the water level"):
        water, pools, habitat = lake, MultiPolygon(), present
        if change_m < 0:
            main, left, pools = levels.lowered(-change_m)
            water, habitat = multipolygon(np.array([main, pools])), levels.habitat(left)
            if water.is_empty:
                notes.warn(f"A fall of {length(-change_m)} leaves the lake dry.")
        elif change_m > 0:
            if not (risen := _risen(levels, change_m, notes)):
                continue
            water, habitat = risen.shape, levels.habitat(risen)
        rows += [row | {"level_change_m": change_m} for row in _rows(lake, water, pools, habitat, change_m)]
        if judge:
            standing = judge(habitat.site)
            figures = {
                "adults": standing.adults,
                "bottleneck": standing.bottleneck,
                "shortfall_m2": standing.shortfall_m2,
            }
            standings.append({"level_change_m": change_m, **figures, "is_met": standing.is_met})
    if not levels.surface.unsurveyed.is_empty:
        notes.warn(
            "After a fall, unsurveyed water is in the wetted area while it touches other water, but is not habitat."
        )

    table = pd.DataFrame(rows)
    keys = [table.habitat, table.life_stage.fillna("")]
    table["change_percent"] = _change_percent(table.weighted_area_m2.fillna(table.area_m2), table.level_change_m, keys)
    drawn = table[(table.level_change_m != 0) & (table.area_m2 > 0)]
    layers = {
        "water_levels": LAYERS["water_levels"].frame(table.drop(columns="geometry")),
        "water_level_areas": LAYERS["water_level_areas"].frame(drawn.reset_index(drop=True), crs),
    }
    if standings:
        table = pd.DataFrame(standings)
        table["change_percent"] = _change_percent(table.adults, table.level_change_m, [np.zeros(len(table))])
        layers["water_level_capacity"] = LAYERS["water_level_capacity"].frame(table)
    return layers


def max_drawdown_m(levels: Levels, present: HabitatMap, judge: Judge, progress: Progress) -> float:
    """The fall, to the centimetre below, down to which every requirement is met all the way. NaN if none is now.

    Habitat can shrink and grow again as the water falls, so the levels are scanned before the first failure is
    narrowed down. The hypsometry is finer than the scan, and adds the level at which it first fails.
    """
    if not judge(present.site).is_met:
        return math.nan

    def holds(drop_cm: int) -> bool:
        return judge(levels.habitat(levels.lowered(drop_cm * _PRECISION_M)[1]).site).is_met

    bottom_m = levels.hypsometry.depth_m.iloc[-1]
    suspects_m = [*np.linspace(0, bottom_m, _SCANS + 1)[1:], _first_failure_m(levels, judge)]
    safe, failing = 0, None
    for drop in progress(
        sorted({math.ceil(drop_m / _PRECISION_M) for drop_m in suspects_m}), "Finding the largest drawdown"
    ):
        if not holds(drop):
            failing = drop
            break
        safe = drop
    while failing is not None and failing - safe > 1:
        middle = (safe + failing) // 2
        safe, failing = (middle, failing) if holds(middle) else (safe, middle)
    return round(safe * _PRECISION_M, 2)


def _first_failure_m(levels: Levels, judge: Judge) -> float:
    """From the hypsometry, which knows nothing of pools or of where the covers are."""
    table, lake_m2 = levels.hypsometry, levels.surface.water.area
    rules = replace(
        levels.rules,
        shares={
            **levels.rules.shares,
            **{name: (cover & levels.surface.water).area / lake_m2 for name, cover in levels.covers.items()},
        },
    )
    site = ruled_site("lake", np.zeros(len(rules.slices_m)), rules.rules, *rules.weights([*map(Patch, rules.slices_m)]))
    for drop_m in np.linspace(0, table.depth_m.iloc[-1], min(len(table), 120))[1:]:
        deeper_m2 = np.interp(np.add(rules.levels_m, drop_m), table.depth_m, table.area_m2, right=0)
        if not judge(site.with_areas(-np.diff(deeper_m2))).is_met:
            break
    return float(drop_m)


def _risen(levels: Levels, rise_m: float, notes: Notes) -> Water | None:
    if not (dem := levels.elevations):
        notes.warn(
            f"A rise of {length(rise_m)} is not mapped: that needs the height of the land, and a DEM of depths stops "
            'at the shore. Use one of elevations, with values = "elevation".'
        )
        return None
    surface, open_m = raised(dem.grid, dem.depth_m, rise_m, levels.surface.water, allocate=scratch.allocate)
    if open_m:
        notes.warn(
            f"After a rise of {length(rise_m)}, about {length(open_m)} of the shore is only where the elevations stop, "
            "so more land may flood than is mapped."
        )
    zones = DepthZones(surface, levels.rules.levels_m)
    if levels.adjoining.is_empty:
        return Water(surface.water, surface.unsurveyed, zones)
    notes.warn(
        f"A rise of {length(rise_m)} leaves out the water that the outline cuts off, "
        "but not the land that floods around it."
    )
    return Water(multipolygon(surface.water - levels.adjoining), surface.unsurveyed, zones).within(levels.surface.water)


def _rows(
    lake: MultiPolygon, water: MultiPolygon, pools: MultiPolygon, habitat: HabitatMap, change_m: float
) -> Iterator[dict[str, object]]:
    areas = {"wetted area": water}
    if change_m < 0:
        areas |= {"exposed bed": multipolygon(lake - water), "cut-off pools": pools}
    elif change_m > 0:
        areas["flooded land"] = multipolygon(water - lake)
    for name, shape in areas.items():
        yield {
            "habitat": name,
            "life_stage": None,
            "area_m2": shape.area,
            "weighted_area_m2": math.nan,
            "geometry": shape,
        }
    for rule, _, weight, drawn in habitat.rules:
        shape, weighted_m2 = drawn(), float(shapely.area(habitat.shapes) @ weight)
        yield {
            "habitat": rule.name,
            "life_stage": rule.life_stage,
            "area_m2": shape.area,
            "weighted_area_m2": weighted_m2,
            "geometry": shape,
        }


def _change_percent(values: pd.Series, change_m: pd.Series, keys: list[object]) -> pd.Series:
    now = values.where(change_m == 0).groupby(keys).transform("max")
    return 100 * (values / now.where(now > 0) - 1)
