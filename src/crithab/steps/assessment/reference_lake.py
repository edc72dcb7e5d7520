"""The habitat of a species' reference lake, for an assessment that has no map."""

import numpy as np

from crithab import population
from crithab.messages import Notes, phrasing
from crithab.population.allometry import Environment
from crithab.project import Species
from crithab.steps.habitat.lake_rules import lake_rules
from crithab.steps.habitat.site import Site, sliced_site


def reference_site(species: Species, environment: Environment, notes: Notes) -> Site:
    """The species' reference lake on Minns's basin curve or, if it has none with depths, a site with no supply."""
    lake, in_lake = species.reference_lake, lake_rules(species.habitat, species.assumed.depths_m, species.assumed.cover)
    is_known = in_lake.named_depths <= set(in_lake.named_m) and in_lake.named_covers <= set(in_lake.shares)
    if environment != "lake" or not lake or not lake.mean_depth_m or not lake.max_depth_m or not is_known:
        return Site(environment)
    notes.remark(
        "reference lake",
        f"Available habitat is that of {lake.name} on Minns's basin curve: {phrasing.area(lake.area_m2)}, "
        f"{phrasing.length(lake.mean_depth_m)} deep on average and {phrasing.length(lake.max_depth_m)} at most.",
    )
    deeper = population.share_deeper_than(
        in_lake.levels_m, mean_depth_m=lake.mean_depth_m, max_depth_m=lake.max_depth_m
    )
    return sliced_site(in_lake, -lake.area_m2 * np.diff(deeper))
