"""Whether each row of a table says that fish were found: by a count, or by a word such as ABSENT."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from crithab.messages import InputError, Notes, listing
from crithab.readers.tables.columns import aliases, is_missing, normalised, numbers, refuse, word_key
from crithab.readers.tables.rows import row_numbers
from crithab.readers.tables.species_column import heading_words, is_called, species_columns

_FOUND = (
    "present|presence|détectée?|présente?|présence|detect(?:ed|ion)?|positive|positif|pos|extant|found|caught|captured|"
    "observed|yes|y|oui|true|vrai|p|x"
)
_NOT_FOUND = (
    "absente?|absence|non[- ]?d[ée]tect.*|undetected|negative|négatif|neg|extirpated|none|aucune?|nil|zero|no|n|non|"
    "false|faux|nfc|no (?:fish|catch).*|not? (?:detect|found|cau|cap|obs|pres|seen).*"
)
_UNSURE = "inconclusive|equivocal|suspected|possible|probable|doubtful|uncertain|pending|inhibited|not sampled|nd"
_SOME = (
    r"many|several|few|some|numerous|abundant|common|rare|tntc|"
    r"(?:[<>~≥]|ca?\.?|about|approx\.?)? ?[1-9]\d*(?:\+| ?- ?\d+| \(.*\))?"
)
_STATUS = ("occurrencestatus", "presence", "present", "detected", "detection", "presenceabsence", "pa", "found")
_QUALIFIER = r"(?:species|fish|e|dna|edna|adne|q|pcr|qpcr|final|lab|test|sample|survey|site|population|is|was|y|n|\d)"
_OUTCOME = (
    "(?:status|statut|results?|resultat|occurrence|occurren|occupancy|outcome|captured|caught|presence|present|"
    "detected|detection|found)"
)
_MAYBE_STATUS = re.compile(rf"(?:{_QUALIFIER} )*{_OUTCOME}(?: (?:{_QUALIFIER}|{_OUTCOME}|absence|absent))*")
_COUNTS = re.compile(
    r"(?:(?:total|tot|number|num|no|n|nb|nbre|nombre|of|de|d|fish|individuals?|individus|organism|indiv|poissons|"
    r"specimens?)\b ?)*"
    r"(?:count|cnt|catcnt|catch|caught|captured|captures?|collected|observed|seen|abundance|abondance|quantity|"
    r"quantite|qty|cpue|positives?(?: replicates| reps| wells)?)?"
    r"(?: total| n| no| number| fish)?"
)
_PARTS = re.compile(
    r"(?:(?:n|no|num|number|count|catch) )?(?:(?:pass|haul|run) ?\d|adults?|juveniles?|yoy)(?: count| catch)?"
)
_VAGUE_COUNTS = (
    *("n", "no", "num", "number", "nb", "fish", "individual", "total fish", "fish no", "fish number", "specimen"),
    *("specimen no", "specimen number"),
)
_NOT_COUNTS = ("id", "fid", "objectid", "elevation", "depth", "distancefromcentroidinmeters")
_NOT_CATCH = {"length", "weight", "mm", "comments", "notes", "habitat", "date", "target", "targeted"}


class Detections(NamedTuple):
    """`found` is null where a row does not say, and `is_unsure` where that is more than a count left blank.

    `columns` are those that were read.
    """

    found: pd.Series
    is_unsure: pd.Series
    fish: pd.Series
    columns: list[str]


def read_detections(table: pd.DataFrame, names: Sequence[str], taken: Collection[str], notes: Notes) -> Detections:
    """`names` are the fish's, since a column may bear one. Columns that are `taken` have other uses."""
    free, named = table.drop(columns=list(taken), errors="ignore"), aliases(table)
    statuses = ["presence"] if "presence" in named else _status_columns(free)
    counts = ["count"] if "count" in named else columns_of_fish(free, names) or _count_columns(free)
    counts = [name for name in counts if name not in statuses]
    is_unsure = pd.Series(False, table.index)
    if not counts and not statuses:
        _warn_of_zeros(free, "No column is plainly the catch, so every row of this fish is taken as a capture.", notes)
        return Detections(pd.Series(True, table.index, "boolean"), is_unsure, pd.Series(np.nan, table.index), [])
    if not species_columns(table) and len(counts) == 1 and "total" in heading_words(counts[0]):
        _warn_of_zeros(free.drop(columns=counts), f"All of {counts[0]} is taken to be this fish.", notes)

    by_count = pd.DataFrame({name: _fish_counts(table[name]) for name in counts}, table.index)
    fish, says_absent = _total(by_count)
    found = (fish > 0).astype("boolean").mask(fish.isna())
    for name in counts:
        is_unsure |= _matches(table[name], _UNSURE)
    for name in statuses:
        said, is_blank = _says_found(table[name]), is_missing(table[name])
        if normalised(name) in _STATUS:
            is_unknown = said.isna() & ~is_blank & ~_matches(table[name], _UNSURE)
            refuse(table[name], is_unknown, "It should be present or absent.")
        # Darwin Core leaves a presence blank. Elsewhere a blank is a result that has not come.
        is_unsure |= said.isna() & ~(is_blank & normalised(name).startswith("occurren"))
        says_absent |= ~said.fillna(True)
        found = found.fillna(said) & said.fillna(True)
    if (disagree := says_absent & (fish > 0)).any():
        notes.warn(
            "counts disagree",
            f"{listing([*counts, *statuses])} disagree on whether the fish was found, in these rows: "
            f"{row_numbers(table.index[disagree])}. An absence outweighs a count, and a count another's 0. Check them.",
        )
    return Detections(found, is_unsure & found.isna(), fish.replace(np.inf, np.nan), [*counts, *statuses])


def _total(by_count: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Each row's fish, and whether any total is 0. Passes and stages add up. A vague heading only fills a blank."""
    parts = [name for name in by_count if _PARTS.search(_spaced(name))]
    vague = [name for name in by_count if _spaced(name) in _VAGUE_COUNTS]
    totals = by_count.drop(columns=[*parts, *vague])
    fish = pd.Series(np.fmax(totals.max(axis=1), by_count[parts].sum(axis=1, min_count=1)))
    return fish.fillna(by_count[vague].min(axis=1)), (totals == 0).any(axis=1)


def columns_of_fish(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """Those that bear a fish's name, in a table with a column for each species."""

    def bears_name(heading: str) -> bool:
        words = heading_words(heading)
        starts = [at for at in range(len(words)) if not at or _COUNTS.fullmatch(" ".join(words[:at]))]
        rests = [" ".join(words[at:]) for at in starts]
        codes = {_spaced(name) for name in names}
        return not _NOT_CATCH & {*words} and any(is_called(rest, names) or rest.split()[0] in codes for rest in rests)

    return [name for name in table if bears_name(name)]


def _spaced(name: str) -> str:
    return " ".join(heading_words(name))


def _count_columns(table: pd.DataFrame) -> list[str]:
    """A heading such as "No" may number the rows, and "Collected" may be a date."""
    return [
        name
        for name in table
        if (words := _spaced(name))
        and (_COUNTS.fullmatch(words) or _PARTS.fullmatch(words))
        and not (words in _VAGUE_COUNTS and _labels_the_rows(table[name]))
        and not _matches(table[name], r"\d+[-/.]\w+[-/.]\d+.*").any()
    ]


def _labels_the_rows(values: pd.Series) -> bool:
    """Whether a column runs 1, 2, 3…, or holds text with no count among it."""
    try:
        return len(values) > 2 and bool((np.diff(_fish_counts(values).replace(np.inf, np.nan)) == 1).all())
    except InputError:
        return not _matches(values, "0").any()


def _status_columns(table: pd.DataFrame) -> list[str]:
    def is_status(name: str) -> bool:
        """By its words: all are known, or one can mean nothing else."""
        values = table[name].drop_duplicates()
        values = values[~is_missing(values)]
        is_known = _says_found(values).notna() & ~_matches(values, r"[\d.]+")
        is_plain = is_known & _matches(values, ".{6,}")
        return bool(is_plain.any() or (is_known.any() and _says_found(values).notna().all()))

    return [
        name
        for name in table
        if "".join(heading_words(name)) in _STATUS or (_MAYBE_STATUS.fullmatch(_spaced(name)) and is_status(name))
    ]


def _matches(values: pd.Series, pattern: str) -> pd.Series:
    return values.isin([own for own in values.dropna().unique() if re.fullmatch(pattern, word_key(str(own)))])


def _says_found(values: pd.Series) -> pd.Series:
    """True for a word or count that means found, False for one that means not found, and otherwise null."""
    is_found, is_not = _matches(values, rf"{_FOUND}|[1-9]\d*(?:\.0)?"), _matches(values, rf"{_NOT_FOUND}|a|0(?:\.0)?")
    return is_found.astype("boolean").where(is_found | is_not)


def _fish_counts(values: pd.Series) -> pd.Series:
    """Infinite for some fish that were not counted. "A" is absent only beside "P", since it may be abundant."""
    is_none = _matches(values, _NOT_FOUND) | (_matches(values, "a") & _matches(values, "p").any())
    is_some = _matches(values, f"{_FOUND}|{_SOME}") & ~_matches(values, r"[\d.,]+")
    distinct = values[~is_none & ~is_some & ~_matches(values, _UNSURE)].dropna().drop_duplicates()
    fish = values.map(dict(zip(distinct, numbers(distinct, least=0), strict=True))).astype(float)
    return fish.mask(is_none, 0).mask(is_some, np.inf)


def _warn_of_zeros(table: pd.DataFrame, assumed: str, notes: Notes) -> None:
    """Whole numbers with zeros among them may be the catch, under a name that is not known. So may "RSD present"."""
    likely = []
    for name in (name for name in table if normalised(name) not in _NOT_COUNTS):
        values = table[name].drop_duplicates()
        if _matches(values, r"0(?:\.0)?").any() or {*heading_words(name)} & {*_STATUS}:
            with suppress(InputError):
                fish = _fish_counts(values).replace(np.inf, 1).dropna()
                if (fish == 0).any() and not (fish % 1).any() and not _labels_the_rows(table[name]):
                    likely.append(name)
    if likely:
        notes.warn(
            "no count",
            f"{assumed} These have zeros: "
            f'{listing(likely, 6)}. If one is the catch, name it with columns = {{ count = "{likely[0]}" }}.',
        )
