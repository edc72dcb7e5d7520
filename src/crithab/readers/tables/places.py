"""Where each row of a table of sites is: in degrees or by UTM zone, on any datum, and as a point or as two ends."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion
from pyproj.exceptions import CRSError

from crithab.geometry import Floats, Mask
from crithab.messages import InputError, NoCrsError, Notes
from crithab.project import Source
from crithab.readers.crs import WGS84, Extent, crs_of, transformer
from crithab.readers.datums import is_guessed, note_shift
from crithab.readers.tables.columns import as_text, find_column, is_missing, name_words, normalised, refuse
from crithab.readers.tables.coordinates import axis_names, coordinate_columns, degrees_or_numbers, no_coordinate_columns
from crithab.readers.tables.rows import row_numbers

_AXES = (
    ({"longitude", "lon", "long", "lng"}, {"latitude", "lat"}),
    ({"easting", "east", "x"}, {"northing", "north", "y"}),
)
_STOPS = {"stop", "end", "finish", "fin", "to", "upstream", "us"}
_ZONES = ("utm zone", "zone", "utm z", "zone utm", "start utm zone", "start zone")
_DATUMS = ("geodetic datum", "datum", "map datum", "utm datum", "gps datum")
_KNOWN_DATUMS = {"nad27": 4267, "1927": 4267, "nad83": 4269, "1983": 4269, "wgs": 4326, "4326": 4326}
_NOT_OF_ROW = {"lake", "waterbody", "centroid", "county", "town", "mouth"}  # too rough to fill a row's blank
_NO_PLACE = (999, 9999, 99999)  # as both coordinates, of either sign
_NEAR_M = 20_000

Pair = tuple[str, str]


class Places(NamedTuple):
    """Rows of x and y in the site's system, which are NaN where a row has none. `columns` are those that were read."""

    start: Floats
    stop: Floats
    columns: list[str]


def read_places(table: pd.DataFrame, source: Source, key: str, site: Extent, notes: Notes) -> Places:
    """A row that lacks one kind of coordinates may have the other."""
    pairs = coordinate_pairs(table)
    usual = coordinate_columns(table, source.crs)
    stops = [pair for pair in pairs if _STOPS & set(name_words(pair[0])) and pair != usual]
    starts = list(dict.fromkeys([*([usual] if usual else []), *(pair for pair in pairs if pair not in stops)]))
    starts = [pair for pair in starts if pair == usual or not _NOT_OF_ROW & set(name_words(pair[0]))] or starts
    if not starts and not stops:
        raise no_coordinate_columns(table)
    found, used = np.full((2, len(table), 2), np.nan), list[str]()
    for xy, own in zip(found, (starts, stops) if starts else (stops, []), strict=True):
        for pair in own:
            if not (lacking := np.isnan(xy[:, 0])).any():
                break
            try:
                xy[lacking] = _in_site_crs(table[lacking], pair, source, key, site, notes, is_further_pair=bool(used))
            except NoCrsError:
                if not used:  # a further pair only fills blanks, and can be done without
                    raise
            if not np.isnan(xy[lacking]).all():
                used += pair
    if not used:
        raise InputError("no row has coordinates. Check the file.")
    return Places(found[0], found[1], used)


def coordinate_pairs(table: pd.DataFrame) -> list[Pair]:
    """The columns whose names differ only by their axis, such as "Start Latitude" and "Start Longitude"."""
    pairs = []
    for axes in _AXES:
        xs, ys = (
            {frozenset(words - axis): name for name in table if (words := set(name_words(name))) & axis}
            for axis in axes
        )
        pairs += [(xs[rest], ys[rest]) for rest in xs if rest in ys and "verbatim" not in rest]
        pairs += [(*xs.values(), *ys.values())] if len(xs) == len(ys) == 1 and axes is _AXES[0] else []
    return list(dict.fromkeys(pairs))


def _in_site_crs(
    table: pd.DataFrame, pair: Pair, source: Source, key: str, site: Extent, notes: Notes, *, is_further_pair: bool
) -> Floats:
    """One pair of columns, as x and y in the site's system.

    With `is_further_pair`, the crs key has been used for another pair, and may not be meant for this one.
    """
    xy = np.column_stack([degrees_or_numbers(table[name]).to_numpy(float) for name in pair])
    placed, is_known = np.full(xy.shape, np.nan), ~np.isnan(xy).any(axis=1)
    is_known &= ~np.isin(abs(xy), _NO_PLACE).all(axis=1)
    is_known &= xy.any(axis=1) | bool(source.crs and CRS(source.crs).is_projected)  # a database writes 0, 0 for none
    if not is_known.any():
        return placed
    given = CRS(source.crs) if source.crs else None
    in_degrees = np.abs(np.median(xy[is_known], axis=0)).max() <= 360
    if given and is_further_pair and given.is_geographic != in_degrees:
        source, given = source.model_copy(update={"crs": None}), None
    zone = np.zeros(len(table), int) if in_degrees else _zones(table, is_known & (given is None))
    for (own_zone, datum), rows in table.groupby([zone, _datums(table, given, notes)]).indices.items():
        if not len(rows := rows[is_known[rows]]):
            continue
        if own_zone:
            crs: CRS = ProjectedCRS(UTMConversion(own_zone, "N" if site.middle()[1] >= 0 else "S"), geodetic_crs=datum)
        else:
            crs = crs_of(datum if in_degrees and not given else None, source, key, notes)
        note_shift(source.path.name, site.seen_in(crs), site.crs, notes)
        placed[rows] = _projected_and_mended(xy[rows], table.index[rows], crs, site, source, notes)
    return np.where(np.isfinite(placed).all(axis=1, keepdims=True), placed, np.nan)


def _zones(table: pd.DataFrame, is_needed: Mask) -> np.ndarray:
    """Each row's UTM zone, or 0. Its hemisphere is taken to be the site's, since "S" is also a band in the north."""
    if not (name := find_column(table, _ZONES)):
        return np.zeros(len(table), int)
    zone = as_text(table[name]).str.extract(r"(?i)^(?:utm|zone|z|\s)*(\d\d?)\s*[a-z]*$")[0].astype(float)
    refuse(table[name], is_needed & ~zone.between(1, 60), "It should be a UTM zone, from 1 to 60.")
    return zone.where(zone.between(1, 60), 0).to_numpy(int)


def _datums(table: pd.DataFrame, given: CRS | None, notes: Notes) -> np.ndarray:
    """Each row's geographic system, as text: by its own column, or else by the crs key, or else WGS 84."""
    default = (given.geodetic_crs if given and given.geodetic_crs else WGS84).to_wkt()
    if not (name := find_column(table, _DATUMS)):
        return np.full(len(table), default, object)
    systems = {}
    for text in table[name][~is_missing(table[name])].unique():
        code = next((code for word, code in _KNOWN_DATUMS.items() if word in normalised(text)), None)
        with suppress(CRSError):
            if (code or re.fullmatch(r"(?i)epsg:\d+", str(text))) and (own := CRS(code or text).geodetic_crs):
                systems[text] = own.to_wkt()
        if text not in systems:
            notes.warn(
                "unknown datum", f'The datum "{text}" in {name} is not known, and is read as {CRS(default).name}.'
            )
    return np.array([systems.get(text, default) for text in table[name]], object)


def _projected_and_mended(xy: Floats, rows: pd.Index, crs: CRS, site: Extent, source: Source, notes: Notes) -> Floats:
    """In the site's system. A row that is far off, but on the site if swapped or given a minus sign, is mended."""
    legs = [(crs, WGS84), (WGS84, site.crs)] if is_guessed(site, crs) else [(crs, site.crs)]
    shifts, middle = [transformer(*leg) for leg in legs], np.reshape(site.bounds, (2, 2)).mean(axis=0)
    within_m = np.ptp(np.reshape(site.bounds, (2, 2)), axis=0) / 2 + _NEAR_M

    def moved(points: Floats) -> tuple[Floats, Mask]:
        for shift in shifts:
            points = np.column_stack(shift.transform(*points.T))
        return points, (abs(points - middle) <= within_m).all(axis=1)

    placed, is_near = moved(xy)
    slips = {f"{axis_names(crs)} are swapped": xy[:, ::-1]}
    slips |= {"The longitudes lack their minus sign": xy * [-1, 1]} if crs.is_geographic else {}
    for slip, mended in slips.items():
        far = np.flatnonzero(~is_near)
        other, fits = moved(mended[far])
        if fits.any():
            placed[far[fits]], is_near[far[fits]] = other[fits], True
            text = f"{slip} in {source.path.name}, and have been put right, in these rows: "
            notes.warn("swapped axes", f"{text}{row_numbers(rows[far[fits]])}.")
    return placed
