"""Plots of the results."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")


def estimate_plots(layers: Mapping[str, pd.DataFrame], target_cv: float) -> dict[str, Figure]:
    plots = {"abundance": _abundance(layers["abundance"])}
    if "sample_sizes" in layers:
        plots["sample-size"] = _sample_size(layers["sample_sizes"], layers["abundance"], target_cv)
    if "roc" in layers:
        plots["roc"] = _roc(layers["roc"], layers["diagnostics"].query("quantity == 'AUC'").value.item())
    return plots


def _axes(title: str, x: str, y: str, size: tuple[float, float] = (6.5, 4)) -> tuple[Figure, Axes]:
    figure = Figure(size, layout="constrained")
    axes = figure.add_subplot(xlabel=x, ylabel=y)
    axes.set_title(title, loc="left", fontweight="bold", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _as_typed(name: str) -> str:
    """Matplotlib reads text between dollar signs as a formula, and hides a label that starts with an underscore."""
    return " " + name.replace("$", r"\$")


def _abundance(table: pd.DataFrame) -> Figure:
    is_whole = table.abundance.notna().all()
    key, unit = ("abundance", "Adults") if is_whole else ("density", "Adults per m²")
    figure, axes = _axes(f"{key.capitalize()}, with 95% limits", unit, "", (6.5, 1.7 + 0.35 * len(table)))
    rows = np.arange(len(table))
    axes.hlines(rows, table[f"{key}_low"], table[f"{key}_high"], _COLOURS[0], linewidth=2)
    axes.plot(table[key], rows, "o", color=_COLOURS[0], label="Estimate", clip_on=False)
    for name, marker, colour in (("target", "|", _COLOURS[1]), ("previous", "x", _COLOURS[-1])) if is_whole else ():
        if table[name].notna().any():
            axes.plot(
                table[name], rows, marker, color=colour, label=name.capitalize(), markersize=11, markeredgewidth=2
            )
    axes.set_yticks(rows, [_as_typed(name) for name in table.stream])
    axes.set(xlim=(0, None), ylim=(len(table) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _sample_size(curves: pd.DataFrame, abundance: pd.DataFrame, target_cv: float) -> Figure:
    figure, axes = _axes("Precision against the number of sites", "Sites", "CV of abundance")
    for (name, own), colour in zip(curves.groupby("stream"), cycle(_COLOURS)):
        axes.plot(own.sites, own.cv, color=colour, label=_as_typed(name))
    axes.axhline(target_cv, color="#555555", linestyle="--", linewidth=1, label=f"Target, {target_cv:g}")
    most = max(40, 1.5 * abundance.sites_needed.fillna(0).max(), abundance.sites.max())
    axes.set(xlim=(0, min(most, curves.sites.max())), ylim=(0, max(1.2, 2 * target_cv)))
    axes.legend(frameon=False, fontsize=8)
    return figure


def _roc(curve: pd.DataFrame, area: float) -> Figure:
    figure, axes = _axes(f"Presence model: AUC {area:.2f}", "False positive rate", "True positive rate", (4.2, 4))
    axes.plot([0, 1], [0, 1], color="#999999", linestyle="--", linewidth=1)
    axes.plot(curve.false_positive_rate, curve.true_positive_rate, color=_COLOURS[0], clip_on=False)
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    return figure
