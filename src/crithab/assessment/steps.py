"""Every model that a species' data allow, in order."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from crithab.assessment.area_model import area_model, sensitivity_table
from crithab.assessment.capacity import capacity_table
from crithab.assessment.demography import harm_table, life_history_table, recovery_table
from crithab.assessment.requirements import requirements_table
from crithab.assessment.site import Site, reference_site
from crithab.assessment.targets import targets_table
from crithab.assessment.viability import risk, viability_table
from crithab.notes import Notes
from crithab.project import Species
from crithab.project.population_settings import PopulationSettings
from crithab.schema import LAYERS


def assess(
    species: Species, sites: Sequence[Site], settings: PopulationSettings, *, seed: int, notes: Notes
) -> dict[str, pd.DataFrame]:
    """The tables that have rows, by name. Each site is asked to hold the whole target."""
    for assumption in species.assumptions:
        notes.remark(f"Assumed for {species.name}: {assumption}")
    for caution in species.cautions:
        notes.warn(caution)
    viability = viability_table(species, seed, notes)
    targets = targets_table(species, settings, viability, sum(site.riffle_m2 for site in sites), notes)
    adults = float(targets.adults[targets.used].iloc[0])
    parts = {
        "life_history": [life_history_table(species)],
        "targets": [targets],
        "requirements": [],
        "capacity": [],
        "sensitivity": [],
        "harm": [harm_table(species, seed, notes)],
        "recovery": [recovery_table(species, seed)],
        "viability": [viability],
    }
    for site in sites:
        if site.environment not in species.environments:
            notes.warn(f"{species.name} is not listed as living in a {site.environment}, but is treated as if it did.")
        model = area_model(species, site, settings, notes)
        requirements = requirements_table(species, site, settings, adults, model)
        parts["requirements"].append(requirements)
        if species.stage_model and not settings.stage_method and set(requirements.life_stage) == {"adult"}:
            notes.remark(
                f"The area in a {site.environment} is for adults alone. For their young, the species file needs "
                "[growth] or [stage_areas]."
            )
        if len(capacity := capacity_table(species, site, settings, adults, model, requirements, seed, notes)):
            parts["capacity"].append(capacity.assign(risk_percent=100 * risk(species, capacity.adults, seed)))
        parts["sensitivity"].append(sensitivity_table(model, site, adults))
    filled = {name: [part for part in frames if len(part)] for name, frames in parts.items()}
    return {
        name: LAYERS[name].frame(pd.concat(frames, ignore_index=True).replace([np.inf, -np.inf], np.nan))
        for name, frames in filled.items()
        if frames
    }


def assess_alone(species: Species, notes: Notes) -> dict[str, pd.DataFrame]:
    """The tables that need no map. Supply is that of the species' reference lake, if it has one with depths."""
    sites = [reference_site(species, environment, notes) for environment in dict.fromkeys(species.environments)]
    return assess(species, sites, PopulationSettings(), seed=1, notes=notes)
