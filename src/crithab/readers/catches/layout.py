"""A table as a crew laid it out, made into one whose every row says where it was and has one column of catches."""

import re
from collections.abc import Sequence

import pandas as pd

from crithab.messages import Notes, listing
from crithab.project import SiteTable, Source
from crithab.readers.catches.columns import Columns, is_count_heading
from crithab.readers.catches.counts import fish_in, says
from crithab.readers.tables.columns import aliases, as_text, find_column, is_missing
from crithab.readers.tables.joins import with_sites, with_unfished
from crithab.readers.tables.picking import with_names
from crithab.readers.tables.rows import list_rows, picked_rows, read_table
from crithab.readers.tables.species_column import is_called, species_columns

_SHARED_BY_SITES = ("stream", "year", "date", "season", "month", "day", "stratum", "reach_id", "gear")
_OF_A_PLACE = ("length_m", "width_m", "area_m2", "longitude", "latitude")
_TOTAL = r"totals?|sum|all|tous"
_CONTROL = r"(?:(?:field|lab|filter|extraction|cooler|pcr) blank|ntc|(?:negative|positive) control)[ _-]?\d*"


def read_rows(
    source: Source, renamed: dict[str, str], site_table: SiteTable | None, names: Sequence[str], notes: Notes
) -> tuple[pd.DataFrame, bool]:
    """The rows, and whether species were columns, among which one of the fish's `names` was found."""
    every = read_table(source.model_copy(update={"where": None}), notes)
    own_names = {key: name for key, name in renamed.items() if find_column(every, [name])}
    every = _without_totals_and_controls(_filled_down(every, own_names, notes), own_names, source, notes)
    table = picked_rows(every, source, notes)  # only now, or a row could take its site from the wrong one above
    by_species = None if "catch" in renamed else _with_species_column(table, names, notes)
    table = table if by_species is None else by_species
    if site_table:
        return _with_site_table(table, every, source, renamed, site_table, notes), by_species is not None
    return with_names(table, renamed), by_species is not None


def _with_site_table(
    table: pd.DataFrame,
    every: pd.DataFrame,
    source: Source,
    renamed: dict[str, str],
    site_table: SiteTable,
    notes: Notes,
) -> pd.DataFrame:
    """The rows that were picked from `every`, with their sites' columns, and a row for each site that has none."""
    rows, unfished, key = with_sites(table, site_table, notes)
    if source.where and not is_picked_by_species(source, table):  # a site whose rows were not picked is not empty
        unfished = with_sites(every, site_table, Notes()).unfished
    if len(unfished):
        text = f"These sites of {site_table.path.name} have no row of catches, and are taken to have caught none"
        notes.remark("sites with no catch", f"{text}: {listing(unfished[key].fillna('(blank)'))}.")
    whole = with_unfished(rows, unfished)
    return with_names(whole, renamed if Columns(whole).is_given("site_id") else {"site_id": key} | renamed)


def is_picked_by_species(source: Source, table: pd.DataFrame) -> bool:
    """Whether `where` names a column of species, and so itself says which fish is meant."""
    return any(label.casefold() in (source.where or "").casefold() for label in species_columns(table))


def _with_species_column(table: pd.DataFrame, names: Sequence[str], notes: Notes) -> pd.DataFrame | None:
    """Where species are columns, the table with this fish's as its catch or its passes. Otherwise None."""
    if species_columns(table) or Columns(table).is_given("catch"):
        return None
    ours = {use: heading for heading in table if (use := _use_of(heading, names))}
    if not ours or (list(ours) == ["catch"] and _is_sum_of_passes(table, ours["catch"])):
        return None
    if len(ours) > 1:  # a total beside its passes or its adults
        ours.pop("catch", None)
    notes.remark("species picked", f"The catch of this fish is under {listing(ours.values())}.")
    others = [name for name in table if is_count_heading(name) and name not in ours.values()]
    table = with_names(table.drop(columns=others), ours)
    if list(ours) != ["catch"] or Columns(table).has("use"):
        return table
    is_blank = table.catch.isna()
    if is_blank.any() and not is_blank.all() and not as_text(table.catch).eq("0").any():
        text = f"{ours['catch']} has blanks and no 0, so a blank is taken as no fish. If a site was not sampled, "
        notes.warn("blank catches", text + "give its status.")
        table["catch"] = table.catch.fillna("0")
    return table


def with_adults_column(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its column of adults as the catch, unless the catch is named, or it has lengths or passes."""
    columns = Columns(table)
    says_more = columns.is_given("catch") or columns.counted_in_series()[1] or columns.has("lengths_mm")
    return (
        table if says_more or not columns.has("adults") else with_names(table, {"catch": str(columns["adults"].name)})
    )


def _is_sum_of_passes(table: pd.DataFrame, name: str) -> bool:
    passes = Columns(table).counted_in_series()[1]
    return bool(passes) and table[passes].apply(fish_in).sum(axis=1).eq(fish_in(table[name]).fillna(0)).all()


def _use_of(heading: str, names: Sequence[str]) -> str | None:
    """What a column counts, if its heading begins or ends with the fish's name.

    >>> [_use_of(heading, ["NDC"]) for heading in ("NDC", "NDC pass 2", "Total NDC", "NDC length", "CO")]
    ['catch', 'pass 2', 'catch', None, None]
    """
    words = re.findall(r"[^\W_]+", heading)
    for at in range(1, len(words) + 1):
        for name, rest in ((words[:at], words[at:]), (words[-at:], words[:-at])):
            if is_called(" ".join(name), names) and not is_called(" ".join(name[:-1]), names):
                use = " ".join(rest)
                if not use or is_count_heading(use, of_all=True):
                    return "catch"
                return use if is_count_heading(use) else None
    return None


def _filled_down(table: pd.DataFrame, renamed: dict[str, str], notes: Notes) -> pd.DataFrame:
    """Crews write a site's name, and what is true of several sites, only on the first row that it applies to."""
    columns, filled = Columns(with_names(table, renamed)), table.copy()
    own_name = aliases(columns.table)

    def fill(values: pd.Series) -> None:
        for alias in {values.name, own_name.get(values.name)} & {*filled}:
            filled[alias] = values

    site = columns["site_id"]
    site = site.fillna(site.ffill().where(_continues_a_site(columns)))
    if columns.has("site_id"):
        fill(site)
    block = (site != site.shift()).fillna(True).cumsum()
    for key in filter(columns.has, (*_SHARED_BY_SITES, "visit", "set")):
        values = columns[key]
        is_over_sites = key in _SHARED_BY_SITES and _is_written_only_on_change(values[~block.duplicated()])
        fill(values.ffill() if is_over_sites else values.groupby(block).ffill())
    has_fish = ~is_missing(columns["lengths_mm"]) | ~is_missing(columns["catch"])
    for values in (columns["pass"], *(columns.table[name] for name in species_columns(columns.table))):
        if not (values == values.groupby(block).shift()).any():  # so it is written only where it changes
            fill(values.fillna(values.groupby(block).ffill().where(has_fish)))
    if names := [name for name in table if filled[name].count() > table[name].count() and name not in own_name]:
        notes.remark("filled down", f"In these columns, a blank is read as the cell above: {listing(names)}.")
    return filled


def _continues_a_site(columns: Columns) -> pd.Series:
    """Whether each row could be another pass, species or fish of the site above, and not a site with no name."""
    table = columns.table
    parts = [columns[key] for key in ("pass", "visit", "set", "stage") if columns.has(key)]
    parts += [table[name] for name in species_columns(table)]
    if not parts and not columns.has("lengths_mm"):
        return pd.Series(False, table.index)
    place = pd.concat([columns[key] for key in _OF_A_PLACE], axis=1).astype("string")
    is_elsewhere = (place != place.ffill().shift()).any(axis=1)
    part = pd.DataFrame(dict(enumerate(parts)), table.index).astype("string").fillna("")
    is_another_part = (part != part.shift()).any(axis=1)
    are_fish = not columns.has("catch") and not columns.counted_in_series()[1]
    return ~is_elsewhere & (is_another_part | place.isna().all(axis=1) | are_fish)


def _is_written_only_on_change(values: pd.Series) -> bool:
    """Whether a column starts with a value, is mostly blank, and never repeats the value above."""
    given = values.dropna()
    return pd.notna(values.iloc[0]) and 2 * len(given) <= len(values) and not (given == given.shift()).any()


def _without_totals_and_controls(
    table: pd.DataFrame, renamed: dict[str, str], source: Source, notes: Notes
) -> pd.DataFrame:
    """Without the rows that are totals of passes, or a laboratory's controls."""
    columns = Columns(with_names(table, renamed))
    is_total, is_control = says(columns["pass"], _TOTAL), says(columns["site_id"], _CONTROL)
    is_total &= not (is_total | is_missing(columns["pass"])).all()
    list_rows(table.index[is_total], "a total of passes", source, notes)
    list_rows(table.index[is_control], "a control", source, notes)
    return table[~is_total & ~is_control]
