"""Which rows of a table of many species are of one fish."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

import pandas as pd

from crithab.messages import InputError, Notes, NothingHereError, listing
from crithab.readers.tables.columns import aliases, as_text, is_missing, name_words, normalised, without_accents

_NAMES = (
    *("species", "scientificname", "vernacularname", "commonname", "englishname", "latinname", "taxon", "taxonname"),
    *("speciesname", "speciescode", "spcode", "sppcode", "spp", "sp", "fishspecies", "sciname", "comname", "common"),
    *("scientific", "espèce", "espece", "nomscientifique", "nomcommun", "nomfrançais", "codeespèce", "fishname"),
)
_SPECIES_WORDS = {"species", "scientific", "espece"}
_NOT_NAMES = {
    *("key", "id", "count", "richness", "number", "target", "total", "group", "type", "comments", "list", "associated"),
    *("host", "present", "presence", "detected", "found", "status", "nombre", "visee", "authorship"),
}
_FREE_TEXT = re.compile(r"(?i)comment|note|remar|proje|program|descr")
_IS_HYBRID = re.compile(r"(?i)×|\sx\s|\bhybrid")
_IN_DOUBT = re.compile(
    r"(?i)[?/×]|\sx\s|\b(?:cf|aff|hybride?|or|not|absent|possibl[ey]|probabl[ey]|suspected|unconfirmed|unverified)\b"
)


def species_columns(table: pd.DataFrame) -> list[str]:
    if "species" in aliases(table):
        return ["species"]
    usual = [name for name in table if normalised(name) in _NAMES]
    words = {name: set(heading_words(name)) for name in table if name not in usual}
    others = [name for name, own in words.items() if own & _SPECIES_WORDS and not own & _NOT_NAMES]
    return [*usual, *(name for name in others if not usual or words[name] & {"name", "nom"})]


def column_naming(table: pd.DataFrame, names: Sequence[str]) -> str | None:
    """A column of any heading that has one of a fish's names as a cell. What was caught comes before the target."""
    known = {normalised(name) for name in names if not name.isdigit()}
    found = [
        name
        for name in table.select_dtypes(exclude="number")
        if not _FREE_TEXT.search(name) and known & set(map(normalised, table[name].dropna().astype(str).unique()))
    ]
    return min(found, key=lambda name: "target" in name.casefold(), default=None)


def heading_words(name: str) -> list[str]:
    """
    >>> heading_words("Nom de l'espèce")
    ['nom', 'de', 'l', 'espece']
    """
    return name_words(_plain_letters(name))


def is_called(text: str, names: Sequence[str]) -> bool:
    """Whether some text is one of a fish's names. A hybrid is not, nor is a doubtful fish.

    >>> names = ["Redside Dace", "Clinostomus elongatus"]
    >>> [is_called(text, names) for text in ("DACE, REDSIDE", "C. elongatus", "Clinostomus elongatus (Kirtland, 1840)")]
    [True, True, True]
    >>> [is_called(text, names) for text in ("Redside Shiner", "Clinostomus elongatus x Luxilus cornutus")]
    [False, False]
    """
    words, is_doubtful = _words(text), bool(_IN_DOUBT.search(text))
    for name in names:
        own = _words(name)
        if is_doubtful:
            fits = words == own and bool(_IN_DOUBT.search(name))
        else:
            is_abbreviated = len(own) == 2 and words[:2] == [own[0][0], own[1]]
            fits = (
                "".join(words) == "".join(own)
                or sorted(words) == sorted(own)
                or is_abbreviated
                or _starts_with_name(words, own)
            )
        if fits:
            return True
    return False


def rows_of_species(table: pd.DataFrame, names: Sequence[str], key: str, notes: Notes, *, is_given: bool) -> pd.Series:
    """True for this fish, False for another, and null where a row names none. `is_given` if `key` gave the names."""
    values = table[species_columns(table)].apply(lambda own: own.mask(own.isin(_blanks(own))))
    if not values.notna().any(axis=None):
        if is_given:
            raise InputError(f'{key} is set, but no column holds species. Name it with columns = {{ species = "…" }}.')
        if values.size:
            notes.warn("no species", f"Nothing is under {listing(values)}, so every row is taken to be of this fish.")
        return pd.Series(True, table.index, "boolean")
    distinct = {name: values[name].dropna().unique() for name in values}
    every = list(dict.fromkeys(text for own in distinct.values() for text in own))
    if not (ours := [text for text in every if is_called(str(text), names)]):
        if (
            is_given
            or max(map(len, distinct.values())) > 1
            or not all(_may_be_this_fish(str(text), names) for text in every)
        ):
            whose = f"the {names[0]}" if names else "one species"
            raise NothingHereError(
                f"its rows are not plainly of {whose}: it has {listing(every, 30)}. Say what it calls the fish, with "
                f'{key} = ["…"].'
            )
        ours = every
    # A hybrid may be filed under one parent in another column.
    hybrids = [text for text in every if text not in ours and _IS_HYBRID.search(str(text))]
    is_ours = values.isin(ours).any(axis=1) & ~values.isin(hybrids).any(axis=1)
    notes.remark("species picked", f"The rows of this fish are those with {listing(ours)}.")
    others = pd.unique(values[~is_ours].to_numpy().ravel())
    if alike := [text for text in others if not pd.isna(text) and _is_like(str(text), names)]:
        notes.warn(
            "species alike", f"These are taken to be other fish: {listing(alike)}. If any is not, add it to {key}."
        )
    return is_ours.astype("boolean").mask(values.isna().all(axis=1))


def _blanks(values: pd.Series) -> pd.Series:
    """The values that stand for a blank. "None" is not one: it says that no fish was caught."""
    distinct = values.drop_duplicates()
    return distinct[is_missing(distinct) & (as_text(distinct).str.casefold() != "none").fillna(True)]


def _plain_letters(text: str) -> str:
    """Without accents, and with ligatures and superscripts spelled out."""
    return without_accents(unicodedata.normalize("NFKD", text))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"^(\d+)\.0$", r"\1", _plain_letters(text)).casefold())


def _starts_with_name(words: list[str], name: list[str]) -> bool:
    """Whether a name of several words begins some text, which may go on to an author, a stage or a population."""
    return len(name) > 1 and words[: len(name)] == name


def _may_be_this_fish(text: str, names: Sequence[str]) -> bool:
    """Whether the one species of a file could be this: it is a code, or a shorter form of a name."""
    words = _words(text)
    is_code = len(words) == 1 and len(text) <= 6 and not (text.isalpha() and text.istitle())
    return not names or is_code or any({*words} <= {*_words(name)} for name in names)


def _is_like(text: str, names: Sequence[str]) -> bool:
    """Whether some text holds one of the names, or is a near misspelling of one."""
    own, known = " ".join(_words(text)), [" ".join(_words(name)) for name in names]
    return any(name in own for name in known if " " in name) or bool(get_close_matches(own, known, cutoff=0.85))
