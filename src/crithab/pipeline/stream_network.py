"""From stream lines to a network that flows the right way, with its lakes and barriers."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.errors import InputError, located
from crithab.grid import Indices
from crithab.notes import Notes
from crithab.phrasing import count, length, listing
from crithab.polygons import Shapes, multipolygon
from crithab.project.streams import Streams
from crithab.readers.crs import transformer
from crithab.readers.streams import StreamData
from crithab.stream.direction import Flow, oriented, outlet_node
from crithab.stream.findings import Finding
from crithab.stream.inflows import LAKE
from crithab.stream.network import Network
from crithab.stream.noding import build_network, doubts
from crithab.stream.shores import clipped_lakes, with_lakes

POINT_WITHIN_M = 100
_DOUBT_WITHIN_M = 20
_CLIPPED_WITHIN_M = 50


@dataclass(frozen=True)
class Streamwork:
    """`barriers` and `breaks` are nodes."""

    network: Network
    barriers: Indices
    breaks: Indices
    findings: list[Finding]


def stream_network(
    settings: Streams, data: StreamData, lake: MultiPolygon | None, crs: CRS, notes: Notes
) -> Streamwork:
    network, findings = build_network(data.lines, data.parts, snap_m=settings.snap_m)
    if lakes := _lakes(lake, data.waterbodies):
        network, repairs = with_lakes(network, lakes, snap_m=settings.shore_snap_m)
        findings += repairs
    if not len(network):
        raise InputError("streams.lines: no line lies outside the lakes. Check the file, or remove [streams].")
    if lake is not None and not network.degree[LAKE]:
        notes.warn(
            f"No stream meets the lake: the nearest is {length(shapely.distance(lake, network.lines).min())} away. "
            "If it should, raise streams.shore_snap_m."
        )
    if (
        len(data.waterbodies)
        and len(lakes) > (lake is not None)
        and not network.degree[lake is not None : len(lakes)].any()
    ):
        notes.warn("No stream meets any of streams.waterbodies. Check the file and its crs.")
    findings += doubts(network, max(_DOUBT_WITHIN_M, 2 * settings.snap_m))

    with located("streams.outlet"):
        outlets = np.array([outlet_node(network, point) for point in data.outlets], int)
    stated, falls = network.edges.stated.to_numpy(), network.edges.falls.to_numpy()
    flow = oriented(network, stated=stated, certain=bool(data.publisher), falls=falls, outlets=outlets)
    _report_direction(flow, settings, data.publisher, notes)
    if lake is not None:
        findings.append(clipped_lakes(flow.network, _CLIPPED_WITHIN_M))
        require_direction(
            flow.network,
            flow.network.piece[flow.network.source] == flow.network.piece[LAKE],
            data,
            crs,
            "which streams feed the lake",
        )

    network, barriers, placed = placed_points(flow.network, data.barriers, "barrier")
    network, breaks, also_placed = placed_points(network, data.reach_breaks, "reach break")
    return Streamwork(network, barriers, breaks, findings + flow.findings + placed + also_placed)


def require_direction(network: Network, needed: np.ndarray, data: StreamData, crs: CRS, purpose: str) -> None:
    unknown = np.tile(needed & ~network.edges.directed.to_numpy(), 2)
    if unknown.any():
        tips = np.unique(network.ends[unknown & ((network.degree == 1) & ~network.is_lake)[network.ends]])
        digits = 5 if data.own_crs.is_geographic else 0
        points = zip(*transformer(crs, data.own_crs).transform(*network.node_xy[tips].T), strict=True)
        raise InputError(
            f"streams: the lines do not show which way the water flows, and so {purpose}. Add outlet = [x, y] at the "
            "end where it leaves, or direction if all are drawn the same way. The ends are: "
            f"{listing(f'[{x:.{digits}f}, {y:.{digits}f}]' for x, y in points)}."
        )


def placed_points(network: Network, points: Shapes, subject: str) -> tuple[Network, Indices, list[Finding]]:
    """The network with a node for each point that is near it."""
    if not len(points):
        return network, np.empty(0, int), []
    place, xy = network.locate(points), shapely.get_coordinates(points)
    near = place.distance_m <= POINT_WITHIN_M
    if not near.any():
        raise InputError(
            f"streams: no {subject} is within {POINT_WITHIN_M} m of a stream; the nearest is "
            f"{length(place.distance_m.min())} away. Check the file and its crs."
        )
    # A lake is one node for all its streams, so a point at a mouth is put just outside it.
    edge, length_m = place.edge[near], network.length_m[place.edge[near]]
    inset_m = np.minimum(0.1, length_m / 2) * network.is_lake[[network.source[edge], network.target[edge]]]
    network, nodes = network.split(edge, place.at_m[near].clip(inset_m[0], length_m - inset_m[1]))
    findings = [
        Finding("point snapped", network.node_xy[nodes], place.distance_m[near], subject),
        Finding("point left out", xy[~near], place.distance_m[~near], subject),
    ]
    return network, nodes, findings


def _lakes(lake: MultiPolygon | None, waterbodies: Shapes) -> list[MultiPolygon]:
    """The project's lake first, and then the others, which do not include it again."""
    if lake is not None and len(waterbodies):
        shared_m2 = shapely.area(shapely.intersection(waterbodies, lake))
        waterbodies = shapely.difference(waterbodies[shared_m2 < 0.5 * shapely.area(waterbodies)], lake)
    others = shapely.get_parts(multipolygon(shapely.union_all(waterbodies)))
    in_order = others[np.lexsort(shapely.bounds(others).T)]
    return [*([] if lake is None else [lake]), *map(multipolygon, in_order)]


def _report_direction(flow: Flow, settings: Streams, publisher: str, notes: Notes) -> None:
    if flow.drawn:
        stated = f"as in the {publisher}" if publisher else "as the project says"
        how = stated if flow.basis == "stated" else f"judged by {flow.basis}; streams.direction overrides that"
        notes.remark(f"The streams are drawn {'downstream' if flow.drawn > 0 else 'upstream'} ({how}).")
    elif flow.basis:
        notes.remark("The streams are drawn every which way, and are turned to flow down their Z values.")
    if settings.outlet:
        notes.remark(f"The streams that join {count(len(settings.outlet), 'outlet point')} flow to it.")
