"""What a species' traits and vital rates imply, wherever it lives."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from crithab import population
from crithab.messages import Notes
from crithab.population import PerRate, StageModel
from crithab.population.allometry import GREATEST_CREDIBLE_GROWTH
from crithab.project import Species

_DACE_PAPER = "Vélez-Espino and Koops 2008"
_SHRINKING = 0.95
_TOO_SMALL = f"the weight gives a λ over {GREATEST_CREDIBLE_GROWTH}, which is an extrapolation to a very small fish"


def life_history_table(species: Species) -> pd.DataFrame:
    if math.isnan(species.length_mm):
        return pd.DataFrame()
    adult, cycle, rate = species.adult, species.life_cycle, species.intrinsic_rate
    from_curve = "From the growth curve" if species.growth and cycle else "From the length-weight relation"
    rows = [
        (
            "Adult length (mm)",
            species.length_mm,
            adult.source if adult.length_mm or adult.length_range_mm else from_curve,
        )
    ]
    if species.weight_g and rate:
        equation = f"{species.allometry.rate_coefficient:g} W^{species.allometry.rate_exponent:g}"
        rows += [
            (
                "Adult weight (g)",
                species.weight_g,
                adult.source if adult.weight_g else "From the length-weight relation",
            ),
            (
                "Greatest rate of increase, r",
                rate,
                f"{equation}; {species.allometry.source or 'Randall and Minns 2000'}",
            ),
            ("Greatest growth rate, λ", math.exp(rate), "e^r"),
        ]
    if cycle and (model := species.stage_model):
        shares = model.stable_stages()
        rows += [
            ("Fertility", cycle.fertility, cycle.source),
            (
                "YOY survival",
                float(np.asarray(model.yoy_survival)),
                cycle.source if cycle.yoy_survival else "Solved for λ",
            ),
            ("Growth rate of the stage matrix, λ", float(model.growth_rate()), "Its largest eigenvalue"),
            *(
                (f"Stable share of {stage}", float(share), "Its eigenvector, just after breeding")
                for stage, share in zip(("YOY", "juveniles", "adults"), shares, strict=True)
                if share
            ),
        ]
        rates = _rates_before_harm(species)
        rows += [
            (f"Growth rate before harm, Λ: {kind}{', used' if index == 0 and len(rates) > 1 else ''}", *value)
            for index, (kind, value) in enumerate(rates.items())
        ]
    table = pd.DataFrame(rows, columns=["quantity", "value", "source"])
    if _is_extrapolated(species):
        from_weight = ("Greatest", *(("YOY survival", "Growth rate of") if cycle and not cycle.yoy_survival else ()))
        table.loc[table.quantity.str.startswith(from_weight), ["value", "source"]] = math.nan, f"Withheld: {_TOO_SMALL}"
    return table


def harm_table(species: Species, seed: int, notes: Notes) -> pd.DataFrame:
    if not (model := species.stage_model):
        return pd.DataFrame()
    growth_rate, _ = next(iter(_rates_before_harm(species).values()), (math.nan, ""))
    withheld = None
    if math.isnan(growth_rate):
        withheld = _TOO_SMALL if _is_extrapolated(species) else "it needs a weight and a status of threatened or worse"
        notes.remark("no allowable harm", f"Allowable harm is not given: {withheld}. Set harm.growth_rate for it.")
    if _is_extrapolated(species) and species.life_cycle and not species.life_cycle.yoy_survival:
        model = model.growing_at(1 if withheld else growth_rate)
    if model.growth_rate() < _SHRINKING:
        notes.warn(
            "shrinking",
            f"The rates under [life_cycle] give λ = {model.growth_rate():.3g}, so the population is shrinking. "
            "Allowable harm assumes that it can grow, and recovery that it is stable. Check the rates.",
        )
    drawn = _random_models(species, model, seed)
    table = population.harm_table(drawn or model, growth_rate)
    table = table if drawn else table[["elasticity", "harm"]]
    harms = 100 * table.filter(like="harm").add_suffix("_percent")
    is_beyond = harms < -100
    beyond = "Withheld where the linear rule asks for more than the whole rate, and so does not hold"
    reason = f"Withheld: {withheld}" if withheld else is_beyond.any(axis=1).map({True: beyond})
    return table.filter(like="elasticity").join(harms.mask(is_beyond)).assign(reason=reason).reset_index()


def recovery_table(species: Species, seed: int) -> pd.DataFrame:
    if not (states := species.stage_model):
        return pd.DataFrame()
    recovery = species.recovery
    if recovery.states:
        rates = pd.DataFrame({"fertility": state.fertility, **state.stage_years} for state in recovery.states)
        states = replace(states, **{name: column.to_numpy() for name, column in rates.items()})
    states, is_random, rows = states.growing_at(1), len(set(recovery.states)) > 1, []
    gains = [
        ("no action", 0.0, 0.0),
        *((plan.name, plan.survival_gain, plan.fertility_gain) for plan in recovery.strategies),
    ]
    for name, survival, fertility in gains:
        chance = population.recovery_probability(
            states,
            survival_gain=survival,
            fertility_gain=fertility,
            start_share=recovery.start_share,
            replicates=5_000 if is_random else 1,
            seed=seed,
        )
        # With one state there is one trajectory, and nothing to take a chance from.
        within_100 = 100 * chance[100] if is_random else math.nan
        rows.append((name, 100 * survival, 100 * fertility, population.years_to_recovery(chance), within_100))
    columns = ["strategy", "survival_gain_percent", "fertility_gain_percent", "years", "recovered_percent"]
    return pd.DataFrame(rows, columns=columns).assign(basis="95% of trajectories" if is_random else "best case")


def _is_extrapolated(species: Species) -> bool:
    return (species.intrinsic_rate or 0) > math.log(GREATEST_CREDIBLE_GROWTH)


def _rates_before_harm(species: Species) -> dict[str, tuple[float, str]]:
    """Λ with its source: the published one first, since it is the one used."""
    rates = {"published": (species.harm.growth_rate, species.harm.source)} if species.harm else {}
    status = None if species.status == "special concern" else species.status
    if status and species.intrinsic_rate and species.life_cycle and not _is_extrapolated(species):
        decline = population.designation_rate(status, species.life_cycle.generation_years or math.inf)
        mean = float(population.mean_growth_rate(decline, math.exp(species.intrinsic_rate)))
        rates["computed"] = (
            mean,
            f"Geometric mean of {decline:.3f} ({species.status}), 1 and the greatest λ; {_DACE_PAPER}",
        )
    return rates


def _random_models(species: Species, model: StageModel, seed: int) -> StageModel | None:
    """Stage models with rates drawn from the species' variances, if it has any."""
    cycle = species.life_cycle
    if not cycle or not (spread := cycle.spread):
        return None
    juvenile_years, adult_years = cycle.stage_years.values()
    return population.random_stage_models(
        PerRate(*(float(getattr(model, rate)) for rate in PerRate._fields)),
        PerRate(*(getattr(spread, f"{rate}_variance") for rate in PerRate._fields)),
        maturing=spread.maturing or ((1 / juvenile_years,) * 2 if juvenile_years else None),
        ageing_out=spread.ageing_out or (1 / adult_years,) * 2,
        seed=seed,
    )
