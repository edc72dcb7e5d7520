"""A table of a lake's area by depth, or by stage."""

import re
import unicodedata

import numpy as np
import pandas as pd

from crithab.lake.curve import AreaCurve
from crithab.messages import InputError, Notes, area, listing, percent
from crithab.project import Bathymetry, Source
from crithab.readers.rasters.dem_meaning import AS_ELEVATIONS
from crithab.readers.tables.columns import column, name_in_file, name_words, numbers, preferred, refuse, unit_in
from crithab.readers.tables.rows import list_rows, read_table
from crithab.readers.units import METRES, depth_unit, square_metres_in, stated_by_column

_DEPTHS = {"depth", "depths", "profondeur", "contour", "isobath"}
_STAGES = {"stage", "elevation", "elev", "level", "z", "height"}
_AREAS = {"area", "areas", "surface", "superficie", "ha", "hectares", "acres"}
_OTHERS = {"band", "interval", "between", "incremental", "volume", "vol", "capacity", "storage"}
_MULTIPLE = re.compile(
    r"(?i)10\s*(?:\^|\*\*)\s*(\d)|10([²³⁴⁵⁶])|(?<![\d.])1((?:[, ]?0){2,6})(?!\d)|(thousand)|(million)"
)
_WARNED_RATIO, _REFUSED_RATIO = 1.01, 1.5  # between the table's area of the lake and the outline's


def read_area_table(source: Source, settings: Bathymetry, outline_m2: float | None, notes: Notes) -> AreaCurve:
    """With an outline, the areas are scaled to fit it."""
    table = read_table(source, notes)
    kinds = (_STAGES, _DEPTHS) if settings.values == "elevation" else (_DEPTHS, _STAGES)
    depths = column(table, settings.field) if settings.field else _column(table, "depth", *kinds)
    areas = _column(table.drop(columns=depths.name), "area", _AREAS)
    unit = depth_unit(stated_by_column(depths), settings, f'"{depths.name}"', None, notes)
    depth_m = abs(numbers(depths)) if settings.level is None else settings.level - numbers(depths)
    rows = pd.DataFrame({"depth_m": (depth_m * METRES[unit]).round(9), "area_m2": _areas_m2(areas, outline_m2, notes)})
    list_rows(rows.index[rows.isna().any(axis=1)], "no depth or no area", source, notes, warn=True)
    rows = rows.dropna().drop_duplicates().sort_values("depth_m")
    refuse(
        depths[rows.index],
        rows.depth_m.duplicated(),
        "That has two areas. If it has several lakes, pick one with where.",
    )
    if len(rows) < 2 or rows.depth_m.max() <= 0 or not rows.area_m2.any():
        raise InputError(
            "it needs the area at two depths or more, under the water. Check its rows, and any water_level."
        )
    if settings.level is None and rows.area_m2.is_monotonic_increasing and rows.area_m2.nunique() > 1:
        raise InputError(f"its areas grow with {depths.name}, so that is no depth. {AS_ELEVATIONS}")
    advice = "It is more than at the depth above. Give the area of all the lake that is at least so deep, not a band's."
    refuse(areas[rows.index], rows.area_m2.diff() > 0, advice)
    notes.remark("depth values", f"The table is read from {depths.name}, in {unit}, and {areas.name}.")
    is_stage = settings.level is not None
    curve = _from_surface(rows.depth_m.to_numpy(), rows.area_m2.to_numpy(), outline_m2, is_stage=is_stage)
    return _scaled_to_outline(curve, outline_m2, notes)


def _column(table: pd.DataFrame, key: str, *kinds: set[str]) -> pd.Series:
    """The likeliest column whose name has a word of the first of `kinds` that any has."""
    for words in kinds:
        names = [name for name in table if words & (own := set(name_words(name))) and not own & _OTHERS]
        # A column with one value is a fact about the whole lake.
        names.sort(key=lambda name: (table[name].nunique() < 2, _is_share(name), unit_in(name) != "m"))
        if name := preferred(table, names):
            return table[name]
    raise InputError(
        f'no column is plainly the {key}. Name it with columns = {{ {key} = "…" }}. It has: {listing(table, 30)}.'
    )


def _is_share(name: str) -> bool:
    return "%" in name or bool({"percent", "pct"} & set(name_words(name)))


def _multiple(name: str) -> float:
    """
    >>> [_multiple(name) for name in ("Area (1,000 m2)", "area, 10^4 m2", "Area (10⁶ m²)", "area_2010_ha")]
    [1000, 10000, 1000000, 1]
    """
    if not (found := _MULTIPLE.search(name)):
        return 1
    power, raised, zeros, thousand, _ = found.groups()
    if power or raised:
        return int(10 ** int(unicodedata.normalize("NFKC", power or raised)))
    return int(10 ** zeros.count("0")) if zeros else 1_000 if thousand else 1_000_000


def _areas_m2(areas: pd.Series, outline_m2: float | None, notes: Notes) -> pd.Series:
    name = name_in_file(areas)
    if not _is_share(name):
        if not outline_m2 and square_metres_in(name) == 1 and not re.search(r"(?i)m\^?[2²]|sq.*m|met", name):
            text = f"{name} names no unit, and is read as m²."
            notes.warn("area unit", f"{text} If it is not, put the unit in the column's name, as in area_ha.")
        return numbers(areas, least=0) * _multiple(name) * square_metres_in(name)
    if outline_m2 is None:
        raise InputError(f"{name} is a share of the lake, and nothing says how large that is. Add lake.outline.")
    return numbers(areas, least=0, most=100) / 100 * outline_m2


def _from_surface(depth_m: np.ndarray, area_m2: np.ndarray, outline_m2: float | None, *, is_stage: bool) -> AreaCurve:
    """The curve from depth 0 down. Its area at 0 is interpolated in the table, or else taken from the outline."""
    if depth_m[0] > 0 and (is_stage or outline_m2 is None):
        raise InputError("it has no area at the water's surface. Add that row, or check any water_level.")
    surface_m2 = np.interp(0, depth_m, area_m2) if depth_m[0] <= 0 or not outline_m2 else max(outline_m2, area_m2[0])
    is_kept = (depth_m > 0) & np.r_[True, area_m2[:-1] > 0]
    if not surface_m2:
        raise InputError("it has no area under the water. Check water_level and units.")
    return AreaCurve(np.r_[0, depth_m[is_kept]], np.r_[surface_m2, area_m2[is_kept]])


def _scaled_to_outline(curve: AreaCurve, outline_m2: float | None, notes: Notes) -> AreaCurve:
    surface_m2, floor_m2 = curve.area_m2[[0, -1]]
    if floor_m2 > 0.02 * surface_m2:
        text = (
            f"The table ends with {percent(floor_m2 / surface_m2)} of the lake still to go, which is taken to be flat."
        )
        notes.warn("flat floor", f"{text} To deepen it, add a row with the greatest depth and an area of 0.")
    if not outline_m2 and surface_m2 < 2_000:
        raise InputError(
            f"the lake would be only {area(surface_m2)}. Put the unit in the column's name, as in area_ha."
        )
    if not outline_m2:
        return curve
    both = f"The table's lake is {area(surface_m2)}, and the outline {area(outline_m2)}."
    ratio = outline_m2 / surface_m2
    if not 1 / _REFUSED_RATIO < ratio < _REFUSED_RATIO:
        raise InputError(f"it does not fit the outline. {both} Put the unit in the column's name, as in area_ha.")
    if not 1 / _WARNED_RATIO < ratio < _WARNED_RATIO:
        notes.warn("scaled table", f"{both} Every area is scaled to fit the outline.")
    return AreaCurve(curve.depth_m, curve.area_m2 * ratio)
