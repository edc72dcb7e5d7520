"""An estimate in plain words."""

from collections.abc import Iterator

import pandas as pd

from crithab.estimation.streams import MOST_SITES
from crithab.phrasing import number, percent

_AGAINST = {"below": "clearly below", "above": "clearly above", "uncertain": "not clearly different from"}


def sentences(abundance: pd.DataFrame, target_cv: float) -> Iterator[str]:
    for _, row in abundance.iterrows():
        key, unit = ("density", "adults per m²") if pd.isna(row.abundance) else ("abundance", "adults")
        low, high = row[f"{key}_low"], row[f"{key}_high"]
        limits = "with no limits" if pd.isna(low) else f"95% limits {number(low)} to {number(high)}"
        parts = [f"{row.stream}: {number(row[key])} {unit} ({limits})."]
        if pd.notna(row.against_target):
            how = f", and {_AGAINST[row.against_target]} it" if pd.notna(low) else ""
            parts.append(f"That is {percent(row.target_percent / 100)} of the target of {number(row.target)}{how}.")
        if pd.notna(row.against_previous) and pd.notna(low):
            parts.append(f"It is {_AGAINST[row.against_previous]} the last survey's {number(row.previous)}.")
        if pd.notna(row.sites_needed):
            parts.append(f"A CV of {target_cv:g} takes {row.sites_needed} sites.")
        elif pd.notna(row.cv):
            parts.append(f"Not even {MOST_SITES} sites give a CV of {target_cv:g}; more marking might.")
        yield " ".join(parts)
