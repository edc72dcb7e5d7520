"""Catch per effort and occupancy, for surveys that can't say how many fish there are."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from crithab.messages import InputError, Notes, listing
from crithab.readers.catches import Sheet
from crithab.readers.catches.sites import SAMPLED
from crithab.readers.tables.columns import name_words
from crithab.survey.occupancy import Occupancy, occupancy
from crithab.survey.totals import Comparison, Interval, change_from, stratified_total
from crithab.workflows.estimate.expansion import Expansion, as_sites
from crithab.workflows.estimate.fish import as_caught
from crithab.workflows.estimate.visits import SURVEY


class CatchRate(NamedTuple):
    stream: str
    year: float
    gear: str | None
    sets: int
    catch: float
    per_set: Interval
    effort: float
    effort_unit: str | None
    per_effort: Interval
    against_previous: Comparison | None = None
    previous_year: float = math.nan

    @property
    def measure(self) -> Interval:
        return self.per_set if math.isnan(self.per_effort.estimate) else self.per_effort


class StreamOccupancy(NamedTuple):
    """`fitted` is None if the fish was never found, or no site had two visits."""

    stream: str
    year: float
    sites: int
    visits: int
    sites_found: int
    fitted: Occupancy | None


def catch_rates(visits: pd.DataFrame, effort_name: str | None) -> list[CatchRate]:
    """Different gears are never pooled."""
    rates = list[CatchRate]()
    for (stream, gear, year), own in visits.groupby(["stream", "gear", "year"], dropna=False):
        if len(units := own.effort_unit.dropna().str.casefold().unique()) > 1:
            raise InputError(
                f"the effort in {stream} is in {listing(units)}. Convert it to one, or pick one with where."
            )
        unit = units[0] if len(units) else " ".join(word for word in name_words(effort_name or "") if word != "effort")
        sites = as_sites(own)
        per_set, per_effort = (_catch_per(size, sites, own) for size in (pd.Series(1.0, sites.index), sites.effort))
        counts = None if pd.isna(gear) else gear, len(own), own.catch.sum()
        rate = CatchRate(stream, year, *counts, per_set, own.effort.sum(min_count=1), unit or None, per_effort)
        last = rates[-1] if rates else None
        if last and (last.stream, last.gear, last.effort_unit) == (stream, rate.gear, rate.effort_unit):
            rate = rate._replace(against_previous=change_from(last.measure, rate.measure), previous_year=last.year)
        rates.append(rate)
    return rates


def _catch_per(size: pd.Series, sites: pd.DataFrame, visits: pd.DataFrame) -> Interval:
    """The catch for each unit of the sites' `size`. It is not known if any site's size is not."""
    if size.isna().any():
        return Interval()
    sample = Expansion(sites.assign(size=size), 1.0).sample(as_caught(visits), visits.site)
    return stratified_total(sample, 1.0, is_finite=False).interval


def occupancies(sheet: Sheet, visits: pd.DataFrame, notes: Notes, *, by_pass: bool) -> Iterator[StreamOccupancy]:
    """With `by_pass`, each pass or haul is a chance to find the fish. Otherwise each visit is."""
    visits = visits[visits.status == SAMPLED]
    tries = sheet.repeats if sheet.kind == "visit" else sheet.passes if by_pass else sheet.sites[["all_fish"]]
    tries = tries.loc[visits.index]
    histories = pd.DataFrame({"found": (tries > 0).sum(axis=1), "tried": tries.count(axis=1)})
    weights = visits.weight.groupby([visits[key] for key in SURVEY], dropna=False)
    if (weights.max() / weights.min()).max() > 1.5:
        notes.warn(
            "unweighted occupancy",
            "Occupancy is that of the sites that were visited. It takes no account of their weights.",
        )
    for (stream, year), own in visits.groupby(SURVEY, dropna=False):
        found, tried = histories.loc[own.index].groupby(own.site).sum().to_numpy().T
        fitted = occupancy(found, tried) if found.any() and tried.max() > 1 else None
        yield StreamOccupancy(stream, year, len(found), int(tried.sum()), int((found > 0).sum()), fitted)
