"""How much harm a population can bear (Vélez-Espino and Koops 2008)."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crithab.messages import InputError
from crithab.population.arrays import Floats, checked, not_negative, one_of, positive, where
from crithab.population.draws import Seed, beta_draws, lognormal_draws
from crithab.population.stages import PerRate, StageModel

Status = Literal["endangered", "threatened"]

_SHARE_LEFT = {"endangered": 0.3, "threatened": 0.5}
_COMBINED = {
    "yoy and juvenile survival": ("yoy_survival", "juvenile_survival"),
    "all survival": ("yoy_survival", "juvenile_survival", "adult_survival"),
}


def designation_rate(status: Status, generation_years: ArrayLike = np.inf) -> Floats:
    """The λ that a listing implies: ``s^(1 / min(10, 3T))`` (Vélez-Espino and Koops 2008).

    That is a fall to a share s, of 30% if endangered or 50% if threatened, in ten years or three generations.

    >>> round(float(designation_rate("endangered", 3)), 2)
    0.87
    """
    years = np.minimum(10, 3 * positive("generation_years", generation_years))
    return _SHARE_LEFT[one_of("status", status, _SHARE_LEFT)] ** (1 / years)


def mean_growth_rate(designation: ArrayLike, maximum: ArrayLike) -> Floats:
    """Λ, the growth rate before harm: ``∛(λ_designation × 1 × λ_max)`` (Vélez-Espino and Koops 2008).

    >>> round(float(mean_growth_rate(0.5, 16)), 6)
    2.0
    """
    return np.cbrt(positive("designation", designation) * positive("maximum", maximum))


def allowable_harm(elasticity: ArrayLike, growth_rate: ArrayLike) -> Floats:
    """The proportional change in a rate that brings Λ down to 1: ``τ = (1 / ε)(1 − Λ) / Λ``.

    For the same change in several rates, give the sum of their elasticities (Vélez-Espino and Koops 2008). Below −1,
    the rate's whole loss would not do it, by this linear rule. A population that is not growing allows no harm.

    >>> round(float(allowable_harm(1, 1.09)), 3)
    -0.083
    """
    room = _surplus_growth(growth_rate)
    with np.errstate(divide="ignore", invalid="ignore"):
        return where(room == 0, 0.0, -room / not_negative("elasticity", elasticity))


def is_allowable(losses: Mapping[str, ArrayLike], elasticities: PerRate[Floats], growth_rate: ArrayLike) -> np.ndarray:
    """Whether proportional losses δ to several rates at once keep ``Σ ε δ ≤ 1 − 1/Λ`` (Vélez-Espino and Koops 2008).

    A loss is from 0 to 1. `allowable_harm` returns changes, whose sign is the opposite.

    >>> bool(is_allowable({"adult_survival": 0.1}, PerRate(0.2, 0.3, 0.5, 0.2), 1.09))
    True
    """
    for rate, loss in losses.items():
        one_of("each key of losses", rate, PerRate._fields)
        if np.less(loss, 0).any():
            raise InputError(f"a loss is positive, so write that of {rate} as {-np.min(loss):g}, not {np.min(loss):g}.")
        checked(f"the loss of {rate}", loss, most=1)
    cost = sum(np.multiply(getattr(elasticities, rate), loss) for rate, loss in losses.items())
    return np.less_equal(cost, _surplus_growth(growth_rate))


def random_stage_models(
    means: PerRate[float],
    variances: PerRate[float],
    *,
    maturing: tuple[float, float] | None,
    ageing_out: tuple[float, float],
    draws: int = 10_000,
    seed: Seed = 1,
) -> StageModel:
    """Many models in one: beta survivals, lognormal fertility, and uniform yearly chances of leaving a stage.

    `maturing` is the range of γ₂, or None for two stages; `ageing_out` is that of γ₃ (Vélez-Espino and Koops 2008).

    >>> means, variances = PerRate(0.01, 0.3, 0.3, 200), PerRate(1e-5, 0.01, 0.01, 400)
    >>> random_stage_models(means, variances, maturing=None, ageing_out=(0.3, 0.5)).growth_rate().shape
    (10000,)
    """
    random = np.random.default_rng(seed)
    survivals = {
        name: beta_draws(getattr(means, name), getattr(variances, name), draws, random) for name in PerRate._fields[:3]
    }

    def years(chances: tuple[float, float]) -> Floats:
        return 1 / (chances[1] - (chances[1] - chances[0]) * random.random(draws))

    return StageModel(
        fertility=lognormal_draws(means.fertility, variances.fertility, draws, random),
        juvenile_years=years(maturing) if maturing else 0,
        adult_years=years(ageing_out),
        **survivals,
    )


def harm_table(model: StageModel, growth_rate: float) -> pd.DataFrame:
    """Elasticity and allowable harm for each rate, and for survivals together.

    Over a model of many draws, `elasticity` is the mean and its limits hold 95% of them. `precautionary_harm` is at
    the upper limit. The paper adds the rates' upper limits to combine them, which gives `summed_limits_harm`; that is
    stricter than any one draw, whose survival elasticities sum to 1 (Vélez-Espino and Koops 2008).

    >>> model = StageModel(fertility=150, yoy_survival=0.0124, adult_survival=0.196, adult_years=3)
    >>> round(float(harm_table(model, 1.25).harm["all survival"]), 6)  # (1 − Λ) / Λ
    -0.2
    """
    single = {name: np.ravel(draws) for name, draws in model.elasticities()._asdict().items()}
    groups = {name.replace("_", " "): (name,) for name in single} | _COMBINED
    if not np.any(model.juvenile_years):
        groups = {name: rates for name, rates in groups.items() if "juvenile" not in name}
    draws = np.array([sum(single[rate] for rate in rates) for rates in groups.values()])
    low, high = np.quantile(draws, [0.025, 0.975], axis=1)
    summed_high = [sum(np.quantile(single[rate], 0.975) for rate in rates) for rates in groups.values()]
    return pd.DataFrame(
        {
            "elasticity": draws.mean(axis=1),
            "elasticity_low": low,
            "elasticity_high": high,
            "harm": allowable_harm(draws.mean(axis=1), growth_rate),
            "precautionary_harm": allowable_harm(high, growth_rate),
            "summed_limits_harm": allowable_harm(summed_high, growth_rate),
        },
        index=pd.Index(groups, name="vital_rate"),
    )


def _surplus_growth(growth_rate: ArrayLike) -> Floats:
    """The share of Λ that can be lost before the population declines: ``1 − 1/Λ``, or 0."""
    return np.maximum(0, 1 - 1 / positive("growth_rate", growth_rate))
