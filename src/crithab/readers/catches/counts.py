"""What each row of a table says was caught: its counts by pass, its marks, and its share of adults."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crithab.messages import InputError, Notes, count, listing
from crithab.readers.catches.columns import Columns
from crithab.readers.tables.columns import as_text, is_missing, numbers, refuse, word_key
from crithab.readers.units import METRES, column_unit

_NONE = (
    r"none|nil|zero|no|n|absent|neg|n[eé]gati(?:ve|f)|false|non|aucune?|nfc|no fish.*"
    r"|no[nt]?[ -](?:detect|found|caught).*"
)
_ONE = r"yes|y|oui|pr[eé]sent|pos|positi(?:ve|f)|\+|true|detect(?:ed|ion)?"
_NOT_DETECTED = r"nd|n\.d|-|–"  # or else not done
_NO_SPECIES = r"none|nil|nfc|aucune?(?: .*)?|no (?:fish|catch).*"
_PROTOCOLS = {
    "mark-recapture": r"recap|petersen|\bm-?r\b",
    "removal": r"deplet|removal|multi",
    "single pass": r"single|one.pass|continuous",
}
_YOUNG = r"juv.*|alevins?|j|yoy|young.*|fry|larva.*|parr|age.?0|0\+?|immature|sub-?adult"


class Counts(NamedTuple):
    """`passes` has a column for each, and is blank where one was not made. `repeats` likewise has a site's visits, if
    they are columns; `passes` is then their mean. `kind` says what the columns were: pass, haul, visit or nothing.

    `protocol` is what a column of methods says of each row. `is_one_fish` if each row is a fish, and has no count.
    """

    passes: pd.DataFrame
    repeats: pd.DataFrame
    kind: str
    marked: pd.Series
    recaptured: pd.Series
    protocol: pd.Series
    is_one_fish: bool


def read_counts(columns: Columns, site: pd.Series, species: pd.DataFrame, notes: Notes) -> Counts:
    """`species` are the columns that name them, if any do."""
    table, protocol = columns.table, _protocols(columns)
    kind, names = ("", []) if columns.is_given("catch") and protocol.isna().all() else columns.counted_in_series()
    columns.use(names)
    by_column = _counts_in([table[name] for name in names], table.index)
    is_begun = by_column.notna().any(axis=1)
    if by_column[is_begun].isna().any(axis=None) and not (by_column == 0).any(axis=None) and protocol.isna().all():
        text = f"There are blanks and no 0 under {listing(names)}. A blank is taken as a {kind} that was not made, so "
        notes.warn("blank catches", text + "write 0 for no fish.")
    marked, recaptured, is_one_fish = fish_in(columns["marked"]), fish_in(columns["recaptured"]), False
    if kind == "visit":
        passes = by_column.mean(axis=1).to_frame(1)
    elif kind:
        passes = by_column
        has_gap = (passes.isna().cummax(axis=1) & passes.notna()).any(axis=1)
        refuse(table[names[0]], has_gap, "A pass in that row is blank before one that is not. Write 0 for no fish.")
        # In a row of mark-recapture, the first three columns are the fish marked, caught and recaptured.
        if len(names) > 2 and (is_marking := protocol == "mark-recapture").any():
            marked, recaptured = passes[1].where(is_marking), passes[3].where(is_marking)
            passes[1] = passes[1].mask(is_marking, passes[2])
        passes.loc[protocol.isin(["mark-recapture", "single pass"]), passes.columns[1:]] = np.nan
    else:
        catch, is_one_fish = _one_count(columns, site, species, notes)
        passes = catch.to_frame(1)
    for name in species:
        passes.loc[says(species[name], _NO_SPECIES) & passes[1].isna(), 1] = 0
    if passes.isna().all(axis=None):
        raise InputError(
            "no row has a catch. Fill in the catch column, with 0 where no fish was caught, or name the table's own "
            f"column with estimate.columns. It has: {listing(table, 30)}."
        )
    marked, recaptured = (own.mask(protocol.isin(["removal", "single pass"])) for own in (marked, recaptured))
    name = columns["recaptured"].name
    refuse(recaptured.rename(name), (marked > 0) & recaptured.isna(), "Write 0 if none was.")
    refuse(recaptured.rename(name).astype("Int64"), recaptured > marked.fillna(0), "That is more than were marked.")
    return Counts(
        passes, by_column if kind == "visit" else by_column[[]], kind, marked, recaptured, protocol, is_one_fish
    )


def _one_count(columns: Columns, site: pd.Series, species: pd.DataFrame, notes: Notes) -> tuple[pd.Series, bool]:
    """Each row's catch, or else the fish that it lists, and whether every row is one fish."""
    catch, lengths = _counts_in([columns["catch"]], site.index)[1], columns["lengths_mm"]
    measured = fish_lengths(lengths).map(len).reindex(site.index).astype(float)
    refuse(lengths, measured > catch, "That is more lengths than the catch.")
    is_listed = not species.empty or columns.has("lengths_mm")
    if not is_listed or catch.notna().any() or site.is_unique or (measured > 1).any():
        return catch.fillna(measured), False
    if species.empty:  # a row with nothing in it is a site with no fish
        return measured.fillna(0), True
    if measured.isna().all():
        _check_single_fish(columns, site, species, notes)
    return pd.Series(1.0, site.index), True


def _check_single_fish(columns: Columns, site: pd.Series, species: pd.DataFrame, notes: Notes) -> None:
    """Rows with neither counts nor lengths may be species, whose counts are under a heading that is not known."""
    keys = pd.concat([site, species, *(columns[key] for key in ("pass", "visit", "date", "stage"))], axis=1)
    counts = [
        name
        for name in columns.unknown()
        if as_text(columns.table[name]).str.fullmatch(r"\d+").all(skipna=True) and columns.table[name].nunique() > 1
    ]
    if counts and not keys.duplicated().any():
        raise InputError(f'no column is plainly the catch. Name it, as in columns = {{ catch = "{counts[0]}" }}.')
    text = "No column is plainly the catch, so each row is taken as one fish. If one is, name it with "
    notes.warn("one fish a row", text + 'columns = { catch = "…" }.')


def _counts_in(counts: list[pd.Series], rows: pd.Index) -> pd.DataFrame:
    """Columns of counts, numbered from 1.

    Where detections are words and none is a plain "no", "ND" or a dash is taken as not detected.
    """
    fish = pd.DataFrame({at: fish_in(values) for at, values in enumerate(counts, 1)}, rows)
    if not (fish == 0).any(axis=None) and any(says(values, _ONE).any() for values in counts):
        for at, values in enumerate(counts, 1):
            fish[at] = fish[at].mask(says(values, _NOT_DETECTED), 0)
    return fish


def says(values: pd.Series, pattern: str) -> pd.Series:
    """Whether each cell is one of some words, in any letter case."""
    words = as_text(values).map(word_key, na_action="ignore").astype("string")
    return words.str.fullmatch(pattern).fillna(False).astype(bool)


def fish_in(values: pd.Series) -> pd.Series:
    """A column of counts, in which "none" is 0 and "yes" is 1."""
    is_none, is_one = says(values, _NONE), says(values, _ONE)
    fish = numbers(values.mask(is_none | is_one), least=0, most=1e7).mask(is_none, 0).mask(is_one, 1)
    refuse(values, fish % 1 > 0, "It should be a whole number of fish.")
    return fish


def fish_lengths(values: pd.Series) -> pd.Series:
    """For each row that has any, an array of lengths in mm."""
    filled = values[~is_missing(values)].astype("string")
    each = filled.str.split(r"[\s;/]+|,\s+|,(?=\d\d)", regex=True).explode().astype("string")
    unit_mm = METRES[column_unit(values) or "mm"] * 1000
    parsed = numbers(each[each != ""], least=5 / unit_mm, most=5_000 / unit_mm).dropna() * unit_mm
    rows, starts = np.unique(parsed.index, return_index=True)
    return pd.Series(dict(zip(rows, np.split(parsed.to_numpy(), starts[1:]), strict=False)), dtype=object)


def adult_shares(
    columns: Columns, fish: pd.Series, visit: pd.Series, adult_length_mm: float | None, notes: Notes
) -> pd.Series:
    """The share of each row's `fish` that are adults, by their lengths or else their stage.

    Those that were measured stand for the rest of their row, or else of their `visit`.
    """
    listed, share = columns["lengths_mm"][fish.index], pd.Series(np.nan, fish.index)
    if adult_length_mm and len(lengths := fish_lengths(listed)):
        if (longest := lengths.map(max).max()) < adult_length_mm / 3:
            raise InputError(
                f"the longest fish in {listed.name} is {longest:g}, so they may be in cm. Write them in mm."
            )
        share = lengths.map(lambda own: np.mean(own > adult_length_mm)).reindex(fish.index).astype(float)
        share = share.fillna(
            (share * fish).groupby(visit).transform("sum") / fish.where(share.notna()).groupby(visit).transform("sum")
        )
        text = f"Only fish over {adult_length_mm:g} mm are counted. Those measured stand for the rest of their catch."
        notes.remark("adults by length", text)
    if columns.has("stage") and adult_length_mm != 0:
        stages = as_text(columns["stage"][fish.index]).str.casefold()
        if (is_young := stages.str.fullmatch(_YOUNG).fillna(False)).any():
            notes.remark(
                "adults by stage", f"These stages are not counted as adults: {listing(stages[is_young].unique())}."
            )
            share = share.fillna(1 - is_young.astype(float).mask(stages.isna()))
    if adult_length_mm != 0 and (unmeasured := visit[share.isna() & (fish > 0)].nunique()):
        lacking = "lengths_mm" if adult_length_mm else "stage, and no adult_length_mm"
        text = f"At {count(unmeasured, 'site')} with no {lacking}, the whole catch is taken to be adults."
        notes.remark("unmeasured catch", text)
    return share.fillna(1)


def gears(columns: Columns, protocol: pd.Series) -> pd.Series:
    """Each row's gear. With no such column, a column of methods will do if it names several and no protocol."""
    name = columns.name_of("method")
    is_of_gears = name and not columns.has("gear") and protocol.isna().all() and columns.table[name].nunique() > 1
    gear = as_text(columns["method" if is_of_gears else "gear"])
    return gear.groupby(gear.str.casefold()).transform("first") if gear.notna().any() else gear


def _protocols(columns: Columns) -> pd.Series:
    """What a column of methods says of each row: one of `_PROTOCOLS`, or None."""
    protocol = pd.Series(None, columns.table.index, object)
    if name := columns.name_of("method"):
        for own, pattern in reversed(_PROTOCOLS.items()):
            protocol[as_text(columns.table[name]).str.contains(pattern, case=False).fillna(False)] = own
        columns.use([name] if protocol.notna().any() else [])
    return protocol
