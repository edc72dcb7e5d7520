"""The places that a table's columns of coordinates name."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from crithab.messages import InputError, Notes, listing
from crithab.project import Source
from crithab.readers.crs import WGS84, Extent, crs_of, transformer
from crithab.readers.tables.columns import aliases, find_column, name_in_file, name_words, normalised, numbers, refuse
from crithab.readers.tables.rows import row_numbers


def _usual(*stems: str) -> list[str]:
    return [stem + ending for ending in ("", "dd", "deg", "degrees", "wgs84", "m", "ft", "coord") for stem in stems]


def _sided(stems: str, sides: str) -> list[str]:
    return [stem + side for stem in stems.split() for side in sides.split()]


_IN_DEGREES = (
    _usual("longitude", "lon", "long", "lng", "decimal longitude", "gps longitude")
    + _sided("longitude lon long", "e w east west"),
    _usual("latitude", "lat", "decimal latitude", "gps latitude") + _sided("latitude lat", "n s north south"),
)
_NEGATIVE = _sided("longitude lon long", "w west") + _sided("latitude lat", "s south")
_PLAIN = (
    _usual("x", "easting", "east", "utm e", "utm x", "utm easting", "point x"),
    _usual("y", "northing", "north", "utm n", "utm y", "utm northing", "point y"),
)
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = (
    rf"^([-NSEW]?)\s*{_PART}(?:[°º:\s]+{_PART})?(?:['\u2019\u2032:\s]+{_PART})?"
    r"[°º'\"\u2019\u201d\u2032\u2033\s]*([NSEW]?)$"
)


def coordinate_columns(table: pd.DataFrame, crs: str | None = None) -> tuple[str, str] | None:
    pairs = [(find_column(table, xs), find_column(table, ys)) for xs, ys in (_IN_DEGREES, _PLAIN)]
    found = [(x, y) for x, y in pairs[:: -1 if crs and CRS(crs).is_projected else 1] if x and y]
    return min(found, key=lambda pair: not set(pair) & set(aliases(table)), default=None)


def no_coordinate_columns(table: pd.DataFrame) -> InputError:
    return InputError(
        'it needs columns named longitude and latitude, or x and y. Name them with columns = { x = "…", y = "…" }. '
        f"It has: {listing(table, 30)}."
    )


def _only_degrees(table: pd.DataFrame, source: Source, notes: Notes) -> tuple[str, str]:
    """The one column with longitude among the words of its name, and the one with latitude."""
    xs, ys = (
        [name for name in table if words & set(name_words(name))]
        for words in ({"longitude", "lon", "lng"}, {"latitude", "lat"})
    )
    if len(xs) != 1 or len(ys) != 1:
        raise no_coordinate_columns(table)
    notes.remark("coordinate columns", f"The places in {source.path.name} are read from {xs[0]} and {ys[0]}.")
    return xs[0], ys[0]


def located_rows(table: pd.DataFrame, source: Source, key: str, site: Extent | None, notes: Notes) -> gpd.GeoDataFrame:
    """The rows that have coordinates, as points in their own CRS."""
    names = coordinate_columns(table, source.crs) or _only_degrees(table, source, notes)
    xy = pd.concat([degrees_or_numbers(table[name]) for name in names], axis=1)
    if blank := list(xy.index[xy.isna().any(axis=1)]):
        notes.warn(
            "no coordinates", f"Left out the rows of {source.path.name} that have no coordinates: {row_numbers(blank)}."
        )
    xy = xy.dropna()
    if xy.empty:
        raise InputError("no row has coordinates. Check the file.")
    x, y = xy.to_numpy().T
    looks_geographic = np.abs([np.median(x), np.median(y)]).max() <= 360
    crs = crs_of("EPSG:4326" if looks_geographic and not source.crs else None, source, key, notes)
    if _are_swapped(np.median(x), np.median(y), crs, site):
        notes.warn("swapped axes", f"{axis_names(crs)} are swapped in {source.path.name}, and have been put right.")
        x, y = y, x
    rows = table.loc[xy.index].drop(columns="geometry", errors="ignore")
    points = gpd.GeoDataFrame(rows, geometry=shapely.points(x, y), crs=crs)
    points.attrs = table.attrs
    return points


def degrees_or_numbers(values: pd.Series) -> pd.Series:
    """Plain numbers, or degrees written as 45°54'30"N or W 64 08.340."""
    text = values.astype("string").str.upper()
    is_written = text.str.contains(r"[°º]|^[NSEW]\s*\d|\d\W*[NSEW]$").fillna(False)
    names = (values.name, name_in_file(values))
    is_west_or_south = any(normalised(name) in _NEGATIVE for name in names)
    if not is_written.any():
        return -numbers(values).abs() if is_west_or_south else numbers(values)
    parts = text[is_written].str.extract(_SEXAGESIMAL)
    degrees, minutes, seconds = (parts[at].str.replace(",", ".").astype(float) for at in (1, 2, 3))
    refuse(values[is_written], degrees.isna() | (minutes >= 60) | (seconds >= 60), "Write it in decimal degrees.")
    side = parts[0] + parts[4]  # a cell's own letter outranks the heading's
    sign = np.where(side.str.contains("[-SW]") | ((side == "") & is_west_or_south), -1, 1)
    plain = numbers(values.mask(is_written))
    plain = -plain.abs() if is_west_or_south else plain
    return plain.fillna(sign * (degrees + minutes.fillna(0) / 60 + seconds.fillna(0) / 3600))


def axis_names(crs: CRS) -> str:
    return "Latitude and longitude" if crs.is_geographic else "Easting and northing"


def _are_swapped(x: float, y: float, crs: CRS, site: Extent | None) -> bool:
    """Whether only the other order falls on the site or, with no site, on Earth."""
    if site is None:
        return crs.is_geographic and abs(y) > 90 >= abs(x)
    (longitude, latitude), (middle_x, middle_y) = site.samples(), site.middle()
    with np.errstate(invalid="ignore"):
        own_x, own_y = np.array(transformer(crs, WGS84).transform([x, y], [y, x]))
        apart = np.hypot((own_x - middle_x + 180) % 360 - 180, own_y - middle_y)
    is_near = apart < max(0.2, np.ptp(latitude) * 3, np.ptp(longitude) % 180)
    return bool(is_near[1] and not is_near[0])
