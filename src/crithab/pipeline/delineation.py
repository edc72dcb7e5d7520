"""The critical habitat that is proposed, and its buffers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.errors import InputError
from crithab.grid import Mask
from crithab.habitat.buffers import riparian_strip
from crithab.habitat.corridors import corridors
from crithab.notes import Notes
from crithab.phrasing import listing
from crithab.pipeline.critical_water import CriticalWater
from crithab.pipeline.riparian_widths import lake_strip_m, stream_strips_m
from crithab.pipeline.stream_reaches import MeasuredStreams
from crithab.polygons import Shapes, dissolved, grown, multipolygon, subtracted
from crithab.project import Project
from crithab.schema import LAYERS


@dataclass
class _Parts:
    """The critical water of one environment, and the rows of its riparian strips."""

    water: Shapes = field(default_factory=lambda: np.empty(0, object))
    strips: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"geometry": []}))


def critical_layers(
    project: Project,
    critical: CriticalWater,
    still_water: Sequence[MultiPolygon],
    streams: MeasuredStreams | None,
    crs: CRS,
    notes: Notes,
) -> dict[str, pd.DataFrame]:
    """`still_water` starts with the lakes that `critical` marks."""
    parts, taken = {"lake": _Parts(), "river": _Parts()}, np.array([*still_water, critical.left_out], object)
    if not critical.lake_water.is_empty:
        width_m = lake_strip_m(project, notes)
        if critical.lakes.any():
            strip, own = riparian_strip(critical.lake_water, width_m), np.flatnonzero(critical.lakes)
        else:
            strip, own = riparian_strip(still_water[0], width_m, along=critical.lake_water), np.zeros(1, int)
        strips = _dry(np.array([strip]), np.delete(taken, own), streams)
        parts["lake"] = _Parts(np.array([critical.lake_water]), pd.DataFrame({"width_m": width_m, "geometry": strips}))
        taken = np.append(taken, strips)
    if streams and critical.edges.any():
        rows = _stream_strips(project, streams, critical.edges, critical.lakes, notes)
        water = subtracted(streams.water(critical.edges), np.array([critical.left_out]))
        parts["river"] = _Parts(water, rows.assign(geometry=_dry(rows.geometry.to_numpy(object), taken, streams)))

    tables = {
        "riparian_buffers": pd.concat([part.strips for part in parts.values()], ignore_index=True),
        "critical_habitat": pd.DataFrame(_components(project, parts)),
        **({"aquatic_buffers": pd.DataFrame(critical.buffers)} if streams or critical.buffers else {}),
    }
    return {name: _layer(name, rows, project, crs) for name, rows in tables.items()}


def _stream_strips(
    project: Project, streams: MeasuredStreams, critical: Mask, open_lakes: Mask, notes: Notes
) -> pd.DataFrame:
    strips_m, network = stream_strips_m(project, streams, critical, notes), streams.network.only(critical)
    edges = network.edges
    if len(unknown := edges.reach_id[~edges.directed & (strips_m[0] != strips_m[1])]):
        raise InputError(
            "delineation.riparian_m: the left bank can't be told from the right, as the lines do not show which way "
            f"the water flows. Add streams.direction, or an outlet for these reaches: {listing(unknown.unique())}."
        )
    shapes = corridors(
        network, edges.width_m.to_numpy(), strips_m, banks=edges.bank_water.to_numpy(object), open_lakes=open_lakes
    )
    banks = ("left", "right") if len(shapes) == 2 else ("",)
    rows = pd.concat(
        pd.DataFrame(
            {"reach": edges.reach, "reach_id": edges.reach_id, "bank": bank, "width_m": width_m, "geometry": own}
        )
        for bank, width_m, own in zip(banks, strips_m, shapes, strict=False)
    )
    return _by(rows[rows.width_m > 0]).drop(columns="reach").replace({"bank": {"": None}})


def _by(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for all that differ only in their shapes."""
    keys, shapes = [name for name in rows if name != "geometry"], rows.geometry.to_numpy()
    groups = sorted(rows.groupby(keys).indices.items())
    merged = [dissolved(shapes[members]) for _, members in groups]
    return rows.iloc[[members[0] for _, members in groups]].assign(geometry=merged).reset_index(drop=True)


def _dry(strips: Shapes, taken: Shapes, streams: MeasuredStreams | None) -> Shapes:
    """Strips less some shapes, and less every stream that runs through them."""
    if not len(strips):
        return strips
    if streams:
        network, near = streams.network, np.zeros(len(streams.network), bool)
        reach_m = network.edges.width_m.to_numpy() / 2
        near[shapely.STRtree(strips).query(network.lines, "dwithin", reach_m)[0]] = True
        taken = np.concatenate([taken, streams.banks, streams.water(near)])
    return subtracted(strips, taken)


def _components(project: Project, parts: dict[str, _Parts]) -> Iterator[dict[str, object]]:
    species, earlier = project.species, list[MultiPolygon]()
    shapes = [(name, "aquatic", part.water) for name, part in parts.items()]
    shapes += [(name, "riparian", part.strips.geometry.to_numpy()) for name, part in parts.items()]
    for environment, component, pieces in (row for row in shapes if len(row[2])):
        shape = pieces[0]
        if environment == "river":
            # Growing the pieces by a hair and cutting them back makes them meet the rest exactly.
            shape = reduce(
                lambda own, other: multipolygon(own - other),
                earlier,
                dissolved(grown(pieces, 2) if earlier else pieces),
            )
        earlier.append(shape)
        yield {
            "species": species.name if species else None,
            "scientific_name": species.scientific_name or None if species else None,
            "environment": environment,
            "component": component,
            "rule": project.rule,
            "status": "candidate",
            "geometry": shape,
        }


def _layer(name: str, rows: pd.DataFrame, project: Project, crs: CRS) -> pd.DataFrame:
    area_m2 = shapely.area(rows.get("geometry", pd.Series([])).to_numpy(object))
    return LAYERS[name].frame(
        rows.assign(waterbody=project.name, area_m2=area_m2)[area_m2 > 0].reset_index(drop=True), crs
    )
