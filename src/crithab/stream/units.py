"""Channel units (riffles, pools and glides), laid on the network."""

import numpy as np
import pandas as pd
import shapely

from crithab.geometry import Floats, Indices, Shapes
from crithab.stream.lines import ranges_of
from crithab.stream.network import Network
from crithab.stream.routes import downstream_m, part_middles_m, split_along

_STEP_M = 0.25


def laid_by_distance(
    network: Network, route: Indices, unit_route: Indices, from_m: Floats, to_m: Floats
) -> tuple[Network, Indices, Indices]:
    """Cut the network at units' distances up their routes. Also returns each unit with each edge that it covers."""
    network, _ = split_along(network.assign(route=route), route, np.tile(unit_route, 2), np.r_[from_m, to_m])
    route = network.edges.route.to_numpy()
    return network, *_covering(route, downstream_m(network, route) + network.length_m / 2, unit_route, from_m, to_m)


def laid_by_shape(network: Network, shapes: Shapes, *, within_m: float) -> tuple[Network, Indices, Indices]:
    """As `laid_by_distance`. A polygon takes the line inside it, and a shape beside the line is projected onto it."""
    unit, edge = network.index.query(shapes, "intersects")
    is_area = shapely.get_dimensions(shapes[unit]) == 2
    unit, edge = unit[is_area], edge[is_area]
    inside, pair = shapely.get_parts(shapely.intersection(shapes[unit], network.lines[edge]), return_index=True)
    xy, part = shapely.get_coordinates(inside, return_index=True)
    at_m = shapely.line_locate_point(network.lines[edge[pair[part]]], shapely.points(xy))
    crossed = pd.DataFrame({"unit": unit[pair[part]], "edge": edge[pair[part]], "part": part, "at_m": at_m})

    others = np.setdiff1d(np.arange(len(shapes)), unit)
    xy, other = shapely.get_coordinates(shapely.segmentize(shapes[others], _STEP_M), return_index=True)
    place = network.locate(shapely.points(xy))
    projected = pd.DataFrame({"unit": others[other], "edge": place.edge, "part": 0, "at_m": place.at_m})
    points = pd.concat([crossed, projected[place.distance_m <= within_m]])
    spans = points.groupby(["unit", "edge", "part"], as_index=False).at_m.agg(["min", "max"]).query("max > min")
    # A unit that passes a confluence goes up one branch, though its shape may catch the mouth of the other.
    mouth = np.where(
        spans["max"] >= network.length_m[spans.edge] - _STEP_M, network.target[spans.edge], -1 - np.arange(len(spans))
    )
    spans = spans.loc[(spans["max"] - spans["min"]).groupby([spans.unit, mouth]).idxmax().sort_values()]
    edge, start_m, end_m = (spans[name].to_numpy() for name in ("edge", "min", "max"))
    # A shape that runs on to the next edge leaves its last point up to a step short of the node.
    runs_on = spans.unit.duplicated(keep=False).to_numpy()
    start_m = np.where(runs_on & (start_m <= _STEP_M), 0, start_m)
    end_m = np.where(runs_on & (end_m >= network.length_m[edge] - _STEP_M), network.length_m[edge], end_m)

    network, _ = network.assign(route=np.arange(len(network))).split(np.tile(edge, 2), np.r_[start_m, end_m])
    route = network.edges.route.to_numpy()
    middle_m = part_middles_m(network, route)
    span, covered = _covering(route, middle_m, edge, start_m, end_m)
    return network, spans.unit.to_numpy()[span], covered


def _covering(
    route: Indices, middle_m: Floats, span_route: Indices, from_m: Floats, to_m: Floats
) -> tuple[Indices, Indices]:
    """Pairs of a span, `from_m` to `to_m` along its route, and an edge whose middle lies in it."""
    scale_m = max(middle_m.max(), np.max(to_m, initial=0)) + 1
    order = np.lexsort((middle_m, route))
    first, last = np.searchsorted((route * scale_m + middle_m)[order], span_route * scale_m + np.array([from_m, to_m]))
    counts = last - first
    return np.repeat(np.arange(len(first)), counts), order[np.repeat(first, counts) + ranges_of(counts)]
