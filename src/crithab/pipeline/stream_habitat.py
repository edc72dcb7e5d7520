"""The streams' water under the habitat rules."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import shapely

from crithab.assessment.site import ruled_site
from crithab.errors import located
from crithab.grid import Floats, Indices, Mask
from crithab.habitat.stream_ground import stretch_of
from crithab.notes import Notes
from crithab.phrasing import length, suggestion
from crithab.pipeline.habitat_map import HabitatMap, RuledWater
from crithab.pipeline.overlays import Overlays
from crithab.pipeline.stream_reaches import MeasuredStreams
from crithab.polygons import dissolved
from crithab.project import Project
from crithab.project.habitat_rule import HabitatRule
from crithab.readers.columns import column, numbers, words
from crithab.stream.inflows import LAKE
from crithab.stream.network import Network


def stream_habitat(
    project: Project, streams: MeasuredStreams, reaches: pd.DataFrame, overlays: Overlays, notes: Notes
) -> HabitatMap:
    """A patch for each edge that is studied. `reaches` is the layer."""
    rules = [rule for rule in project.habitat_rules if "river" in rule.environments]
    network, water = streams.network.only(streams.is_studied), streams.water(streams.is_studied)
    water = np.where(_holds_fish(network, streams.barriers, overlays, notes), water, shapely.MultiPolygon())
    weights = np.array([_weight(rule, network, reaches, notes) for rule in rules]).reshape(len(rules), len(network))
    site = ruled_site("river", shapely.area(water), rules, weights[None], np.ones(1))
    by_rule = [
        RuledWater(rule, rule.described({}), weight, partial(dissolved, water[weight * shapely.area(water) > 0]))
        for rule, weight in zip(rules, weights, strict=True)
    ]
    riffle_m2 = reaches.riffle_area_m2[reaches.critical].sum()
    return HabitatMap(
        replace(site, riffle_m2=riffle_m2),
        water,
        by_rule,
        "streams.channel_units or, for riffles, streams.riffle_percent",
    )


def _holds_fish(network: Network, barriers: Indices, overlays: Overlays, notes: Notes) -> Mask:
    """The edges where the fish are not known to be absent, and that they can reach from any anchors."""
    started, stretch = np.zeros(len(network), bool), stretch_of(network, barriers)
    if len(overlays.anchors["river"]):
        started[network.locate(overlays.anchors["river"]).edge] = True
    if len(overlays.anchors.get("lake", ())):
        started |= (network.source == LAKE) | (network.target == LAKE)
    if started.any():
        started |= shapely.intersects(overlays.locked_in, network.lines)
    left_out = {
        "is cut off from the anchors": started.any() & ~np.isin(stretch, stretch[started]),
        "is recorded as without the fish": (network.edges.occupancy == "absent").to_numpy(bool),
    }
    for reason, edges in left_out.items():
        if edges.any():
            notes.remark(f"{length(network.length_m[edges].sum())} of stream {reason}, and is not counted as habitat.")
    return ~np.any(list(left_out.values()), axis=0)


def _weight(rule: HabitatRule, network: Network, reaches: pd.DataFrame, notes: Notes) -> Floats:
    share = network.edges[rule.channel_unit].to_numpy(float) if rule.channel_unit else np.ones(len(network))
    if np.isnan(share).all():
        return share
    for name, allowed in rule.reach_attributes.items():
        with located(f'habitat "{rule.name}": reach_attributes'):
            values = column(reaches.set_index("reach_id", drop=False), name)
            if isinstance(allowed[0], str):
                text = words(values).str.casefold()
                matches = text.isin([str(value).casefold() for value in allowed])
                for value in (str(value) for value in allowed if str(value).casefold() not in set(text.dropna())):
                    notes.warn(f'No reach has {name} "{value}". {suggestion(value, text.dropna().unique())}')
            else:
                values = numbers(values)
                matches = values.round(9).between(*allowed)
        share = share * np.where(values.isna(), np.nan, matches)[network.edges.reach]
    if unknown_m := network.length_m[np.isnan(share)].sum():
        notes.warn(f'{length(unknown_m)} of stream lacks the data that "{rule.name}" needs, and is not counted as it.')
    assert isinstance(rule.suitability, float)
    return rule.suitability * np.nan_to_num(share)
