"""Which rows of a table of catches are of one site, and which are of one visit to it."""

import pandas as pd

from crithab.messages import Notes, listing
from crithab.readers.catches.columns import Columns
from crithab.readers.tables.columns import as_text
from crithab.readers.tables.dates import read_dates

_SIZES = ("site_area_m2", "effort")


def site_numbers(rows: pd.DataFrame, *, is_of_species: bool) -> pd.Series:
    """A number for each place in each year. A row with no name is a site of its own, unless rows are species.

    Names may start again in each stream, reach or stratum.
    """
    name = rows.site_id.str.casefold()
    if is_of_species and name.isna().all():
        name = rows[["longitude", "latitude", "site_area_m2", "reach_id"]].map(str).agg(" ".join, axis=1)
    name = name.fillna("row " + rows.index.to_series().astype("string"))
    within = [rows.year, *(rows[key].str.casefold() for key in ("stream", "reach_id", "stratum"))]
    return name.groupby([name, *(_filled_within_site(own, name) for own in within)], dropna=False, sort=False).ngroup()


def visit_numbers(columns: Columns, rows: pd.DataFrame, number: pd.Series | None, *, by_sample: bool) -> pd.Series:
    """A number for each visit. Rows of one site are of one visit unless their time, number, gear or trap differs.

    A column of samples tells visits apart only with `by_sample`, since a sample may be of water or of a fish's tissue.
    """
    day = read_dates(rows.date, "day-first").last.dt.strftime("%F").astype("string")
    date = day.fillna(rows.date.str.replace(r"[T ]\d+:\d\d.*", "", regex=True)).groupby(rows.site).ffill()
    labels = ["visit", "season", "set", *(["sample"] if by_sample else [])]
    keys = [rows.site, rows.gear, *(as_text(columns[key]).str.casefold() for key in labels)]
    date = date.fillna(as_text(columns["month"]).fillna("") + "-" + as_text(columns["day"]).fillna(""))
    if number is None or (date.groupby([*keys, number], dropna=False).nunique() > 1).any():
        keys.append(date)  # otherwise the passes of one visit may be on different days
    if number is None:  # rows of different sizes are of different water, and their fish must not share one area
        keys += [_filled_within_site(rows[size], rows.site) for size in _SIZES]
    return rows.site.groupby(keys, dropna=False, sort=False).ngroup()


def repeats_as_visits(
    visit: pd.Series, number: pd.Series | None, has_catch: pd.Series, site_id: pd.Series, notes: Notes
) -> pd.Series:
    """Where a row is a whole catch, a second row for the same visit and pass is another visit."""
    again = has_catch.groupby([visit] if number is None else [visit, number]).cumsum().sub(1).clip(0) * has_catch
    if len(twice := site_id[again > 0].dropna().unique()):
        notes.warn(
            "repeated sites",
            f"These sites are in more than one row, and each row is taken as a visit: {listing(twice)}. If they are "
            'passes, name their column with columns = { pass = "…" }.',
        )
    return visit.groupby([visit, again], sort=False).ngroup()


def _filled_within_site(values: pd.Series, site: pd.Series) -> pd.Series:
    """With each blank filled from the other rows of its site."""
    return values.groupby(site).ffill().groupby(site).bfill()
