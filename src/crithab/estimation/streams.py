"""Each stream's abundance, and the sites that its next survey needs."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from crithab.errors import InputError
from crithab.estimation.coverage import Mapped
from crithab.notes import Notes
from crithab.phrasing import listing
from crithab.progress import Progress
from crithab.project.survey import EstimateSettings
from crithab.survey import abundance, checks
from crithab.survey.abundance import Calibration, Catches

MOST_SITES = 200
_FEW_SITES = 10


def stream_tables(
    settings: EstimateSettings,
    sites: pd.DataFrame,
    design: pd.DataFrame,
    calibration: Calibration,
    mapped: Mapped,
    seed: int,
    notes: Notes,
    progress: Progress,
) -> dict[str, pd.DataFrame]:
    """`sites` are those that are used, with `x` and `y` in metres."""
    names = sorted(sites.stream.unique())
    areas_m2, targets, previous = (
        _by_stream(key, getattr(settings, key), default, names)
        for key, default in (("area_m2", mapped.area_m2), ("target", mapped.target), ("previous", {}))
    )
    if lacking := [name for name in names if math.isnan(areas_m2[name])]:
        notes.warn(f"These streams have no known area, so only a density: {listing(lacking)}. Set estimate.area_m2.")
    rows, curves = [], []
    for name in progress(names, "Bootstrapping"):
        own = sites[sites.stream == name]
        catch, area_m2, weight = own[["catch", "site_area_m2", "weight"]].to_numpy(float).T
        catches = Catches(catch, area_m2, weight, design.loc[own.index].to_numpy())
        found = abundance.density(catches, calibration, replicates=settings.replicates, seed=seed)
        fish, low, high = (areas_m2[name] * value for value in (found.estimate, found.low, found.high))
        row = {"stream": name, "sites": len(own), "catch": own.catch.sum(), "area_m2": areas_m2[name]}
        row |= {"density": found.estimate, "density_low": found.low, "density_high": found.high}
        row |= {
            "abundance": fish,
            "abundance_low": low,
            "abundance_high": high,
            "target": targets[name],
            "previous": previous[name],
        }
        row |= {
            "target_percent": 100 * fish / targets[name],
            "against_target": _against(targets[name], fish, low, math.inf if name in mapped.partial else high),
        }
        row |= {
            "change_percent": 100 * (fish / (previous[name] or math.nan) - 1),
            "against_previous": _against(previous[name], fish, low, high),
        }
        if not math.isnan(found.standard_error):
            cv = abundance.cv_by_sites(catches, calibration, MOST_SITES, replicates=settings.replicates, seed=seed)
            enough = np.flatnonzero(cv[_FEW_SITES - 1 :] <= settings.target_cv) + _FEW_SITES
            row |= {"cv": found.standard_error / found.estimate, "sites_needed": enough[0] if len(enough) else None}
            curves.append(pd.DataFrame({"stream": name, "sites": np.arange(MOST_SITES) + 1, "cv": cv}))
        located = own.dropna(subset=["x", "y"])
        moran = checks.morans_i(located.catch.to_numpy(), located[["x", "y"]].to_numpy()) if len(located) else None
        rows.append(row | {"morans_i": moran and moran.observed, "morans_p": moran and moran.p_value})
        _report(name, own, moran, notes)
    return {
        "abundance": pd.DataFrame(rows),
        **({"sample_sizes": pd.concat(curves, ignore_index=True)} if curves else {}),
    }


def _by_stream(
    key: str, given: float | dict[str, float] | None, default: Mapping[str, float], names: list[str]
) -> dict[str, float]:
    if isinstance(given, float) and len(names) > 1:
        raise InputError(
            f'estimate.{key}: there are several streams. Give a table, as in {key} = {{ "{names[0]}" = {given:g} }}.'
        )
    own = {names[0]: given} if isinstance(given, float) else given or {}
    if unknown := [name for name in own if name.casefold() not in map(str.casefold, names)]:
        raise InputError(f'estimate.{key}: no catch is from "{unknown[0]}". The streams are: {listing(names)}.')
    known = {name.casefold(): value for name, value in (*default.items(), *own.items())}
    return {name: known.get(name.casefold(), math.nan) for name in names}


def _against(level: float, estimate: float, low: float, high: float) -> str | None:
    if math.isnan(level) or math.isnan(estimate):
        return None
    return "below" if high < level else "above" if low > level else "uncertain"


def _report(name: str, sites: pd.DataFrame, moran: checks.Moran | None, notes: Notes) -> None:
    if not sites.catch.any():
        notes.warn(f"No fish was caught in {name}. The estimate is 0 and has no limits; fish may still be there.")
    elif len(sites) == 1:
        notes.warn(f"{name} has only one site, so its estimate has no limits.")
    elif len(sites) < _FEW_SITES:
        notes.warn(f"{name} has only {len(sites)} sites, and limits from so few are too narrow.")
    if moran and moran.p_value < 0.05 and moran.observed > moran.expected:
        notes.warn(f"In {name}, nearby sites have like catches (p = {moran.p_value:.2g}), so the limits may be off.")
