"""Every model that a species' data allow, in order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from crithab.messages import Notes
from crithab.project import PopulationSettings, Species
from crithab.steps.assessment.area_model import sensitivity_table
from crithab.steps.assessment.capacity import carrying_capacities
from crithab.steps.assessment.demography import harm_table, life_history_table, recovery_table
from crithab.steps.assessment.findings import Outcome, Population, Standard, Sufficiency, Target
from crithab.steps.assessment.judgement import Judge
from crithab.steps.assessment.reference_lake import reference_site
from crithab.steps.assessment.requirements import against_supply
from crithab.steps.assessment.standard import standard_for
from crithab.steps.assessment.targets import advice_table, population_targets
from crithab.steps.assessment.viability import extinction_risk, viability_table
from crithab.steps.habitat.site import Site


@dataclass(frozen=True)
class Assessment:
    """`populations` are the best first, and are numbered from 1 in that order.

    `sufficiency` has, for each environment, the detail of the best population in it. `tables` are by layer: they inform
    the reader, and no outcome rests on them.
    """

    species: Species
    settings: PopulationSettings
    targets: Sequence[Target]
    judge: Judge
    populations: Sequence[Population]
    sufficiency: Mapping[str, Sufficiency]
    tables: Mapping[str, pd.DataFrame]

    @property
    def target(self) -> Target:
        return next(target for target in self.targets if target.used)

    @property
    def numbers(self) -> dict[int, int]:
        """Each population's, by its body of water."""
        return {own.body: number for number, own in enumerate(self.populations, 1)}

    @property
    def standards(self) -> Mapping[str, Standard]:
        return self.judge.standards

    @property
    def outcome(self) -> Outcome:
        """That of the best population. If there is water and no population, the records have no habitat in reach."""
        if self.populations:
            return self.populations[0].outcome
        return "short" if any(own.site.supply for own in self.sufficiency.values()) else "not judged"

    def reassessed(self, site: Site) -> Sufficiency:
        """The detail of a site whose habitat has changed."""
        settings = self.settings.model_copy(update={"parameter_cv": None})
        return _sufficiency(self.species, site, settings, self.standards[site.environment], 1, Notes())


def assess(
    species: Species,
    settings: PopulationSettings,
    sites: Sequence[Site],
    seed: int,
    notes: Notes,
    *,
    detail: bool = True,
) -> Assessment:
    """Only the sites that the species can live in are counted. If there is none, every site is."""
    for assumption in species.assumptions:
        notes.remark("species assumption", f"Assumed for {species.name}: {assumption}")
    for caution in species.cautions:
        notes.warn("inherited value", caution)
    sites = [site for site in sites if site.environment in species.environments] or sites
    viability, riffle_m2 = viability_table(species, seed, notes), sum(site.riffle_m2.sum() for site in sites)
    targets = population_targets(species, settings, sites[0].environment, viability, riffle_m2, notes)
    target, harm = next(target for target in targets if target.used), harm_table(species, seed, notes)

    standards: dict[str, Standard] = {
        own.environment: standard_for(species, own, settings, target, notes) for own in sites
    }
    judge = Judge(standards, bool(species.contrary_evidence), riffle_m2 if target.is_circular else 0)
    populations, sufficiency = judge.populations(sites), dict[str, Sufficiency]()
    for site in sites:
        # A target that was made from all the habitat is set against all of it.
        number, best = _best_in(site.environment, () if target.is_circular else populations)
        own = best.sites[site.environment] if best else site
        found = _sufficiency(species, own, settings, standards[site.environment], seed, notes)
        found = _with_risks(replace(found, population_id=number), species, seed)
        sufficiency[site.environment] = _without_shortfalls(found) if best and best.outcome == "not judged" else found
    tables = {
        "life_history": life_history_table(species),
        "advice": advice_table(species, standards),
        "harm": harm,
        "recovery": recovery_table(species, seed),
        "viability": viability,
    }
    if detail:
        tables["sensitivity"] = pd.concat(
            sensitivity_table(own.standard.model, own.site, own.standard.adults) for own in sufficiency.values()
        )
    return Assessment(species, settings, targets, judge, populations, sufficiency, tables)


def assess_alone(species: Species, notes: Notes) -> Assessment:
    """With no map. Supply is that of the species' reference lake, if it has one with depths."""
    sites = [reference_site(species, environment, notes) for environment in dict.fromkeys(species.environments)]
    return assess(species, PopulationSettings(), sites, 1, notes)


def _best_in(environment: str, populations: Sequence[Population]) -> tuple[int | None, Population | None]:
    return next(((at, own) for at, own in enumerate(populations, 1) if environment in own.sites), (None, None))


def _sufficiency(
    species: Species, site: Site, settings: PopulationSettings, standard: Standard, seed: int, notes: Notes
) -> Sufficiency:
    requirements = against_supply(standard.requirements, site.supply)
    capacities = carrying_capacities(species, site, settings, standard, requirements, seed, notes)
    return Sufficiency(site, standard, requirements, capacities)


def _with_risks(found: Sufficiency, species: Species, seed: int) -> Sufficiency:
    rows = []
    for row in found.capacities:
        chance, catastrophes = extinction_risk(species, row.adults, seed)
        rows.append(row._replace(risk_percent=100 * chance, catastrophe_percent=100 * catastrophes))
    return replace(found, capacities=rows)


def _without_shortfalls(found: Sufficiency) -> Sufficiency:
    """Where missing data could make them up, they are not known."""
    rows = [row._replace(shortfall_m2=math.nan) if row.shortfall_m2 else row for row in found.requirements]
    return replace(found, requirements=rows)
