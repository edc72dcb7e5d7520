"""The habitat of a lake or of its streams, as patches on the ground."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from shapely import MultiPolygon

from crithab.assessment.site import Site
from crithab.grid import Floats
from crithab.habitat.supply import Supply
from crithab.notes import Notes
from crithab.polygons import Shapes
from crithab.project.habitat_rule import HabitatRule


class RuledWater(NamedTuple):
    """A rule with its suitability in each patch. Its shape is drawn only when asked for."""

    rule: HabitatRule
    attributes: str
    weight: Floats
    shape: Callable[[], MultiPolygon]


@dataclass(frozen=True)
class HabitatMap:
    """`shapes` are the patches of the site's supply. `lacking` is what a rule needs if its suitability is unknown."""

    site: Site
    shapes: Shapes
    rules: Sequence[RuledWater]
    lacking: str

    @property
    def supply(self) -> Supply:
        assert self.site.supply
        return self.site.supply

    def rows(self, notes: Notes) -> Iterator[dict[str, object]]:
        """The features of the habitat layer."""
        for rule, attributes, weight, drawn in self.rules:
            if np.isnan(weighted_m2 := float(shapely.area(self.shapes) @ weight)):
                notes.warn(f'Habitat "{rule.name}" ({attributes}) is not mapped: that needs {self.lacking}.')
            elif not weighted_m2:
                notes.warn(
                    f'There is no "{rule.name}" habitat: no water in the {self.site.environment} matches its rule '
                    f"({attributes}). Check the rule, and the units of the inputs."
                )
            else:
                shape = drawn()
                yield {
                    "habitat": rule.name,
                    "life_stage": rule.life_stage,
                    "environment": self.site.environment,
                    "function": rule.function or None,
                    "feature": rule.feature or None,
                    "attributes": attributes,
                    "area_m2": shape.area,
                    "suitability": round(weighted_m2 / shape.area, 4),
                    "weighted_area_m2": weighted_m2,
                    "geometry": shape,
                }
