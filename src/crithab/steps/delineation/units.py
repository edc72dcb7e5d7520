"""The proposal as a recovery strategy lists it: numbered units, each of water that is joined, with its strips."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from crithab.geometry import Indices, Shapes, dissolved, multipolygon, subtracted
from crithab.geometry.dissolving import exact_union, unshared_polygons
from crithab.geometry.nearest import nearest_polygon
from crithab.geometry.polygons import grown
from crithab.habitat.buffers import riparian_strip
from crithab.steps.delineation.proposal import Proposal
from crithab.steps.delineation.unit_points import channel_ends, corner_points
from crithab.steps.habitat.bodies import Bodies
from crithab.steps.records.range import FishRange
from crithab.steps.streams.reaches import OCCUPANCY_RANK, OCCUPANCY_WORDS
from crithab.stream.fragments import basins_of
from crithab.stream.graphs import connected_labels


class Units(NamedTuple):
    """`of_reach` is each reach's unit, or null."""

    rows: pd.DataFrame
    points: pd.DataFrame
    of_reach: pd.Series


def divide_into_units(
    name: str, proposal: Proposal, fish: FishRange, bodies: Bodies, populations: Mapping[int, int], *, has_lake: bool
) -> Units | None:
    """They are numbered by population, and then from the largest. `populations` are their numbers, by body of water."""
    if not proposal.components:
        return None
    if (water := _water(proposal, fish, bodies)).empty:
        return None
    water["population_id"] = water.body.map(populations)
    by_size = water.sort_values("aquatic_m2", ascending=False, kind="stable").groupby("unit")
    rows = by_size.agg({"population_id": "first", "aquatic_m2": "sum", "length_m": "sum"})
    rows = rows.iloc[np.lexsort((-rows.aquatic_m2.round(2), rows.population_id))]
    water["unit"] = water.unit.map(pd.Series(np.arange(1, len(rows) + 1), rows.index))
    rows = rows.set_axis(np.arange(1, len(rows) + 1))

    in_streams, in_lakes = water[water.edge >= 0], water[water.edge < 0]
    lake_strips = _lake_strips(proposal, in_lakes)
    shapes = _shapes(proposal, water, lake_strips)
    if proposal.adjustments:
        aquatic = shapely.union_all([own.geometry for own in proposal.components if own.component == "aquatic"])
        rows["aquatic_m2"] = shapely.area(shapely.intersection(shapes, aquatic))
    rows = rows.assign(
        unit_id=rows.index,
        name=_names(name, water, is_the_lake=has_lake & (np.r_[fish.fragments.of_lake, -1][water.basin] == 0)),
        environment=pd.Series(np.where(water.edge < 0, "lake", "river"), water.unit)
        .groupby(level=0)
        .agg(_environment_words),
        riparian_m2=(shapely.area(shapes) - rows.aquatic_m2).clip(0),
        geometry=shapes,
        **_occupancy(water, fish),
    )
    outer = {unit: list(own) for unit, own in in_lakes.groupby("unit").geometry}
    for unit, basin in zip(in_lakes.unit, in_lakes.basin, strict=True):
        outer[unit] += [lake_strips[unit], fish.envelopes.get(fish.fragments.of_basin[basin])]
    points = [corner_points(outer), channel_ends(fish.streams, in_streams, name if has_lake else "")]
    every = pd.concat([own for own in points if len(own)]).sort_values("unit_id", kind="stable", ignore_index=True)
    every["point_id"] = every.unit_id.astype(str) + "." + (every.groupby("unit_id").cumcount() + 1).astype(str)
    return Units(rows, every, in_streams.groupby("reach").unit.first())


def _water(proposal: Proposal, fish: FishRange, bodies: Bodies) -> pd.DataFrame:
    """A row for each critical `edge`, and each piece of critical water in a `basin`, with a label for its `unit`."""
    fragments, streams, lake_water = fish.fragments, fish.streams, proposal.water.lake_water
    network, pieces = fragments.network, basins_of(lake_water, bodies.dams)
    basin = nearest_polygon(fragments.basins, shapely.point_on_surface(pieces))
    edge = (
        np.flatnonzero(proposal.reaches.critical[streams.reach]) if streams and proposal.reaches else np.empty(0, int)
    )
    columns = network.edges.reindex(columns=["reach", "reach_id", "stream_name", "occupancy"]).iloc[edge]

    is_open = ~network.is_lake
    is_open[basin] = True
    if len(network):  # lakes that adjoin are one piece of water
        is_open[: len(fragments.of_lake)] |= shapely.intersects(lake_water, shapely.point_on_surface(fragments.basins))
    ends, reach = network.only(edge).ends, network.nodes + columns.reach.to_numpy(int)
    label = connected_labels(np.tile(reach, 2)[is_open[ends]], ends[is_open[ends]], network.nodes + len(network))
    unit = np.r_[label[reach], label[basin]]
    if fish.envelopes:
        unit = np.r_[fragments.of_edge[edge], fragments.of_basin[basin]]

    body, shapes = bodies.of_fragments(fragments), np.r_[proposal.channels, pieces]
    water = {
        "edge": np.r_[edge, np.full(len(basin), -1)],
        "basin": np.r_[np.full(len(edge), -1), basin],
        "unit": unit,
        "body": body[np.r_[fragments.of_edge[edge], fragments.of_basin[basin]]],
        "length_m": np.r_[network.length_m[edge], np.zeros(len(basin))],
        "aquatic_m2": shapely.area(shapes),
        "geometry": shapes,
    }
    return pd.DataFrame(water).join(columns.reset_index(drop=True))


def _lake_strips(proposal: Proposal, in_lakes: pd.DataFrame) -> dict[int, MultiPolygon]:
    """The lakes' one strip, by unit. Land that is beside two goes to the first."""
    strips, by_unit = proposal.strips, in_lakes.groupby("unit").geometry
    if not len(in_lakes):
        return {}
    own = strips.reindex(columns=["reach_id", "width_m", "geometry"]).query("reach_id.isna() and width_m.notna()")
    if own.empty:  # all its lake water was added by hand
        return dict.fromkeys(by_unit.groups, MultiPolygon())
    strip, width_m = own.geometry.iloc[0], own.width_m.iloc[0]
    if len(by_unit) == 1:
        return dict.fromkeys(by_unit.groups, strip)
    parts, shared = shapely.get_parts(strip), dict[int, list[MultiPolygon]]()
    part, piece = shapely.STRtree(in_lakes.geometry.to_numpy()).query(parts, "dwithin", width_m)
    beside = cache(lambda unit: riparian_strip(dissolved(by_unit.get_group(unit).to_numpy()), width_m + 0.1))
    for at, units in in_lakes.unit.iloc[piece].groupby(part):
        *first, last = sorted(set(units))
        left = parts[at]
        for unit in first:
            shared.setdefault(unit, []).append(multipolygon(left & beside(unit)))
            left = multipolygon(left - beside(unit))
        shared.setdefault(last, []).append(left)
    return {unit: multipolygon(np.array(shared.get(unit, []), object)) for unit in by_unit.groups}


def _shapes(proposal: Proposal, water: pd.DataFrame, lake_strips: Mapping[int, MultiPolygon]) -> Shapes:
    """Most units are whole parts of the proposal. Those that adjoin another are put together from their pieces."""
    whole, units = exact_union(proposal.extents), np.arange(1, water.unit.max() + 1)
    if len(units) == 1:
        return np.array([whole])
    strips = proposal.strips.reindex(columns=["reach_id", "geometry"]).dropna()
    of_reach = water.dropna(subset="reach_id").groupby("reach_id").unit.first()
    strips = strips[strips.reach_id.isin(of_reach.index)]
    owner: Indices = np.r_[water.unit, strips.reach_id.map(of_reach), list(lake_strips)].astype(int)
    pieces = np.array([*water.geometry, *strips.geometry, *lake_strips.values()], object)
    if proposal.adjustments:  # what is left over goes with the nearest water
        # The proposal reaches four seams past its pieces. Such a hairline would join what is left over to other water.
        loose = shapely.get_parts(subtracted(shapely.get_parts(whole), grown(pieces, 5)))
        nearest = shapely.STRtree(water.geometry.to_numpy()).query_nearest(loose, all_matches=False)[1]
        pieces, owner = np.r_[pieces, grown(loose, 4)], np.r_[owner, water.unit.to_numpy()[nearest]]
    apart = unshared_polygons(whole, pieces, owner)
    shapes = np.array([apart[unit] if unit in apart else dissolved(pieces[owner == unit]) for unit in units], object)
    adjoins = ~np.isin(units, list(apart))
    shapes[adjoins] = subtracted(shapes[adjoins], shapes[adjoins], earlier_only=True)
    return shapes


def _names(default: str, water: pd.DataFrame, is_the_lake: np.ndarray) -> pd.Series:
    """That of the lake, or of the longest named stream. Units that would share a name are numbered."""
    lengths = water.dropna(subset="stream_name").groupby(["unit", "stream_name"], as_index=False).length_m.sum()
    names = lengths.sort_values("length_m").groupby("unit").stream_name.last().astype(object)
    names = names.reindex(np.unique(water.unit)).fillna(default)
    names[water.unit[is_the_lake].unique()] = default
    return names.mask(names.duplicated(keep=False), names + " " + (names.groupby(names).cumcount() + 1).astype(str))


def _environment_words(environments: pd.Series) -> str:
    return " and ".join(sorted(set(environments)))


def _occupancy(water: pd.DataFrame, fish: FishRange) -> dict[str, pd.Series]:
    highest = water.occupancy.map(OCCUPANCY_RANK).groupby(water.unit).max()
    words = highest.map({rank: OCCUPANCY_WORDS[name] for name, rank in OCCUPANCY_RANK.items()}).astype(object)
    if not fish.records:
        return {"occupancy": words}
    captures, places = fish.records.captures, water.drop_duplicates(["edge", "basin"])
    records = captures[["edge", "basin"]].merge(places).groupby("unit").size().reindex(highest.index, fill_value=0)
    return {"records": records, "occupancy": words.fillna("no record").mask(records > 0, "occupied")}
