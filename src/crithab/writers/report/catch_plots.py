"""Plots of what is estimated from catches."""

from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from crithab.messages import number
from crithab.writers.report.axes import BLUE, COLOURS, GREY, RED, as_typed, intervals, new_axes, with_legend

_MOST_ROWS, _MOST_LINES = 25, 7
_LABEL = "Estimate, with 95% limits"


def measure_of(table: pd.DataFrame) -> tuple[str, str] | None:
    """The field of a table of estimates that can be plotted, and its unit."""
    if "abundance" in table and table.abundance.notna().any() and table.abundance.count() >= table.density.count():
        return "abundance", "Adults"
    units = {"density": "Adults per m²", "per_set": "Fish a set", "occupancy": "Share of sites occupied"}
    return next(((key, unit) for key, unit in units.items() if key in table and table[key].notna().any()), None)


def estimates(table: pd.DataFrame, key: str, unit: str) -> Figure:
    """Each stream's, in the latest years."""
    table = table.dropna(subset=key).sort_values("year", ascending=False, kind="stable")[:_MOST_ROWS]
    names = table.stream + (", " + table.year.astype("string")).fillna("") if table.year.nunique() > 1 else table.stream
    figure, axes = intervals(names, _within_sight(table, key), key, unit, _LABEL)
    for name, marker, colour in (("target", "|", RED), ("previous", "x", GREY)) if key == "abundance" else ():
        if table[name].notna().any() and not (name == "previous" and table.year.nunique() > 1):
            axes.plot(table[name], range(len(table)), marker, color=colour, label=name.title(), ms=11, mew=2)
    axes.autoscale(axis="x")
    axes.set_xlim(left=0)
    return with_legend(figure)


def trend(table: pd.DataFrame, key: str, unit: str) -> Figure | None:
    """The streams that have the most years, each against any target."""
    table = _within_sight(table.dropna(subset=[key, "year"]), key)
    years = table.groupby("stream").year.nunique().nlargest(_MOST_LINES)
    if not len(names := years.index[years > 1]):
        return None
    figure, axes = new_axes("Year", f"{unit}, with 95% limits")
    for at, (name, colour) in enumerate(zip(names, cycle(COLOURS))):
        own = table[table.stream == name].sort_values("year")
        errors = (
            (own[key] - own[f"{key}_low"]).clip(lower=0).fillna(0),
            (own[f"{key}_high"] - own[key]).clip(lower=0).fillna(0),
        )
        year = own.year.astype(float) + 0.04 * (at - (len(names) - 1) / 2)
        axes.errorbar(year, own[key], errors, color=colour, marker="o", capsize=3, label=as_typed(name, 40))
        if key == "abundance" and own.target.notna().any():
            axes.axhline(
                own.target.max(),
                color=RED if len(names) == 1 else colour,
                linestyle="--",
                label="Target" if not at else None,
            )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False, fontsize=9)
    return figure


def sample_size(curves: pd.DataFrame, abundance: pd.DataFrame, target_cv: float) -> Figure:
    figure, axes = new_axes("Sites", "CV of abundance")
    for (name, own), colour in zip(curves.groupby("stream"), COLOURS, strict=False):
        axes.plot(own.sites, own.cv, color=colour, label=as_typed(name, 40))
    axes.axhline(target_cv, color=GREY, linestyle="--", linewidth=1, label=f"Target, {target_cv:g}")
    most = max(40, 1.5 * abundance.sites_needed.fillna(0).max(), abundance.sites.max())
    axes.set(xlim=(0, min(most, curves.sites.max())), ylim=(0, max(1.2, 2 * target_cv)))
    axes.legend(frameon=False, fontsize=9, loc="upper right")
    return figure


def _within_sight(table: pd.DataFrame, key: str) -> pd.DataFrame:
    """An upper limit from a few sites can be vast, and would flatten the rest."""
    most = 5 * table[key].max() or None
    return table.assign(**{f"{key}_high": table[f"{key}_high"].clip(upper=most)})


def roc(curve: pd.DataFrame, area_under: float) -> Figure:
    figure, axes = new_axes("False positive rate", "True positive rate")
    axes.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    axes.plot(curve.false_positive_rate, curve.true_positive_rate, color=BLUE, clip_on=False)
    axes.text(0.97, 0.05, f"AUC {number(area_under)}", ha="right")
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    return figure
