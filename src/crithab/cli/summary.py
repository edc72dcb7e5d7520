"""A run's answer, for the terminal."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from crithab.cli.tables import first_of, print_layer
from crithab.cli.terminal import out, show
from crithab.project import Project
from crithab.schema import LAYERS
from crithab.steps.answer import Answer, Verdict
from crithab.workflows.result import Result
from crithab.writers.map_layers import starts_on
from crithab.writers.output_files import OutputFiles

_MOST_ROWS = 10  # of the populations, which may be thousands
_POPULATIONS = (
    "population_id",
    "outcome",
    "area_m2",
    "available_m2",
    "protected_m2",
    "required_low_m2",
    "required_high_m2",
)
_TABLES = {
    "depth_bands": ("label", "area_m2", "lake_percent", "area_low_m2", "area_high_m2"),
    "habitat": ("habitat", "life_stage", "area_m2", "weighted_area_m2", "area_low_m2", "area_high_m2"),
    "targets": ("method", "adults", "counted"),
}
_OUTCOMES: dict[str, tuple[str, ...]] = {
    "footprints": ("life_stage", "environment", "required_m2", "area_m2", "weighted_area_m2", "shortfall_m2"),
    "water_levels": ("level_change_m", "habitat", "area_m2", "weighted_area_m2", "change_percent", "isolated_m2"),
    "water_level_capacity": ("level_change_m", "populations", "adults", "change_percent", "shortfall_m2", "outcome"),
    "units": ("unit_id", "name", "population_id", "length_m", "area_m2", "aquatic_m2", "riparian_m2"),
    "barriers": ("rank", "barrier_id", "name", "opens_m", "opens_m2", "outcome_if_removed", "index_gain"),
    "survey_effort": ("design", "candidates", "sites", "spare_sites", "days", "cost"),
    "impacts": ("environment", "life_stage", "lost_m2", "isolated_m2", "remaining_m2", "required_m2", "is_met"),
}


def print_summary(result: Result) -> None:
    """The answer leads, and its headline is repeated under the tables, where a short terminal still shows it."""
    layers, answer = dict(result.layers), result._answer
    print_heading(result.project)
    print_answer(answer)
    if len(populations := layers.get("populations", pd.DataFrame())) > 1:
        more = first_of(_MOST_ROWS, len(populations))
        print_layer("populations", populations.head(_MOST_ROWS), _POPULATIONS, title=f"Populations{more}")
    whose = " of population 1" if len(populations) > 1 else ""
    if "footprints" in layers:
        layers["footprints"] = layers["footprints"].query("population_id == 1")
    for name, fields in _TABLES.items():
        if len(layers.get(name, ())):
            print_layer(name, layers[name], fields, title="Targets (* is used)" if name == "targets" else "")
    if "requirements" in layers:
        print_requirements(layers["requirements"], "available_m2")
    if "units" in layers and not starts_on("units", layers):
        del layers["units"]
    if "barriers" in layers:
        layers["barriers"] = layers["barriers"].query("used").sort_values("rank").drop(columns="used")
    for name, fields in _OUTCOMES.items():
        least = 2 if name == "units" else 1
        if (rows := len(layers.get(name, ()))) >= least:
            most = _MOST_ROWS if name in ("units", "barriers") else rows
            more = first_of(most, rows) + (whose if name == "footprints" else "")
            print_layer(name, layers[name].head(most), fields, title=LAYERS[name].title + more)
    if answer.verdicts:
        print_verdicts(answer.verdicts[:1])


def print_answer(answer: Answer) -> None:
    if answer.verdicts:
        print_verdicts(answer.verdicts[:1])
        print_verdicts(answer.verdicts[1:], is_headline=False)
    for sentences in filter(None, (answer.basis, [*answer.site, *answer.proposal])):
        show("\n" + "\n".join(sentences))


def print_advice(advice: pd.DataFrame) -> None:
    areas = ("lake_low_m2", "lake_high_m2", "river_low_m2", "river_high_m2", "river_length_m")
    print_layer(
        "advice", advice, ("year", "individuals", "counted", *areas), title="Published advice (* is the newest)"
    )
    for row in advice.itertuples():
        fish = "" if pd.isna(row.individuals) else f", for {row.individuals:,.0f}"
        show(f"{row.source}{fish}" + (f": {row.conditions}." if row.conditions else "."))


def print_heading(project: Project) -> None:
    show(f"\n{project.name}" + (f": {project.species.name}" if project.species else ""), style="bold")


def print_verdicts(verdicts: Iterable[Verdict], *, is_headline: bool = True) -> None:
    out.print(end="\n" * is_headline)
    for sentence, is_met in verdicts:
        colour = {True: "green", False: "red", None: "default"}[is_met]
        show(sentence, style=f"bold {colour}" if is_headline else colour)


def print_where(files: OutputFiles, folder: Path) -> None:
    """Say which files to open."""
    pages = " and ".join(page for page in (files.report, files.map) if (folder / page).exists())
    show(f"\nOpen in a browser: {folder / pages}")
    project = files.qgis_project(folder)
    if (folder / project).exists():
        kept = "" if project == f"{files.stem}.qgs" else f" ({files.stem}.qgs has been changed, and is kept)"
        show(f"Open in QGIS:      {folder / project}{kept}")


def print_requirements(requirements: pd.DataFrame, *more: str) -> None:
    fields = ("method", "life_stage", "individuals", "area_per_individual_m2", "required_m2", *more)
    for environment, rows in requirements.dropna(subset="required_m2").groupby("environment"):
        print_layer("requirements", rows, fields, title=f"Requirements in a {environment} (* is used)")
