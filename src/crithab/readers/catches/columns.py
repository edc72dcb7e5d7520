"""Which column of a table of catches is which."""

import re
from collections.abc import Iterable

import pandas as pd

from crithab.messages import InputError
from crithab.readers.tables.columns import (
    aliases,
    find_column,
    is_missing,
    name_words,
    normalised,
    preferred,
    without_accents,
)
from crithab.readers.units import find_length, name_without_unit

_NAMES = {
    "site_id": ("site", "site name", "site code", "station", "station id", "field number", "trap", "net", "id"),
    "stream": (
        *("creek", "river", "waterbody", "stream name", "waterbody name", "creek name", "river name", "lake"),
        *("lake name", "watercourse", "cours d'eau", "rivière", "ruisseau", "plan d'eau", "lac"),
    ),
    "catch": (
        *("count", "fish", "caught", "total catch", "number captured", "number caught", "captured", "n caught"),
        *("fish count", "individual count", "number of fish", "no of fish", "no fish", "quantity", "qty"),
        *("captures", "prises", "nombre", "nombre capturé", "nombre de poissons", "effectif", "total", "number", "n"),
        *("detected", "detection", "presence", "present", "détection", "présence", "result", "résultat"),
    ),
    "adults": ("adult", "n adults", "adult count", "adultes"),
    "area_m2": ("wetted area m2", "area"),
    "length_m": ("site length m", "longueur m", "site length", "length ft", "length feet"),
    "width_m": ("wetted width m", "wetted width", "width", "largeur mouillée m", "largeur mouillée"),
    "effort": (
        "trap hours",
        "net hours",
        "soak hours",
        "hours",
        "trap nights",
        "net nights",
        "soak time",
        "seconds",
        "heures",
        "secondes",
    ),
    "channel_unit": ("habitat", "habitat type", "unit type"),
    "marked": ("n marked", "marks"),
    "recaptured": ("n recaptured", "recaptures", "recaps"),
    "longitude": ("lon", "long", "lng", "start longitude", "decimal longitude"),
    "latitude": ("lat", "start latitude", "decimal latitude"),
    "date": ("sample date", "survey date", "event date", "fish samp date"),
    "year": ("sample year", "survey year", "année"),
    "season": ("saison", "period", "trip"),
    "month": ("mois",),
    "day": ("jour",),
    "pass": ("pass number", "pass no", "haul", "haul number", "run", "passage", "passe"),
    "passes": ("n passes", "number of passes", "hauls"),
    "visit": ("visit number", "replicate", "rep", "occasion", "survey number", "pcr", "visite", "réplicat"),
    "set": ("set number", "trap", "trap number", "trap id", "net", "net number", "net id"),
    "sample": ("sample number", "sample id", "échantillon"),
    "method": ("protocol", "sampling method", "méthode"),
    "gear": ("gear type", "engin"),
    "stratum": ("strate",),
    "stage": ("life stage", "age class", "stade", "age"),
    "sex": ("sexe",),
    "reach_id": ("reach", "tronçon"),
    "effort_unit": ("effort units", "quantification of effort"),
    "notes": ("note", "comments", "remarks"),
    **dict.fromkeys(("use", "weight", "status", "marked_lengths_mm", "recaptured_lengths_mm"), ()),
    **dict.fromkeys(("design", "frame_m", "frame_m2", "planned_length_m", "planned_area_m2"), ()),
}
_IN_ANY_UNIT = {
    "length_m": ("site length", "fish site length", "station length", "longueur de la station"),
    "width_m": ("wetted width", "width", "largeur"),
}
_FISH_LENGTHS = (
    "lengths",
    "fork lengths",
    "fork length",
    "total lengths",
    "total length",
    "standard length",
    "fish length",
    "longueur totale",
    "longueur fourche",
)
_SHORT_LENGTHS = ("fl", "tl", "sl")
_OF_THE_SITE = {"wetted", "site", "pool", "sampled", "fished", "surface", "unit"}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_OF_COUNTS = ("pass", "haul", "visit")
_SERIES = {
    "pass": (
        r"(?:n|no|catch|count|adults?)?(?:pass|passe|passage|run|removal|catch|p|c)(\d\d?)"
        r"(?:m|c|r|catch|count|n|adults?)?"
    ),
    "haul": r"(?:n|no|catch|count)?(?:haul|seine)(\d\d?)(?:catch|count|n)?",
    "visit": r"(?:visite?|y|v|survey|rep|replicate|q?pcr|sample|occasion|detection|det|night)(\d\d?)",
    "effort": r"(?=.*(?:effort|seconds))(?:effort|seconds)?(?:pass|haul)?(\d\d?)(?:effort|seconds)?(?:s|sec|min|h)?",
}


class Columns:
    """Finds columns by what they are for, and remembers which it has handed out."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table, self.used = table, list[str]()

    def name_of(self, key: str) -> str | None:
        """The heading of the column that serves for one of `_NAMES`, or for "lengths_mm"."""
        table = self.table
        if key == "lengths_mm":
            # A plain "length" is as likely the site's, unless it is in a fish's units.
            plain = [name for name in table if normalised(name) in ("lengthmm", "lengthcm", "longueurmm", "longueurcm")]
            return (
                find_column(table, [key])
                or find_length(table, (*_FISH_LENGTHS, *_SHORT_LENGTHS))
                or preferred(table, plain)
            )
        found = find_column(table, _spellings(key)) or find_length(table, _IN_ANY_UNIT.get(key, ()))
        if key == "area_m2" and not found:
            areas = [name for name in table if "area" in (words := name_words(name)) and _OF_THE_SITE & set(words)]
            return preferred(table, areas) or next(
                (own for own in table if name_without_unit(own) in ("area", "areaha", "superficie", "superficieha")),
                None,
            )
        if key == "effort" and not found:
            return next(
                (name for name in table if name_words(name)[:1] == [key] and "unit" not in name.casefold()), None
            )
        return found

    def __getitem__(self, key: str) -> pd.Series:
        """Blank if the table has no such column."""
        if not (name := self.name_of(key)):
            return pd.Series(pd.NA, self.table.index, "string", key)
        self.use([name])
        return self.table[name]

    def has(self, key: str) -> bool:
        """Whether there is such a column, with any value in it."""
        return bool(name := self.name_of(key)) and not is_missing(self.table[name].drop_duplicates()).all()

    def is_given(self, key: str) -> bool:
        """Whether the `columns` key names this column."""
        return key in aliases(self.table)

    def series(self, kind: str) -> list[str]:
        """Columns such as Pass 1, Pass 2 and Pass 3, in order. There are none unless there are two."""
        by_number: dict[int, list[str]] = {}
        for name in self.table:
            if (number := _number_in(name, kind)) is not None:
                by_number.setdefault(number, []).append(name)
        if kind == "pass" and len(by_number) > 1 and (gaps := {*range(1, max(by_number))} - {*by_number}):
            if not any("pass" in normalised(name) for own in by_number.values() for name in own):
                return []  # such as P10 and P90, which are something else
            raise InputError(f"it has columns of passes, but none for pass {min(gaps)}. Add it, or renumber them.")
        names = [preferred(self.table, own) or "" for _, own in sorted(by_number.items())]
        return names if len(names) > 1 else []

    def counted_in_series(self) -> tuple[str, list[str]]:
        """Whether the columns of catches are each a pass, a haul or a visit, and their names."""
        for kind in _OF_COUNTS:
            names = self.series(kind)
            are_codes = all(re.fullmatch(r"[pc]\d+", normalised(name)) for name in names)  # which may be of anything
            if names and not (are_codes and self.has("catch") and not self._add_up_to_catch(names)):
                return kind, names
        return "", []

    def _add_up_to_catch(self, names: list[str]) -> bool:
        values = self.table[[self.name_of("catch"), *names]].apply(pd.to_numeric, errors="coerce").fillna(0)
        return bool((values.iloc[:, 0] == values.iloc[:, 1:].sum(axis=1)).mean() > 0.5)

    def unknown(self) -> list[str]:
        """The columns that have not been read, and whose names say nothing of their use."""
        known = {self.name_of(key) for key in (*_NAMES, "lengths_mm")} | {*self.used}
        known |= {aliases(self.table).get(name) for name in known if name}
        return [name for name in self.table if name not in known]

    def use(self, names: Iterable[str]) -> None:
        """Record that some columns have been read."""
        self.used += [name for name in names if name not in self.used]


def is_count_heading(heading: str, *, of_all: bool = False) -> bool:
    """Whether a heading is that of a whole catch or, unless `of_all`, of its adults or of one pass or visit."""
    keys = ("catch",) if of_all else ("catch", "adults")
    is_named = any(normalised(heading) == normalised(name) for key in keys for name in _spellings(key))
    return is_named or (not of_all and any(_number_in(heading, kind) is not None for kind in _OF_COUNTS))


def _number_in(heading: str, kind: str) -> int | None:
    """The number of the pass, haul, visit or effort in a heading such as "Pass 2" or "2nd pass"."""
    number_last = re.sub(r"^(\d)(?:st|nd|rd|th|er|e)(\D+)$", r"\2\1", normalised(heading))
    if found := re.fullmatch(_SERIES[kind], number_last):
        return int(found[1])
    word = normalised(heading).removesuffix("pass")
    return _ORDINALS.index(word) + 1 if kind == "pass" and word in _ORDINALS else None


def _spellings(key: str) -> list[str]:
    """With and without their accents."""
    return [key, *_NAMES[key], *map(without_accents, _NAMES[key])]
