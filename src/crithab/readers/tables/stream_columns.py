"""What the columns of stream lines mean: widths, riffles and occupancy."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from crithab.messages import InputError, Notes, Problems, listing, located
from crithab.project import MAX_WIDTH_M, Source, Streams, located_in
from crithab.readers.tables.columns import (
    as_text,
    column,
    find_column,
    is_missing,
    normalised,
    numbers,
    numbers_or_text,
    refuse,
    word_key,
)
from crithab.readers.units import Statement, column_unit, lengths_m, stated_in

_OCCUPANCY = {
    **dict.fromkeys(("present", "current", "now", "occupied", "extant", "yes", "y", "true", "1"), "present"),
    **dict.fromkeys(("former", "formerly", "historic", "historical", "extirpated", "past", "previous"), "former"),
    **dict.fromkeys(("absent", "never", "unoccupied", "no", "n", "false", "0"), "absent"),
}


_NAMES = (
    *("stream name", "gnis name", "gnis id label", "name", "name 1", "name en", "official name", "river name"),
    *("waterbody name", "watercourse name", "nom", "toponyme", "stream", "creek", "river", "waterbody"),
)


def line_values(settings: Streams, tables: Sequence[tuple[Source, pd.DataFrame]], notes: Notes) -> pd.DataFrame:
    """For each line: its widths, `riffle` (a share), `occupancy` and its names. A joined column wins."""
    unit = stated_in(settings.width_units, "streams.width_units")

    def widths_m(found: pd.Series, unit: Sequence[Statement]) -> pd.Series:
        return lengths_m(found, notes, unit, most_m=MAX_WIDTH_M).replace(0, np.nan)

    def other_widths_m(found: pd.Series) -> pd.Series:
        """`width_units` holds for these only if they state no unit of their own."""
        return widths_m(found, () if column_unit(found) else unit)

    readers: dict[str, tuple[str, Callable[[pd.Series], pd.Series]]] = {
        "width_m": ("width_m", lambda found: widths_m(found, unit)),
        "bankfull_width_m": ("bankfull_m", other_widths_m),
        "meander_belt_m": ("belt_m", other_widths_m),
        "riffle_percent": ("riffle", _share),
        "occupancy": ("occupancy", lambda found: _occupancy(found, settings)),
        "reach_id": ("reach_name", as_text),
        "name": ("stream_name", lambda found: as_text(found).mask(is_missing(found))),
    }
    table, problems = pd.DataFrame(index=range(len(tables[0][1]))), Problems()
    for key, (name, read) in readers.items():
        given = getattr(settings, key) or (_name_column(tables, settings.reach_id) if key == "name" else None)
        table[name] = np.nan if given is None else given
        if isinstance(given, str):
            with problems.gathered():
                with located(f"streams.{key}"):
                    column(pd.concat([columns.iloc[:0] for _, columns in tables]), given)
                source, columns = next(pair for pair in reversed(tables) if find_column(pair[1], [given]))
                with located_in(source, f"streams.{key}"):
                    table[name] = read(column(columns, given)).set_axis(table.index)
    problems.raise_any()
    return table


def with_numbers_parsed(table: pd.DataFrame) -> pd.DataFrame:
    """A table of text, with its columns of numbers as numbers."""
    table = table.copy()
    for name in table:
        table[name] = numbers_or_text(table[name])
    return table


def _share(percentages: pd.Series) -> pd.Series:
    percent = numbers(percentages, least=0, most=100)
    if percent.max() <= 1 and (percent % 1 > 0).any():
        raise InputError(f"{percentages.name} is never above 1, so it looks like a fraction. Multiply it by 100.")
    return percent / 100


def _name_column(tables: Sequence[tuple[Source, pd.DataFrame]], reach_id: str | None) -> str | None:
    """The column of the streams' names: one with a usual heading that holds words, and is not `reach_id`."""
    worded = [
        name
        for _, table in tables
        for name in table
        if normalised(name) in map(normalised, _NAMES)
        and normalised(name) != normalised(reach_id)
        and table[name].dropna().astype(str).str.contains(r"[^\W\d]{2}").any()
    ]
    return find_column(pd.DataFrame(columns=list(dict.fromkeys(worded))), _NAMES)


def _occupancy(found: pd.Series, settings: Streams) -> pd.Series:
    given = {word_key(word): meaning for meaning, words in settings.occupancy_words for word in words}
    meaning = as_text(found).map(word_key, na_action="ignore").map(_OCCUPANCY | given)
    advice = (
        "It should be present, former or absent. Or say what its words mean, as in occupancy_words = "
        f'{{ present = ["…"], former = ["…"], absent = ["…"] }}. It has: {listing(as_text(found).dropna().unique())}.'
    )
    refuse(found, meaning.isna() & ~is_missing(found), advice)
    return meaning
