"""Temperature and oxygen by depth, from a long or a wide table."""

import re
from collections.abc import Iterator

import pandas as pd

from crithab.messages import InputError, Notes, NothingHereError, listing
from crithab.project.lake import ProfileFile
from crithab.readers.tables.columns import (
    NUMBER,
    aliases,
    as_text,
    find_column,
    name_in_file,
    name_words,
    normalised,
    numbers,
    preferred,
    refuse,
    unit_in,
    without_accents,
)
from crithab.readers.tables.dates import read_dates
from crithab.readers.tables.rows import list_rows, read_table
from crithab.readers.units import METRES, column_unit, without_suffixes

TEMPERATURE, OXYGEN = "temperature_c", "oxygen_mg_l"
COLUMNS = ["date", "depth_m", "quantity", "value"]

_WORDS = {
    TEMPERATURE: {"temperature", "temp", "wtr", "wtemp", "tempc", "tempf", "watertemp", "t"},
    OXYGEN: {"oxygen", "oxygene", "do", "o2", "odo", "doobs", "oxy", "od", "domgl"},
}
_OTHER_WORDS = {
    *("air", "sat", "saturation", "o2sat", "percent", "pct", "demand", "isotope", "ratio", "charge", "gain"),
    *("flag", "qualifier", "unit", "units"),
}
_NOT_THE_LAKES = re.compile(r"(?i)oxygen[ -]1[678]$|temperature, sample|sample temp")
_HIGHEST_DETECTION_LIMIT_MG_L = 1
_NOT_MG_L = r"(?i)%|percent|pct|\bsat|mol\b|ml/l|per ?mil"
_DEGREES = re.compile(r"(?i)(?:°|deg) ?[cf]")  # all that a handheld meter calls its temperature
_DEPTHS = {"depth", "depths", "dep", "profondeur", "prof", "z"}
_OTHER_DEPTHS = {"secchi", "max", "maximum", "bottom", "total", "station", "site", "lake", "thermocline"}
_LAKES = re.compile(r"(?:lake|lac|waterbody)(?:id|name|code)?")
_STATIONS = re.compile(r"(?:station|site|monitoringlocation|location|basin)(?:id|identifier|name|code)?")
_A_DATE = r"\d{1,4}[-/. ](?:\d{1,2}|[^\W\d]{3,9})[-/. ]\d{2,4}\b"
_POSSIBLE = {TEMPERATURE: (-2, 45), OXYGEN: (-0.5, 30)}
_NAMES = ("characteristic name", "characteristic", "parameter", "parameter name", "variable", "analyte", "quantity")
_VALUES = ("result measure value", "result value", "result", "value", "measurement", "reading")
_UNITS = ("result measure measure unit code", "result unit", "unit", "units")
_AT_DEPTH = re.compile(r"(?i)(.*?)[\s_(]*(?<![\d.,])(\d+(?:[.,]\d+)?)\s*(m|ft|cm)?\)?")


def read_profiles(file: ProfileFile, notes: Notes, *, may_be_empty: bool) -> pd.DataFrame:
    """A row for each reading, with the `COLUMNS`. The `quantity` is `TEMPERATURE` or `OXYGEN`. A date may be NaT."""
    try:
        table = read_table(file, notes)
    except NothingHereError:
        if not may_be_empty:
            raise
        return pd.DataFrame(columns=COLUMNS)
    date, depth_m = _dates(table, file), _depths_m(table)
    if depth_m is None:
        parts = list(_by_depth(table))
    else:
        found = [*_by_name(table)] or [*_by_column(table)] or _by_date(table, file)
        parts = [own.assign(depth_m=depth_m) for own in found]
    if not parts:
        raise InputError(
            'it has no temperature, and no oxygen in mg/L, by depth. Name its columns with columns = { depth = "…", '
            f'temperature = "…", oxygen = "…" }}. It has: {listing(table, 30)}.'
        )
    rows = pd.concat(own if "date" in own else own.assign(date=date) for own in parts).dropna(subset="value")
    if rows.empty and may_be_empty:
        return pd.DataFrame(columns=COLUMNS)
    if rows.empty:
        raise InputError("its columns of temperature and oxygen hold no readings. Check them, and any where.")
    _check_one_lake_and_station(table.loc[rows.index.unique()], date, file, notes)
    used = listing(dict.fromkeys(rows.source), 6)
    notes.remark("profile columns", f"The profiles of {file.path.name} are read from {used}.")
    is_unplaced = rows.depth_m.isna() | (rows.date.isna() & rows.date.notna().any())
    list_rows(rows.index[is_unplaced].unique(), "no depth or no date", file, notes, warn=True)
    return _without_impossible(rows[~is_unplaced], file, notes)[COLUMNS]


def _quantity(name: object) -> str | None:
    """`TEMPERATURE` or `OXYGEN`, if a heading or a label names one."""
    text = without_accents(str(name))
    words = {*name_words(text), *text.casefold().replace(".", "").split()}
    if "%" in text or words & _OTHER_WORDS or _NOT_THE_LAKES.search(text):
        return None
    if _DEGREES.fullmatch(text):
        return TEMPERATURE
    return next((quantity for quantity, own in _WORDS.items() if words & own), None)


def _columns_with_words(table: pd.DataFrame, words: set[str], but_not: set[str]) -> list[str]:
    """The columns that hold anything and have one of some words, with the likeliest first."""
    names = [name for name in table if words & (own := set(name_words(name))) and not own & (but_not | _OTHER_WORDS)]
    return sorted(
        (name for name in names if table[name].notna().any()),
        key=lambda name: (name not in aliases(table), unit_in(name) not in ("m", None)),
    )


def _depths_m(table: pd.DataFrame) -> pd.Series | None:
    """The Water Quality Portal has a depth for the visit and one for the result, and fills either."""
    names = [
        name for name in _columns_with_words(table, _DEPTHS, _OTHER_DEPTHS) if table[name].str.contains(NUMBER).any()
    ]
    if not names:
        return None
    depth_m = _in_metres(table, names[0])
    for name in names[1:]:
        if normalised(name) == "resultdepthheightmeasuremeasurevalue":
            depth_m = _in_metres(table, name).fillna(depth_m)
    return depth_m


def _in_metres(table: pd.DataFrame, name: str) -> pd.Series:
    """Each row's unit may be in a column that is named after the depth's."""
    unit = pd.Series(column_unit(table[name]) or "m", table.index)
    stem = normalised(name_in_file(table[name])).removesuffix("value")
    if said := find_column(table, [stem + own for own in ("unit", "units", "unitcode")]):
        stated = table[said].dropna().map(unit_in)
        refuse(table[said].dropna(), stated.isna(), "It should be a unit of length, such as m or ft.")
        unit.update(stated)
    return abs(numbers(without_suffixes(table[name]))) * unit.map(METRES)


def _check_one_lake_and_station(table: pd.DataFrame, date: pd.Series, file: ProfileFile, notes: Notes) -> None:
    for name in table:
        if _LAKES.fullmatch(normalised(name)) and len(lakes := table[name].dropna().str.casefold().unique()) > 1:
            raise InputError(
                f"it holds {len(lakes)} lakes. Pick one with where, as in "
                f"where = \"{name} = '{table[name].dropna().iloc[0]}'\"."
            )
    for name in table:
        if _STATIONS.fullmatch(normalised(name)) and table[name].groupby(date, dropna=False).nunique().max() > 1:
            notes.warn(
                "several stations",
                f"{file.path.name} has several stations on one day ({listing(table[name].dropna().unique())}), which "
                f"are merged into one profile. That can hide a lack of oxygen. Pick the deepest with where, on {name}.",
            )
            return


def _readings(values: pd.Series, quantity: str, name: str, units: pd.Series | None = None) -> pd.DataFrame:
    """A column in °C or mg/L. Oxygen in any other unit is NaN."""
    said = pd.Series(name, values.index, "string") + " " + ("" if units is None else as_text(units).fillna(""))
    text = values.astype("string").str.removeprefix("<")
    if quantity == TEMPERATURE:
        value = numbers(text)
        in_fahrenheit = said.str.contains(r"(?i)(?:^|[\W_]|deg|temp)f(?:ahrenheit)?\b").astype(bool)
        value = value.mask(in_fahrenheit, (value - 32) / 1.8)
    else:
        value = numbers(text.str.replace(r"(?i)^\*?no[nt][- ]?detect(?:ed)?$", "0", regex=True))
        is_below = values.astype("string").str.startswith("<", na=False)
        value = value.mask(is_below & (value > _HIGHEST_DETECTION_LIMIT_MG_L), 0)  # there may have been none
        value = value.mask(said.str.contains(_NOT_MG_L).astype(bool))
    return pd.DataFrame({"quantity": quantity, "value": value, "source": name})


def _by_name(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """One reading a row, with a column that says of what."""
    names, values, units = (find_column(table, own) for own in (_NAMES, _VALUES, _UNITS))
    for name, rows in table.groupby(names) if names and values else ():
        if quantity := _quantity(name):
            yield _readings(rows[values], quantity, str(name), rows[units] if units else None)


def _by_column(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A row for each depth, with a column of temperature or of oxygen, or both."""
    for quantity in _WORDS:
        names = [name for name in table if _quantity(name) == quantity]
        names.sort(key=lambda own: (table[own].isna().all(), "mg" not in own.casefold()))
        if name := preferred(table, names):
            yield _readings(table[name], quantity, name_in_file(table[name]))


def _by_depth(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A column for each depth, such as wtr_0.5 or "DO 10 m"."""
    for name in table:
        if (found := _AT_DEPTH.fullmatch(name)) and (quantity := _quantity(found[1])):
            depth_m = float(found[2].replace(",", ".")) * METRES[(found[3] or "m").casefold()]
            yield _readings(table[name], quantity, name).assign(depth_m=depth_m)


def _by_date(table: pd.DataFrame, file: ProfileFile) -> list[pd.DataFrame]:
    """A column for each date. Only the title, or the file's name, can say what they hold."""
    names = pd.Series(table.columns, table.columns, name="The heading")
    dates = read_dates(names, file.date_format)
    quantity = _quantity(table.attrs.get("title", "")) or _quantity(file.path.stem)
    is_day = dates.first.notna() & ((dates.first == dates.last) | dates.are_ambiguous)
    if not quantity or not is_day.any():
        return []
    return [_readings(table[name], quantity, name).assign(date=day) for name, day in _days(names[is_day], file).items()]


def _dates(table: pd.DataFrame, file: ProfileFile) -> pd.Series:
    """Each row's date, or NaT if the table has none."""
    words = {"date", "datetime", "timestamp", "sampledate"}
    if named := _columns_with_words(table, words, {"end", "analysis", "updated"}):
        return _days(table[named[0]], file)
    if all(names := [find_column(table, [own]) for own in ("year", "month", "day")]):
        return _days(
            table[names[0]].str.cat(table[names[1:]], "-").rename("The date"),
            file.model_copy(update={"date_format": "year-first"}),
        )
    for own in table:  # under any other name, or all the days would be averaged as one
        if table[own].dropna().str.match(_A_DATE).astype(float).mean() > 0.5:
            return _days(table[own], file)
    if name := find_column(table, ["time", "day", "month", "year"]):
        refuse(
            table[name], table[name].ne(table[name].iloc[0]) & (name.casefold() != "time"), "Give a column of dates."
        )
    return pd.Series(pd.NaT, table.index, "datetime64[s]")


def _days(values: pd.Series, file: ProfileFile) -> pd.Series:
    dates = read_dates(values, file.date_format)
    refuse(values, dates.are_unreadable, "It should be a date, such as 2019-08-26.")
    choices = " or ".join(f'"{own}"' for own in dates.formats)
    refuse(values, dates.are_ambiguous, f"That could be more than one date. Add date_format = {choices}.")
    return dates.first


def _without_impossible(rows: pd.DataFrame, file: ProfileFile, notes: Notes) -> pd.DataFrame:
    """A few readings that no lake could have are faults of the probe. Many are in another unit."""
    least, most = (rows.quantity.map({key: own[at] for key, own in _POSSIBLE.items()}) for at in (0, 1))
    is_wrong = (rows.value < least) | (rows.value > most)
    advice = {
        TEMPERATURE: "If it is in °F, say so in its name, as in temp_f.",
        OXYGEN: "Give it in mg/L, not as saturation.",
    }
    for quantity, share in (rows.value > most).groupby(rows.quantity).mean().items():
        if share > 0.1:
            own = rows[rows.quantity == quantity]
            raise InputError(
                f"{own.source.iloc[0]} runs up to {own.value.max():g}, which no lake has. {advice[quantity]}"
            )
    list_rows(rows.index[is_wrong].unique(), "a reading that no lake has", file, notes, warn=True)
    return rows[~is_wrong].assign(value=lambda own: own.value.clip(lower=0))
