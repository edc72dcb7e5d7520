"""What the publishers of hydrography mean by their columns. The codes themselves are in `publishers.toml`."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from crithab.geometry import Indices, Mask
from crithab.messages import Notes, joined, listing
from crithab.project import Source
from crithab.readers.tables.columns import SHAPEFILE_NAME_LENGTH, as_text, normalised

Group = Literal["not_streams", "buried", "not_open_water"]


@dataclass(frozen=True, kw_only=True)
class _Entry:
    """An entry of `publishers.toml`. It applies to the rows with a value in any column of `marks`, or else to all."""

    publisher: str
    source: str
    marks: Sequence[str] = ()
    columns: Sequence[str] = ()

    def marked(self, table: pd.DataFrame) -> Mask:
        return table[_present(table, self.marks)].notna().any(axis=1).to_numpy() | (not self.marks)


@dataclass(frozen=True, kw_only=True)
class _Drawing(_Entry):
    """Lines are `always` drawn one way, or as the code in `columns` says. `checked` if the publisher enforces that."""

    always: Literal["downstream", "upstream"] | None = None
    downstream: Sequence[str] = ()
    upstream: Sequence[str] = ()
    checked: bool = True

    def votes(self, table: pd.DataFrame) -> Indices:
        votes = np.full(len(table), {"downstream": 1, "upstream": -1, None: 0}[self.always])
        for name in _present(table, self.columns)[:1]:
            codes = _codes(table[name])
            votes[codes.isin(map(_code, self.downstream))] = 1
            votes[codes.isin(map(_code, self.upstream))] = -1
        return votes * self.marked(table)


@dataclass(frozen=True, kw_only=True)
class _Kinds(_Entry):
    """Codes with their names, either of which a file may hold. `subtype` matches the part of a code to ignore."""

    not_streams: Mapping[str, str] = field(default_factory=dict)
    buried: Mapping[str, str] = field(default_factory=dict)
    not_open_water: Mapping[str, str] = field(default_factory=dict)
    open_water: Mapping[str, str] = field(default_factory=dict)
    subtype: str = "^$"

    def names(self, values: pd.Series, group: Group | Literal["open_water"]) -> pd.Series:
        known = {_code(text): name for code, name in getattr(self, group).items() for text in (code, name)}
        return _codes(values).str.replace(self.subtype, "", regex=True).map(known)


class Drawing(NamedTuple):
    """`votes` has 1 for each line that is drawn downstream, −1 for upstream, and 0 where nothing says."""

    votes: Indices
    publisher: str = ""
    checked: bool = False


def drawing(table: pd.DataFrame) -> Drawing:
    """Which way lines are drawn, by their columns. A file may join the lines of several publishers."""
    votes, found = np.zeros(len(table), int), []
    for entry in (_Drawing(**keys) for keys in _entries()["drawing"]):
        if (own := entry.votes(table) * (votes == 0)).any():
            votes += own
            found.append(entry)
    if not found:
        return Drawing(votes)
    return Drawing(votes, joined(entry.publisher for entry in found), all(entry.checked for entry in found))


def coded_as(group: Group, table: pd.DataFrame, source: Source, notes: Notes) -> pd.DataFrame:
    """The `kind`, `publisher` and `column` of each row whose code is in a group, and nulls for the other rows.

    A `where` that picks by one of a publisher's columns of codes takes the place of those codes.
    """
    found = pd.DataFrame(None, table.index, ["kind", "publisher", "column"], object)
    for entry in (_Kinds(**keys) for keys in _entries()["kinds"]):
        columns = _present(table, entry.columns)
        for name in columns:
            kind = entry.names(table[name], group).where(entry.marked(table) & found.kind.isna())
            coded = kind.notna().to_numpy()
            if coded.any() and _picks_by(source, columns):
                kinds = listing(kind.dropna().unique())
                notes.remark("codes overruled", f"{source.path.name} keeps what its where picks, including: {kinds}.")
                break
            found.loc[coded, "kind"] = kind[coded].to_numpy()
            found.loc[coded, ["publisher", "column"]] = entry.publisher, name
    return found


def polygon_types(table: pd.DataFrame) -> dict[str, pd.Series]:
    """The columns whose codes tell lakes from rivers, with each code that is known put into words."""
    types = {}
    for entry in (_Kinds(**keys) for keys in _entries()["kinds"] if "open_water" in keys):
        for name in _present(table, entry.columns):
            words = entry.names(table[name], "open_water").astype(object)
            words = words.where(words.notna(), entry.names(table[name], "not_open_water"))
            types[name] = words.where(words.notna() & entry.marked(table), table[name]).rename(name)
    return types


def described(coded: pd.DataFrame) -> str:
    """What some rows of `coded_as` are, and how to keep them."""
    kinds = listing(f"{rows:,} × {kind}" for kind, rows in coded.kind.value_counts().items())
    return (
        f"by the codes of the {joined(coded.publisher.unique())}: {kinds}. To choose for yourself, give it a where "
        f"that picks by {joined(coded.column.unique())}."
    )


@cache
def _entries() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("publishers.toml").read_text(encoding="utf-8"))


def _present(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """The table's columns that have these names, whole or as a shapefile cuts them."""
    spellings = [normalised(spelling) for name in names for spelling in (name, name[:SHAPEFILE_NAME_LENGTH])]
    own = {normalised(name): name for name in table}
    return [own[spelling] for spelling in dict.fromkeys(spellings) if spelling in own]


def _picks_by(source: Source, columns: Sequence[str]) -> bool:
    unquoted = re.sub(r"'[^']*'", "", source.where or "")
    return any(re.search(rf"(?i)\b{re.escape(name)}\b", unquoted) for name in columns)


def _code(text: str) -> str:
    """
    >>> _code("Swamp/Marsh"), _code("-1")
    ('swampmarsh', '-1')
    """
    return re.sub(r"[\s/_]", "", text.casefold())


def _codes(values: pd.Series) -> pd.Series:
    text = as_text(values).fillna("")
    return text.map({value: _code(value) for value in text.unique()}).astype(object)
