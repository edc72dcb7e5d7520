"""The project's choice among the population methods."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from crithab.project.tables import Number, Positive, Table, any_case

TargetMethod = Literal[
    "published", "riffle-area", "genetic", "advice", "allometric", "allometric-2010", "simulated", "rule-of-thumb"
]
AreaMethod = Literal[
    "mapv1", "mapv2", "home-range", "observed-density", "area-model", "published", "advice", "cohort-density"
]


class PopulationSettings(Table):
    """Every method that the species' data allow is listed in the outputs. These keys choose the ones that are used."""

    target: Annotated[TargetMethod, any_case()] | None = None
    """The method that gives the number of adults to provide for. By default, the first of these that the species has
    data for, except that a `beverton-holt` simulation comes before `advice`."""
    adults: Annotated[Number, Field(ge=1)] | None = None
    """A number of adults of your own, in place of `target`."""
    method: Annotated[AreaMethod, any_case(mapv1="mapv₁", mapv2="mapv₂")] | None = None
    """The method that gives the required area. By default, the largest of the first five that the species has data for,
    or `advice` if it has nothing else. Choosing `advice` takes the target from the newest advice too."""
    stage_method: Annotated[Literal["juvenile-share", "stable-stages", "none"], any_case()] | None = None
    """How the young are added to a method for adults. By default, the first of these that the species has."""
    response: Annotated[Literal["ceiling", "smooth"], any_case(smooth="beverton-holt")] = "ceiling"
    """How survival falls with crowding in the area model."""
    scale_survival: bool = False
    """Whether the area model scales each stage's survival by the mean suitability of its habitat."""
    parameter_cv: Annotated[Positive, Field(lt=1)] | None = None
    """The coefficient of variation of the area model's parameters. It puts Monte Carlo limits on the carrying
    capacity."""

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.target and self.adults:
            raise ValueError("target and adults each set the number of adults. Remove one.")
        if self.method == "advice" and (self.adults or self.target not in (None, "advice")):
            raise ValueError('method = "advice" sets the number of fish too. Remove target or adults.')
        return self
