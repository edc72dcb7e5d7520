"""A survey's sites, and the effort that they take."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from crithab.messages import InputError, Notes, count, length, listing, located, suggestion
from crithab.project import Species, Survey, located_in
from crithab.readers.crs import Extent, transformer
from crithab.readers.tables.columns import as_text, class_key, is_missing, numbers
from crithab.readers.vectors.features import projected, read_features
from crithab.readers.vectors.shapes import read_points
from crithab.steps.streams.points import POINT_WITHIN_M
from crithab.steps.survey.cells import cell_sizes, counted_share, design_name
from crithab.steps.survey.draws import access_sample, probability_sample
from crithab.steps.survey.frame import Frame, SurveyArea, survey_frame
from crithab.stream.network import Network
from crithab.survey.access import road_crossings, walks


class Effort(NamedTuple):
    design: str
    candidates: int
    frame_m2: float
    sites: int
    spare_sites: int
    days: int
    cost: float


@dataclass(frozen=True)
class SurveyPlan:
    """`candidates` are the frame's, each with the share of it that is `counted`. `sites` are those drawn, named and in
    the order of their visits."""

    candidates: pd.DataFrame
    sites: pd.DataFrame
    effort: Effort


def plan_survey(
    survey: Survey, species: Species | None, area: SurveyArea, kinds: Sequence[str], seed: int, notes: Notes
) -> SurveyPlan:
    """`kinds` are the channel units that the estimate will count, if it is not all of them."""
    frame = survey_frame(survey, species.sampling.presence if species else None, area, seed, notes)
    every = frame.candidates.assign(counted=counted_share(frame.candidates, kinds))
    frame = replace(frame, candidates=_to_draw_from(survey, every, kinds, notes))
    xy = frame.candidates[["x", "y"]]
    site = Extent((*xy.min(), *xy.max()), area.crs)
    candidates = _with_legacy(survey, frame, site, notes)
    if survey.design == "access" and area.streams:
        # All the streams count, since a structure outside the frame can still be near a site.
        candidates = candidates.join(_walks(survey, candidates, area.streams.network, site, notes))
        notes.remark(
            "no weights", "Access sites are not a random sample, so they have no inclusion probabilities or weights."
        )
    else:
        candidates = candidates.assign(relative=_relative_probability(survey, frame))

    is_used = _used_before(survey, candidates, site, notes)
    with located("survey"):
        for cycle in range(survey.cycle if survey.earlier_sites else 1, survey.cycle + 1):
            draw = access_sample if survey.design == "access" else probability_sample
            sites = draw(survey, candidates, is_used, np.random.default_rng([seed, cycle]))
            is_used[sites.index[~sites.legacy]] = True
    drawn = sites[(sites.use == "base") & ~sites.legacy]
    for key, groups in (("stratum", "strata"), ("stream_name", "streams")):
        if unsampled := sorted(set(candidates[key][~candidates.legacy]) - set(drawn[key])):
            notes.warn(
                f"unsampled {groups}",
                f"No site is drawn in these {groups}, so the survey says nothing of them: {listing(unsampled)}.",
            )

    base = int((sites.use == "base").sum())
    days = math.ceil(base / survey.sites_per_day)
    _check_season(survey, species, days, notes)
    cost = days * survey.day_cost + survey.fixed_cost
    effort = Effort(survey.design, len(candidates), candidates.area_m2.sum(), base, len(sites) - base, days, cost)
    sites = _site_rows(survey, sites, area.crs)
    sites = sites.join(cell_sizes(every, sites, sites.use == "base").where(sites.weight.notna()))
    return SurveyPlan(every, sites.assign(design=design_name(survey.design, sites)), effort)


def site_names(cycle: int, first: int, sites: int) -> list[str]:
    return [f"C{cycle}S{number:03}" for number in range(first, first + sites)]


def _to_draw_from(survey: Survey, candidates: pd.DataFrame, kinds: Sequence[str], notes: Notes) -> pd.DataFrame:
    """Other units are left out, unless the project asks for them by name or, as the access design does, by rule."""
    named = {*(survey.sites if isinstance(survey.sites, dict) else ()), *survey.relative_probability}
    units = candidates.reindex(columns=["channel_unit"]).channel_unit
    is_other = units.notna() & (candidates.counted == 0) & ~units.isin([name.casefold() for name in named])
    if survey.design == "access" or not is_other.any() or is_other.all():
        return candidates
    text = f"Only these units are drawn, as the estimate counts no other: {listing(kinds)}."
    notes.remark("counted units", f"{text} estimate.channel_units sets that.")
    return candidates[~is_other].reset_index(drop=True)


def _site_rows(survey: Survey, sites: pd.DataFrame, crs: CRS) -> pd.DataFrame:
    sites, order = sites.reset_index(drop=True), np.arange(1, len(sites) + 1)
    for place in ("", "start_", "end_"):
        degrees = transformer(crs, CRS(4326)).transform(sites[f"{place}x"], sites[f"{place}y"])
        sites[f"{place}longitude"], sites[f"{place}latitude"] = np.round(degrees, 7)
    return sites.assign(
        planned_length_m=sites.get("length_m", np.sqrt(sites.area_m2)),
        stream=sites.stream_name,
        site_area_m2=sites.area_m2,
        site_id=site_names(survey.cycle, survey.first_number, len(sites)),
        visit_order=order,
        stratum=sites.stratum if survey.strata else None,
        weight=1 / sites.get("inclusion_probability", pd.Series(np.nan, sites.index)).replace(0, np.nan),
        priority=sites.presence.rank(ascending=False, method="first"),
        geometry=shapely.points(sites.x, sites.y),
    )


def _with_legacy(survey: Survey, frame: Frame, site: Extent, notes: Notes) -> pd.DataFrame:
    """Each legacy site takes the place of the nearest candidate."""
    candidates = frame.candidates.assign(legacy=False)
    if not survey.legacy_sites:
        return candidates
    with located_in(survey.legacy_sites, "survey.legacy_sites"):
        points = read_points(survey.legacy_sites, "legacy_sites", site, notes)
        half_length_m = candidates.length_m.max() / 2 if frame.network else 0
        within_m = POINT_WITHIN_M + np.sqrt(candidates.area_m2.max()) + half_length_m
        apart_m, nearest = KDTree(candidates[["x", "y"]]).query(shapely.get_coordinates(points))
        if (apart_m > within_m).all():
            raise InputError(f"none is in the water to be surveyed: the nearest is {length(apart_m.min())} from it.")
    near = np.flatnonzero(apart_m <= within_m)
    nearest, first = np.unique(nearest[near], return_index=True)
    if lost := len(points) - len(nearest):
        notes.warn(
            "legacy sites left out",
            f"Left out {count(lost, 'legacy site')}, outside the water to be surveyed or at the same place as another.",
        )
    points = points[near[first]]
    if frame.network:
        place = frame.network.locate(points)
        points = shapely.line_interpolate_point(frame.network.lines[place.edge], place.at_m)
    shift = shapely.get_coordinates(points) - candidates.loc[nearest, ["x", "y"]].to_numpy()
    if not frame.network:  # a square goes with its centre
        candidates.loc[nearest, ["start_x", "start_y", "end_x", "end_y"]] += np.tile(shift, 2)
    candidates.loc[nearest, ["x", "y"]], candidates.loc[nearest, "legacy"] = shapely.get_coordinates(points), True
    return candidates


def _used_before(survey: Survey, candidates: pd.DataFrame, site: Extent, notes: Notes) -> np.ndarray:
    """The candidates that `survey.earlier_sites` shows were visited in an earlier cycle."""
    is_used = np.zeros(len(candidates), bool)
    if survey.earlier_sites:
        with located_in(survey.earlier_sites, "survey.earlier_sites"):
            xy = shapely.get_coordinates(read_points(survey.earlier_sites, "earlier_sites", site, notes))
        apart_m, nearest = KDTree(candidates[["x", "y"]]).query(xy)
        is_used[nearest[apart_m <= POINT_WITHIN_M + survey.site_length_m]] = True
    elif survey.cycle > 1:
        notes.warn(
            "cycles drawn again",
            "Earlier cycles' sites are avoided by drawing them again with today's settings. If the seed, the inputs "
            "or any key of [survey] has changed since, name their field sheet with survey.earlier_sites.",
        )
    return is_used & ~candidates.legacy.to_numpy()


def _walks(survey: Survey, candidates: pd.DataFrame, network: Network, site: Extent, notes: Notes) -> pd.DataFrame:
    points = np.empty(0, object)
    if survey.access:
        with located_in(survey.access, "survey.access"):
            points = read_points(survey.access, "access", site, notes)
    if survey.roads:
        with located_in(survey.roads, "survey.roads"):
            roads = projected(read_features(survey.roads, "roads", notes), site.crs).to_numpy()
        crossings = road_crossings(network, roads)
        notes.remark("road crossings", f"The roads cross the streams at {count(len(crossings), 'place')}.")
        points = np.append(points, crossings)
    place = network.locate(points) if len(points) else None
    if place is None or not (near := place.distance_m <= POINT_WITHIN_M).any():
        raise InputError(f"survey: no road crosses a stream, and no access point is within {POINT_WITHIN_M} m of one.")
    if not near.all():
        notes.warn(
            "access left out",
            f"Left out {count(np.count_nonzero(~near), 'access point')} over {POINT_WITHIN_M} m from any stream.",
        )
    network, nodes = network.split(place.edge[near], place.at_m[near])
    return walks(network, candidates, nodes, survey.clear_m)


def _relative_probability(survey: Survey, frame: Frame) -> pd.Series | float:
    if not survey.probability_by:
        return 1.0
    with located("survey.probability_by"):
        values = frame.values_of(survey.probability_by)
        if not survey.relative_probability:
            is_numeric = pd.api.types.is_numeric_dtype(values)
            if not is_numeric and not as_text(values)[~is_missing(values)].str.match(r"[\d.]+$").all():
                raise InputError(f"these are classes: {listing(values.unique())}. Give their relative_probability.")
            if not ((relative := numbers(values, least=0)) > 0).all():
                raise InputError(
                    "some are blank or 0, and those sites could never be drawn. Give each a number above 0."
                )
            return relative
        classes = as_text(values).map(class_key, na_action="ignore")
        factors = {class_key(name): factor for name, factor in survey.relative_probability.items()}
        if unknown := set(factors) - set(classes.dropna()):
            raise InputError(
                f'no site is of the class "{min(unknown)}". {suggestion(min(unknown), classes.dropna().unique())}'
            )
        return classes.map(factors).astype(float).fillna(1)


def _check_season(survey: Survey, species: Species | None, days: int, notes: Notes) -> None:
    if not species or not (season := species.sampling.closed_season):
        return
    first, last = (f"{datetime.date.fromisoformat(f'2000-{day}'):%B} {int(day[3:])}" for day in season)
    closed = f"{species.name} must not be sampled from {first} to {last}"
    if not survey.date:
        notes.remark("closed season", f"{closed}.")
        return
    dates = [f"{survey.date + datetime.timedelta(day):%m-%d}" for day in range(min(days, 366))]
    # A season that runs over the new year has its first day after its last.
    if any((season[0] <= date) + (date <= season[1]) + (season[0] > season[1]) == 2 for date in dates):
        notes.warn(
            "closed season",
            f"{closed}, and the {count(days, 'day')} from {survey.date} overlap that. Change survey.date.",
        )
