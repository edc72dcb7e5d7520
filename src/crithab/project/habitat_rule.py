"""A rule that says which water is habitat, in a species file or a project file."""

import math
from collections import Counter
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, field_validator, model_validator

from crithab.phrasing import depth_range
from crithab.project.tables import Name, Share, Table, any_case
from crithab.project.traits import Environment

LifeStage = Annotated[
    Literal["spawning", "yoy", "juvenile", "adult", "one-plus", "all"],
    any_case(
        spawning="nesting egg eggs",
        yoy="young-of-the-year young-of-year age-0 fry",
        juvenile="juveniles",
        adult="adults",
        **{"one-plus": "one+ 1+ age-1+ one_plus"},
    ),
]
LIFE_STAGES: tuple[str, ...] = get_args(get_args(LifeStage)[0])
ANY_DEPTH = (0, math.inf)

_AGES = {"one-plus": {"juvenile", "adult"}, "all": {"spawning", "yoy", "juvenile", "adult"}}


class HabitatRule(Table):
    name: Name
    """What the habitat is called in the outputs."""
    life_stage: LifeStage = "all"
    """Who uses it. `one-plus` is juveniles and adults."""
    depth_m: tuple[float, float] = ANY_DEPTH
    """From the first depth up to, but not including, the second. `[3, inf]` runs to the deepest point."""
    channel_unit: (
        Annotated[Literal["riffle", "pool", "glide"], any_case(riffle="riffles", pool="pools", glide="glides")] | None
    ) = None
    """In streams: only this kind of unit. Where only its share of a reach is known, that share is a weight."""
    environment: Environment | None = None
    """By default a rule with depths is for lakes, one with a channel unit for rivers, and any other for both."""
    suitability: Share = 1.0
    """From 0 to 1. Weighted area is area × suitability."""
    function: str = ""
    """What the fish do there, as a recovery strategy lists it."""
    feature: str = ""
    """The kind of place."""
    attributes: str = ""
    """What makes it suitable. By default, the depth range."""
    source: str = ""
    """Where the rule comes from."""

    @field_validator("depth_m", mode="before")
    @classmethod
    def _a_pair(cls, value: object) -> object:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError("should be two depths, such as [1, 3], or [3, inf] to run to the deepest point.")
        return value

    @field_validator("depth_m")
    @classmethod
    def _downward(cls, value: tuple[float, float]) -> tuple[float, float]:
        if not 0 <= value[0] < value[1]:
            raise ValueError(
                f"[{value[0]:g}, {value[1]:g}] is no depth range. Depths are positive down, the shallower first."
            )
        return value

    @model_validator(mode="after")
    def _applies_somewhere(self) -> Self:
        if not self.environments:
            raise ValueError(
                "depth_m is for lakes and channel_unit for rivers, so this rule fits neither. Split it in two."
            )
        return self

    @property
    def environments(self) -> set[str]:
        barred = {"river": self.depth_m != ANY_DEPTH, "lake": self.channel_unit is not None}
        return {place for place, is_barred in barred.items() if not is_barred and self.environment in (None, place)}

    @property
    def described(self) -> str:
        """What makes the habitat suitable, in words."""
        if self.attributes or self.channel_unit:
            return self.attributes or f"Channel unit: {self.channel_unit}"
        return "Any water" if self.depth_m == ANY_DEPTH else f"Depth {depth_range(*self.depth_m)}"

    def serves(self, stage: str) -> bool:
        """Whether any fish of a life stage use this habitat."""
        return bool(_AGES.get(self.life_stage, {self.life_stage}) & _AGES.get(stage, {stage}))


def _distinct(rules: tuple[HabitatRule, ...]) -> tuple[HabitatRule, ...]:
    for (name, stage), uses in Counter((rule.name, rule.life_stage) for rule in rules).items():
        if uses > 1:
            raise ValueError(f'{uses} rules for the {stage} stage are named "{name}". Give each its own name.')
    return rules


HabitatRules = Annotated[tuple[HabitatRule, ...], AfterValidator(_distinct)]
