"""The streams' water under the habitat rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from crithab.geometry import Floats, Indices, Mask, Shapes, dissolved
from crithab.messages import Notes, length, located, suggestion
from crithab.project import MAX_WIDTH_M, HabitatRule
from crithab.readers.tables.columns import as_text, column, numbers
from crithab.steps.habitat.bodies import Bodies
from crithab.steps.habitat.interface import Claim, Habitat, Placement, ProposedWater, RuleMatch
from crithab.steps.habitat.overlays import Overlays
from crithab.steps.habitat.site import Gaps, Site, site_under_rules
from crithab.steps.habitat.stream_footprints import place_in_streams
from crithab.steps.streams.reaches import MeasuredStreams, ReachChoice
from crithab.stream.network import Network


@dataclass(frozen=True)
class StreamHabitat(Habitat):
    """A patch for each edge that is studied."""

    lacking = "streams.channel_units or, for riffles, streams.riffle_percent"
    streams: MeasuredStreams

    def water_of(self, patches: Indices) -> Shapes:
        return self.patches[patches]

    def place(self, claims: Sequence[Claim], overlays: Overlays) -> Placement:
        return place_in_streams(self.supply, self.patches, self.streams, claims, overlays)

    def share_in(self, proposed: ProposedWater) -> Floats:
        assert proposed.reaches is not None
        if proposed.river_water is not None:
            return (1 - self.share_outside(proposed.river_water)).round(4)
        return proposed.reaches[self.streams.reach[self.streams.is_studied]] * self.share_outside(proposed.left_out)

    def site_in(self, bodies: Bodies, works: MultiPolygon) -> Site:
        is_studied = self.streams.is_studied
        edge, share, body = bodies.stretches
        kept = is_studied[edge]
        patch = (np.cumsum(is_studied) - 1)[edge[kept]]
        return self.site.part(patch, self.share_outside(works)[patch] * share[kept], body[kept])


def stream_habitat(
    rules: Sequence[HabitatRule],
    streams: MeasuredStreams | None,
    choice: ReachChoice | None,
    bodies: Bodies,
    notes: Notes,
    *,
    lakes_m2: Floats | float = 0,
) -> StreamHabitat | None:
    """`lakes_m2` is the area of any other lake that holds a record, on an edge that leads to it."""
    if not (streams and choice and streams.is_studied.any()):
        return None
    rules, reaches = [rule for rule in rules if streams.environment in rule.environments], streams.attributes(choice)
    network, water = streams.network.only(streams.is_studied), streams.water(streams.is_studied)
    body, edges = bodies.stretches.body[streams.is_studied], network.edges
    riffle_m2 = np.nan_to_num(shapely.area(water) * edges.riffle.to_numpy(float)) * choice.critical[edges.reach]
    water = np.where(_holds_fish(network, bodies.has_fish[body], notes), water, MultiPolygon())
    area_m2 = shapely.area(water)

    weights = np.array([_suitability(rule, network, reaches, notes) for rule in rules]).reshape(
        len(rules), len(network)
    )
    is_unknown = np.isnan(weights)
    weights = np.where(is_unknown.all(axis=1, keepdims=True), np.nan, np.nan_to_num(weights))
    site = site_under_rules(streams.environment, area_m2, rules, weights[None], np.ones(1), is_unknown[None])
    site = replace(site, body=body, riffle_m2=riffle_m2, stream_m=network.length_m)
    if "default_width_m" not in streams.settings.model_fields_set:
        site = _with_width_gaps(site, edges)
    site = _with_other_lake_gaps(site, np.broadcast_to(lakes_m2, len(streams.network))[streams.is_studied])
    matches = [
        RuleMatch(rule, rule.described({}), weight, partial(dissolved, water[weight * area_m2 > 0]))
        for rule, weight in zip(rules, weights, strict=True)
    ]
    return StreamHabitat(site, water, matches, streams)


def _holds_fish(network: Network, is_reached: Mask, notes: Notes) -> Mask:
    """The edges where the fish are not known to be absent, and that they can reach from any anchors."""
    left_out = {
        "is cut off from the records": ~is_reached,
        "is recorded as without the fish": (network.edges.occupancy == "absent").to_numpy(bool),
    }
    for reason, edges in left_out.items():
        if edges.any():
            notes.remark(
                "no fish", f"{length(network.length_m[edges].sum())} of stream {reason}, and is not counted as habitat."
            )
    return ~np.any(list(left_out.values()), axis=0)


def _with_width_gaps(site: Site, edges: pd.DataFrame) -> Site:
    """A channel of unknown width may be next to nothing, or as wide as any that is known."""
    assert site.supply
    if not (is_guessed := (edges.width_source == "default").to_numpy(bool)).any():
        return site
    width_m = edges.width_m.to_numpy()
    widest_m = MAX_WIDTH_M if is_guessed.all() else width_m.max()
    worst, best, missing_m2 = site.gaps or (site.supply, site.supply, {})
    worst = replace(worst, area_m2=worst.area_m2 * ~is_guessed)
    best = replace(best, area_m2=best.area_m2 * np.where(is_guessed, widest_m / width_m, 1))
    return replace(site, gaps=Gaps(worst, best, {**missing_m2, "widths": site.supply.area_m2 * is_guessed}))


def _with_other_lake_gaps(site: Site, lakes_m2: Floats) -> Site:
    """A lake that the fish are in, but that is not measured, may all be habitat or none of it."""
    assert site.supply
    if not lakes_m2.any():
        return site
    worst, best, missing_m2 = site.gaps or (site.supply, site.supply, {})
    suitability = {stage: np.where(lakes_m2 > 0, 1, own) for stage, own in best.suitability.items()}
    best = replace(best, area_m2=best.area_m2 + lakes_m2, suitability=suitability)
    return replace(site, gaps=Gaps(worst, best, {**missing_m2, "lakes": lakes_m2}))


def _suitability(rule: HabitatRule, network: Network, reaches: pd.DataFrame, notes: Notes) -> Floats:
    """A rule's suitability on each edge, or NaN where the data that it needs are missing."""
    share = network.edges[rule.channel_unit].to_numpy(float) if rule.channel_unit else np.ones(len(network))
    if np.isnan(share).all():
        return share
    for name, allowed in rule.reach_attributes.items():
        with located(f'habitat "{rule.name}": reach_attributes'):
            values = column(reaches.set_index("reach_id", drop=False), name)
            if isinstance(allowed[0], str):
                text = as_text(values).str.casefold()
                matches = text.isin([str(value).casefold() for value in allowed])
                for value in (str(value) for value in allowed if str(value).casefold() not in set(text.dropna())):
                    notes.warn(
                        "unmatched attribute",
                        f'No reach has {name} "{value}". {suggestion(value, text.dropna().unique())}',
                    )
            else:
                values = numbers(values)
                matches = values.round(9).between(*allowed)
        own = np.where(values.isna(), np.nan, matches)[network.edges.reach]
        share = np.where((share == 0) | (own == 0), 0, share * own)
    if unknown_m := network.length_m[np.isnan(share)].sum():
        notes.warn(
            "missing attribute",
            f'{length(unknown_m)} of stream lacks the data that "{rule.name}" needs, and is not counted as it.',
        )
    assert isinstance(rule.suitability, float)
    return rule.suitability * share
