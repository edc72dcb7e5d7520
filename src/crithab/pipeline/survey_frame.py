"""The candidate sites of a survey, with what each can be sorted by."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from crithab.errors import InputError, located
from crithab.lake.bands import DepthZones
from crithab.notes import Notes
from crithab.phrasing import length, percent
from crithab.pipeline.lake_layers import MeasuredLake
from crithab.pipeline.stream_reaches import MeasuredStreams
from crithab.polygons import multipolygon
from crithab.project import Project
from crithab.project.source import about
from crithab.project.survey import Survey
from crithab.readers.channel_units import KINDS
from crithab.readers.columns import column, numbers, squashed, words
from crithab.readers.covariates import coefficients_of, has_column, read_covariates, warn_outside
from crithab.readers.shapes import read_polygons
from crithab.stream.network import Network
from crithab.survey import frames
from crithab.survey.selection import predicted


@dataclass(frozen=True)
class Frame:
    """`candidates` has `x`, `y`, `area_m2`, `size`, `stratum` and `stream_name`; on streams, a unit's columns too."""

    candidates: pd.DataFrame
    layers: Mapping[str, pd.DataFrame]
    network: Network | None = None

    def sorted_by(self, name: str) -> pd.Series:
        """Each candidate's class or number."""
        candidates, key = self.candidates, squashed(name)
        if key == "presence":
            if candidates.presence.isna().any():
                raise InputError(
                    "presence needs the species' presence model, and its covariates as columns of the lines."
                )
            return candidates.presence
        if key == "stream":
            is_named = candidates.stream_name.nunique() > 1 or self.network is None
            return (
                candidates.stream_name
                if is_named
                else "stream " + (candidates.stream.rank(method="dense")).astype(int).astype(str)
            )
        if key == "habitat" and "channel_unit" in candidates and candidates.channel_unit.notna().any():
            return candidates.channel_unit.fillna("unsurveyed")
        if key in ("habitat", "depthband", "depthbands"):
            return self._under(*(("habitat", "habitat") if key == "habitat" else ("depth_bands", "label")))
        if self.network is None:
            raise InputError(f'a lake has no "{name}". Choose habitat or depth band.')
        return (
            column(self.layers["reaches"], "reach_id" if key == "reach" else name)
            .iloc[candidates.reach]
            .set_axis(candidates.index)
        )

    def _under(self, layer: str, field: str) -> pd.Series:
        """The smallest feature at each candidate, so that a narrow habitat is not lost in a wide one."""
        if not len(self.layers.get(layer, ())):
            raise InputError(f"the project has no {layer.replace('_', ' ')} to sort the sites by.")
        names = pd.Series("other", self.candidates.index, object)
        for row in self.layers[layer].sort_values("area_m2", ascending=False).itertuples():
            shapely.prepare(row.geometry)
            names[shapely.intersects_xy(row.geometry, self.candidates.x, self.candidates.y)] = getattr(row, field)
        return names


def survey_frame(
    project: Project,
    survey: Survey,
    lake: MeasuredLake | None,
    streams: MeasuredStreams | None,
    layers: Mapping[str, pd.DataFrame],
    crs: CRS,
    notes: Notes,
) -> Frame:
    water_rows = layers["critical_habitat"].query("component == 'aquatic'")
    critical = dict(zip(water_rows.environment, water_rows.geometry, strict=True))
    has_units = bool(project.streams and project.streams.channel_units)
    kind = survey.frame or (
        "lake" if "lake" in critical and lake and survey.design != "access" else "units" if has_units else "streams"
    )
    if ("lake" if kind == "lake" else "river") not in critical or (kind == "lake" and not lake):
        raise InputError(
            f"survey: there is no critical habitat in the {'lake' if kind == 'lake' else 'streams'} to sample."
        )
    if kind == "units" and not has_units:
        raise InputError('survey.frame: "units" needs streams.channel_units. Add them, or choose "streams".')
    if kind == "lake" and survey.design == "access":
        raise InputError("survey.design: access is for streams. Choose grts or systematic for a lake.")

    if kind == "lake" and lake:
        water = multipolygon(critical["lake"] & lake.water)
        whole_m2, network = water.area, None
        candidates = _in_lake(water, survey, lake, project.seed).assign(stream_name=project.name, presence=np.nan)
        if (side_m := np.sqrt(candidates.area_m2.max())) > 1.01 * survey.site_length_m:
            notes.remark(f"The candidate sites are {length(side_m)} square, as smaller ones would be too many.")
    else:
        assert streams
        reaches = layers["reaches"]
        network = streams.network.only(reaches.critical.to_numpy(bool)[streams.network.edges.reach])
        candidates = _on_streams(project, survey, network, reaches, by_unit=kind == "units", notes=notes)
        whole_m2 = candidates.area_m2.sum()
        candidates = candidates[_wadeable(survey, reaches, notes)[candidates.reach]]
    if survey.exclude:
        with about(survey.exclude, "survey.exclude"):
            barred = shapely.STRtree(read_polygons(survey.exclude, "exclude", crs, notes))
        inside = barred.query(shapely.points(candidates[["x", "y"]].to_numpy()), "intersects")[0]
        candidates = candidates.drop(candidates.index[inside])
    if candidates.empty:
        raise InputError("survey: no site fits. Shorten site_length_m, or loosen any max_depth_m or exclude.")
    if (survey.exclude or survey.max_depth_m) and (share := candidates.area_m2.sum() / whole_m2) < 0.99:
        notes.warn(f"The survey can reach {percent(share)} of the critical water, and says nothing of the rest.")
    frame = Frame(candidates.reset_index(drop=True), layers, network)
    with located("survey.strata"):
        stratum = words(frame.sorted_by(survey.strata)).fillna("(blank)").astype(object) if survey.strata else "all"
    return replace(frame, candidates=frame.candidates.assign(stratum=stratum))


def stream_names(project: Project, reaches: pd.DataFrame) -> pd.Series:
    if not project.survey or not project.survey.stream:
        return pd.Series(project.name, reaches.index)
    with located("survey.stream"):
        return words(column(reaches, project.survey.stream)).fillna("unnamed")


def _in_lake(water: shapely.MultiPolygon, survey: Survey, lake: MeasuredLake, seed: int) -> pd.DataFrame:
    if survey.max_depth_m:
        if not lake.surface:
            raise InputError("survey.max_depth_m: the lake has no depths. Add [lake.bathymetry], or remove it.")
        water = multipolygon(water & DepthZones(lake.surface, [survey.max_depth_m]).between(0, survey.max_depth_m))
    if water.is_empty:
        return pd.DataFrame(columns=["x", "y", "area_m2", "size"])
    return frames.cells_of(water, survey.site_length_m, np.random.default_rng(seed)).assign(size=1.0)


def _on_streams(
    project: Project, survey: Survey, network: Network, reaches: pd.DataFrame, *, by_unit: bool, notes: Notes
) -> pd.DataFrame:
    edges, unit = network.edges, pd.Series(None, network.edges.index, object)
    if project.streams and project.streams.channel_units:
        shares = edges[list(KINDS)].fillna(0)
        unit = shares.idxmax(axis=1).where(shares.max(axis=1) >= 0.5, "other").where(edges.surveyed > 0)
    candidates = (
        frames.units_of(network, unit.fillna("").to_numpy(), edges.width_m.to_numpy())
        if by_unit
        else frames.stretches_of(network, survey.site_length_m, edges.width_m.to_numpy())
    )
    reach = edges.reach.to_numpy()[candidates.edge]
    candidates = candidates.assign(
        reach=reach,
        reach_id=reaches.reach_id.to_numpy()[reach],
        stream_name=stream_names(project, reaches).to_numpy()[reach],
        channel_unit=unit.to_numpy()[candidates.edge],
        riffle_share=(unit == "riffle").to_numpy(float)[candidates.edge]
        if unit.notna().any()
        else reaches.riffle_percent.to_numpy()[reach] / 100,
        size=1.0 if by_unit else candidates.length_m,
    )
    candidates["presence"] = _presence(project, candidates, reaches, notes)
    return candidates[candidates.channel_unit.notna()] if by_unit else candidates


def _wadeable(survey: Survey, reaches: pd.DataFrame, notes: Notes) -> np.ndarray:
    if not survey.max_depth_m:
        return np.ones(len(reaches), bool)
    if not survey.stream_depth:
        raise InputError("survey.max_depth_m: the streams' depths are not known. Name their column with stream_depth.")
    with located("survey.stream_depth"):
        depth_m = numbers(column(reaches.set_index("reach_id"), survey.stream_depth), least=0)
    if depth_m[reaches.critical.to_numpy(bool)].isna().any():
        notes.warn("Some critical reaches have no depth, and are taken to be wadeable.")
    return ~(depth_m > survey.max_depth_m).to_numpy()


def _presence(project: Project, candidates: pd.DataFrame, reaches: pd.DataFrame, notes: Notes) -> np.ndarray:
    """From the reaches' columns, and the candidate's own length."""
    model = project.species.sampling.presence if project.species else None
    table = pd.DataFrame(reaches).set_index("reach_id")
    if not model or not all(has_column(table, name) for name in model.covariates):
        return np.full(len(candidates), np.nan)
    with located("streams (the presence model's covariates)"):
        covariates = read_covariates(table.assign(length_m=0.0), model.covariates, model, (), notes)
    covariates = covariates.iloc[candidates.reach].assign(length_m=candidates.length_m.to_numpy())[model.covariates]
    warn_outside(covariates, model.ranges, "presence", notes)
    return predicted(coefficients_of(model), covariates.reset_index(drop=True))
