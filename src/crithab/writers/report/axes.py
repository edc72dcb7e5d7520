"""What every plot shares: its colours, its axes and labels, and its saving as SVG."""

import io
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crithab.writers.xml_text import writable

BLUE, RED, GREY = "#0072b2", "#d55e00", "#6f7b86"
COLOURS = (BLUE, RED, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", GREY)
WIDTH_IN = 7.8
IN_FULL = "{x:,.10g}"


def svg(figure: Figure) -> str:
    """Text stays text, for the browser to set in a font that has its letters."""
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}), any_letters():
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()


@contextmanager
def any_letters() -> Iterator[None]:
    """Silences Matplotlib's warnings about letters that its own font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_axes(x: str, y: str) -> tuple[Figure, Axes]:
    figure = Figure((WIDTH_IN, 3.3))
    return figure, plain_axes(figure.add_axes((0.11, 0.16, 0.86, 0.8), xlabel=x, ylabel=y))


def row_axes(names: Iterable[str], x: str, *, row_height: float = 0.36) -> tuple[Figure, Axes]:
    """A row for each name. Margins are set in inches, since a layout engine takes longer than all the drawing."""
    labels = [as_typed(name, 32) for name in names]
    left = 0.25 + 0.08 * max(len(line) for label in labels for line in label.splitlines())
    height = 0.95 + row_height * len(labels)
    figure = Figure((WIDTH_IN, height))
    axes = plain_axes(
        figure.add_axes((left / WIDTH_IN, 0.55 / height, 0.94 - left / WIDTH_IN, 1 - 0.95 / height), xlabel=x)
    )
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    return figure, axes


def intervals(names: Sequence[str], table: pd.DataFrame, key: str, x: str, label: str) -> tuple[Figure, Axes]:
    """A row for each name, with a dot at `key` and a line from its `_low` to its `_high`."""
    figure, axes = row_axes(names, x)
    axes.hlines(range(len(table)), table[f"{key}_low"], table[f"{key}_high"], BLUE, linewidth=2)
    axes.plot(table[key], range(len(table)), "o", color=BLUE, label=label, clip_on=False)
    axes.set_xlim(left=0)
    return figure, axes


def plain_axes(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_formatter(IN_FULL)
    axes.locator_params(nbins=6)
    return axes


def with_legend(figure: Figure) -> Figure:
    figure.legend(loc="upper right", ncols=3, frameon=False, fontsize=9)
    return figure


def as_typed(name: str, width: int) -> str:
    """A user's name, wrapped and escaped.

    Matplotlib reads text between dollar signs as a formula, and hides a label that starts with an underscore.
    """
    lines = textwrap.wrap(writable(name), width, max_lines=2, placeholder="…")
    return "\n".join(" " + line.replace("$", r"\$") for line in lines) or " "
