"""From rows that may be sites, passes, species or single fish, to one row for each visit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crithab.messages import Notes, listing
from crithab.project import SiteTable, Source
from crithab.readers.catches.columns import Columns
from crithab.readers.catches.counts import Counts, adult_shares, fish_in, fish_lengths, gears, read_counts
from crithab.readers.catches.layout import is_picked_by_species, read_rows, with_adults_column
from crithab.readers.catches.sites import DRY, NO_ACCESS, NOT_HABITAT, SAMPLED, design_weights, read_sites
from crithab.readers.catches.visits import repeats_as_visits, site_numbers, visit_numbers
from crithab.readers.tables.columns import SITE_ROW_OFFSET, as_text, is_missing, numbers, refuse
from crithab.readers.tables.rows import list_rows
from crithab.readers.tables.species_column import is_called, rows_of_species, species_columns

_MOST_PASSES = 20


@dataclass(frozen=True)
class Sheet:
    """The visits that were made, indexed by the first of their rows.

    `sites` has what is understood of each, and `table` the file's own columns. Visits to one place in one year share a
    `site`. `catch` is the adults of all its `passes`, and NaN at a site that was only used for marking. `repeats` are
    any visits that were columns, and `kind` says whether the table had passes, hauls or visits. `missed` are the sites
    that could not be sampled. `is_effort_repeated` if the passes of each visit all give one effort, which counts once.
    """

    sites: pd.DataFrame
    table: pd.DataFrame
    passes: pd.DataFrame
    repeats: pd.DataFrame
    kind: str
    missed: pd.DataFrame
    marked_mm: np.ndarray
    recaptured_mm: np.ndarray
    columns: Columns
    is_effort_repeated: bool


def read_catches(
    source: Source,
    renamed: dict[str, str],
    adult_length_mm: float | None,
    notes: Notes,
    *,
    site_table: SiteTable | None = None,
    names: Sequence[str] = (),
    are_names_given: bool = False,
) -> Sheet:
    """`names` are the fish's. `renamed` may name the columns of either table."""
    table, are_species_columns = read_rows(source, renamed, site_table, names, notes)
    if adult_length_mm != 0:  # with 0, fish of every size count
        table = with_adults_column(table)
    columns, labels = Columns(table), species_columns(table)
    columns.use(labels)
    is_ours = pd.Series(True, table.index, "boolean")
    if not are_species_columns and not is_picked_by_species(source, table):
        is_ours = rows_of_species(table, names, "estimate.species", notes, is_given=are_names_given)
        _report_unknown_species(table[labels], is_ours, names, notes)
    rows = read_sites(columns, notes).assign(is_unlisted=table.index > SITE_ROW_OFFSET)
    rows["site"] = site_numbers(rows, is_of_species=not is_ours.fillna(True).all())
    counts = read_counts(columns, rows.site, table[labels], notes)
    if labels:
        has_fish = ~is_missing(columns["lengths_mm"]) if counts.is_one_fish else counts.passes.sum(axis=1) > 0
        refuse(table[labels[0]], is_ours.isna() & has_fish, "Say what was caught there.")
    is_ours = is_ours.fillna(False).astype(bool)
    rows = rows.assign(
        gear=gears(columns, counts.protocol),
        weight=design_weights(columns, rows.site, counts.passes.sum(axis=1, min_count=1), notes),
        protocol=counts.protocol,
        marked=counts.marked.where(is_ours),
        recaptured=counts.recaptured.where(is_ours),
    )
    rows = _with_unlisted_like_the_rest(rows)

    # Any row with a count shows that a pass was made, whatever it is a count of.
    passes = counts.passes.mask(counts.passes.notna() & ~is_ours.to_numpy()[:, None], 0)
    passes.loc[rows.is_unlisted & rows.status.isin([SAMPLED, None, np.nan]), 1] = 0
    number, has_catch = _pass_numbers(columns, counts), is_ours & passes[1].notna()
    are_detections = not counts.is_one_fish and set(passes[1][has_catch]) == {0, 1} and not columns.has("lengths_mm")
    visit = visit_numbers(columns, rows, number, by_sample=are_detections)
    # Whether a row may be only a part of a catch: one fish, species, stage or sex.
    are_parts = counts.is_one_fish or bool(labels) or any(map(columns.has, ("lengths_mm", "stage", "sex")))
    if counts.kind or not are_parts:
        visit = repeats_as_visits(visit, number, has_catch, rows.site_id, notes)
    elif not counts.is_one_fish:
        passes[1] = _with_totals_shared(columns, passes[1], visit, number, is_ours, notes)
        _report_added_rows(columns, visit, number, is_ours & (passes[1] > 0), rows.site_id, notes)
    ours = passes[is_ours].sum(axis=1)
    share = adult_shares(columns, ours, visit[is_ours], adult_length_mm, notes).reindex(table.index, fill_value=1)

    # A visit's own facts come from its rows for this fish, where it has any.
    order = np.argsort(~is_ours.to_numpy(), kind="stable")
    first_row = pd.Series(table.index, table.index).groupby(visit).transform("min")
    sites, own_table = (own.iloc[order].groupby(first_row).first() for own in (rows, table))
    own_table.attrs = table.attrs
    by_pass = _by_pass(passes.mul(share, axis=0), number, first_row, columns, notes, are_parts=are_parts)
    sites["effort"], is_effort_repeated = _visit_efforts(sites.effort, rows.effort, number, first_row)
    sites["all_fish"] = passes.sum(axis=1, min_count=1).groupby(first_row).sum(min_count=1).round(6)
    by_stage = rows[["marked", "recaptured"]].groupby([first_row, columns["stage"], columns["sex"]], dropna=False)
    sites[["marked", "recaptured"]] = by_stage.first().groupby(level=0).sum(min_count=1)
    sites["site_id"] = sites.site_id.fillna("row " + sites.index.to_series().astype("string"))
    sites, by_pass = _with_statuses(sites, _as_many_as_the_rest(by_pass, sites.is_unlisted), notes)

    kept = sites.catch.notna() | (sites.marked > 0)
    list_rows(table.index[~first_row.map(kept) & ~rows.is_unlisted], "no catch", source, notes)
    repeats = counts.repeats.mul(is_ours, axis=0).groupby(first_row).sum(min_count=1)
    return Sheet(
        sites=sites[kept],
        table=own_table[kept],
        passes=by_pass[kept],
        repeats=repeats[kept],
        kind=counts.kind or ("" if number is None else "haul" if "haul" in str(number.name).casefold() else "pass"),
        missed=sites[sites.status == NO_ACCESS],
        marked_mm=np.concatenate([[], *fish_lengths(columns["marked_lengths_mm"][is_ours])]),
        recaptured_mm=np.concatenate([[], *fish_lengths(columns["recaptured_lengths_mm"][is_ours])]),
        columns=columns,
        is_effort_repeated=is_effort_repeated,
    )


def _with_unlisted_like_the_rest(rows: pd.DataFrame) -> pd.DataFrame:
    """A site with no row of catches is of the stream, year and gear of those that have one, if they are all alike."""
    for key in ("stream", "year", "gear"):
        if len(only := rows[key].dropna().unique()) == 1 and rows[key][~rows.is_unlisted].notna().all():
            rows = rows.assign(**{key: rows[key].fillna(only[0])})
    return rows


def _as_many_as_the_rest(passes: pd.DataFrame, is_unlisted: pd.Series) -> pd.DataFrame:
    """A site that was fished, but has no row of catches, caught nothing in each pass that all the others had."""
    is_fished = passes[1].notna()
    if not (is_listed := is_fished & ~is_unlisted).any():
        return passes
    return passes.mask(np.outer(is_fished & is_unlisted, passes[is_listed].notna().all()), 0)


def _pass_numbers(columns: Columns, counts: Counts) -> pd.Series | None:
    """Each row's pass, from 1. None unless the passes are rows."""
    if counts.kind or not columns.has("pass"):
        return None
    values = columns["pass"]
    digits = as_text(values).str.replace(r"(?i)^(?:pass|haul|run|p)\s*|(?<=\d)(?:st|nd|rd|th)$", "", regex=True)
    number = numbers(digits, least=1, most=_MOST_PASSES)
    refuse(values, (number % 1 > 0) | (number.isna() & (counts.passes[1] > 0)), "It should be 1, 2, 3 and so on.")
    return number.fillna(1).astype(int)


def _with_totals_shared(
    columns: Columns, catch: pd.Series, visit: pd.Series, number: pd.Series | None, is_ours: pd.Series, notes: Notes
) -> pd.Series:
    """Where each measured fish has a row, a count beside them may be their whole catch's. It is shared among them."""
    is_one = (fish_lengths(columns["lengths_mm"]).map(len).reindex(catch.index) == 1) & is_ours
    if not is_one.any() or not columns.has("catch"):
        return catch
    of_catch = fish_in(columns["catch"])[is_one].groupby([visit] if number is None else [visit, number])
    fish, total, distinct_counts = (of_catch.transform(how) for how in ("size", "max", "nunique"))
    if not (is_several := fish > 1).any() or not ((distinct_counts == 1) & (total >= fish))[is_several].all():
        return catch
    name = columns.name_of("catch")
    notes.warn("repeated counts", f"Each measured fish has a row, so {name} is taken as their whole catch, once.")
    return (total / fish).reindex(catch.index).fillna(catch)


def _report_unknown_species(species: pd.DataFrame, is_ours: pd.Series, names: Sequence[str], notes: Notes) -> None:
    """Warn if the table's only species was taken for this fish, though it is not one of the fish's names."""
    taken = species[is_ours.fillna(False).astype(bool)].stack().dropna().unique()
    if names and len(taken) and not any(is_called(str(text), names) for text in taken):
        text = f"{listing(taken)} is taken to be the {names[0]}. If it is, say so with estimate.species."
        notes.warn("species in doubt", text)


def _report_added_rows(
    columns: Columns, visit: pd.Series, number: pd.Series | None, has_fish: pd.Series, site_id: pd.Series, notes: Notes
) -> None:
    """Rows of one visit add up. That is in doubt where no pass, stage, sex or length tells them apart."""
    keys = pd.DataFrame({"visit": visit, "pass": number, "stage": columns["stage"], "sex": columns["sex"]})
    is_again = keys[has_fish & is_missing(columns["lengths_mm"])].duplicated()
    if len(twice := site_id[is_again.index[is_again]].dropna().unique()):
        notes.warn(
            "added rows",
            f"These sites have more than one row of this fish, which are added up: {listing(twice)}. If they are "
            'visits or passes, name their column, as in columns = { visit = "…" }.',
        )


def _visit_efforts(
    first: pd.Series, effort: pd.Series, number: pd.Series | None, visit: pd.Series
) -> tuple[pd.Series, bool]:
    """Each visit's effort, and whether it was repeated on every pass.

    If the passes of any visit differ in effort, each visit's are added up. Otherwise the `first` is the whole visit's.
    """
    if number is None:
        return first, False
    of_passes = effort.groupby([visit, number]).first().groupby(level=0)
    if (of_passes.nunique() > 1).any():
        return of_passes.sum(min_count=1), False
    return first, bool((of_passes.count() > 1).any())


def _by_pass(
    passes: pd.DataFrame, number: pd.Series | None, visit: pd.Series, columns: Columns, notes: Notes, *, are_parts: bool
) -> pd.DataFrame:
    """A row for each visit, and a column for each pass."""
    if number is None:
        return passes.groupby(visit).sum(min_count=1)
    by_pass = passes[1].groupby([visit, number]).sum(min_count=1).unstack()
    made = number.where(passes[1].notna()).groupby(visit).max()
    made = np.fmax(made, fish_in(columns["passes"]).clip(upper=_MOST_PASSES).groupby(visit).max().where(made.notna()))
    if are_parts and not columns.has("passes") and made[by_pass.sum(axis=1) > 0].nunique() > 1:
        notes.warn(
            "uneven passes",
            "Some sites have rows for fewer passes than others, and are taken to have had fewer. If their last passes "
            "caught nothing, add rows of 0 for them, or a column named passes.",
        )
    each = np.arange(1, made.max() + 1, dtype=int)
    return by_pass.reindex(columns=each).fillna(0).where(each <= made.to_numpy()[:, None])


def _with_statuses(sites: pd.DataFrame, passes: pd.DataFrame, notes: Notes) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A site that is dry or no habitat is known to hold no fish. One with no access says nothing."""
    status, is_counted = sites.status.astype(object), passes[1].notna()
    refuse(status, status.isin([DRY, NO_ACCESS, NOT_HABITAT]) & (sites.all_fish > 0), "But fish were caught there.")
    refuse(status, (status == SAMPLED) & ~is_counted & sites.marked.isna(), "But it has no catch. Write 0 for no fish.")
    is_blank = status.isna() & ~is_counted & ~sites.is_spare & sites.marked.isna()
    if is_blank.any():
        notes.warn(
            "sites not sampled",
            f"These sites have no catch, and are taken as not sampled: {listing(sites.site_id[is_blank])}. Write 0 for "
            "no fish, or give their status.",
        )
    status = status.mask(is_blank, NO_ACCESS).mask(status.isna() & is_counted, SAMPLED)
    passes = passes.where(status == SAMPLED)
    passes.loc[status.isin([DRY, NOT_HABITAT]), 1] = 0
    return sites.assign(status=status, catch=passes.sum(axis=1, min_count=1)), passes
