"""The cells of a text table, a spreadsheet or a GPX file, as text in the rows where they stand."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from python_calamine import CalamineError, CalamineWorkbook

from crithab.messages import InputError, Notes, UnreadableError, listing, suggestion
from crithab.project import Source, read_text
from crithab.project.source import SHEETS, TEXT
from crithab.readers.tables.archives import unzipped, zipped_table
from crithab.readers.tables.quotes import are_only_text, with_dittos_quoted
from crithab.readers.units import Statement, stated_by_gpx
from crithab.readers.vectors.paths import for_reading

MAX_TABLE_BYTES = 1_000_000_000
MAX_TABLE_CELLS = 200_000_000

_SHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # XLSX and ODS; XLS
_NUMBER = r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?"


def is_text(path: Path) -> bool:
    """MapInfo's layers share a suffix with tab-separated text."""
    if path.suffix.lower() == ".tab" and path.is_file():
        with path.open("rb") as file:
            return not file.read(20).lstrip().lower().startswith(b"!table")
    return path.suffix.lower() in TEXT or bool(zipped_table(path))


def read_cells(source: Source, notes: Notes) -> pd.DataFrame:
    """Columns are numbered from 0 and rows from 1. A blank is an empty string."""
    if source.path.is_file() and source.path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(
            f"it is over the limit of {MAX_TABLE_BYTES / 1e9:g} GB for a table. Thin it, or grid it first."
        )
    suffix, units = source.path.suffix.lower(), dict[str, list[Statement]]()
    if suffix in SHEETS or _is_sheet_inside(source.path):
        cells = pd.DataFrame(_of_sheet(source, notes))
    elif is_text(source.path):
        with unzipped(source.path, MAX_TABLE_BYTES) as file:
            cells = _of_text(_whole_lines(read_text(file, source.encoding, notes), source, notes))
    elif suffix == ".gpx":
        rows, units = _of_gpx(source)
        cells = pd.DataFrame(rows)
    else:
        cells = pd.DataFrame(_of_layer(source))
    cells = cells.set_axis(range(1, len(cells) + 1))
    for at in cells:
        cells[at] = cells[at].fillna("").astype("string").str.strip()
    cells.attrs["units"] = units
    return cells


def _is_sheet_inside(path: Path) -> bool:
    """A spreadsheet that was saved, or renamed, as if it were text."""
    if path.suffix.lower() not in TEXT or not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) in _SHEET_MARKS
    return False


def _whole_lines(text: str, source: Source, notes: Notes) -> str:
    """A logger that loses power leaves a run of null bytes, which cuts one row short and joins the next to it."""
    text = text.replace("\ufeff", "")  # each of several files that were joined may have brought its own mark
    if "\0\0" not in text:
        return text
    lines = text.split("\n")
    if cut := [at for at, line in enumerate(lines) if "\0\0" in line.lstrip("\0")]:
        rows = listing((at + 1 for at in cut), 50)
        notes.warn("rows left out", f"Left out the rows of {source.path.name} that null bytes cut short: {rows}.")
    for at in cut:
        lines[at] = ""
    return "\n".join(lines)


def _of_text(text: str) -> pd.DataFrame:
    if stated := re.match(r'"?sep=(.)"?\n', text):
        text = text[stated.end() - 1 :]
    if not text.strip():
        return pd.DataFrame()
    try:
        separator = stated[1] if stated else _separator(text[:50_000])
        if separator == " ":
            text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
        is_quoted = '"' in text and not are_only_text(text, separator)
        if is_quoted:
            text = with_dittos_quoted(text, separator)
        width = 1 + max(line.count(separator) for line in io.StringIO(text))
        if separator == " ":
            width = max(len(line.split()) for line in io.StringIO(text))
        elif is_quoted:
            width = max(map(len, csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)))
        if width * text.count("\n") > MAX_TABLE_CELLS:
            raise InputError(f"it has over {MAX_TABLE_CELLS:,} cells. Delete the columns that are not needed.")
        options = {"keep_default_na": False, "skip_blank_lines": False, "skipinitialspace": True, "index_col": False}
        data = io.BytesIO(text.replace("\0", "").encode(errors="replace"))
        quoting = csv.QUOTE_MINIMAL if is_quoted else csv.QUOTE_NONE
        return pd.read_csv(data, sep=separator, names=range(width), dtype=object, quoting=quoting, **options)
    except (csv.Error, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise UnreadableError(f"it can't be read as a table ({error}). Check for a stray quotation mark.") from error


def _separator(sample: str) -> str:
    """The separator that splits the most rows alike, or a space for columns of bare numbers."""

    def evenness(separator: str) -> int:
        """The rows that share the commonest number of cells."""
        rows = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    lines = [line.strip() for line in sample.split("\n") if line.strip()]
    spaced = sum(bool(re.fullmatch(rf"{_NUMBER}(?:(?<!,)\s+{_NUMBER})+", line)) for line in lines if " " in line)
    # A comma comes last, as it may be a decimal mark in every row.
    best = max("\t;|,", key=evenness)
    is_named = any(re.search(rf"[^\W\d]{{2}}.*{re.escape(best)}", line) for line in lines[:5])
    is_even = evenness(best) > len(lines) / 2 and (best == "\t" or is_named)
    return " " if spaced > len(lines) / 2 and not is_even else best


def sheets_of(path: Path) -> list[str]:
    with _workbook(path) as book:
        return _filled_sheets(book)


@contextmanager
def _workbook(path: Path) -> Iterator[CalamineWorkbook]:
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            yield book
    except (CalamineError, OSError) as error:
        raise UnreadableError(f"it can't be read as a spreadsheet ({error}). Save it again as XLSX or CSV.") from error


def _filled_sheets(book: CalamineWorkbook) -> list[str]:
    return [name for name in book.sheet_names if book.get_sheet_by_name(name).height]


def _holds_table(rows: list[list[Any]]) -> bool:
    """Whether a sheet has a column that is mostly numbers, beside some other. A sheet of notes has none."""
    records = [row for row in rows if sum(cell != "" for cell in row) > 1]
    columns = zip(*records, strict=True)
    found = (sum(bool(re.fullmatch(_NUMBER, str(cell))) for cell in cells) for cells in columns)
    return any(cells >= len(records) / 2 for cells in found)


def _of_sheet(source: Source, notes: Notes) -> list[list[str]]:
    with _workbook(source.path) as book:
        names = _filled_sheets(book)
        if source.layer is None and len(names) > 1:
            tables = [name for name in names if _holds_table(book.get_sheet_by_name(name).to_python(nrows=200))]
            if len(tables) != 1:
                raise InputError(f"it has {len(names)} sheets: {listing(names)}. Pick one with layer.")
            others = listing(name for name in names if name not in tables)
            notes.remark("one sheet", f"Of {source.path.name}, {tables[0]} is read. These have no table: {others}.")
            names = tables
        picked = [name for name in names if source.layer is None or name.casefold() == str(source.layer).casefold()]
        if names and not picked:
            raise InputError(f'it has no sheet "{source.layer}". {suggestion(str(source.layer), names)}')
        rows = book.get_sheet_by_name(picked[0]).to_python(skip_empty_area=False) if picked else []
    return [[str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell) for cell in row] for row in rows]


def _of_gpx(source: Source) -> tuple[list[list[str]], dict[str, list[Statement]]]:
    """Waypoints and track points alike. Makers keep a depth in extensions of their own, which become columns."""
    points, tags = [], set[str]()
    try:
        for _, element in ElementTree.iterparse(source.path):
            if element.tag.rpartition("}")[2] in ("wpt", "trkpt", "rtept"):
                fields = {part.tag.rpartition("}")[2].casefold(): part.text for part in element.iter() if not len(part)}
                points.append(fields | {"longitude": element.get("lon"), "latitude": element.get("lat")})
                tags.update(part.tag for part in element.iter())
                element.clear()
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise UnreadableError(f"it can't be read as GPX ({error}). Export it again from the device.") from error
    names = list(dict.fromkeys(name for point in points for name, value in point.items() if value))
    units = {"depth": [statement for tag in sorted(tags) for statement in stated_by_gpx(tag)]}
    return [names, *([point.get(name) or "" for name in names] for point in points)], units


def _of_layer(source: Source) -> list[list[str]]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layers = pyogrio.list_layers(for_reading(source.path))[:, 0]
            if source.layer is None and len(layers) > 1:
                raise InputError(f"it has {len(layers)} layers: {listing(layers)}. Pick one with layer.")
            table = pyogrio.read_dataframe(for_reading(source.path), layer=source.layer, read_geometry=False)
    except (DataSourceError, DataLayerError) as error:
        raise UnreadableError(f"it can't be read as a table. Save it as CSV or XLSX. GDAL says: {error}") from error
    return [list(table), *table.astype("string").fillna("").to_numpy().tolist()]
