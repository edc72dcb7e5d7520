"""Which column of soundings or contours holds the depths, in what unit, and which way is down."""

import re
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from crithab.geometry import Floats
from crithab.lake.screening import no_echo_codes
from crithab.messages import InputError, Notes, listing
from crithab.project import DEEPEST_LAKE_M, Bathymetry
from crithab.project.bathymetry import DepthFile
from crithab.readers.heights import drawn_heights
from crithab.readers.rasters.dem_meaning import AS_ELEVATIONS, SHORELESS_M
from crithab.readers.rasters.zero_level import WHICH_DATUM
from crithab.readers.tables.columns import aliases, column, find_column, numbers, refuse, unit_in
from crithab.readers.units import (
    METRES,
    UNIT_PATTERN,
    Statement,
    agreed_unit,
    column_unit,
    depth_unit,
    name_without_unit,
    stated_by_column,
    stated_by_crs,
    stated_in,
    suffixes,
    without_suffixes,
)
from crithab.readers.vectors.features import attribute_table

_DEPTHS = (
    "depth",
    "waterdepth",
    "depths",
    "profondeur",
    "prof",
    "sounding",
    "bottomdepth",
    "lakedepth",
    "dep",
    "contour",
    "isobath",
)
_HEIGHTS = ("z", "elevation", "elev", "bedelevation", "ele", "level", "altitude")
_RANGE = r"^\s*(-?\d+(?:[.,]\d+)?)\s*(?:[-–]|to)\s*(-?\d+(?:[.,]\d+)?)\s*[a-z]*\s*$"
_TOPS, _BOTTOMS = ("min", "from", "top", "upper"), ("max", "to", "bottom", "lower")
_IN_TITLE = rf"(?i)\b(?:{{}})[\W_]+(?:(?:are|is|given|in|en)\W+)*({UNIT_PATTERN})\b"
_Z = "the shapes' Z"
_NODATA = (-99999, -9999, -999, 9999, 99999)


class Depths(NamedTuple):
    """`depth_m` is below the surface. It has one column or, for bands, the shallow and the deep limit.

    `datum_m` is the depth that a written 0 stands for, and `is_z` whether the shapes' Z was read. `may_be_heights` if
    the column is named as heights are, and no key says what it holds.
    """

    depth_m: Floats
    datum_m: float
    is_z: bool
    may_be_heights: bool


def depth_columns(table: pd.DataFrame, *, elevations: bool = False) -> list[str]:
    """Those that have the likeliest name, in any unit."""
    stems = {name: name_without_unit(name) for name in table if table[name].notna().any()}
    if named := [name for name in aliases(table) if name_without_unit(name) in (*_DEPTHS, *_HEIGHTS)]:
        return named
    for stem in (*_HEIGHTS, *_DEPTHS) if elevations else (*_DEPTHS, *_HEIGHTS):
        if found := [name for name in stems if stems[name] == stem]:
            return found
    # KML has nowhere for a depth but the name, as in "5 ft".
    return [name for name in stems if stems[name] in ("name", "label") and suffixes(table[name]).notna().all()]


def stated_unit(table: pd.DataFrame, name: str) -> str | None:
    """The unit of a column, if its name, its cells, a column of units or the table's title gives one."""
    return agreed_unit(_statements(table, name), f'"{name}"')


def _statements(table: pd.DataFrame, name: str) -> list[Statement]:
    """All that says what a column's unit is: its name, its cells, a column of units and the table's title."""
    if name not in table:
        return stated_in(name, "its name")
    own, title = stated_by_column(table[name]), table.attrs.get("title", "")
    # What is said of the whole table may be meant for another column of depths, or for the coordinates.
    if own and (len(depth_columns(table)) > 1 or name in aliases(table)):
        return own
    beside = find_column(table, ("depth units", "depth unit", "units", "unit"))
    in_cells = table[beside].dropna().unique() if beside else ()
    said = [*own, *(one for word in in_cells for one in stated_in(word, f'the column "{beside}"'))]
    subjects = "depths?|soundings?|profondeurs?" + ("" if said else "|units?")
    titled = [one for word in re.findall(_IN_TITLE.format(subjects), title) for one in stated_in(word, "the title")]
    return said if {one.unit for one in said} & {one.unit for one in titled} else said + titled


def _unit(features: gpd.GeoDataFrame, values: pd.DataFrame, settings: Bathymetry, noun: str, notes: Notes) -> str:
    name, source = str(values.columns[0]), getattr(settings, noun)
    said = [one for own in values for one in _statements(features, own)]
    is_given = "units" in settings.model_fields_set
    # A vertical CRS is that of the heights. A column of depths beside them may have a unit of its own.
    by_crs = [
        *stated_by_crs(features.attrs.get("stated_crs"), "its vertical coordinate system"),
        *stated_by_crs(source and source.crs, "its crs key"),
    ]
    if name == _Z or (not said and name_without_unit(name) in _HEIGHTS):
        said += by_crs
    if not said and not is_given:
        said = _implied_by_other_column(features, values.iloc[:, 0]) or by_crs
    return depth_unit(said, settings, f'"{name}"', features.crs, notes)


def range_columns(table: pd.DataFrame) -> tuple[str, str] | None:
    """The two limits of a band, such as depth_min_m and depth_max_m."""
    stems = {name_without_unit(name): name for name in table}
    for top, bottom in zip(_TOPS, _BOTTOMS, strict=True):
        for form in ("depth{}", "{}depth", "z{}", "a{}", "elev{}", "{}"):
            if form.format(top) in stems and form.format(bottom) in stems:
                return stems[form.format(top)], stems[form.format(bottom)]
    return None


def read_depths(features: gpd.GeoDataFrame, settings: Bathymetry, noun: str, notes: Notes) -> Depths:
    """`noun` is the key of `settings` that the features came from: "soundings" or "contours"."""
    values = _values(features, settings, noun)
    name, unit = str(values.columns[0]), _unit(features, values, settings, noun, notes)
    values = values.mask(values.isin(_NODATA))
    known = values.iloc[:, -1].dropna()
    if not known.any():
        raise InputError(f'"{name}" is blank or 0 in every row. Name the column of depths with field.')

    if settings.level is not None:
        depth_m, meaning = (settings.level - values) * METRES[unit], "elevations"
    else:
        sign = {"down": 1, "up": -1}[settings.positive] if settings.positive else _sign(known)
        depth_m = sign * values * METRES[unit]
        meaning = f"{'positive' if sign > 0 else 'negative'} depths"
    notes.remark("depth values", f"The {noun} are read from {listing(values)}, as {meaning} in {unit}.")
    _check_depths(depth_m.stack().dropna(), known, name, settings)
    return Depths(
        depth_m=np.sort(depth_m.to_numpy(float).round(9), axis=1) + 0.0,  # adding 0 turns -0.0 into 0.0
        datum_m=(settings.level or 0) * METRES[unit],
        is_z=name == _Z,
        may_be_heights=_is_height(name) and "values" not in settings.model_fields_set,
    )


def offsets_m(features: gpd.GeoDataFrame, file: DepthFile, notes: Notes) -> Floats:
    """What is added to each of a file's depths."""
    if not isinstance(file.offset_m, str):
        if file.offset_m:
            notes.remark("depth offset", f"The depths of {file.path.name} are moved by {file.offset_m:+g} m.")
        return np.full(len(features), file.offset_m, float)
    values = column(features, file.offset_m)
    offset_m = numbers(values) * METRES[column_unit(values) or "m"]
    refuse(values, ~(abs(offset_m) <= 100), "It should be an offset of under 100 m. Write 0 for none.")
    moved = f"{offset_m.min():+g} to {offset_m.max():+g} m"
    notes.remark("depth offset", f"The depths of {file.path.name} are moved by {values.name}: {moved}.")
    return offset_m.to_numpy(float)


def _values(features: gpd.GeoDataFrame, settings: Bathymetry, noun: str) -> pd.DataFrame:
    """The numbers as they are written: one column, or two for the limits of bands."""
    table = attribute_table(features)
    table.attrs = features.attrs
    names = (
        [column(table, settings.field).name]
        if settings.field
        else depth_columns(table, elevations=settings.values == "elevation")
    )
    pair = range_columns(table) if noun == "contours" else None
    if pair and (not settings.field or names[0] in pair):
        return pd.concat([numbers(table[name]) for name in pair], axis=1)
    if not names:
        z = drawn_heights(features.geometry.to_numpy())
        if np.nan_to_num(z).any():
            return pd.DataFrame({_Z: z}, features.index)
        raise InputError(f'no column is plainly the depth. Name it with field = "…". It has: {listing(table, 30)}.')
    # With DEPTH beside DEPTH_M, the one that states the unit wanted comes first; then one that states none.
    wanted = settings.units
    others = (None, *METRES) if "units" in settings.model_fields_set else (*METRES, None)
    values = table[min(names, key=lambda name: (wanted, *others, unit_in(name)).index(unit_in(name)))]
    if noun == "contours" and (limits := values.astype("string").str.extract(_RANGE)).notna().any(axis=None):
        open_ended = values.astype("string").str.replace(r"^>=?\s*|\s*\+$", "", regex=True)
        ends = (numbers(limits[at].fillna(open_ended).rename(values.name)) for at in (0, 1))
        return pd.concat(ends, axis=1, keys=[values.name, "its upper limit"])
    return numbers(without_suffixes(values)).to_frame()


def _implied_by_other_column(features: gpd.GeoDataFrame, values: pd.Series) -> list[Statement]:
    """A column that names no unit is in metres if it agrees with another that names one."""
    for name in depth_columns(features):
        if unit := unit_in(name):
            ratio = numbers(features[name]).abs().sum() * METRES[unit] / (values.abs().sum() or 1)
            if abs(ratio - 1) > 0.1:
                raise InputError(f'"{values.name}" is not in metres, to judge by "{name}". Give its unit with units.')
            return [Statement("m", f'"{name}"')]
    return []


def _is_height(name: str) -> bool:
    return name_without_unit(name) in _HEIGHTS or name.endswith("Z")


def _sign(values: pd.Series) -> int:
    share = (values[values != 0] > 0).mean()
    if 0.25 < share < 0.75:
        raise InputError(
            f"it has both positive and negative depths ({values.min():g} to {values.max():g}). Under "
            '[lake.bathymetry], add positive = "down" if the positive ones are water, or positive = "up" if not.'
        )
    return 1 if share > 0.5 else -1


def _check_depths(depth_m: pd.Series, written: pd.Series, name: str, settings: Bathymetry) -> None:
    span, wet_m = f"{name} runs from {written.min():g} to {written.max():g}", depth_m[depth_m > 0]
    if wet_m.empty:
        raise InputError(f"nothing is under water: {span}. Check water_level, positive and units.")
    # A logger's code for no bottom may fill many rows. Those are screened out later.
    is_code = no_echo_codes(wet_m.to_numpy(), DEEPEST_LAKE_M)
    shallowest_m, deepest_m = wet_m[~is_code].quantile([0.002, 0.98])
    is_height = _is_height(name)
    if shallowest_m > max(SHORELESS_M, 0.4 * deepest_m) or (is_height and shallowest_m > max(5, 0.6 * deepest_m)):
        fix = "Check water_level and units." if settings.values == "elevation" else AS_ELEVATIONS
        raise InputError(f"the depths do not fall toward 0 at a shore: {span}. {fix}")
    # Heights that go on well above 0 would be left out as land, though the water may stand over them.
    passes_0 = written.median() < 0 and depth_m.quantile(0.02) < -0.05 * deepest_m
    if is_height and "values" not in settings.model_fields_set and passes_0:
        raise InputError(f"its heights lie on both sides of 0, which may not be the shore: {span}. {WHICH_DATUM}")
    if deepest_m > DEEPEST_LAKE_M:
        raise InputError(f"the depths are beyond any lake's: {span}. Check units, and any mark for a missing value.")
