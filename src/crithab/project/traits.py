"""The tables of a species file that describe the fish: its size, growth and life cycle."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from crithab import population
from crithab.project.tables import NonNegative, Number, Positive, Probability, Range, Share, Sourced, Table, any_case

_ADULT_MM = (15, 5_000)


def _adult_sized(length_mm: float) -> float:
    if not _ADULT_MM[0] <= length_mm <= _ADULT_MM[1]:
        slip = f"If it is in cm, write {10 * length_mm:g}." if length_mm < _ADULT_MM[0] else "Check the unit."
        raise ValueError(f"{length_mm:g} mm is no length for an adult fish. {slip}")
    return length_mm


AdultLength = Annotated[Number, AfterValidator(_adult_sized)]
Years = Annotated[Number, Field(ge=1, le=200)]
Environment = Annotated[
    Literal["lake", "river"], any_case(lake="lakes lentic", river="rivers stream streams creek lotic")
]


class Adult(Sourced):
    """The size of an adult. What is left out is worked out from `[growth]`, `[length_weight]` and the ages under
    `[life_cycle]`, if they are given."""

    length_mm: AdultLength | None = None
    """Mean length."""
    length_range_mm: Range[AdultLength] | None = None
    """Lengths at maturity and at the greatest age. Without `length_mm`, their geometric mean is the length."""
    weight_g: Positive | None = None
    """Mean weight."""


class Growth(Sourced):
    """The von Bertalanffy growth curve."""

    max_length_mm: AdultLength
    """The asymptotic length, L∞."""
    rate: Annotated[Positive, Field(le=10)]
    """The growth coefficient k, per year."""
    age_at_zero_years: Annotated[Number, Field(lt=1)] = 0
    """The theoretical age at zero length, t₀."""
    hatch_length_mm: Annotated[Positive, Field(le=100)] = 5
    """The length at which the young start, for the area from cohort densities."""

    @property
    def curve(self) -> dict[str, float]:
        return self.model_dump(exclude={"source", "hatch_length_mm"})

    def length_mm(self, age_years: float) -> float:
        return float(population.length_at_age(age_years, **self.curve))


class LengthWeight(Sourced):
    """Weight in g is `a` × length to the power `b`."""

    a: Positive
    """The coefficient."""
    b: Annotated[Number, Field(ge=2, le=4.5)]
    """The exponent."""
    length_unit: Annotated[Literal["mm", "cm"], any_case()]
    """The unit of length that `a` was fitted to. FishBase uses cm."""

    @property
    def coefficients(self) -> dict[str, float]:
        return {"a": self.a, "b": self.b, "unit_mm": {"mm": 1, "cm": 10}[self.length_unit]}


class Allometry(Sourced):
    """Coefficients of the equations that follow from body size."""

    rate_coefficient: Annotated[Positive, Field(le=10)] = 2.64
    """The coefficient in the maximum rate of increase, r = coefficient × weight to the power of the exponent. Unless
    this or the exponent is set, the allometric target is the larger of those from the 2008 and 2010 papers'
    equations."""
    rate_exponent: Annotated[Number, Field(ge=-1, le=0)] = -0.35
    """The exponent in that equation."""
    home_range_correction: Annotated[Number, Field(ge=1, le=2)] = 1
    """A bias correction that multiplies the home range."""


class Ages(Table):
    maturity_years: Years
    """Age at first breeding. At 1, or a year after hatching, there is no juvenile stage."""
    longevity_years: Years
    """Age at last breeding."""

    @model_validator(mode="after")
    def _breeds_before_it_dies(self) -> Self:
        if self.maturity_years > self.longevity_years:
            raise ValueError(
                f"the fish would mature at {self.maturity_years:g} and die at {self.longevity_years:g}. "
                "Correct maturity_years or longevity_years."
            )
        if 1 < self.maturity_years < 2:
            raise ValueError("the juvenile stage would last under a year. Round maturity_years to 1 or 2.")
        return self

    @property
    def stage_years(self) -> dict[str, float]:
        adult_years = self.longevity_years - self.maturity_years + 1
        return {"juvenile_years": self.maturity_years - 1, "adult_years": adult_years}


class Spread(Sourced):
    """How the vital rates vary, which gives the intervals of their elasticities and of allowable harm. The means are
    those under `[life_cycle]`."""

    yoy_survival_variance: NonNegative = 0
    """The variance of survival to age 1, which is drawn from a beta distribution."""
    juvenile_survival_variance: NonNegative = 0
    """The variance of juvenile survival, which is drawn from a beta distribution."""
    adult_survival_variance: NonNegative = 0
    """The variance of adult survival, which is drawn from a beta distribution."""
    fertility_variance: NonNegative = 0
    """The variance of fertility, which is drawn from a lognormal distribution."""
    maturing: Range[Share] | None = None
    """The range of γ₂, the yearly chance that a juvenile matures."""
    ageing_out: Range[Probability] | None = None
    """The range of γ₃, the yearly chance that an adult reaches the end of its life."""


class LifeCycle(Ages, Sourced):
    """The ages, and the vital rates of the stage matrix. With only the ages, there is no matrix."""

    generation_years: Years | None = None
    """Generation time."""
    eggs_per_clutch: Positive | None = None
    """Eggs that a female lays at a time."""
    clutches: Positive = 1
    """Clutches a year."""
    female_share: Probability = 0.5
    """The share of eggs that are female."""
    yoy_survival: Probability | None = None
    """Survival from egg to age 1. By default it is solved to give the maximum growth rate for the fish's weight (at
    most λ = 5) or, with no weight, λ = 1."""
    juvenile_survival: Probability | None = None
    """Annual survival of juveniles. It is needed if the fish mature after age 1."""
    adult_survival: Probability | None = None
    """Annual survival of adults."""
    spread: Spread | None = None
    maturing_share: Probability = 1
    """For the `beverton-holt` model: the share that breed at `maturity_years`. The rest start a year later."""
    egg_year: bool | None = None
    """For the `age` model: whether eggs take a year of their own before age 0, as in the matrix of Hatfield (2009). By
    default they do only with `noise = "hatfield"`."""

    @model_validator(mode="after")
    def _has_all_rates_or_none(self) -> Self:
        needed = ["eggs_per_clutch", "adult_survival", *(["juvenile_survival"] if self.maturity_years > 1 else [])]
        missing = [key for key in needed if getattr(self, key) is None]
        if missing and self.model_fields_set & {*needed, "yoy_survival", "spread"}:
            raise ValueError(f"the stage matrix also needs {' and '.join(missing)}. Add them, or give only the ages.")
        for rate in ("yoy_survival", "juvenile_survival", "adult_survival"):
            mean, variance = getattr(self, rate), getattr(self.spread, f"{rate}_variance", 0)
            if mean and variance and variance >= mean * (1 - mean):
                raise ValueError(
                    f"a {rate} of {mean:g} can't have a variance of {variance:g}. "
                    f"Keep it under {mean * (1 - mean):.3g}."
                )
        return self

    @property
    def fertility(self) -> float:
        return (self.eggs_per_clutch or math.nan) * self.clutches * self.female_share

    def age_model(self, **settings: Any) -> population.AgeModel:
        """With no `yoy_survival`, every egg survives until `growing_at` solves for it."""
        own: dict[str, Any] = {"yoy_survival": self.yoy_survival or 1, "egg_year": self.egg_year}
        return population.AgeModel(**self._by_age | own | settings)

    def beverton_holt_model(self, **settings: Any) -> population.BevertonHoltModel:
        return population.BevertonHoltModel(**self._by_age, maturing_share=self.maturing_share, **settings)

    @property
    def _by_age(self) -> dict[str, Any]:
        return {
            "fertility": self.fertility,
            "juvenile_survival": self.juvenile_survival or self.adult_survival or math.nan,
            "adult_survival": self.adult_survival or math.nan,
            "maturity_years": round(self.maturity_years),
            "longevity_years": round(self.longevity_years),
        }
