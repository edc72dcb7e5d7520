"""Result tables in the terminal."""

from collections.abc import Sequence

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.table import Table

from crithab.cli.terminal import out, show
from crithab.schema import LAYERS

_LEAST_SOURCE_WIDTH = 30


def print_layer(name: str, rows: pd.DataFrame, fields: Sequence[str], *, title: str = "") -> None:
    """Some fields of a layer, leaving out those that are empty. A row that is used is starred."""
    declared = {field.name: field for field in LAYERS[name].fields}
    shown = [declared[key] for key in fields if key != "used" and rows[key].notna().any()]
    if "counted" in rows and (rows.counted == "adults").all():
        shown = [field for field in shown if field.name != "counted"]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    columns = [[field.worded(value) for value in rows[field.name]] for field in shown]
    used = rows.get("used", [True] * len(rows))
    if "used" in rows:
        columns[0] = [("* " if is_used else "  ") + cell for is_used, cell in zip(used, columns[0], strict=True)]
    # Headings and sources wrap if need be. Figures and names do not, even if the table is then too wide.
    for headings in ([[field.label] for field in shown], [field.label.split() for field in shown]):
        widths = [max(map(cell_len, (*heading, *cells))) for heading, cells in zip(headings, columns, strict=True)]
        if sum(widths) + 2 * (len(widths) - 1) <= out.width:
            break
    if shown[-1].name == "source":
        widths[-1] = min(widths[-1], max(_LEAST_SOURCE_WIDTH, out.width - sum(widths[:-1]) - 2 * len(widths)))
    for field, width in zip(shown, widths, strict=True):
        table.add_column(field.label, justify="left" if field.kind == "text" else "right", width=width, overflow="fold")
    for is_used, *cells in zip(used, *columns, strict=True):
        table.add_row(*cells, style="" if is_used else "dim")
    table.width = sum(widths) + 2 * (len(widths) - 1)
    out.print()
    if title:
        show(title, style="bold")
    out.print(table, crop=False)


def first_of(shown: int, rows: int) -> str:
    """What a title adds if its table is cut short.

    >>> first_of(10, 2_500), first_of(10, 10)
    (' (the first 10 of 2,500)', '')
    """
    return f" (the first {shown} of {rows:,})" if rows > shown else ""
