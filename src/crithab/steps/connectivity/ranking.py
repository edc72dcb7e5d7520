"""The connectivity index of each network, and its barriers in the order that it would help most to remove them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from crithab.geometry import Indices
from crithab.steps.assessment.assess import Assessment
from crithab.steps.assessment.findings import OUTCOMES
from crithab.steps.connectivity.potential import Potential
from crithab.steps.habitat.bodies import Bodies
from crithab.steps.streams.barriers import Barriers
from crithab.steps.streams.reaches import MeasuredStreams
from crithab.stream.connectivity import connectivity_index
from crithab.stream.graphs import argmax_by_group, connected_labels

_BESIDE_M = 0.001


class Connectivity(NamedTuple):
    """`barriers` has a row for each of the file's, and `networks` one for each that they part, the longest first."""

    barriers: pd.DataFrame
    networks: pd.DataFrame


def rank_barriers(
    streams: MeasuredStreams, bodies: Bodies, potential: Potential, assessment: Assessment | None
) -> Connectivity:
    """What removing each barrier alone would gain, and their rank by that. Several at one place count as one."""
    closed = streams.barriers.closed
    if closed.empty:
        return Connectivity(streams.barriers.rows, pd.DataFrame())
    place = _places(streams.barriers)
    sides = _sides(streams, closed, place)
    networks, by_place = _connectivity_indices(streams, closed, place, sides)

    body = bodies.of_fragments(streams.fragments)
    joins = sides.assign(body=body[sides.fragment]).query("body >= 0").drop_duplicates(["place", "body"])
    joins = joins[joins.place.isin(joins.place[potential.is_home[joins.body]])]
    by_place = by_place.join(_habitat_opened(joins, streams, bodies, potential, assessment))
    by_place = by_place.fillna({"opens_m": 0, "opens_m2": 0})
    if assessment:
        by_place = by_place.join(_outcomes(joins, potential, assessment))
        by_place["makes_viable"] = (by_place.outcome_if_removed == "enough") & (by_place.outcome_now != "enough")
    rows = by_place.iloc[place].set_axis(closed.index)
    worth = rows.filter(["makes_viable", "opens_m2", "opens_m", "index_gain"]).astype(float).round(3)
    best_first = worth.sort_values(list(worth), ascending=False, kind="stable").index
    rows["rank"] = pd.Series(np.arange(1, len(rows) + 1), best_first)
    return Connectivity(streams.barriers.rows.join(rows), networks)


def _places(barriers: Barriers) -> Indices:
    """A number for each closed barrier, the same for those that share a node or a dam."""
    closed, count = barriers.closed, len(barriers.closed)
    on_line, node = closed.index.get_indexer(barriers.closed_nodes.index), pd.factorize(barriers.nodes)[0]
    dams = closed.dam.to_numpy(object)
    one, other = shapely.STRtree(dams).query(dams, "intersects")
    labels = connected_labels(np.r_[on_line, one], np.r_[count + node, other], count + len(node))
    return pd.factorize(labels[:count])[0]


def _at_nodes(barriers: Barriers, place: Indices) -> pd.DataFrame:
    """Each closed `node`, with its `place`."""
    row = barriers.closed.index.get_indexer(barriers.closed_nodes.index)
    return pd.DataFrame({"node": barriers.nodes, "place": place[row]})


def _sides(streams: MeasuredStreams, closed: pd.DataFrame, place: Indices) -> pd.DataFrame:
    """Each barrier's `place`, with each `fragment` that it touches."""
    network, fragments = streams.network, streams.fragments
    at_nodes = pd.DataFrame({"node": network.ends, "fragment": fragments.network.piece[fragments.network.ends]})
    on_lines = at_nodes.merge(_at_nodes(streams.barriers, place))
    dam, basin = shapely.STRtree(fragments.basins).query(closed.dam.to_numpy(object), "dwithin", _BESIDE_M)
    in_lakes = pd.DataFrame({"place": place[dam], "fragment": fragments.of_basin[basin]})
    return pd.concat([on_lines, in_lakes])[["place", "fragment"]].drop_duplicates(ignore_index=True)


def _connectivity_indices(
    streams: MeasuredStreams, closed: pd.DataFrame, place: Indices, sides: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The indices of each network that has a barrier, and the gain in its index from opening each place."""
    network, fragment = streams.network, streams.fragments.of_edge
    # Barriers that part the same fragments, as on each side of an island, are one crossing: the easiest of them.
    crossing = pd.factorize(sides.groupby("place").fragment.agg(frozenset))[0]
    passability = closed.passability.groupby(place).prod().groupby(crossing).max().to_numpy()
    place, sides = crossing[place], sides.assign(place=crossing[sides.place])
    length_m = np.r_[
        0 * passability, np.bincount(fragment, network.length_m, streams.fragments.network.piece.max() + 1)
    ]
    piece, places = network.piece[network.source], len(passability)
    lowest = argmax_by_group(piece, network.edges.upstream_m.to_numpy())
    lowest = lowest[np.isin(piece[lowest], piece[np.isin(fragment, sides.fragment)])]
    lowest = lowest[np.argsort(-np.bincount(piece, network.length_m)[piece[lowest]], kind="stable")]
    at_mouth = dict(_at_nodes(streams.barriers, place).to_numpy().tolist())
    outlets = np.array([at_mouth.get(network.target[edge], places + fragment[edge]) for edge in lowest], int)
    links = np.array([sides.place, places + sides.fragment])
    found = connectivity_index(length_m, np.r_[passability, np.ones(len(length_m) - places)], links, outlets)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(found.network + 1, values, len(outlets) + 1)[1:]

    networks = {
        "network_id": np.arange(1, len(outlets) + 1),
        "length_m": total(length_m),
        "barriers": total(np.bincount(place, minlength=len(length_m))),
        "fragments": total(length_m > 0),
        "index_resident": found.resident,
        "index_from_sea": np.where(network.edges.directed.to_numpy(bool)[lowest], found.from_sea, np.nan),
    }
    by_place = {
        "network_id": np.where(found.network < 0, np.nan, found.network + 1)[:places],
        "index_gain": found.per_passability[:places] * (1 - passability),
    }
    return pd.DataFrame(networks), pd.DataFrame(by_place).iloc[crossing].reset_index(drop=True)


def _habitat_opened(
    joins: pd.DataFrame, streams: MeasuredStreams, bodies: Bodies, potential: Potential, assessment: Assessment | None
) -> pd.DataFrame:
    """What would be added to the largest body of water beside each place that has the fish."""
    habitat_m2 = np.zeros(len(potential.is_home))
    for site in potential.sites:
        if site.supply and (not assessment or site.environment in assessment.standards):
            weighted_m2 = np.nan_to_num(site.supply.area_m2 * site.supply.suitability["all"])
            habitat_m2 += np.bincount(site.body, weighted_m2, len(habitat_m2))
    length_m = np.bincount(bodies.stretches.body, streams.network.length_m, len(habitat_m2))
    sizes = pd.DataFrame({"opens_m": length_m[joins.body], "opens_m2": habitat_m2[joins.body]})
    place = joins.place.to_numpy()
    sizes.iloc[argmax_by_group(place, potential.is_home[joins.body], *sizes.to_numpy().T[::-1])] = 0
    return sizes.groupby(place).sum()


def _outcomes(joins: pd.DataFrame, potential: Potential, assessment: Assessment) -> pd.DataFrame:
    """For each place, the outcome of the best population beside it, and of all the water beside it if joined."""
    joined = []
    for site in potential.sites:
        pairs = joins.merge(pd.DataFrame({"body": site.body, "patch": np.arange(len(site.body))}))
        joined.append(site.part(pairs.patch.to_numpy(int), body=pairs.place.to_numpy(int)))
    after = {own.body: own.outcome for own in assessment.judge.populations(joined)}
    now = joins.body.map({own.body: OUTCOMES.index(own.outcome) for own in assessment.populations})
    best_now = now.groupby(joins.place).min().map(dict(enumerate(OUTCOMES)))
    return pd.DataFrame({"outcome_now": best_now, "outcome_if_removed": pd.Series(after, dtype=object)})
