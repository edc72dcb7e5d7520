"""A table from a text file or a spreadsheet, as people save them."""

import csv
import io
import re
import warnings
from collections import Counter
from pathlib import Path

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from crithab.errors import InputError
from crithab.phrasing import listing
from crithab.project.source import Source
from crithab.project.text_file import read_text

_TEXT = {".csv", ".tsv", ".txt", ".tab"}
_SHEETS = {".xlsx", ".xlsm", ".ods"}


def is_table(source: Source) -> bool:
    return source.path.suffix.lower() in _TEXT | _SHEETS


def read_table(source: Source) -> pd.DataFrame:
    """Cells as text or null, indexed by the row's number in the file. Titles, blanks, totals are dropped."""
    if source.where:
        raise InputError("where filters only a GIS layer. Remove it, and delete the unwanted rows from the table.")
    suffix = source.path.suffix.lower()
    rows = _text_rows(source.path) if suffix in _TEXT else _stored_rows(source, has_own_header=suffix not in _SHEETS)
    filled = {number: [cell.strip() for cell in row] for number, row in rows.items() if "".join(row).strip()}
    widths = {number: sum(map(bool, row)) for number, row in filled.items() if not row[0].startswith("# ")}
    if len(widths) < 2:
        raise InputError("it has no rows under a header. Check the file.")
    widest = max(widths.values())
    top = next(number for number, width in widths.items() if width > widest / 2)
    header = filled[top]
    body = {number: row for number, row in filled.items() if number > top and number in widths and row != header}
    if len(body) > 1 and body[max(body)][0].casefold().rstrip(":") in ("total", "totals", "sum"):
        del body[max(body)]
    for number, row in body.items():
        if any(row[len(header) :]):
            raise InputError(
                f"row {number} has more cells than the header. Put quotes around any value that holds the separator."
            )
    table = pd.DataFrame.from_dict({number: row[: len(header)] for number, row in body.items()}, "index", "string")
    table = table.reindex(columns=range(len(header))).astype("string").replace("", pd.NA)
    named = {at: name or f"column_{at + 1}" for at, name in enumerate(header) if name or table[at].notna().any()}
    if repeated := [name for name, uses in Counter(name.casefold() for name in named.values()).items() if uses > 1]:
        raise InputError(f"the header in row {top} has {listing(repeated)} twice. Rename one.")
    return table[list(named)].rename(columns=named)


def _text_rows(path: Path) -> dict[int, list[str]]:
    text = read_text(path)
    if stated := re.match(r'"?sep=(.)"?\n', text):
        text = text[stated.end() - 1 :]

    def cells(separator: str, part: str) -> list[list[str]]:
        return list(csv.reader(io.StringIO(part), delimiter=separator, skipinitialspace=True))

    def evenness(separator: str) -> int:
        """The rows that share the commonest number of cells."""
        widths = Counter(len(row) for row in cells(separator, text[:50_000]) if len(row) > 1)
        return max(widths.values(), default=0)

    try:
        # A comma comes last, as it may be a decimal mark in every row.
        return dict(enumerate(cells(stated[1] if stated else max("\t;|,", key=evenness), text), 1))
    except csv.Error as error:
        raise InputError(f"it can't be read as a table ({error}). Check for a stray quotation mark.") from error


def _stored_rows(source: Source, *, has_own_header: bool) -> dict[int, list[str]]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layers = pyogrio.list_layers(source.path)[:, 0]
            if source.layer is None and len(layers) > 1:
                raise InputError(f"it has {len(layers)} sheets or layers: {listing(layers)}. Pick one with layer.")
            options = {} if has_own_header else {"HEADERS": "DISABLE"}
            table = pyogrio.read_dataframe(source.path, layer=source.layer, read_geometry=False, **options)
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"it can't be read as a table. Save it as CSV or XLSX. GDAL says: {error}") from error
    rows = table.astype("string").fillna("").to_numpy().tolist()
    return dict(enumerate([list(table), *rows] if has_own_header else rows, 1))
