"""The lake's water under the habitat rules, at any level."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np
import shapely
from shapely import MultiPolygon

from crithab import population
from crithab.geometry import Floats, Indices, Shapes, clip, multipolygon
from crithab.geometry.nearest import nearest_polygon
from crithab.geometry.polygons import gathered
from crithab.lake.bands import DepthZones
from crithab.messages import Notes, area, length, percent
from crithab.project import LIFE_STAGES, HabitatRule, Lake
from crithab.steps.habitat.bodies import Bodies
from crithab.steps.habitat.interface import Claim, Habitat, Placement, ProposedWater, RuleMatch
from crithab.steps.habitat.lake_footprints import place_in_basins
from crithab.steps.habitat.lake_rules import LakeRules, Patch, suitability_at
from crithab.steps.habitat.overlays import Overlays
from crithab.steps.habitat.site import Doubt, Gaps, Site, site_under_rules
from crithab.steps.lake.morphometry import NO_LIMITS, Basin, MeasuredLake


@dataclass(frozen=True)
class LakeWater:
    """The lake at one level. `zones` were traced `drop_m` above it, and `unsurveyed` is where they say nothing."""

    shape: MultiPolygon
    unsurveyed: MultiPolygon
    zones: DepthZones | None = None
    drop_m: float = 0
    is_part: bool = False  # of the water that the zones cover

    @property
    def may_be_dry(self) -> bool:
        """Unsurveyed water may be, after any fall."""
        return bool(self.drop_m) and not self.unsurveyed.is_empty

    def between(self, depths_m: tuple[float, float] | None) -> MultiPolygon:
        if depths_m is None:
            return self.unsurveyed
        if self.zones is None or depths_m[0] >= depths_m[1]:
            return MultiPolygon()
        zone = self.zones.between(*(traced_m(depth, self.drop_m) for depth in depths_m))
        return clip(zone, self.shape) if self.is_part else zone

    def only(self, basins: MultiPolygon) -> "LakeWater":
        """Some of its pieces."""
        if len(basins.geoms) == len(self.shape.geoms) and math.isclose(basins.area, self.shape.area):
            return self
        return replace(self, shape=basins, unsurveyed=multipolygon(self.unsurveyed & basins), is_part=True)


@dataclass(frozen=True)
class LakeHabitat(Habitat):
    """A patch is one slice of depth under one set of covers, in one body of water."""

    lacking = "[lake.bathymetry]"
    most_pieces = 20
    lake: MeasuredLake
    rules: LakeRules
    bodies: Bodies

    def area_limits(self, rule: HabitatRule, area_m2: float) -> tuple[float, float]:
        basin = self.lake.basin
        return basin.area_limits(area_m2, *rule.range_m(self.rules.named_m)) if basin else NO_LIMITS

    def volume_m3(self, rule: HabitatRule, area_m2: float) -> float:
        """An area that covers or barriers have cut down is taken to be as deep as the rest."""
        if not self.lake.basin:
            return math.nan
        if tested := self.rules.tested.get((rule.name, rule.life_stage)):
            return tested.volume_m3 * min(1, area_m2 / max(tested.area_m2, 1e-9))
        table, slices_m = self.lake.basin.hypsometry, self.rules.slices_m
        middles_m = np.array([min((top + floor) / 2, top + 1) for top, floor in slices_m])
        own_m = list(compress(slices_m, suitability_at(rule, middles_m, self.rules.named_m) > 0))
        whole_m2 = sum(float(table.area_at(top) - table.area_at(floor)) for top, floor in own_m)
        return sum(map(table.volume_over, own_m)) * min(1, area_m2 / max(whole_m2, 1e-9))

    def water_of(self, patches: Indices) -> Shapes:
        return self.bodies.basins[self.bodies.of_basin == self.site.body[patches[0]]]

    def place(self, claims: Sequence[Claim], overlays: Overlays) -> Placement:
        waters = [multipolygon(self.water_of(claim.patches)) for claim in claims]
        lake = multipolygon(self.bodies.basins)
        return place_in_basins(self.supply, self.patches, lake, zip(claims, waters, strict=True), overlays)

    def share_in(self, proposed: ProposedWater) -> Floats:
        return np.ones(len(self.patches)) if proposed.has_whole_lake else 1 - self.share_outside(proposed.lake_water)

    def site_in(self, bodies: Bodies, works: MultiPolygon) -> Site:
        patch, body, shapes = _by_body(shapely.difference(self.patches, works), bodies)
        site = self.site.part(patch, shapely.area(shapes) / np.maximum(shapely.area(self.patches[patch]), 1e-9), body)
        return replace(site, sizes=_sizes(bodies))


def traced_m(depth_m: float, drop_m: float) -> float:
    """The present depth of water that is so deep after a fall. A flat bed that the fall just reaches is dry."""
    return round(max(depth_m, 0.001) + drop_m, 6) if drop_m else depth_m


def lake_habitat(
    settings: Lake | None, rules: LakeRules, lake: MeasuredLake | None, bodies: Bodies, overlays: Overlays, notes: Notes
) -> LakeHabitat | None:
    """At the present level."""
    if not lake:
        return None
    water = LakeWater(lake.water, lake.surface.unsurveyed if lake.surface else lake.water, lake.zones)
    if apart_m2 := bodies.lake_water(~bodies.has_fish).area:
        text = f"{area(apart_m2)} of the lake is apart from the records, and is not counted as habitat."
        notes.warn("no anchor", text)
    for name in sorted(rules.named_covers & set(rules.shares)):
        notes.remark(
            f"assumed {name}",
            f"There is no map of {name}, so {percent(rules.shares[name])} of the water is assumed to have it. That "
            f'share weights the habitat, and is not drawn. To map it, add {name} = "FILE" under [cover].',
        )
    for name in sorted(
        name for name in rules.named_depths - rules.measured if getattr(settings, f"{name}_m", None) is None
    ):
        depth = length(rules.named_m[name])
        notes.remark(f"assumed {name}", f"The {name} depth is assumed to be {depth}; lake.{name}_m sets it.")
    return habitat_in(water, rules, lake, bodies, overlays.covers)


def habitat_in(
    water: LakeWater, rules: LakeRules, lake: MeasuredLake, bodies: Bodies, covers: Mapping[str, MultiPolygon]
) -> LakeHabitat:
    """The habitat in a lake's water at any level, where `bodies` are those of that water."""
    water = water.only(bodies.lake_water(bodies.has_fish))
    pieces = _pieces(water, rules, covers)
    kind, body, shapes = _by_body(np.array(list(pieces.values()), object), bodies)
    weights, shares = rules.weights(list(pieces), has_depths=water.zones is not None)
    is_unknown = np.isnan(rules.weights(list(pieces), has_depths=False)[0])
    site = site_under_rules(
        "lake", shapely.area(shapes), rules.rules, weights[..., kind], shares, is_unknown[..., kind]
    )
    if water.may_be_dry:
        site = _with_unsurveyed_as_gap(site, np.array([patch.depths_m is None for patch in pieces])[kind])
    matches = []
    for at, rule in enumerate(rules.rules):
        suitability = shares @ weights[:, at]
        shape = partial(_matching_water, rule, rules, list(compress(pieces, suitability > 0)), water, covers)
        matches.append(RuleMatch(rule, rule.described(rules.named_m), suitability[kind], shape))

    by_mix_m2 = np.where(is_unknown, 1, weights) @ shapely.area(list(pieces.values()))
    doubts = [*site.doubts, *_doubts(rules, by_mix_m2, shares, lake.basin, water.drop_m)]
    return LakeHabitat(
        replace(site, body=body, doubts=doubts, sizes=_sizes(bodies, has_shore=lake.is_placed)),
        shapes,
        matches,
        lake,
        rules,
        bodies,
    )


def _pieces(water: LakeWater, rules: LakeRules, covers: Mapping[str, MultiPolygon]) -> dict[Patch, MultiPolygon]:
    """The lake divided into patches, by slice of depth and then by each mapped cover."""
    pieces = {Patch(depths_m): water.between(depths_m) for depths_m in (*rules.slices_m, None)}
    for name, cover in covers.items():
        whole, pieces = pieces, {}
        for patch, shape in whole.items():
            pieces[patch._replace(covers=patch.covers | {name})] = multipolygon(shape & cover)
            pieces[patch] = multipolygon(shape - cover)
    return {patch: shape for patch, shape in pieces.items() if not shape.is_empty} or {Patch(None): MultiPolygon()}


def _by_body(shapes: Shapes, bodies: Bodies) -> tuple[Indices, Indices, Shapes]:
    """Shapes divided among the bodies of water: for each part, which shape it is of, its body and itself."""
    if len(np.unique(bodies.of_basin)) < 2 or shapely.is_empty(shapes).all():
        return np.arange(len(shapes)), np.full(len(shapes), bodies.of_basin.max(initial=0)), shapes
    parts, owner = shapely.get_parts(np.array([multipolygon(shape) for shape in shapes]), return_index=True)
    body = bodies.of_basin[nearest_polygon(bodies.basins, shapely.point_on_surface(parts))]
    (owner, body), pair = np.unique([owner, body], axis=1, return_inverse=True)
    order = np.argsort(pair.ravel(), kind="stable")
    return owner, body, gathered(parts[order], pair.ravel()[order], len(owner))


def _sizes(bodies: Bodies, *, has_shore: bool = True) -> dict[int, population.LakeSize]:
    area_m2, shore_m = (np.bincount(bodies.of_basin, of(bodies.basins)) for of in (shapely.area, shapely.length))
    return {
        int(body): population.LakeSize(area_m2[body], shore_m[body] if has_shore else math.nan)
        for body in bodies.of_basin
    }


def _with_unsurveyed_as_gap(site: Site, is_unsurveyed: np.ndarray) -> Site:
    """After a fall, unsurveyed water may be dry. It is taken out of the supply, and counts only in the best case."""
    assert site.supply
    gaps = site.gaps or Gaps(site.supply, site.supply, {"depths": site.supply.area_m2 * is_unsurveyed})
    supply = replace(site.supply, area_m2=site.supply.area_m2 * ~is_unsurveyed)
    return replace(site, supply=supply, gaps=gaps._replace(worst=supply))


def _doubts(rules: LakeRules, by_mix_m2: Floats, shares: Floats, basin: Basin | None, drop_m: float) -> Iterator[Doubt]:
    """Why the supply may be other than is mapped. `by_mix_m2` is each rule's weighted area by mix of assumed covers."""
    rule_m2 = shares @ by_mix_m2

    def factors(limits_m2: Floats) -> dict[str, tuple[float, float]]:
        """From the rules' areas in each of several cases."""
        served = {stage: np.array([rule.serves(stage) for rule in rules.rules], float) for stage in LIFE_STAGES}
        ratios = {stage: limits_m2 @ own / (rule_m2 @ own) for stage, own in served.items() if rule_m2 @ own > 0}
        return {stage: (min(own.min(), 1), max(own.max(), 1)) for stage, own in ratios.items()}

    if rules.guessed & rules.named_covers:
        yield Doubt("assumed cover", factors(by_mix_m2))
    if thin := {key: own.depth_share for key, own in rules.tested.items() if own.depth_share < 1}:
        kept = [thin.get((rule.name, rule.life_stage), 1) for rule in rules.rules]
        yield Doubt("thin layer", factors(np.array([rule_m2 * kept])))
    if basin and basin.bed.possible and rules.rules:
        limits_m2 = np.transpose(
            [
                basin.area_limits(area_m2, *np.add(rule.range_m(rules.named_m), drop_m))
                if rule.needs_depths
                else NO_LIMITS
                for rule, area_m2 in zip(rules.rules, rule_m2, strict=True)
            ]
        )
        yield Doubt("depth error", factors(np.where(np.isnan(limits_m2), rule_m2, limits_m2)))


def _matching_water(
    rule: HabitatRule, rules: LakeRules, patches: list[Patch], water: LakeWater, covers: Mapping[str, MultiPolygon]
) -> MultiPolygon:
    """Drawn from its contours and covers, since a union of its patches would be slower and show their seams."""
    if not patches:
        return MultiPolygon()
    shape = multipolygon(water.shape - water.unsurveyed) if water.may_be_dry else water.shape
    if rule.needs_depths:
        weights = rules.weights([Patch(depths_m, patches[0].covers) for depths_m in rules.slices_m])[0]
        suits = np.r_[False, weights[:, list(rules.rules).index(rule)].any(axis=0), False]
        runs = np.array(rules.levels_m)[np.flatnonzero(np.diff(suits))].reshape(-1, 2)
        shape = multipolygon(np.array([water.between((top, bottom)) for top, bottom in runs.tolist()]))
    for name in rule.cover:
        shape = multipolygon(shape & covers[name]) if name in covers else shape
    for name in rule.without_cover:
        shape = multipolygon(shape - covers[name]) if name in covers else shape
    return shape
