"""What a report is made of, and the page that holds it."""

import base64
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jinja2
import pandas as pd

from crithab.assessment.summary import CANDIDATE
from crithab.phrasing import stage_name
from crithab.schema import LAYERS
from crithab.writers.symbols import Symbol

_MOST_ROWS, _MOST_REACHES = 60, 20


class Text(NamedTuple):
    words: str
    is_met: bool | None = None


class Figures(NamedTuple):
    """Headline figures by name. Those in `alarming` stand out."""

    values: Mapping[str, str]
    alarming: Sequence[str] = ()


class Items(NamedTuple):
    title: str
    items: Sequence[str]


class Definitions(NamedTuple):
    items: Mapping[str, str]


class Folded(NamedTuple):
    title: str
    text: str


class Picture(NamedTuple):
    """`legend` holds the symbols under each heading."""

    svg: str
    caption: str
    legend: Mapping[str, Sequence[Symbol]] = {}


class Gallery(NamedTuple):
    pictures: Sequence[Picture]


class Table(NamedTuple):
    """Each row is its cells, and whether it is only there for comparison."""

    caption: str
    headings: Sequence[str]
    is_number: Sequence[bool]
    rows: Sequence[tuple[Sequence[str], bool]]


Block = Text | Figures | Items | Definitions | Folded | Picture | Gallery | Table


@dataclass(frozen=True)
class Heading:
    title: str
    kind: str
    species: str
    scientific_name: str
    status: str = CANDIDATE


def layer_table(name: str, layer: pd.DataFrame, fields: str, caption: str, *, folder: str = "tables") -> Table:
    """Some space-separated fields of a layer, worded as in the terminal, without those that are empty."""
    declared = {field.name: field for field in LAYERS[name].fields}
    shown = [declared[key] for key in fields.split() if layer[key].notna().any()]
    most = _MOST_REACHES if name == "reaches" else _MOST_ROWS
    if len(layer) > most:
        caption += f" These are the first {most} of {len(layer):,}; all are in {folder}/{name}.csv."
    rows = [
        (
            [(stage_name if field.name == "life_stage" else str)(field.worded(row[field.name])) for field in shown],
            not row.get("used", True),
        )
        for row in layer.head(most).to_dict("records")
    ]
    return Table(
        caption, [field.label for field in shown], [field.kind in ("real", "integer") for field in shown], rows
    )


def page(heading: Heading, sections: Mapping[str, Iterable[Block]]) -> str:
    """Sections with nothing in them are left out."""
    filled = {title: blocks for title, own in sections.items() if (blocks := list(own))}
    return templates.get_template("page.html").render(heading=heading, sections=filled)


def _data_address(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


templates = jinja2.Environment(
    loader=jinja2.PackageLoader("crithab.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {
    "data_address": _data_address,
    "kind": lambda block: type(block).__name__,
    "units_kept": lambda text: re.sub(r"(?<=\d) (?=(?:ha|k?m[²³]?)\b)", "\N{NO-BREAK SPACE}", text),
}
