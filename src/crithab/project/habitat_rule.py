"""A rule that says which water is habitat, in a species file or a project file."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, PrivateAttr, field_validator, model_validator

from crithab.messages import depth_range, number
from crithab.project.tables import ONE_OR_SEVERAL, Name, NonNegative, Share, Table, any_case, checked_as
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
ANY_DEPTH = (0.0, math.inf)

ChannelUnit = Annotated[Literal["riffle", "pool", "glide"], any_case(riffle="riffles", pool="pools", glide="glides")]
CoverName = Annotated[Name, AfterValidator(str.casefold)]
Covers = Annotated[tuple[CoverName, ...], ONE_OR_SEVERAL]
Curve = tuple[tuple[float, float], ...]

_AGES = {"one-plus": {"juvenile", "adult"}, "all": {"spawning", "yoy", "juvenile", "adult"}}
_NAMED_DEPTH = re.compile(r"(?:(\d+\.?\d*|\.\d+) *[*x×]? *)?(secchi|thermocline)")


class FrenchWords(Table):
    """For the French table of functions, features and attributes."""

    function: str = ""
    """The rule's function, in French."""
    feature: str = ""
    """Its feature."""
    attributes: str = ""
    """Its attributes."""


class HabitatRule(Table):
    """A rule that says which water suits a life stage. If the project has any rules, they replace all of the species'
    own."""

    name: Name
    """What the habitat is called in the outputs."""
    life_stage: LifeStage = "all"
    """The life stage that uses it. `yoy` is the young of the year, and `one-plus` is juveniles and adults."""
    depth_m: tuple[float | str, float | str] = ANY_DEPTH
    """From the first depth up to, but not including, the second. `[3, inf]` runs to the deepest point. Either may be
    `"thermocline"` or `"secchi"`, or a multiple such as `"2.5 * secchi"`."""
    cover: Covers = ()
    """In lakes: the name of a `[cover]` that must be present, or a list of them."""
    without_cover: Covers = ()
    """In lakes: the name of a `[cover]` that must be absent, or a list of them."""
    channel_unit: ChannelUnit | None = None
    """In streams: only this kind of unit. Where only its share of a reach is known, that share is a weight."""
    reach_attributes: dict[str, tuple[float, float] | tuple[str, ...]] = Field(default_factory=dict)
    """In streams: columns of `reaches`, each with `[least, most]` or with the values allowed:
    `{ stream_order = [2, 4], substrate = "cobble" }`."""
    environment: Environment | None = None
    """Where the rule applies. By default, wherever its other keys can apply."""
    suitability: float | Curve = 1.0
    """From 0 to 1. Weighted area is area × suitability. In lakes it may be a curve of `[depth, suitability]` points,
    which is straight between them and level beyond."""
    function: str = ""
    """What the fish do there, as a recovery strategy lists it."""
    feature: str = ""
    """The kind of place, such as riffles, as a recovery strategy lists it."""
    attributes: str = ""
    """What makes it suitable. By default, the keys above in words."""
    source: str = ""
    """Where the rule comes from."""
    french: FrenchWords = FrenchWords()
    temperature_c: tuple[float, float] | None = None
    """In lakes with `profiles`: the lowest and highest temperatures that suit, such as `[0, 15]`."""
    oxygen_mg_l: tuple[float, float] | None = None
    """In lakes with `profiles`: the lowest and highest dissolved oxygen that suits, such as `[4, inf]`."""
    benthic: bool = False
    """Whether the lake bed itself must have suitable temperature and oxygen. Otherwise an area counts if there is
    suitable water anywhere in its water column."""
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = ()
    """The months whose profiles are tested. By default, all."""

    _gaps_m: tuple[tuple[float, float], ...] = PrivateAttr(())

    @field_validator("temperature_c", "oxygen_mg_l")
    @classmethod
    def _least_first(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        if limits and not limits[0] < limits[1]:
            raise ValueError("should be the least and then the most, such as [0, 15] or [4, inf].")
        return limits

    @field_validator("depth_m", mode="before")
    @classmethod
    def _two_depths(cls, value: object) -> object:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError("should be two depths, such as [1, 3], or [3, inf] to run to the deepest point.")
        top, bottom = map(_depth, value)
        if not isinstance(top, str) and not 0 <= top < (math.inf if isinstance(bottom, str) else bottom):
            raise ValueError(
                f"[{value[0]}, {value[1]}] is no depth range. Depths are positive down, the shallower first."
            )
        return top, bottom

    @field_validator("suitability", mode="before")
    @classmethod
    def _a_share_or_a_curve(cls, value: object) -> object:
        if not isinstance(value, list | tuple):
            return checked_as(Share, value)
        if len(value) < 2 or any(not isinstance(point, list | tuple) or len(point) != 2 for point in value):
            raise ValueError("a curve is a list of [depth, suitability] points, such as [[0, 0], [1, 1], [4, 0]].")
        curve = [(checked_as(NonNegative, depth), checked_as(Share, weight)) for depth, weight in value]
        if any(deep[0] <= shallow[0] for shallow, deep in pairwise(curve)):
            raise ValueError("each point of the curve should be deeper than the one before.")
        return curve

    @field_validator("reach_attributes", mode="before")
    @classmethod
    def _ranges_or_values(cls, value: object) -> object:
        return {name: _allowed(name, given) for name, given in value.items()} if isinstance(value, dict) else value

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if not self.environments:
            raise ValueError(
                "depths and covers are for lakes, and channel units and reach attributes for rivers, so this rule "
                "fits neither. Split it in two."
            )
        if (self.benthic or self.months) and not self.water_limits:
            raise ValueError("benthic and months go with temperature_c or oxygen_mg_l. Add one, or remove them.")
        if both := set(self.cover) & set(self.without_cover):
            raise ValueError(f"no water is both with and without {min(both)}. Remove one.")
        return self

    @property
    def curve(self) -> Curve:
        return self.suitability if isinstance(self.suitability, tuple) else ((0, self.suitability),)

    @property
    def water_limits(self) -> dict[str, tuple[float, float]]:
        return {key: limits for key in ("temperature_c", "oxygen_mg_l") if (limits := getattr(self, key))}

    @property
    def gaps_m(self) -> tuple[tuple[float, float], ...]:
        """Depths within its range that a profile has shown not to suit."""
        return self._gaps_m

    def on_beds(self, beds_m: Sequence[tuple[float, float]], attributes: str) -> Self:
        """The rule as a profile leaves it: for the bed in some ranges of depth alone."""
        depth_m = (beds_m[0][0], beds_m[-1][1]) if beds_m else (0.0, 0.0)
        rule = self.model_copy(update={"depth_m": depth_m, "attributes": attributes})
        rule._gaps_m = tuple((upper[1], lower[0]) for upper, lower in pairwise(beds_m))
        return rule

    @property
    def needs_depths(self) -> bool:
        return self.depth_m != ANY_DEPTH or isinstance(self.suitability, tuple)

    @property
    def environments(self) -> set[str]:
        barred = {
            "river": self.needs_depths or self.cover or self.without_cover or self.water_limits,
            "lake": self.channel_unit or self.reach_attributes,
        }
        return {place for place, is_barred in barred.items() if not is_barred and self.environment in (None, place)}

    @property
    def covers_named(self) -> tuple[str, ...]:
        return (*self.cover, *self.without_cover)

    @property
    def named_depths(self) -> set[str]:
        return {depth.split()[-1] for depth in self.depth_m if isinstance(depth, str)}

    def range_m(self, named_m: Mapping[str, float]) -> tuple[float, float]:
        top, bottom = (
            round(float(depth.split()[0]) * named_m[depth.split()[-1]], 6) if isinstance(depth, str) else depth
            for depth in self.depth_m
        )
        return top, bottom

    def described(self, named_m: Mapping[str, float]) -> str:
        """What makes the habitat suitable, in words."""
        parts = []
        if self.depth_m != ANY_DEPTH:
            named = " to ".join(str(depth).removeprefix("1 × ") for depth in self.depth_m if isinstance(depth, str))
            known = depth_range(*self.range_m(named_m)) if self.named_depths <= set(named_m) else "not yet known"
            parts.append(f"depth {known}" + (f" (set by {named})" if named else ""))
        if isinstance(self.suitability, tuple):
            parts.append(
                "suitability " + ", ".join(f"{weight:g} at {number(depth)} m" for depth, weight in self.suitability)
            )
        parts += [_in_words(key, *limits) for key, limits in self.water_limits.items()]
        parts += [*(f"with {name}" for name in self.cover), *(f"without {name}" for name in self.without_cover)]
        parts += [f"{self.channel_unit}s"] if self.channel_unit else []
        for name, allowed in self.reach_attributes.items():
            words = (f"{value:g}" if isinstance(value, float) else str(value) for value in dict.fromkeys(allowed))
            parts.append(f"{name} {(' or ' if isinstance(allowed[0], str) else ' to ').join(words)}")
        text = "; ".join(parts) or "any water"
        return self.attributes or text[0].upper() + text[1:]

    def serves(self, stage: str) -> bool:
        """Whether any fish of a life stage use this habitat."""
        return bool(_AGES.get(self.life_stage, {self.life_stage}) & _AGES.get(stage, {stage}))


def _in_words(key: str, least: float, most: float) -> str:
    name, unit = {"temperature_c": ("temperature", "°C"), "oxygen_mg_l": ("oxygen", "mg/L")}[key]
    words = f"over {least:g}" if math.isinf(most) else f"under {most:g}" if least <= 0 else f"{least:g} to {most:g}"
    return f"{name} {words} {unit}"


def _depth(value: object) -> float | str:
    if isinstance(value, str) and (named := _NAMED_DEPTH.fullmatch(value.strip().casefold())):
        return f"{named[1] or 1} × {named[2]}"
    try:
        return float(str(value))
    except ValueError:
        raise ValueError(f'"{value}" is no depth. Give a number, "thermocline", "secchi" or "2.5 * secchi".') from None


def _allowed(name: str, given: object) -> tuple[float, ...] | tuple[str, ...]:
    values: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if values and all(isinstance(value, str | bool) for value in values):
        return tuple(map(str, values))
    if (
        len(values) not in (1, 2)
        or not all(isinstance(value, int | float) for value in values)
        or values[0] > values[-1]
    ):
        raise ValueError(f'{name} should be a number, two with the lesser first, or text such as ["cobble", "gravel"].')
    return float(values[0]), float(values[-1])


def _distinct(rules: tuple[HabitatRule, ...]) -> tuple[HabitatRule, ...]:
    for (name, stage), uses in Counter((rule.name, rule.life_stage) for rule in rules).items():
        if uses > 1:
            raise ValueError(f'{uses} rules for the {stage} stage are named "{name}". Give each its own name.')
    return rules


HabitatRules = Annotated[tuple[HabitatRule, ...], AfterValidator(_distinct)]
