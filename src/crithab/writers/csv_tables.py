"""Each layer's attributes as a CSV file that a spreadsheet opens correctly."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_tables(layers: Mapping[str, pd.DataFrame], folder: Path) -> None:
    folder.mkdir()
    for name, layer in layers.items():
        table = pd.DataFrame(layer).drop(columns="geometry", errors="ignore")
        for column in table.select_dtypes(include=["object", "string"]):
            table[column] = table[column].map(_as_text)
        # Without the byte-order mark, Excel reads UTF-8 as a legacy code page.
        table.rename(columns=_as_text).to_csv(
            folder / f"{name}.csv", index=False, encoding="utf-8-sig", lineterminator="\r\n", float_format="%.12g"
        )


def _as_text(value: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, str) and (value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return value
