"""Putting the required areas on the map."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from crithab.assessment.requirements import stage_needs_m2
from crithab.grid import Floats, Mask
from crithab.habitat.footprints import grow_footprints
from crithab.habitat.lake_ground import LakeGround
from crithab.habitat.stream_ground import StreamGround, stretch_of, with_water_split
from crithab.habitat.supply import Needs
from crithab.notes import Notes
from crithab.phrasing import area
from crithab.pipeline.habitat_map import HabitatMap
from crithab.pipeline.overlays import Overlays
from crithab.pipeline.stream_reaches import MeasuredStreams
from crithab.polygons import Shapes, clip, dissolved, multipolygon, subtracted, without_specks
from crithab.stream.inflows import LAKE
from crithab.stream.network import Network
from crithab.stream.noding import middles
from crithab.stream.shores import crossings

_MANY_PIECES = 20


@dataclass
class Footprints:
    """The rows of the layer. For streams, `network` has the edge columns `stage`, `water` and `reach`."""

    rows: list[dict[str, object]] = field(default_factory=list)
    in_lake: MultiPolygon = field(default_factory=MultiPolygon)
    network: Network | None = None


def place_footprints(
    requirements: pd.DataFrame,
    habitats: Mapping[str, HabitatMap],
    lake: MultiPolygon | None,
    streams: MeasuredStreams | None,
    overlays: Overlays,
    notes: Notes,
) -> Footprints:
    found = Footprints()
    for environment, rows in requirements.groupby("environment"):
        habitat, needs_m2 = habitats[environment], stage_needs_m2(rows)
        if not habitat.supply.is_known(list(needs_m2)):
            notes.warn(f"No footprint is drawn in the {environment}: that needs {habitat.lacking}.")
            continue
        if environment == "lake" and lake is not None:
            shapes = _in_lake(habitat, needs_m2, lake, overlays)
            found.in_lake = dissolved(np.array([shape for shape, _ in shapes.values()] or [MultiPolygon()]))
        elif streams:
            shapes, found.network = _in_streams(habitat, needs_m2, streams, overlays)
        start = (
            "the anchors"
            if len(overlays.anchors[environment]) or len(overlays.anchors.get("lake", ()))
            else "the best habitat"
        )
        notes.remark(f"The footprints in the {environment} grow from {start}. Each is one of many that are possible.")
        for stage, required_m2 in needs_m2.items():
            shape, weighted_m2 = shapes.get(stage, (MultiPolygon(), 0.0))
            shortfall_m2 = required_m2 - weighted_m2 if weighted_m2 < 0.999 * required_m2 else 0
            _report(stage, environment, required_m2, weighted_m2, habitat.supply.weighted_m2(stage), notes)
            if environment == "lake" and not shortfall_m2 and len(shape.geoms) > _MANY_PIECES:
                notes.warn(
                    f"The {stage} footprint is in {len(shape.geoms)} pieces. Fewer anchors may keep it together."
                )
            if not shape.is_empty:
                figures = {"required_m2": required_m2, "weighted_area_m2": weighted_m2, "shortfall_m2": shortfall_m2}
                drawn = {"area_m2": shape.area, "pieces": len(shape.geoms), "geometry": shape}
                found.rows.append({"life_stage": stage, "environment": environment, **figures, **drawn})
    return found


def _report(
    stage: str, environment: str, required_m2: float, weighted_m2: float, available_m2: float, notes: Notes
) -> None:
    if weighted_m2 > 1.001 * required_m2:
        notes.remark(
            f"The {stage} footprint is {area(weighted_m2 - required_m2)} more than is required, as that is locked in."
        )
    elif weighted_m2 < 0.999 * required_m2:
        rest = (
            " The rest is locked out, out of reach or given to another stage."
            if weighted_m2 < 0.999 * available_m2
            else ""
        )
        notes.warn(
            f"SHORTFALL of {area(required_m2 - weighted_m2)}: the {stage.replace('all', 'whole')} footprint in the "
            f"{environment} has {area(weighted_m2)} of the {area(required_m2)} required, "
            f"which is all that it can take.{rest}"
        )


def _in_lake(
    habitat: HabitatMap, needs_m2: Needs, lake: MultiPolygon, overlays: Overlays
) -> dict[str, tuple[MultiPolygon, float]]:
    anchors, shapes, basins = shapely.multipoints(overlays.anchors["lake"]), habitat.shapes, shapely.get_parts(lake)
    if len(basins) > 1:
        chosen = shapely.dwithin(basins, anchors, 0.001) | shapely.intersects(basins, overlays.locked_in)
        chosen = chosen if chosen.any() else shapely.area(basins) == shapely.area(basins).max()
        lake = multipolygon(basins[chosen])
        shapes = np.array([clip(shape, lake) for shape in shapes], object)
    supply, kind = habitat.supply.alike(list(needs_m2))
    suits = np.any(list(supply.suitability.values()), axis=0)
    kinds = np.array(
        [dissolved(shapes[kind == at]) if suits[at] else MultiPolygon() for at in range(len(suits))], object
    )
    if not overlays.locked_out.is_empty:
        kinds = without_specks(shapely.difference(kinds, overlays.locked_out))
    locked_in = np.zeros(len(kinds), bool)
    if not overlays.locked_in.is_empty:
        kinds = without_specks(
            np.r_[shapely.difference(kinds, overlays.locked_in), shapely.intersection(kinds, overlays.locked_in)]
        )
        locked_in = np.r_[locked_in, ~locked_in]
    suitability = {stage: np.resize(weights, len(kinds)) for stage, weights in supply.suitability.items()}

    ground = LakeGround(lake, kinds, anchors)
    grow_footprints(ground, suitability, locked_in, needs_m2)
    return {stage: _whole(taken, suitability[stage]) for stage, taken in ground.taken.items()}


def _in_streams(
    habitat: HabitatMap, needs_m2: Needs, streams: MeasuredStreams, overlays: Overlays
) -> tuple[dict[str, tuple[MultiPolygon, float]], Network]:
    supply, kind = habitat.supply.alike(list(needs_m2))
    network = streams.network.only(streams.is_studied).assign(water=habitat.shapes, kind=kind)
    # What is locked in beside the line takes the channel from bank to bank.
    parts = shapely.get_parts(overlays.locked_in)
    is_beside = ~np.isin(np.arange(len(parts)), network.index.query(parts, "intersects")[0])
    kept = multipolygon(shapely.union_all(shapely.buffer(parts, is_beside * network.edges.width_m.max() / 2)))
    network, _ = with_water_split(network, *crossings(network, np.array([kept, overlays.locked_out])))
    anchors = np.empty(0, int)
    if len(overlays.anchors["river"]):
        network, anchors = with_water_split(network, *network.locate(overlays.anchors["river"])[:2])
    if len(overlays.anchors.get("lake", ())):
        anchors = np.append(anchors, LAKE)
    locked_in = shapely.contains_xy(kept, *middles(network.lines).T)
    if not overlays.locked_out.is_empty:
        network = network.assign(water=subtracted(network.edges.water.to_numpy(), np.array([overlays.locked_out])))

    # The kinds are doubled for what is locked in, and one more holds all that can't be had.
    kinds = len(supply.area_m2)
    suitability = {stage: np.r_[weights, weights, 0] for stage, weights in supply.suitability.items()}
    kind = network.edges.kind.to_numpy() + kinds * locked_in
    started = np.isin(network.ends, anchors).reshape(2, -1).any(axis=0) | locked_in
    area_m2 = shapely.area(network.edges.water.to_numpy())
    reached = _reached(
        stretch_of(network, streams.barriers),
        started,
        area_m2,
        {stage: weights[kind] for stage, weights in suitability.items()},
        needs_m2,
    )
    ground = StreamGround(
        network.assign(kind=np.where(reached, kind, 2 * kinds)), 2 * kinds + 1, anchors, streams.barriers
    )
    grow_footprints(ground, suitability, np.arange(2 * kinds + 1) // kinds == 1, needs_m2)

    edges = ground.network.edges
    by_stage = edges[edges.stage != ""].groupby("stage")
    shapes = {stage: _whole(own.water.to_numpy(), suitability[stage][own.kind]) for stage, own in by_stage}
    return shapes, ground.network


def _reached(
    stretch: np.ndarray, started: Mask, area_m2: Floats, suitability: Mapping[str, Floats], needs_m2: Needs
) -> Mask:
    """The streams that the anchored fish can swim to or, with no anchor, the connected ones that meet the most need."""
    if started.any():
        return np.isin(stretch, stretch[started])
    met_m2 = sum(
        np.minimum(np.bincount(stretch, area_m2 * suitability[stage]), need) for stage, need in needs_m2.items()
    )
    return stretch == np.lexsort((np.bincount(stretch, area_m2).round(3), np.round(met_m2, 3)))[-1]


def _whole(pieces: Shapes, suitability: Floats) -> tuple[MultiPolygon, float]:
    area_m2 = shapely.area(pieces)
    return dissolved(pieces[area_m2 > 0]), float(area_m2 @ suitability)
