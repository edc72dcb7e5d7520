"""Guessing a project's streams, and what their columns mean."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from crithab.drafting.draft import Entry
from crithab.drafting.inventory import Found, is_numeric
from crithab.drafting.lake import filter_for
from crithab.readers.columns import obvious, unit_in, words


def stream_entries(found: Sequence[Found], *, has_lake: bool) -> list[Entry]:
    """For the likeliest file of lines: one that is named for streams, or else the one with the most."""
    candidates = [item for item in found if item.kind == "streams"]
    if not candidates:
        return []
    lines = max(
        candidates,
        key=lambda item: (bool(re.search("(?i)stre?a?m|flow|river|creek|reach", item.name)), len(item.features)),
    )
    entries = [Entry("streams", "lines", lines.source, "Guessed to be the streams.")]
    columns = pd.DataFrame(lines.features)
    tables = [columns]
    for item in found:
        rows = item.rows if item.kind == "table" else None
        if rows is not None and _column(rows, "riffle|width") and (key := _shared_key(rows, columns)):
            joined = {"path": item.source.path, "key": key}
            entries.append(Entry("streams", "attributes", joined, f"Its {key} matches the lines'."))
            tables.append(rows)
            break

    widths, riffles = ([name for table in tables if (name := _column(table, word))] for word in ("width", "riffle"))
    if widths and unit_in(widths[-1]) in (None, "m"):
        entries.append(Entry("streams", "width_m", widths[-1], "CHECK: guessed to be the wetted width, in metres."))
    else:
        entries.append(
            Entry("streams", "width_m", 3, "No width was found, so 1 m is assumed. A number or a column:", False)
        )
    if riffles:
        entries.append(Entry("streams", "riffle_percent", riffles[-1], "Guessed to be each line's share of riffle."))

    for item in found:
        if item.kind == "lakes" and not has_lake and shapely.get_dimensions(item.features.geometry).min() == 2:
            entries.append(
                Entry("streams", "waterbodies", item.source, "Guessed to be lakes that the streams run through.")
            )
            largest = int(np.argmax(shapely.area(item.features.geometry.to_numpy())))
            one = item.source.model_copy(update={"where": filter_for(item.features, largest)})
            entries.append(Entry("lake", "outline", one, "To map one of those lakes and its inflows:", False))
            break
    for item in [item for item in found if item.kind == "roads"][:1]:
        entries.append(Entry("survey", "design", "access", "To lay out survey sites beside road crossings:", False))
        entries.append(Entry("survey", "roads", item.source, on=False))
    return entries


def _column(table: pd.DataFrame, pattern: str) -> str | None:
    names = [
        name for name in table if re.search(f"(?i){pattern}", str(name)) and not re.search("(?i)ripar|bankf|area", name)
    ]
    return next(
        (name for name in sorted(names, key=lambda name: "wet" not in name.casefold()) if is_numeric(table[name])), None
    )


def _shared_key(table: pd.DataFrame, columns: pd.DataFrame) -> str | None:
    for name in table:
        own = obvious(columns, [name]) if table[name].dropna().is_unique else None
        if own and words(columns[own]).isin(words(table[name]).dropna()).mean() > 0.5:
            return str(name)
    return None
