"""Dividing a network into reaches, and measuring their water."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely

from crithab.grid import Indices, Mask
from crithab.habitat.corridors import between_banks, channels
from crithab.notes import Notes
from crithab.phrasing import area, count, length, percent
from crithab.pipeline.stream_network import Streamwork
from crithab.pipeline.stream_units import with_units
from crithab.polygons import Shapes, multipolygon, subtracted
from crithab.project import Project
from crithab.project.source import about
from crithab.project.streams import Streams
from crithab.readers.channel_units import KINDS
from crithab.readers.streams import StreamData
from crithab.stream.accumulation import strahler_order, upstream_length_m
from crithab.stream.inflows import with_roles
from crithab.stream.network import Network
from crithab.stream.noding import middles
from crithab.stream.routes import even_cuts, split_along, streams
from crithab.stream.shores import split_at_edges

_WIDEST_M = 500
_LEAST_SURVEYED = 0.1  # of a reach; less than this says nothing of the rest


@dataclass(frozen=True)
class MeasuredStreams:
    """A network whose edges know their `reach`, `place`, `role`, width and shares of each channel unit."""

    network: Network
    barriers: Indices
    banks: Shapes
    columns: pd.DataFrame
    is_by_reach: bool
    _water: dict[int, shapely.Geometry] = field(default_factory=dict)

    @property
    def is_studied(self) -> Mask:
        """The streams of the lake or, with no lake or under the reach rule, all of them."""
        return self.network.edges.place.isin(["inflow", "outlet", "stream"]).to_numpy() | self.is_by_reach

    def water(self, wanted: Mask) -> Shapes:
        """The wetted channel of some edges. Only those asked for, and their neighbours, are ever drawn."""
        missing = wanted & ~np.isin(np.arange(len(wanted)), list(self._water))
        if missing.any():
            width_m, near = self.network.edges.width_m.to_numpy(), missing.copy()
            reach_m = width_m[missing] + width_m.max() / 2
            near[self.network.index.query(self.network.lines[missing], "dwithin", reach_m)[1]] = True
            shapes = self._drawn(self.network.only(near))
            self._water.update(zip(np.flatnonzero(missing).tolist(), shapes[missing[near]], strict=True))
        return np.array([self._water[edge] for edge in np.flatnonzero(wanted).tolist()], object)

    def _drawn(self, network: Network) -> Shapes:
        shapes = network.edges.bank_water.to_numpy(object).copy()
        by_width = shapely.is_missing(shapes)
        if by_width.any():
            plain = channels(network.only(by_width), network.edges.width_m.to_numpy()[by_width])
            shapes[by_width] = subtracted(plain, self.banks)
        return subtracted(shapes, np.array(network.lakes, object))


def measure_streams(
    project: Project, settings: Streams, data: StreamData, work: Streamwork, notes: Notes
) -> MeasuredStreams:
    network = _divided(work.network, settings, work.breaks)
    network = network.assign(width_source="column" if isinstance(settings.width_m, str) else "constant")
    if settings.channel_units:
        with about(settings.channel_units, "streams.channel_units"):
            network = with_units(network, data.channel_units, notes)
    else:
        network = with_units(network, None, notes)
    if settings.occupancy and project.rule == "whole-waterbody":
        notes.warn('streams.occupancy leaves no reach out under this rule. For that, set delineation.rule = "reach".')
    if project.lake:
        barriers = work.barriers if project.delineation.stop_at_barriers else ()
        network = with_roles(network, outlet_length_m=project.delineation.outlet_length_m, barriers=barriers)
    else:
        network = network.assign(place="stream", role="other")
    banks = shapely.get_parts(multipolygon(shapely.union_all(data.banks)))
    network = _numbered(_with_banks(network, banks, notes))

    is_known = (
        network.edges.reach.map(reach_mean(network.assign(known=network.edges.surveyed > 0), "known"))
        >= _LEAST_SURVEYED
    )
    network = network.assign(**{kind: network.edges[kind].where(is_known) for kind in KINDS})
    edges = network.edges
    missing = edges.width_m.isna()
    network = network.assign(
        width_m=edges.width_m.fillna(settings.default_width_m),
        width_source=edges.width_source.mask(missing, "default"),
        # What is known of part of a reach stands for the rest of it.
        **{kind: edges[kind].fillna(edges.reach.map(reach_mean(network, kind, edges.surveyed))) for kind in KINDS},
    )
    measured = MeasuredStreams(network, work.barriers, banks, data.columns, project.rule == "reach")
    if missing_m := network.length_m[missing & measured.is_studied].sum():
        notes.warn(
            f"{length(missing_m)} of the streams ({percent(missing_m / network.length_m[measured.is_studied].sum())}) "
            f"has no width, and is taken as {length(settings.default_width_m)} wide; see width_source in reaches. "
            f"Set streams.{'default_width_m' if settings.width_m else 'width_m'}."
        )
    return measured


def reach_mean(network: Network, name: str, weights: pd.Series | float = 1) -> pd.Series:
    """An edge column's mean along each reach."""
    edges, weights = network.edges, pd.Series(weights * network.length_m).where(network.edges[name].notna(), 0)
    return (edges[name] * weights).groupby(edges.reach).sum() / weights.groupby(edges.reach).sum().replace(0, np.nan)


def _divided(network: Network, settings: Streams, breaks: Indices) -> Network:
    """Adds the edge column `whole`, which is the same along a reach."""
    if not settings.reach_breaks and not settings.reach_length_m:
        named, _ = pd.factorize(network.edges.reach_name)
        return network.assign(whole=np.where(named < 0, network.edges.feature, -1 - named))
    if settings.reach_length_m:
        route = streams(network, ending_at=np.flatnonzero(network.is_lake))
        network, breaks = split_along(network, route, *even_cuts(network, route, settings.reach_length_m))
    return network.assign(whole=streams(network, ending_at=np.r_[np.flatnonzero(network.is_lake), breaks]))


def _with_banks(network: Network, banks: Shapes, notes: Notes) -> Network:
    """Adds the edge column `bank_water`: its share of the polygon that it runs through, if any."""
    if not len(banks):
        return network.assign(bank_water=None)
    network = split_at_edges(network, banks)
    inside = np.zeros(len(network), bool)
    edge, polygon = shapely.STRtree(banks).query(shapely.points(middles(network.lines)), "within")
    inside[edge], line_m, area_m2 = True, np.bincount(polygon, network.length_m[edge], len(banks)), shapely.area(banks)
    if (line_m == 0).any():
        notes.warn(
            f"No line runs through {count(np.count_nonzero(line_m == 0), 'polygon')} of streams.banks "
            f"({area(area_m2[line_m == 0].sum())}). That water is left out of the strips, but is not habitat."
        )
    if (wide := (line_m > 0) & (area_m2 > _WIDEST_M * line_m)).any():
        notes.warn(
            f"streams.banks makes the channel over {_WIDEST_M} m wide in {count(wide.sum(), 'polygon')}. If they are "
            "lakes or flood plains, pick only the rivers with where, and give lakes as streams.waterbodies."
        )
    # A tributary's line runs on from the bank to the centre of the river, but that water is the river's.
    stream = streams(network)
    enters = np.isin(network.source, network.target[~inside]) & ~np.isin(network.source, network.target[inside])
    ends_there = ~np.isin(stream * network.nodes + network.target, stream * network.nodes + network.source)
    inside &= ~(enters & ends_there & (network.degree[network.target] > 2) & ~network.is_lake[network.target])
    shares = np.full(len(network), None, object)
    if inside.any():
        shares[inside] = between_banks(network.only(inside), banks, network.degree == 1)
    return network.assign(
        bank_water=shares,
        width_m=network.edges.width_m.mask(inside, shapely.area(shares) / network.length_m),
        width_source=network.edges.width_source.mask(inside, "banks"),
    )


def _numbered(network: Network) -> Network:
    """Adds `reach`, which counts from the outlet up, and `reach_id`. A reach is parted where its `place` changes."""
    left, bottom = shapely.bounds(network.lines).T[:2]
    edges = network.edges.assign(upstream_m=upstream_length_m(network), order=strahler_order(network))
    ranked = edges.iloc[np.lexsort((bottom.round(2), left.round(2), -edges.upstream_m.round(2)))]
    whole = ranked.groupby("whole", sort=False).ngroup()
    reach = ranked.groupby(["whole", "place"], sort=False).ngroup()
    name = ranked.reach_name.astype("string").fillna(
        ("unnamed " if ranked.reach_name.notna().any() else "") + (whole + 1).astype("string")
    )
    part = reach.groupby(whole).rank(method="dense").astype(int)
    name = name.mask(part.groupby(whole).transform("max") > 1, name + "/" + part.astype("string"))
    return replace(network, edges=edges.assign(reach=reach, reach_id=name))
