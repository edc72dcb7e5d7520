"""Filling the blanks of a batch's paths and filters, such as `{id}`, with one lake's values."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from crithab.messages import located
from crithab.project import BLANK
from crithab.readers.tables.columns import as_text, column


def blank_values(name: str, table: pd.DataFrame, id_column: str) -> pd.Series:
    """Each feature's value for a blank. Text stays exactly as it is, since a filter must match it in another file."""
    with located(f"{{{name}}}"):
        values = column(table, id_column if name == "id" else name)
        return (as_text(values) if pd.api.types.is_numeric_dtype(values) else values.astype("string")).fillna("")


def with_blanks_filled(keys: Any, values: Mapping[str, str]) -> Any:
    """With a lake's values in each source. In a filter each is one SQL value, whatever it holds."""
    if isinstance(keys, tuple):
        return tuple(with_blanks_filled(own, values) for own in keys)
    if not isinstance(keys, dict):
        return keys
    filled = {key: with_blanks_filled(own, values) for key, own in keys.items()}
    if isinstance(path := keys.get("path"), Path) and not path.exists():
        names = {name: " ".join(value.split()) or f"(blank {name})" for name, value in values.items()}
        filled["path"] = Path(BLANK.sub(lambda found: names[found[1]], str(path)))
    if isinstance(where := keys.get("where"), str) and "path" in keys:
        filled["where"] = re.sub(r"'(?:[^']|'')*'|" + BLANK.pattern, lambda found: _sql(found[0], values), where)
    return filled


def _sql(part: str, values: Mapping[str, str]) -> str:
    """A quoted text or a bare blank, filled in. Text matches a column of numbers, but a number none of text."""
    text = BLANK.sub(lambda found: values[found[1]].replace("'", "''"), part)
    return text if part.startswith("'") else f"'{text}'"
