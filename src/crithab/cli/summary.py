"""A run's answer, for the terminal."""

import pandas as pd

from crithab import phrasing
from crithab.assessment.verdict import verdicts
from crithab.cli.tables import print_layer
from crithab.cli.terminal import out
from crithab.phrasing import area, count, length
from crithab.pipeline import Result
from crithab.schema import LAYERS

_TABLES = {
    "depth_bands": ("label", "area_m2", "lake_percent", "area_low_m2", "area_high_m2"),
    "habitat": ("habitat", "life_stage", "area_m2", "weighted_area_m2", "area_low_m2", "area_high_m2"),
    "targets": ("method", "adults"),
}
_OUTCOMES: dict[str, tuple[str, ...]] = {
    "footprints": ("life_stage", "environment", "required_m2", "area_m2", "weighted_area_m2", "shortfall_m2"),
    "water_levels": ("level_change_m", "habitat", "area_m2", "weighted_area_m2", "change_percent"),
    "water_level_capacity": ("level_change_m", "adults", "change_percent", "bottleneck", "shortfall_m2", "is_met"),
    "survey_effort": ("design", "candidates", "sites", "spare_sites", "days", "cost"),
    "impacts": ("environment", "life_stage", "lost_m2", "remaining_m2", "required_m2", "was_met", "is_met"),
}


def print_summary(result: Result) -> None:
    layers, species = result.layers, result.project.species
    out.print()
    out.print(result.project.name + (f": {species.name}" if species else ""), style="bold", soft_wrap=True)
    if "lake" in layers:
        out.print(_morphometry(layers["lake"].iloc[0]), soft_wrap=True)
    if "reaches" in layers:
        out.print(_streams(layers["reaches"], layers["lake"].iloc[0] if "lake" in layers else None), soft_wrap=True)
    for name, fields in _TABLES.items():
        if len(layers.get(name, ())):
            print_layer(name, layers[name], fields, title="Targets (* is used)" if name == "targets" else "")
    if "requirements" in layers:
        print_requirements(layers["requirements"], "available_m2")
    for name, fields in _OUTCOMES.items():
        if len(layers.get(name, ())):
            print_layer(name, layers[name], fields, title=LAYERS[name].title)
    out.print()
    for sentence, is_met in verdicts(layers):
        out.print(sentence, style={True: "bold green", False: "bold red", None: "bold"}[is_met], soft_wrap=True)
    if "critical_habitat" in layers and layers["critical_habitat"].empty:
        out.print("No critical habitat is proposed.")
    elif "critical_habitat" in layers:
        critical = layers["critical_habitat"]
        parts = ", ".join(
            f"{area(area_m2)} {part}" for part, area_m2 in critical.groupby("component").area_m2.sum().items()
        )
        out.print(f"Candidate critical habitat: {area(critical.area_m2.sum())} ({parts}).", soft_wrap=True)


def print_requirements(requirements: pd.DataFrame, *more: str) -> None:
    fields = ("method", "life_stage", "individuals", "area_per_individual_m2", "required_m2", *more)
    for environment, rows in requirements.groupby("environment"):
        print_layer("requirements", rows, fields, title=f"Requirements in a {environment} (* is used)")


def _streams(reaches: pd.DataFrame, lake: pd.Series | None) -> str:
    critical = reaches[reaches.critical]
    text = (
        f"The streams run {length(reaches.length_m.sum())} in {count(len(reaches), 'reach')}. "
        f"Critical: {count(len(critical), 'reach')}, {length(critical.length_m.sum())}"
    )
    text += f", with {area(critical.riffle_area_m2.sum())} of riffle." if critical.riffle_area_m2.any() else "."
    if lake is None:
        return text
    return f"It has {count(lake.inflows, 'inflow')} and {count(lake.outlets, 'outlet')}.\n{text}"


def _morphometry(lake: pd.Series) -> str:
    text = f"The lake covers {area(lake.area_m2)} and has {length(lake.perimeter_m)} of shore."
    if pd.isna(lake.volume_m3):
        return text
    return (
        f"{text}\nIt holds {phrasing.volume(lake.volume_m3)}, and is {length(lake.mean_depth_m)} deep on average "
        f"and {length(lake.max_depth_m)} at most."
        + (" The depths are modelled, not surveyed." if lake.bathymetry_source == "modelled" else "")
        + ("" if pd.isna(lake.depth_error_m) else f" The depths are off by about {length(lake.depth_error_m)} (RMSE).")
    )
