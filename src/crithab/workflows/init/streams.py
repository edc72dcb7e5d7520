"""The keys of `[streams]`: which lines they are, what their columns mean, and what lies along them."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import shapely

from crithab.messages import InputError
from crithab.project import Attributes
from crithab.readers.tables.columns import as_text, find_column, numbers, unit_in
from crithab.workflows.init.barriers import barrier_entries
from crithab.workflows.init.dataset import Dataset, of_kind, spaced
from crithab.workflows.init.draft import Entry, choice, with_others
from crithab.workflows.init.fit import BESIDE_M, share_near
from crithab.workflows.init.kinds import STREAM_WORDS, is_called_water
from crithab.workflows.init.lake import largest_lake

_STREAM_COLUMNS = r"flow|order|strahler|gnis|reach|waterway|watershed|riffle|gradient"
_WIDTH, _RIFFLE = "width|largeur|^wetted (m|ft)$", "riffle|radier"
_OF_SOMETHING_ELSE = r"ripar|riverain|buffer|strip|bankf|valley|flood|area|depth|\b(n|no|num|number|count)\b"


def stream_layers(found: Sequence[Dataset]) -> list[Dataset]:
    """The layers of lines that may be streams, the likeliest first."""

    def score(item: Dataset) -> tuple[float, int]:
        signs = _signs_of_streams(item, found)
        signs += share_near(item, of_kind(found, "lakes"), BESIDE_M) > 0
        return signs - 2 * _is_meshed(item) - 5 * (item.crs_is == "unknown"), len(item.features)

    return sorted(of_kind(found, "streams"), key=score, reverse=True)


def stream_entries(layers: Sequence[Dataset], found: Sequence[Dataset], *, has_lake: bool) -> list[Entry]:
    if not layers:
        return []
    lines = layers[0]
    comment = "Guessed to be the streams."
    if len(layers) == 1 and not _signs_of_streams(lines, found):  # a choice among several is marked anyway
        comment += " CHECK: nothing in the file says that they are."
    entries = [*choice("streams", "lines", layers, comment), *_column_entries(lines, found)]
    if banks := _crossed_by(lines, of_kind(found, "banks")):
        entries += choice("streams", "banks", banks, "CHECK: guessed to be the wetted channel of the wider streams.")
    if not has_lake and (lakes := _crossed_by(lines, of_kind(found, "lakes"))):
        comment = "Guessed to be lakes that the streams run through."
        comment += "" if is_called_water(lakes[0]) else " CHECK: nothing in the file says that they are water."
        entries += choice("streams", "waterbodies", lakes, comment)
        one = largest_lake(lakes[0]).source
        entries.append(Entry("lake", "outline", one, "To map one of those lakes and its inflows:", False))
    entries += barrier_entries(lines, found)
    if roads := of_kind(found, "roads"):
        entries.append(Entry("survey", "design", "access", "To lay out survey sites beside road crossings:", False))
        entries += choice("survey", "roads", roads, "Guessed to be the roads.", on=False)
    return entries


def _signs_of_streams(item: Dataset, found: Sequence[Dataset]) -> int:
    """A score for how much its name, its columns and the tables that join to it suggest streams."""
    has_table, has_columns = bool(_attributes_of(item, found)), bool(item.columns_named(_STREAM_COLUMNS))
    return 2 * has_table + item.is_named(STREAM_WORDS) + has_columns


def _is_meshed(item: Dataset) -> bool:
    """Whether lines close many loops, as roads do. A network that only branches has more nodes than lines."""
    lines = shapely.get_parts(item.features.geometry.to_numpy())
    nodes = np.unique(shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1])), axis=0)
    return len(lines) > 1.2 * len(nodes)


def _crossed_by(lines: Dataset, layers: Sequence[Dataset]) -> list[Dataset]:
    """The layers of polygons that the lines meet: those called water first, and then by the length in them."""
    tree = shapely.STRtree(lines.shapes_in(lines.ground_crs))
    met = [
        item
        for item in filter(_are_polygons, layers)
        if tree.query(item.shapes_in(lines.ground_crs), "dwithin", distance=BESIDE_M).size
    ]
    return sorted(met, key=lambda item: (is_called_water(item), share_near(lines, [item])), reverse=True)


def _column_entries(lines: Dataset, found: Sequence[Dataset]) -> list[Entry]:
    entries = []
    tables = [pd.DataFrame(lines.features)]
    if joinable := _attributes_of(lines, found):
        joined = [Attributes(**item.source.model_dump(), key=key) for item, key in joinable]
        chosen = Entry("streams", "attributes", joined[0], f"Its {joined[0].key} matches the lines'.")
        entries += with_others(chosen, [("attributes", other) for other in joined[1:]])
        tables.append(joinable[0][0].rows)

    widths, riffles = ([name for table in tables if (name := _column(table, word))] for word in (_WIDTH, _RIFFLE))
    if widths:
        unit = unit_in(widths[-1]) or "metres"
        entries.append(Entry("streams", "width_m", widths[-1], f"CHECK: guessed to be the wetted width, in {unit}."))
    else:
        entries.append(
            Entry("streams", "width_m", 3, "No width was found, so 1 m is assumed. A number or a column:", False)
        )
    if riffles:
        comment = "CHECK: guessed to be the percentage of each line's length that is riffle."
        entries.append(Entry("streams", "riffle_percent", riffles[-1], comment))
    return entries


def _are_polygons(item: Dataset) -> bool:
    return bool(shapely.get_dimensions(item.features.geometry).min() == 2)


def _attributes_of(lines: Dataset, found: Sequence[Dataset]) -> list[tuple[Dataset, str]]:
    """The tables of widths or riffles that can be joined to some lines, each with its key."""
    tables = (item for item in found if item.kind == "table" and _column(item.rows, f"{_RIFFLE}|{_WIDTH}"))
    return [(item, key) for item in tables if (key := _shared_key(item.rows, pd.DataFrame(lines.features)))]


def _column(table: pd.DataFrame, pattern: str) -> str | None:
    """The likeliest column of numbers that is named for a width or a share of riffle."""
    names = [name for name in table if re.search(pattern, spaced(name))]
    plain = [name for name in names if not re.search(_OF_SOMETHING_ELSE, spaced(name))]
    plain = [name for name in plain if _is_percentage(name) or not re.search("length|longueur", spaced(name))]
    plain.sort(key=lambda name: not (_is_percentage(name) or re.search("wet|mouill", spaced(name))))
    return next((name for name in plain if _is_numeric(table[name])), None)


def _is_percentage(name: str) -> bool:
    return bool(re.search("(?i)%|perc|pct|pourc", name))


def _shared_key(table: pd.DataFrame, columns: pd.DataFrame) -> str | None:
    for name in table:
        own = find_column(columns, [name]) if table[name].dropna().is_unique else None
        if own and as_text(columns[own]).isin(as_text(table[name]).dropna()).mean() > 0.5:
            return str(name)
    return None


def _is_numeric(values: pd.Series) -> bool:
    with suppress(InputError):
        return bool(numbers(values).notna().any())
    return False
