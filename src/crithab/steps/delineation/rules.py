"""The delineation rules. Each says which water is critical, and which water buffers it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely import MultiPolygon

from crithab.geometry import Mask, Shapes, dissolved, multipolygon, union, without_specks
from crithab.habitat.buffers import aquatic_buffer
from crithab.messages import InputError, Notes, count
from crithab.project import Delineation
from crithab.steps.delineation.footprints import Footprints
from crithab.steps.habitat.interface import AquaticBuffer
from crithab.steps.habitat.mapping import Habitats
from crithab.steps.habitat.overlays import Overlays
from crithab.steps.habitat.site import Site
from crithab.steps.lake.morphometry import MeasuredLake
from crithab.steps.records.range import FishRange
from crithab.steps.streams.reaches import MeasuredStreams, ReachChoice
from crithab.stream.fragments import Fragments


class Waters(NamedTuple):
    """What a rule chooses from. `reaches` is the choice that was made before the assessment."""

    lake: MeasuredLake | None
    streams: MeasuredStreams | None
    reaches: ReachChoice | None
    footprints: Footprints
    overlays: Overlays
    fish: FishRange | None = None
    habitats: Habitats | None = None

    @property
    def lakes(self) -> Shapes:
        """The project's own, if it has one, and then the others."""
        return np.array(self.streams.network.lakes if self.streams else [self.lake.water] if self.lake else [], object)


class CriticalWater(NamedTuple):
    """`whole_lakes` marks those of `Waters.lakes` that are critical whole. Nothing in `left_out` is proposed."""

    reaches: ReachChoice | None
    buffers: Sequence[AquaticBuffer]
    whole_lakes: Mask
    lake_water: MultiPolygon = MultiPolygon()
    left_out: MultiPolygon = MultiPolygon()


def whole_waterbody(settings: Delineation, waters: Waters, notes: Notes) -> CriticalWater:
    """The lake, its streams, and any other lake that they run through."""
    is_whole = np.zeros(len(waters.lakes), bool)
    if waters.streams and waters.reaches:
        critical = waters.reaches.critical[waters.streams.reach]
        is_whole = np.isin(np.arange(len(is_whole)), waters.streams.network.ends[np.tile(critical, 2)])
    is_whole[:1] |= bool(waters.lake)
    if others := np.count_nonzero(is_whole) - bool(waters.lake):
        text = f"The critical streams run through {count(others, 'other lake')}, which are critical too."
        notes.remark("other lakes", text)
    around = waters.footprints.buffered(settings.aquatic_m, MultiPolygon(), waters.overlays.locked_out)
    buffers = [*around.buffers, *(_around_reaches(waters) if around.reach_reasons is None else ())]
    if settings.stop_at_barriers and waters.streams and waters.reaches and not waters.streams.barriers.dams.is_empty:
        fragments, critical = waters.streams.fragments, waters.reaches.critical[waters.streams.reach]
        basins = np.isin(fragments.of_basin, fragments.of_edge[critical])
        if waters.lake and waters.habitats:
            bodies = waters.habitats.bodies
            basins[: len(bodies.basins)] = bodies.has_fish[bodies.of_basin]
        return CriticalWater(waters.reaches, buffers, *_lakes_of(basins, fragments, waters))
    return CriticalWater(waters.reaches, buffers, is_whole, union(waters.lakes[is_whole]))


def by_occupancy(settings: Delineation, waters: Waters, notes: Notes) -> CriticalWater:
    """The reaches and lakes of the fish's range."""
    assert waters.fish
    lakes = _lakes_of(waters.fish.basins, waters.fish.fragments, waters)
    return CriticalWater(waters.reaches, _around_reaches(waters), *lakes)


def by_envelope(settings: Delineation, waters: Waters, notes: Notes) -> CriticalWater:
    """The water in each population's rectangle that suits any life stage, or that might for all that is known."""
    assert waters.fish
    assert waters.habitats
    fragments, envelopes, reaches = waters.fish.fragments, waters.fish.envelopes, waters.reaches
    basins = fragments.basins
    if in_lake := waters.habitats.by_environment.get(MeasuredLake.environment):
        suitable = dissolved(in_lake.patches[_may_suit(in_lake.site, notes)])
        basins = np.where(fragments.of_lake == 0, shapely.intersection(basins, suitable), basins)
    boxes = np.array([envelopes.get(own, MultiPolygon()) for own in fragments.of_basin], object)
    lake_water = multipolygon(without_specks(shapely.intersection(basins, boxes)))
    if waters.streams and reaches:
        suits = np.bincount(waters.streams.reach, _may_suit(waters.habitats.by_environment["river"].site, notes)) > 0
        reason = reaches.reason.mask(reaches.critical & ~suits, "in the envelope of the records, but not suitable")
        reaches = reaches._replace(critical=reaches.critical & suits, reason=reason)
    return CriticalWater(reaches, (), np.zeros(len(waters.lakes), bool), lake_water)


def by_reach(settings: Delineation, waters: Waters, notes: Notes) -> CriticalWater:
    """The reaches with enough riffle."""
    return CriticalWater(waters.reaches, _around_reaches(waters), np.zeros(len(waters.lakes), bool))


def by_footprint(settings: Delineation, waters: Waters, notes: Notes) -> CriticalWater:
    """The footprints with their aquatic buffers."""
    if not waters.footprints.drawn:
        raise InputError(
            "delineation.rule: there is no footprint to make critical habitat of. Check that the habitat rules match "
            "some water that is not locked out, that the project has the depths or riffles that they need, and that "
            "the species has a required area."
        )
    reaches, locked_out = waters.reaches, waters.overlays.locked_out
    around = waters.footprints.buffered(settings.aquatic_m, waters.overlays.locked_in, locked_out)
    if reaches:
        reason = pd.Series(around.reach_reasons, reaches.reason.index, object)
        why_not = np.where(reaches.is_cut_off, "cut off by a barrier", "outside the footprints and their buffers")
        outside = pd.Series(np.broadcast_to(why_not, len(reason)), reason.index)
        reaches = reaches._replace(critical=reason.notna().to_numpy(), reason=reason.fillna(outside))
    return CriticalWater(reaches, around.buffers, np.zeros(len(waters.lakes), bool), around.lake_water, locked_out)


RULES = {
    "whole-waterbody": whole_waterbody,
    "reach": by_reach,
    "footprint": by_footprint,
    "occupied": by_occupancy,
    "envelope": by_envelope,
}


def _lakes_of(basins: Mask, fragments: Fragments, waters: Waters) -> tuple[Mask, MultiPolygon]:
    """The lakes that some basins make up whole, and the water of them all."""
    is_whole = ~np.isin(np.arange(len(waters.lakes)), fragments.of_lake[~basins])
    parts = np.r_[waters.lakes[is_whole], fragments.basins[basins & ~is_whole[fragments.of_lake]]]
    return is_whole, union(parts)


def _may_suit(site: Site, notes: Notes) -> Mask:
    assert site.supply
    if (site.may_suit & ~np.any([weights > 0 for weights in site.supply.suitability.values()], axis=0)).any():
        text = (
            f"Some of the {site.environment} lacks the data that the habitat rules need. In an envelope, it is taken."
        )
        notes.warn("envelope unmapped", text)
    return site.may_suit


def _around_reaches(waters: Waters) -> list[AquaticBuffer]:
    """The aquatic buffers of the critical reaches, by reach."""
    if not (streams := waters.streams) or not waters.reaches:
        return []
    edges = aquatic_buffer(streams.fragments.network, streams.reach, waters.reaches.critical[streams.reach])
    waters_by_reach = pd.Series(streams.water(edges)).groupby(
        streams.network.edges.reach_id[edges].to_numpy(), sort=False
    )
    return [AquaticBuffer("critical reaches", dissolved(water.to_numpy()), name) for name, water in waters_by_reach]
