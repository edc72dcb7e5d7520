"""Applying the habitat rules to all the water that there is."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from shapely import MultiPolygon

from crithab.geometry import Shapes
from crithab.messages import Notes
from crithab.project import HabitatRule
from crithab.steps.habitat.bodies import Bodies
from crithab.steps.habitat.interface import Habitat
from crithab.steps.habitat.site import Site


class HabitatArea(NamedTuple):
    """The water that one rule selects in one environment."""

    habitat: str
    life_stage: str
    environment: str
    function: str | None
    feature: str | None
    attributes: str
    suitability: float
    weighted_area_m2: float
    area_low_m2: float
    area_high_m2: float
    geometry: MultiPolygon
    volume_m3: float = math.nan


@dataclass(frozen=True)
class Habitats:
    """`areas` is None where there are no rules, and all water is taken as habitat."""

    by_environment: Mapping[str, Habitat]
    areas: Sequence[HabitatArea] | None
    bodies: Bodies

    @property
    def sites(self) -> list[Site]:
        return [habitat.site for habitat in self.by_environment.values()]

    def water_of(self, bodies: Sequence[int], environments: Iterable[str]) -> Iterator[Shapes]:
        """The whole of each of some bodies of water, in some environments, in pieces that do not overlap."""
        habitats = [self.by_environment[environment] for environment in environments]
        patches = [habitat.site.patches_by_body() for habitat in habitats]
        for body in bodies:
            yield np.concatenate(
                [own.water_of(found[body]) for own, found in zip(habitats, patches, strict=True) if body in found]
            )


def map_habitats(
    rules: Sequence[HabitatRule],
    own_rules: Sequence[HabitatRule],
    found: Iterable[Habitat | None],
    bodies: Bodies,
    notes: Notes,
) -> Habitats:
    """`own_rules` are those that the project wrote itself. One of them that fits no water here is a mistake."""
    habitats: dict[str, Habitat] = {habitat.site.environment: habitat for habitat in found if habitat}
    for rule in (rule for rule in own_rules if rule.environments.isdisjoint(habitats)):
        text = f'Habitat "{rule.name}" is not used: its keys are for a {min(rule.environments)}, and there is none.'
        notes.warn(f"unused {rule.name}", text)
    areas = [area for habitat in habitats.values() for area in _areas(habitat, notes)]
    return Habitats(habitats, areas if rules else None, bodies)


def _areas(habitat: Habitat, notes: Notes) -> Iterator[HabitatArea]:
    environment = habitat.site.environment
    for match in habitat.matches:
        rule, attributes, weighted_m2 = match.rule, match.attributes, habitat.weighted_m2(match)
        if math.isnan(weighted_m2):
            text = f'Habitat "{rule.name}" ({attributes}) is not mapped: that needs {habitat.lacking}.'
            notes.warn(f"unmapped {rule.name}", text)
        elif not habitat.site.water_m2:
            continue  # all of it is cut off from the anchors, which has been said
        elif not weighted_m2:
            notes.warn(
                f"no {rule.name}",
                f'There is no "{rule.name}" habitat: no water in the {environment} matches its rule '
                f"({attributes}). Check the rule, and the units of the inputs.",
            )
        else:
            shape = match.shape()
            words = rule.name, rule.life_stage, environment, rule.function or None, rule.feature or None, attributes
            suitability, limits_m2 = round(weighted_m2 / shape.area, 4), habitat.area_limits(rule, shape.area)
            yield HabitatArea(*words, suitability, weighted_m2, *limits_m2, shape, habitat.volume_m3(rule, shape.area))
