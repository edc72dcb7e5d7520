"""Published advice on how many fish make a viable population, and how much habitat they need."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from crithab.project.tables import Name, Number, Positive, Range, Table, any_case

Counted = Annotated[
    Literal["adults", "females", "one-plus", "adults-and-juveniles"], any_case(**{"one-plus": "one+ 1+ age-1+"})
]
Area = Annotated[
    Range[Positive], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value, value))
]


class Advice(Table):
    """One scenario from published science advice. Those of the latest year that apply to a lake, or to a river, are the
    newest advice there, which a population must meet to be `enough`."""

    year: Annotated[int, Field(ge=1900, le=2200)]
    """When it was published."""
    source: Name
    """The publication that it comes from."""
    individuals: Annotated[Number, Field(ge=1)] | None = None
    """The minimum viable population."""
    individuals_limits: Range[Positive] | None = None
    """Its confidence limits."""
    counted: Counted = "adults"
    """Which fish that number counts."""
    lake_m2: Area | None = None
    """The habitat that they need in a lake: one area, or the least and the most."""
    river_m2: Area | None = None
    """The same, in a river."""
    river_length_m: Positive | None = None
    """The length of river without a barrier that they need as well."""
    conditions: str = ""
    """What it assumes: the chance of a catastrophe, the threshold and the persistence."""

    @model_validator(mode="after")
    def _gives_a_figure(self) -> Self:
        if not (self.individuals or self.lake_m2 or self.river_m2):
            raise ValueError("it gives no figure. Add individuals, lake_m2 or river_m2.")
        return self

    def area_m2(self, environment: str) -> tuple[float, float] | None:
        return self.lake_m2 if environment == "lake" else self.river_m2


def newest(advice: Sequence[Advice], environment: str) -> list[Advice]:
    """The latest year's scenarios that bear on an environment: those with an area in it, or with only a number."""
    bearing = [own for own in advice if own.area_m2(environment) or not (own.lake_m2 or own.river_m2)]
    year = max((own.year for own in bearing), default=0)
    return [own for own in bearing if own.year == year]
