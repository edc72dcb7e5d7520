"""The lake's water under the habitat rules, at any level."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import MultiPolygon

from crithab.assessment.lake_rules import LakeRules, Patch
from crithab.assessment.site import ruled_site
from crithab.lake.bands import DepthZones
from crithab.notes import Notes
from crithab.phrasing import length, percent
from crithab.pipeline.habitat_map import HabitatMap, RuledWater
from crithab.polygons import clip, multipolygon
from crithab.population import LakeSize
from crithab.project import Project
from crithab.project.habitat_rule import HabitatRule


@dataclass(frozen=True)
class Water:
    """The lake at one level. `zones` were traced `drop_m` above it, and `unsurveyed` is where they say nothing."""

    shape: MultiPolygon
    unsurveyed: MultiPolygon
    zones: DepthZones | None = None
    drop_m: float = 0
    is_part: bool = False  # of the water that the zones cover

    def between(self, depths_m: tuple[float, float] | None) -> MultiPolygon:
        if depths_m is None:
            return self.unsurveyed
        if self.zones is None or depths_m[0] >= depths_m[1]:
            return MultiPolygon()
        zone = self.zones.between(*(traced_m(depth, self.drop_m) for depth in depths_m))
        return clip(zone, self.shape) if self.is_part else zone

    def within(self, basins: MultiPolygon | None) -> "Water":
        """The pieces of this water that meet some basins of the lake, or with None all of it."""
        if basins is None:
            return self
        pieces = shapely.get_parts(self.shape)
        shape = multipolygon(pieces[shapely.intersects(basins, pieces)])
        return replace(self, shape=shape, unsurveyed=multipolygon(self.unsurveyed & shape), is_part=True)


def traced_m(depth_m: float, drop_m: float) -> float:
    """The present depth of water that is so deep after a fall. A flat bed that the fall just reaches is dry."""
    return round(max(depth_m, 0.001) + drop_m, 6) if drop_m else depth_m


def lake_rules(project: Project, notes: Notes) -> LakeRules:
    rules = [rule for rule in project.habitat_rules if "lake" in rule.environments]
    shares = {name: share for name, share in project.covers.items() if isinstance(share, float)}
    for name in sorted({name for rule in rules for name in rule.covers_named} & set(shares)):
        notes.remark(
            f"There is no map of {name}, so {percent(shares[name])} of the water is assumed to have it. That share "
            f'weights the habitat, and is not drawn. To map it, add {name} = "FILE" under [cover].'
        )
    for name in sorted({name for rule in rules for name in rule.named_depths}):
        if project.lake and getattr(project.lake, f"{name}_m") is None:
            notes.remark(
                f"The {name} depth is assumed to be {length(project.named_depths_m[name])}; lake.{name}_m sets it."
            )
    return LakeRules(rules, project.named_depths_m, shares)


def lake_habitat(rules: LakeRules, water: Water, covers: Mapping[str, MultiPolygon]) -> HabitatMap:
    pieces = {Patch(depths_m): water.between(depths_m) for depths_m in (*rules.slices_m, None)}
    for name, cover in covers.items():
        whole, pieces = pieces, {}
        for patch, shape in whole.items():
            pieces[patch._replace(covers=patch.covers | {name})] = multipolygon(shape & cover)
            pieces[patch] = multipolygon(shape - cover)
    pieces = {patch: shape for patch, shape in pieces.items() if not shape.is_empty} or {Patch(None): MultiPolygon()}
    shapes = np.array(list(pieces.values()), object)
    weights, shares = rules.weights(list(pieces), has_depths=water.zones is not None)
    site = ruled_site("lake", shapely.area(shapes), rules.rules, weights, shares)

    def ruled(rule: HabitatRule, weight: np.ndarray) -> RuledWater:
        def shape() -> MultiPolygon:
            return _rules_water(
                rule, rules, [patch for patch, own in zip(pieces, weight, strict=True) if own > 0], water, covers
            )

        return RuledWater(rule, rule.described(rules.named_m), weight, shape)

    by_rule = [ruled(rule, shares @ weights[:, at]) for at, rule in enumerate(rules.rules)]
    return HabitatMap(
        replace(site, size=LakeSize(water.shape.area, water.shape.length)), shapes, by_rule, "[lake.bathymetry]"
    )


def _rules_water(
    rule: HabitatRule, rules: LakeRules, patches: list[Patch], water: Water, covers: Mapping[str, MultiPolygon]
) -> MultiPolygon:
    """Drawn from its contours and covers, since a union of its patches would be slower and show their seams."""
    if not patches:
        return MultiPolygon()
    shape = water.shape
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
