"""The sampling frame: a survey's candidate sites, with what each can be sorted by."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.geometry import Floats, Mask, multipolygon
from crithab.lake.bands import DepthZones
from crithab.messages import InputError, Notes, length, located, percent
from crithab.project import PublishedModel, Survey, located_in
from crithab.readers.channel_units import KINDS
from crithab.readers.covariates import coefficients_of, has_column, read_covariates, warn_outside
from crithab.readers.tables.columns import as_text, column, normalised
from crithab.readers.units import lengths_m
from crithab.readers.vectors.shapes import read_polygons
from crithab.steps.delineation.proposal import Proposal
from crithab.steps.habitat.mapping import Habitats
from crithab.steps.habitat.overlays import Overlays
from crithab.steps.lake.morphometry import MeasuredLake
from crithab.steps.streams.reaches import MeasuredStreams
from crithab.steps.survey.unrecorded import unrecorded_edges, unrecorded_lake
from crithab.stream.network import Network
from crithab.survey import frames
from crithab.survey.selection import predicted


class SurveyArea(NamedTuple):
    """The critical water, and what is known of it. `name` stands for any stream that has none of its own."""

    name: str
    crs: CRS
    lake: MeasuredLake | None
    streams: MeasuredStreams | None
    habitats: Habitats
    proposal: Proposal
    overlays: Overlays


@dataclass(frozen=True)
class Frame:
    """`candidates` has `x`, `y`, `area_m2`, `size`, `stratum` and `stream_name`; on streams, a unit's columns too.

    `whole_m2` is the critical water that they were laid over. Only a frame on streams has `network` and `reaches`.
    """

    area: SurveyArea
    candidates: pd.DataFrame
    whole_m2: float
    network: Network | None = None
    reaches: pd.DataFrame | None = None

    def values_of(self, name: str) -> pd.Series:
        """Each candidate's class or number, for a name that `strata` or `probability_by` gives."""
        candidates, key = self.candidates, normalised(name)
        if key == "presence":
            if candidates.presence.isna().any():
                raise InputError(
                    "presence needs the species' presence model, and its covariates as columns of the lines."
                )
            return candidates.presence
        if key == "stream":
            if candidates.stream_name.nunique() > 1 or self.network is None:
                return candidates.stream_name
            return "stream " + candidates.stream.rank(method="dense").astype(int).astype(str)
        if key == "habitat" and "channel_unit" in candidates and candidates.channel_unit.notna().any():
            return candidates.channel_unit.fillna("unsurveyed")
        if key == "habitat":
            return self._zone_names("habitat", [(own.habitat, own.geometry) for own in self.area.habitats.areas or ()])
        if key in ("depthband", "depthbands"):
            bands = self.area.lake.bands if self.area.lake else ()
            return self._zone_names("depth bands", [(band.label, band.geometry) for band in bands])
        if self.reaches is None:
            raise InputError(f'a lake has no "{name}". Choose habitat or depth band.')
        values = column(self.reaches, "reach_id" if key == "reach" else name)
        return values.iloc[candidates.reach].set_axis(candidates.index)

    def _zone_names(self, kind: str, zones: Sequence[tuple[str, MultiPolygon]]) -> pd.Series:
        """The name of the smallest zone at each candidate, so that a narrow habitat is not lost in a wide one."""
        if not zones:
            raise InputError(f"the project has no {kind} to sort the sites by.")
        names = pd.Series("other", self.candidates.index, object)
        for name, shape in sorted(zones, key=lambda zone: -zone[1].area):
            shapely.prepare(shape)
            names[shapely.intersects_xy(shape, self.candidates.x, self.candidates.y)] = name
        return names


def survey_frame(survey: Survey, presence: PublishedModel | None, area: SurveyArea, seed: int, notes: Notes) -> Frame:
    suits_lake = area.lake and area.proposal.water_in(area.lake.environment) and survey.design != "access"
    if survey.frame == "unrecorded":
        edges = unrecorded_edges(area.streams, area.habitats, area.overlays)
        if edges.any():
            frame = _on_streams(survey, presence, area, edges, notes)
        else:
            frame = _in_lake(survey, area, unrecorded_lake(area.habitats, area.overlays), seed, notes)
    elif survey.frame == "lake" or (suits_lake and not survey.frame):
        if not area.lake or not (critical := area.proposal.water_in(area.lake.environment)):
            raise InputError("survey: there is no critical habitat in the lake to sample.")
        frame = _in_lake(survey, area, critical, seed, notes)
    else:
        if not (area.streams and area.proposal.reaches and area.proposal.water_in(area.streams.environment)):
            raise InputError("survey: there is no critical habitat in the streams to sample.")
        frame = _on_streams(survey, presence, area, area.proposal.reaches.critical[area.streams.reach], notes)
    candidates = frame.candidates
    if survey.exclude:
        with located_in(survey.exclude, "survey.exclude"):
            barred = shapely.STRtree(read_polygons(survey.exclude, "exclude", area.crs, notes))
        inside = barred.query(shapely.points(candidates[["x", "y"]].to_numpy()), "intersects")[0]
        candidates = candidates.drop(candidates.index[inside])
    if candidates.empty:
        raise InputError("survey: no site fits. Shorten site_length_m, or loosen any max_depth_m or exclude.")
    if (survey.exclude or survey.max_depth_m) and (share := candidates.area_m2.sum() / frame.whole_m2) < 0.99:
        which = "unrecorded" if survey.frame == "unrecorded" else "critical"
        text = f"The survey can reach {percent(share)} of the {which} water, and says nothing of the rest."
        notes.warn("partial frame", text)
    frame = replace(frame, candidates=candidates.reset_index(drop=True))
    with located("survey.strata"):
        stratum = as_text(frame.values_of(survey.strata)).fillna("(blank)").astype(object) if survey.strata else "all"
    return replace(frame, candidates=frame.candidates.assign(stratum=stratum))


def stream_names(survey: Survey | None, default: str, reaches: pd.DataFrame) -> pd.Series:
    if not survey or not survey.stream:
        return pd.Series(default, reaches.index)
    with located("survey.stream"):
        return as_text(column(reaches, survey.stream)).fillna("unnamed")


def _in_lake(survey: Survey, area: SurveyArea, wanted: MultiPolygon, seed: int, notes: Notes) -> Frame:
    lake = area.lake
    assert lake
    if survey.design == "access":
        raise InputError("survey.design: access is for streams. Choose grts or systematic for a lake.")
    whole = water = multipolygon(wanted & lake.water)
    if survey.max_depth_m:
        if not lake.surface:
            raise InputError("survey.max_depth_m: the lake has no depths. Add [lake.bathymetry], or remove it.")
        water = multipolygon(water & DepthZones(lake.surface, [survey.max_depth_m]).between(0, survey.max_depth_m))
    if water.is_empty:
        return Frame(area, pd.DataFrame(columns=["x", "y"], dtype=float), whole.area)
    cells = frames.cells_of(water, survey.site_length_m, np.random.default_rng(seed))
    if (side_m := np.sqrt(cells.area_m2.max())) > 1.01 * survey.site_length_m:
        text = f"The candidate sites are {length(side_m)} square, as smaller ones would be too many."
        notes.remark("coarse frame", text)
    return Frame(area, cells.assign(size=1.0, stream_name=area.name, presence=np.nan), whole.area)


def _on_streams(survey: Survey, presence: PublishedModel | None, area: SurveyArea, wanted: Mask, notes: Notes) -> Frame:
    streams, choice = area.streams, area.proposal.reaches
    assert streams
    assert choice
    has_units = bool(streams.settings.channel_units)
    if survey.frame == "units" and not has_units:
        raise InputError('survey.frame: "units" needs streams.channel_units. Add them, or choose "streams".')
    network, reaches = streams.network.only(wanted), streams.attributes(choice)
    edges, unit = network.edges, pd.Series(None, network.edges.index, object)
    if has_units:
        shares = edges[list(KINDS)].fillna(0)
        unit = shares.idxmax(axis=1).where(shares.max(axis=1) >= 0.5, "other").where(edges.surveyed > 0)
    if by_unit := has_units and survey.frame != "streams":
        candidates = frames.units_of(network, unit.fillna("").to_numpy(), edges.width_m.to_numpy())
    else:
        candidates = frames.stretches_of(network, survey.site_length_m, edges.width_m.to_numpy())
    reach, kind = edges.reach.to_numpy()[candidates.edge], unit.to_numpy()[candidates.edge]
    riffle_share = kind == "riffle" if unit.notna().any() else reaches.riffle_percent.to_numpy()[reach] / 100
    candidates = candidates.assign(
        reach=reach,
        reach_id=reaches.reach_id.to_numpy()[reach],
        stream_name=stream_names(survey, area.name, reaches).to_numpy()[reach],
        channel_unit=kind,
        riffle_share=riffle_share.astype(float),
        size=1.0 if by_unit else candidates.length_m,
    )
    candidates["presence"] = _presence(presence, candidates, reaches, notes)
    if by_unit:
        candidates = candidates[candidates.channel_unit.notna()]
    wadeable = candidates[_wadeable(survey, reaches, notes)[candidates.reach]]
    return Frame(area, wadeable, candidates.area_m2.sum(), network, reaches)


def _wadeable(survey: Survey, reaches: pd.DataFrame, notes: Notes) -> Mask:
    if not survey.max_depth_m:
        return np.ones(len(reaches), bool)
    if not survey.stream_depth:
        raise InputError("survey.max_depth_m: the streams' depths are not known. Name their column with stream_depth.")
    with located("survey.stream_depth"):
        depth_m = lengths_m(column(reaches.set_index("reach_id"), survey.stream_depth), notes)
    if depth_m[reaches.critical.to_numpy(bool)].isna().any():
        notes.warn("no stream depth", "Some critical reaches have no depth, and are taken to be wadeable.")
    return ~(depth_m > survey.max_depth_m).to_numpy()


def _presence(model: PublishedModel | None, candidates: pd.DataFrame, reaches: pd.DataFrame, notes: Notes) -> Floats:
    """From the reaches' columns, and the candidate's own length."""
    table = pd.DataFrame(reaches).set_index("reach_id")
    if not model or not all(has_column(table, name) for name in model.covariates):
        return np.full(len(candidates), np.nan)
    with located("streams (the presence model's covariates)"):
        covariates = read_covariates(table.assign(length_m=0.0), model.covariates, model, (), notes)
    covariates = covariates.iloc[candidates.reach].assign(length_m=candidates.length_m.to_numpy())[model.covariates]
    warn_outside(covariates, model.ranges, "presence", notes)
    return predicted(coefficients_of(model), covariates.reset_index(drop=True))
