"""The number of fish to provide for."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from crithab import population
from crithab.messages import InputError, Notes, area, listing, number
from crithab.population.allometry import RATE_FITS
from crithab.population.targets import RULE_OF_THUMB_ADULTS
from crithab.project import Advice, PopulationSettings, Species, newest
from crithab.steps.assessment.findings import Standard, Target
from crithab.steps.assessment.viability import has_beverton_holt

_FEW = 500  # the least that keep their genetic variation, by the "50:500" rule
_PAPERS = {2010: "Vélez-Espino et al. 2010", 2008: "Vélez-Espino and Koops 2008"}


def population_targets(
    species: Species,
    settings: PopulationSettings,
    environment: str,
    viability: pd.DataFrame,
    riffle_m2: float,
    notes: Notes,
) -> list[Target]:
    """Each method's target, in the order of preference, with the one that is used marked."""
    targets = {own.method: own for own in _targets(species, settings, environment, viability, riffle_m2)}
    choice = "advice" if settings.method == "advice" else settings.target
    if settings.method == "advice" and "advice" not in targets:
        raise InputError(
            f"population.method: {species.name} has no advice for a {environment}. Add [[advice]] in a species file "
            "that extends it, or remove the key."
        )
    if used := chosen_method("target", choice, list(targets), species) or ("project" if settings.adults else None):
        reason = "chosen in the project file"
    else:
        used, reason = _by_default(species, targets, notes), "the most specific to the species"
    _report_doubts(species, targets, used, notes)
    # A species whose target is made from its riffles has no other, and the rule of thumb is no test of it either.
    from_riffles = species.target and species.target.adults_per_riffle_m2 and not choice
    is_circular = used == "riffle area" or bool(from_riffles and used == "rule of thumb")
    return [
        own._replace(used=True, reason=reason, is_circular=is_circular)
        if own.method == used
        else own._replace(reason=f"the {used} target is used")
        for own in targets.values()
    ]


def chosen_method(key: str, choice: str | None, methods: list[str], species: Species) -> str | None:
    """The method that a key of [population] names, if it names one."""
    by_choice = {method.lower().replace(" ", "-"): method for method in methods}
    if choice and choice not in by_choice:
        raise InputError(
            f'population.{key}: {species.name} has no data for "{choice}" here. Add them in a species file that '
            f"extends it, or choose from: {listing(by_choice)}."
        )
    return by_choice[choice] if choice else None


def leading_advice(species: Species, environment: str) -> Advice | None:
    """The scenario of the newest advice that asks for the most."""

    def asked(own: Advice) -> tuple[float, float]:
        return max(own.area_m2(environment) or [0]), own.individuals or 0

    return max(newest(species.advice, environment), key=asked, default=None)


def advice_table(species: Species, standards: Mapping[str, Standard]) -> pd.DataFrame:
    rows = []
    for own in sorted(species.advice, key=lambda own: -own.year):
        row = own.model_dump(include={"year", "individuals", "counted", "river_length_m", "conditions", "source"})
        row["used"] = any(own in standard.advice for standard in standards.values())
        ranges = {"individuals_{}": own.individuals_limits, "lake_{}_m2": own.lake_m2, "river_{}_m2": own.river_m2}
        for name, limits in ranges.items():
            row[name.format("low")], row[name.format("high")] = limits or (math.nan, math.nan)
        rows.append(row)
    return pd.DataFrame(rows)


def _by_default(species: Species, targets: Mapping[str, Target], notes: Notes) -> str:
    """The first that counts adults. Areas that were published for more adults than that are not scaled down to it."""
    if math.isnan(species.length_mm) and "advice" in targets:
        return "advice"
    counting = (own for own in targets.values() if own.counted == "adults" and own.adults > 0)
    first = next(own for own in counting if own.method != "published area")
    if (published := targets.get("published area")) and published.adults > 1.01 * first.adults:
        notes.warn(
            "published for more",
            f"The areas under [published] are for {number(published.adults)} adults, so that is the target, in place "
            f"of the {first.method} one of {number(first.adults)}. To keep that, set population.target.",
        )
        return published.method
    if first.method == "rule of thumb" and not species.advice:
        lacking = "no riffles in critical reaches to set a target from" if species.target else "no target and no weight"
        notes.warn(
            "rule of thumb",
            f"{species.name} has {lacking}, so {RULE_OF_THUMB_ADULTS:,} adults are taken as a rule of thumb. "
            "Set target.adults in a species file, or population.adults in a project.",
        )
    return first.method


def _report_doubts(species: Species, targets: Mapping[str, Target], used: str, notes: Notes) -> None:
    adults, by_weight = targets[used].adults, targets["allometric"].adults if "allometric" in targets else math.nan
    if used.startswith("allometric") and adults < _FEW:
        notes.warn(
            "small MVP",
            f"The weight gives an MVP of only {number(adults)} adults: the equation is not to be trusted for so small "
            "a fish. Set target.adults in the species file.",
        )
    if used == "published" and by_weight > 1.01 * adults:
        notes.warn(
            "larger MVP",
            f"The published target of {number(adults)} adults is used, but the weight gives an MVP of "
            f'{number(by_weight)}. To use that, set population.target = "allometric".',
        )
    if species.published and species.published.adults > 1.01 * adults and used != "advice":
        text = f"The published areas are for {number(species.published.adults)} adults, and are scaled down to the "
        notes.warn("published scaled down", text + f"target of {number(adults)}.")


def _targets(
    species: Species, settings: PopulationSettings, environment: str, viability: pd.DataFrame, riffle_m2: float
) -> Iterator[Target]:
    given, published, simulated = species.target, species.published, list(_simulated(species, viability))
    if settings.adults:
        yield Target("project", settings.adults, "The project file")
    if given and given.adults:
        yield Target("published", given.adults, given.source)
    if published and published.adults != (given.adults if given else None):
        yield Target("published area", published.adults, published.source)
    if given and given.adults_per_riffle_m2 and riffle_m2 > 0:
        basis = f"{area(riffle_m2)} of riffle in the critical reaches × {given.adults_per_riffle_m2:g} per m²"
        yield Target("riffle area", riffle_m2 * given.adults_per_riffle_m2, f"{basis}; {given.source}")
    if given and given.effective_size:
        adults = population.genetic_target(given.effective_size, given.effective_ratio)
        basis = f"Ne = {number(given.effective_size)} at Ne:N = {given.effective_ratio:g}"
        yield Target("genetic", float(adults), f"{basis}; {given.source}".rstrip("; "))
    is_dfo_model = has_beverton_holt(species)
    yield from simulated if is_dfo_model else ()
    if advice := leading_advice(species, environment):
        limits = advice.individuals_limits or (math.nan, math.nan)
        yield Target("advice", advice.individuals or math.nan, advice.source, *limits, counted=advice.counted)
    yield from _allometric(species)
    yield from () if is_dfo_model else simulated
    yield Target("rule of thumb", float(RULE_OF_THUMB_ADULTS), "For vertebrates in general; Reed et al. 2003")


def _allometric(species: Species) -> Iterator[Target]:
    """That of the species' own fit or else the larger of the papers', and then the papers' others."""
    if not (weight_g := species.weight_g):
        return

    def target(method: str, fit: tuple[float, float], source: str) -> Target:
        rate = population.intrinsic_rate(weight_g, coefficient=fit[0], exponent=fit[1])
        basis = f"The MVP from weight (Reed et al. 2003), with r = {fit[0]:g} W^{fit[1]:g}"
        return Target(method, float(population.minimum_viable_population(rate)), f"{basis}; {source}".rstrip("; "))

    papers = [target(f"allometric {year}", fit, _PAPERS[year]) for year, fit in RATE_FITS.items()]
    own = species.allometry
    if own.model_fields_set & {"rate_coefficient", "rate_exponent"}:
        first = target("allometric", (own.rate_coefficient, own.rate_exponent), own.source)
    else:
        first = max(papers, key=lambda paper: paper.adults)._replace(method="allometric")
    yield first
    yield from (paper for paper in papers if paper.adults != first.adults or paper is papers[0])


def _simulated(species: Species, viability: pd.DataFrame) -> Iterator[Target]:
    if not species.viability:
        return
    is_leading = (viability.catastrophe_percent - 100 * species.viability.leading_catastrophes).abs() < 1e-9
    row = viability[is_leading].iloc[0]
    if math.isfinite(row.adults):
        basis = f"a threshold of {number(row.threshold)}, with {row.catastrophe_percent:g}% catastrophes"
        yield Target("simulated", row.adults, f"The MVP for {basis}", row.adults_low, row.adults_high)
