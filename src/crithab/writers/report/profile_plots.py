"""The water that suits each habitat rule, through a season."""

import pandas as pd
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure

from crithab.schema import Layers
from crithab.writers.report.axes import COLOURS, GREY, RED, as_typed, new_axes


def squeeze(layers: Layers) -> tuple[Figure, int] | None:
    """In the year of the first rule's worst date, which is returned too. It takes two dates in that year."""
    dated, days = (
        own.assign(day=pd.to_datetime(own.date)).dropna(subset="day")
        for own in (layers["profile_habitat"], layers["profiles"])
    )
    if not dated.used.any():
        return None
    year = dated.day[dated.used].iloc[0].year
    dated, days = dated[dated.day.dt.year == year], days[days.day.dt.year == year]
    if dated.day.nunique() < 2:
        return None
    figure, axes = new_axes(str(year), "Depth (m)")
    axes.set_position((0.11, 0.16, 0.86, 0.72))
    width = min(pd.Series(dated.day.unique()).sort_values().diff().median() * 0.8, pd.Timedelta(days=12))
    by_rule = dated.groupby("habitat", sort=False)
    for at, ((name, own), colour) in enumerate(zip(by_rule, COLOURS[::2], strict=False)):
        middle, heights = own.day + width * ((at + 0.5) / len(by_rule) - 0.5), own.floor_m - own.top_m
        axes.bar(middle, heights, width / len(by_rule), own.top_m, color=colour, label=as_typed(name, 30))
    axes.plot(days.day, days.thermocline_m, "o-", color=GREY, ms=3, label="Thermocline")
    for at, day in enumerate(dated.day[dated.used].unique()):
        axes.axvline(day, color=RED, linestyle="--", linewidth=1, label=None if at else "Date used")
    axes.set_ylim(layers["lake"].max_depth_m.item(), 0)
    if by_month := dated.day.max() - dated.day.min() > pd.Timedelta(days=70):
        axes.xaxis.set_major_locator(MonthLocator())  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(DateFormatter("%b" if by_month else "%d %b"))  # type: ignore[no-untyped-call]
    axes.legend(frameon=False, fontsize=9, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure, year
