"""The columns that say when a record was made, and whether it can be relied on."""

import re

import pandas as pd

from crithab.messages import Notes
from crithab.readers.tables.columns import (
    SHAPEFILE_NAME_LENGTH,
    UNIT_OF_WORD,
    aliases,
    as_text,
    find_column,
    normalised,
    numbers,
)
from crithab.readers.tables.species_column import heading_words
from crithab.readers.units import METRES, find_length, lengths_m

_DATES = (
    *("date", "event date", "observation date", "observed on", "sample date", "start date", "collection date"),
    "date time",
)
_YEARS = ("year", "année", "annee", "yr", "sample year", "survey year", "event year")
_OF_CAPTURE = re.compile("collect|sampl|surv|obs|captur|catch|event|visit|peche|invent|echant")
_NOT_OF_CAPTURE = re.compile(
    "identif|modif|updat|creat|enter|edit|load|added|entry|receiv|extract|analy|publi|process|verif|valid|saisie|"
    "georef|dayof|youngof|class|listed|built"
)
_UNCERTAINTY = (
    *("uncertainty", "coordinate uncertainty", "location uncertainty", "accuracy", "location accuracy"),
    *("gps accuracy", "positional accuracy", "incertitude"),
)
_LONG_NAMES = (
    *("coordinateUncertaintyInMeters", "individualCount", "organismQuantity", "basisOfRecord", "vernacularName"),
    *("Common_Name", "Number_Captured", "Number_Caught", "Total_Catch", "Total_Count", "Sample_Date", "Survey_Date"),
    *("Observation_Date", "Collection_Date", "Capture_Date", "observed_on", "positional_accuracy", "Uncertainty"),
    *("coordinates_obscured", "captive_cultivated"),
)
_YES = ("true", "yes", "1")
_FLAWS = (
    ("basis of record", ("fossilspecimen",), "a fossil"),
    ("basis of record", ("livingspecimen",), "in captivity"),
    ("captive cultivated", _YES, "in captivity"),
    ("identification qualifier", ("cf", "aff", ""), "identified with doubt"),  # "?" has no letters
    ("coordinates obscured", _YES, "its place is obscured"),
)


def with_whole_names(table: pd.DataFrame) -> pd.DataFrame:
    """The usual names that a shapefile has cut short are spelled out."""
    cut = {whole[:SHAPEFILE_NAME_LENGTH].casefold(): whole for whole in reversed(_LONG_NAMES)}
    wholes = {name: cut[name.casefold()] for name in table if name.casefold() in cut}
    if "coordinate" in wholes and as_text(table["coordinate"]).str.casefold().isin(["true", "false"]).any():
        wholes["coordinate"] = "coordinates_obscured"
    return table.rename(columns={name: whole for name, whole in wholes.items() if not find_column(table, [whole])})


def date_column(table: pd.DataFrame) -> str | None:
    return find_column(table, [*_DATES, *_of_capture(table, r"date.*|.*date|dt")])


def year_column(table: pd.DataFrame) -> str | None:
    return find_column(
        table, [*_YEARS, *filter(lambda name: _OF_CAPTURE.search(name.casefold()), _of_capture(table, "year|yr|annee"))]
    )


def _of_capture(table: pd.DataFrame, word: str) -> list[str]:
    """The columns with some word in their names, from the likeliest to say when the fish was last found."""
    spelled = {name: "".join(heading_words(name)) for name in table}
    found = [name for name in table if any(re.fullmatch(word, own) for own in heading_words(name))]
    found = [name for name in found if not _NOT_OF_CAPTURE.search(spelled[name])]
    return sorted(found, key=lambda name: (not _OF_CAPTURE.search(spelled[name]), "first" in spelled[name]))


def uncertainty_column(table: pd.DataFrame) -> str | None:
    return find_column(table, ["uncertainty m", "coordinate uncertainty in meters"]) or find_length(table, _UNCERTAINTY)


def read_uncertainty_m(values: pd.Series, notes: Notes) -> pd.Series:
    """A cell may have its own unit, or be a bound or a range. A class, such as "good", is of no use."""
    cells = as_text(values).str.casefold()
    parts = cells.str.extract(r"^(?:[±<>~≤≥= ]|\+/?-|\d+ ?- ?)*(\d[\d., ]*(?:e[-+]?\d+)?)([a-z]*)\.?$")
    amounts = parts[0].str.strip().rename(values.name)
    amounts.attrs = values.attrs
    unit_m = parts[1].map(UNIT_OF_WORD).map(METRES).astype(float)
    is_bare = (parts[1] == "").fillna(False)
    return lengths_m(amounts.where(is_bare), notes).fillna(numbers(amounts.mask(is_bare)) * unit_m)


def flaws(table: pd.DataFrame) -> list[tuple[pd.Series, str]]:
    """The rows that GBIF's or iNaturalist's own columns mark as no wild fish at that place, with the reason."""
    has_own_places = bool({"latitude", "y"} & set(aliases(table)))
    found = []
    for usual, words, reason in _FLAWS:
        if (name := find_column(table, [usual])) and not (has_own_places and "obscured" in usual):
            text = as_text(table[name])
            found.append((text.isin([own for own in text.dropna().unique() if normalised(own) in words]), reason))
    return found
