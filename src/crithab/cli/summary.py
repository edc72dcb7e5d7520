"""A run's answer, for the terminal."""

from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.table import Table

from crithab import phrasing
from crithab.cli.terminal import out
from crithab.phrasing import area, length, number
from crithab.pipeline import Result


def print_summary(result: Result) -> None:
    layers, species = result.layers, result.project.species
    out.print()
    out.print(result.project.name + (f": {species.name}" if species else ""), style="bold", soft_wrap=True)
    out.print(_morphometry(layers["lake"].iloc[0]), soft_wrap=True)
    if "depth_bands" in layers:
        bands = layers["depth_bands"].itertuples()
        print_table(
            ["Depth", ">Area", ">Share"],
            ((band.label, area(band.area_m2), phrasing.percent(band.lake_percent / 100)) for band in bands),
        )
    if "habitat" in layers and len(layers["habitat"]):
        print_table(
            ["Habitat", "Life stage", ">Area", ">Weighted"],
            (
                (row.habitat, row.life_stage, area(row.area_m2), area(row.weighted_area_m2))
                for row in layers["habitat"].itertuples()
            ),
        )
    if "requirements" in layers:
        _print_requirements(layers["requirements"])
    if "critical_habitat" in layers:
        critical = layers["critical_habitat"]
        parts = ", ".join(f"{area(row.area_m2)} {row.component}" for row in critical.itertuples())
        out.print(f"Candidate critical habitat: {area(critical.area_m2.sum())} ({parts}).", soft_wrap=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A heading that starts with ">" is over a column of figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        figures = heading.startswith(">")
        table.add_column(heading.lstrip(">"), justify="right" if figures else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    out.print()
    out.print(table)


def _morphometry(lake: pd.Series) -> str:
    text = f"The lake covers {area(lake.area_m2)} and has {length(lake.perimeter_m)} of shore."
    if pd.isna(lake.volume_m3):
        return text
    return (
        f"{text}\nIt holds {phrasing.volume(lake.volume_m3)}, and is {length(lake.mean_depth_m)} deep on average "
        f"and {length(lake.max_depth_m)} at most."
    )


def _print_requirements(table: pd.DataFrame) -> None:
    print_table(
        ["Life stage", "Method", ">Fish", ">Each needs", ">Required", ""],
        (
            (
                row.life_stage,
                row.method,
                number(row.individuals),
                area(row.area_per_individual_m2),
                area(row.required_m2),
                "used" if row.used else "",
            )
            for row in table.itertuples()
        ),
    )
    out.print()
    for row in table[table.used].itertuples():
        need = f"A viable population needs {area(row.required_m2)} of {row.life_stage} habitat"
        if pd.isna(row.available_m2):
            out.print(f"{need}. How much there is can't be told without depths.", style="bold", soft_wrap=True)
        elif row.shortfall_m2 > 0:
            verdict = f"There is {area(row.available_m2)}: a shortfall of {area(row.shortfall_m2)}."
            out.print(f"{need}. {verdict}", style="bold red", soft_wrap=True)
        else:
            out.print(
                f"{need}. There is {area(row.available_m2)}, which is enough.", style="bold green", soft_wrap=True
            )
