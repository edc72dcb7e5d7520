"""A project file as tables of keys, each with the reason for it."""

import json
import os
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from crithab.project import Source
from crithab.workflows.init.dataset import Dataset

_MOST_OTHERS = 8


class Entry(NamedTuple):
    """One that is not `on` is written as a comment, for the user to take up."""

    table: str
    key: str
    value: Any
    comment: str = ""
    on: bool = True


def choice(table: str, key: str, ranked: Sequence[Dataset], comment: str, *, on: bool = True) -> list[Entry]:
    """A key for the first of some files, with the others beside it."""
    return with_others(Entry(table, key, ranked[0].source, comment, on), [(key, item.source) for item in ranked[1:]])


def with_others(chosen: Entry, others: Sequence[tuple[str, Source | Path]]) -> list[Entry]:
    """An entry, and as comments the keys that could take its place."""
    if not others:
        return [chosen]
    comment = f"{chosen.comment} CHECK: the other choices are under it."
    beside = (Entry(chosen.table, key, source, on=False) for key, source in others[:_MOST_OTHERS])
    return [chosen._replace(comment=comment), *beside]


def commented_out(entries: Sequence[Entry], reason: str) -> list[Entry]:
    """The entries as comments, with the reason in place of the first one's own."""
    first, *others = (entry._replace(on=False) for entry in entries)
    return [first._replace(comment=reason), *others]


@dataclass
class Draft:
    """Paths are written from `folder`. `remarks` head the file."""

    folder: Path
    entries: list[Entry]
    remarks: list[str] = field(default_factory=list)

    def text(self) -> str:
        lines = [line for remark in self.remarks for line in _commented(remark)]
        for table in dict.fromkeys(entry.table for entry in self.entries):
            own = [entry for entry in self.entries if entry.table == table]
            is_on = any(entry.on for entry in self.entries if entry.table.startswith(table))
            lines += ["", f"{'' if is_on else '# '}[{table}]"] if table else [""]
            for entry in own:
                lines += [
                    *_commented(entry.comment),
                    f"{'' if entry.on else '# '}{entry.key} = {self._toml(entry.value)}",
                ]
        return "\n".join(lines).strip() + "\n"

    def _toml(self, value: Any) -> str:
        if isinstance(value, Source):
            keys = value.model_dump(exclude_defaults=True)
            return self._toml(keys if len(keys) > 1 else value.path)
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {self._toml(item)}" for key, item in value.items()) + " }"
        if isinstance(value, Path):
            # A path that climbs far out of the folder is clearer in full.
            is_near = value.is_relative_to(self.folder.parent) and self.folder.parent != self.folder.parent.parent
            is_near |= value.is_relative_to(self.folder)
            value = Path(os.path.relpath(value, self.folder) if is_near else value).as_posix()
        return json.dumps(value, ensure_ascii=False)


def _commented(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(
        printable, 110, initial_indent="# ", subsequent_indent="#   ", break_long_words=False, break_on_hyphens=False
    )
