"""The unit of a depth, a width or a length, decided from every statement of it. A conflict is an error."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS
from rasterio.io import DatasetReader

from crithab.messages import InputError, Notes
from crithab.project import METRES_PER_UNIT, Bathymetry
from crithab.readers.tables.columns import UNIT_OF_WORD, name_words, normalised, numbers, preferred, unit_in

METRES = METRES_PER_UNIT | {"mm": 0.001, "dm": 0.1, "km": 1000.0, "yd": 0.9144, "mi": 1609.344}
UNIT_PATTERN = "|".join(word for word in UNIT_OF_WORD if word != "in")

_GPX_DEPTHS = {"humminbird.com": "cm", "garmin.com": "m"}  # by the namespace of the maker's extension
_VERTICAL_TAG = re.compile(r"(?i)(?:^|#)(?:geospatial_)?(?:vertical|z)_?units?$")
_SQUARE_METRES = {"ha": 1e4, "hectares": 1e4, "acre": 4046.8564224, "acres": 4046.8564224}
_BARE = re.compile(r"(?!-9+$)[-+]?[\d.,]*[1-9][\d.,]*")  # but for 0 and the marks of missing values
_SUFFIX = rf"(?i)^([-+]?[\d.,]+)\s*({UNIT_PATTERN})\.?$"


class Statement(NamedTuple):
    """That some values are in a `unit`, and what says so."""

    unit: str
    by: str


def agreed_unit(statements: Iterable[Statement], subject: str) -> str | None:
    """The unit that all the statements give, or None if there are none.

    >>> agreed_unit([Statement("ft", "its name"), Statement("ft", "units")], "depth")
    'ft'
    """
    by_unit = dict(reversed(list(statements)))
    if len(by_unit) > 1:
        units = sorted(by_unit)
        said = "; ".join(f"{unit} by {by_unit[unit]}" for unit in units)
        raise InputError(f"{subject} is given in {' and '.join(units)} ({said}). Correct whichever is wrong.")
    return next(iter(by_unit), None)


def stated_in(text: object, by: str) -> list[Statement]:
    """What a key, a name or a label says, if it names a unit."""
    return [Statement(unit, by)] if (unit := unit_in(text or "")) else []


def stated_by_crs(definition: object, by: str) -> list[Statement]:
    """Only a vertical CRS counts. The third axis of a plain 3D one is in metres whatever the file holds."""
    parts = CRS.from_user_input(definition).sub_crs_list if definition else []
    for axis in (part.axis_info[0] for part in parts if part.is_vertical):
        for unit, metres in METRES.items():
            if math.isclose(axis.unit_conversion_factor, metres, rel_tol=1e-4):  # every survey foot is a foot
                return [Statement(unit, by)]
        raise InputError(f"its heights are in {axis.unit_name}, which is not known. Convert them to metres.")
    return []


def stated_by_raster(dataset: DatasetReader, band: int) -> list[Statement]:
    """By its band, its metadata (in NetCDF, the attributes) and its CRS."""
    tags = {name: text for name, text in dataset.tags(band).items() if name.casefold() in ("unit", "units")}
    tags |= {name: text for name, text in dataset.tags().items() if _VERTICAL_TAG.search(name)}
    names = (dataset.descriptions[band - 1], dataset.tags(band).get("NETCDF_VARNAME"))
    # In a longer description, a unit is as likely that of the cells' size.
    name = next((name for name in names if name_without_unit(name) in ("depth", "elevation", "elev", "z")), None)
    return [
        *stated_in(name, "the band's name"),
        *stated_in(dataset.units[band - 1], "the band's unit"),
        *(statement for tag, text in tags.items() for statement in stated_in(text, f"its attribute {tag}")),
        *stated_by_crs(dataset.crs and dataset.crs.to_wkt(), "its vertical coordinate system"),
    ]


def stated_by_gpx(tag: str) -> list[Statement]:
    """By the convention of the maker whose element this is.

    >>> stated_by_gpx("{http://humminbird.com}depth")[0].unit
    'cm'
    """
    namespace, _, name = tag.casefold().rpartition("}")
    makers = [maker for maker in _GPX_DEPTHS if maker in namespace and name == "depth"]
    return [Statement(_GPX_DEPTHS[maker], f"the GPX format of {maker}") for maker in makers]


def stated_by_column(values: pd.Series) -> list[Statement]:
    """By its name, its cells, and whatever its table's reader kept in ``attrs["units"]``."""
    kept = values.attrs.get("units", {})
    named = kept[values.name] if values.name in kept else stated_in(values.name, "its name")
    return [*named, *(own for word in suffixes(values).dropna().unique() for own in stated_in(word, "its cells"))]


def suffixes(values: pd.Series) -> pd.Series:
    """The unit after each number. One says nothing of the others, so there are none if any number is bare."""
    if pd.api.types.is_numeric_dtype(values) or any(map(_BARE.fullmatch, map(str, values))):
        return pd.Series([None], dtype="string")
    return values.astype("string").str.extract(_SUFFIX)[1]


def without_suffixes(values: pd.Series) -> pd.Series:
    return values.astype("string").str.replace(_SUFFIX, r"\1", regex=True) if suffixes(values).notna().any() else values


def name_without_unit(name: object) -> str:
    """
    >>> name_without_unit("Wetted Width (ft)"), name_without_unit("DEPTHFT")
    ('wettedwidth', 'depth')
    """
    stem = "".join(word for word in name_words(name) if word not in UNIT_OF_WORD)
    return re.sub(r"^(depth|width|length|from|to|start|end)(?:m|ft|cm|km|feet)$", r"\1", stem)


def find_length(table: pd.DataFrame, names: Iterable[str]) -> str | None:
    """The column that has the earliest of some usual names, in any unit. Metres come first."""
    columns = sorted(table, key=lambda own: unit_in(own) != "m")
    return preferred(table, [own for name in names for own in columns if name_without_unit(own) == normalised(name)])


def depth_unit(
    statements: Sequence[Statement], settings: Bathymetry, subject: str, crs: CRS | None, notes: Notes
) -> str:
    """The unit of a survey's depths or elevations: metres, if neither the file nor `settings` gives one."""
    unit = agreed_unit(statements, subject)
    if "units" in settings.model_fields_set:
        if unit not in (None, settings.units):
            raise InputError(
                f"the file says that {subject} is not in {settings.units}. It is in {unit}, by {statements[0].by}. "
                "Correct units, or the file."
            )
        return settings.units
    if unit is None and crs and "foot" in crs.axis_info[0].unit_name.casefold():
        notes.warn(
            "unit in doubt", 'The coordinates are in feet, but the depths are read as metres. Set units to "ft" or "m".'
        )
    return unit or "m"


def column_unit(values: pd.Series, key: Iterable[Statement] = ()) -> str | None:
    """The unit of a column, if anything states one. `key` is what the project file says."""
    return agreed_unit([*stated_by_column(values), *key], f'"{values.name}"')


def lengths_m(
    values: pd.Series, notes: Notes, key: Iterable[Statement] = (), *, most_m: float = np.inf, default: str = "m"
) -> pd.Series:
    """A column of widths or lengths, in metres. `key` is what the project file says of its unit."""
    unit = column_unit(values, key) or default
    if unit != "m":
        notes.remark("converted unit", f"{values.name} is read in {unit}.")
    return numbers(without_suffixes(values), least=0, most=most_m / METRES[unit]) * METRES[unit]


def square_metres_in(name: object) -> float:
    """The size of the unit of area that a column's name gives, or else 1.

    >>> square_metres_in("Area (ha)"), round(square_metres_in("area_ft2"), 4), square_metres_in("area")
    (10000.0, 0.0929, 1.0)
    """
    words = [re.sub(r"^sq|2$", "", word) for word in name_words(name)]
    sizes = _SQUARE_METRES | {word: METRES[unit] ** 2 for word, unit in UNIT_OF_WORD.items() if word != "in"}
    return next((sizes[word] for word in reversed(words) if word in sizes), 1.0)
