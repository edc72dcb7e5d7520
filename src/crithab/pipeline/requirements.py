"""The table that sets the area a viable population needs against the area there is."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from crithab import schema
from crithab.notes import Notes
from crithab.pipeline.habitat_layers import supply_m2
from crithab.pipeline.lake_layers import MeasuredLake
from crithab.population import allometry
from crithab.project import Species
from crithab.project.habitat_rule import HabitatRule


def requirements_layer(
    species: Species, rules: Sequence[HabitatRule], lake: MeasuredLake, notes: Notes
) -> pd.DataFrame:
    length_mm, weight_g = species.adult.length_mm, species.adult.weight_g
    if species.target:
        adults = species.target.adults
    else:
        adults = float(allometry.minimum_viable_population(allometry.intrinsic_rate(weight_g or np.nan)))
    methods = {"MAPV1": (adults, allometry.area_per_individual(length_mm, environment="lake"))}
    if weight_g:
        methods["MAPV2"] = (adults, allometry.area_per_individual_by_weight(weight_g, length_mm, environment="lake"))
    methods["home range"] = (1, allometry.home_range(length_mm, environment="lake"))

    adult_rules = [rule for rule in rules if rule.serves("adult")]
    if not adult_rules:
        notes.warn("No habitat rule covers adults, so the whole lake is taken as suitable for them.")
    table = pd.DataFrame(
        {"method": method, "individuals": individuals, "area_per_individual_m2": float(each_m2)}
        for method, (individuals, each_m2) in methods.items()
    ).assign(life_stage="adult", environment="lake", source="Vélez-Espino, Randall and Koops 2010")
    table["required_m2"] = table.individuals * table.area_per_individual_m2
    table["available_m2"] = supply_m2(adult_rules, lake)
    table["shortfall_m2"] = (table.required_m2 - table.available_m2).clip(lower=0)
    table["used"] = table.index == table.required_m2.idxmax()
    table["reason"] = np.where(table.used, "the largest, so the most precautionary", "smaller than the one used")
    return schema.REQUIREMENTS.frame(table)
