"""What `crithab species` prints."""

import json
from collections.abc import Mapping

import pandas as pd
import typer

from crithab.assessment import assess_alone
from crithab.assessment.verdict import totals, verdicts
from crithab.cli import terminal
from crithab.cli.summary import print_requirements
from crithab.cli.tables import print_layer
from crithab.cli.terminal import out
from crithab.notes import Notes
from crithab.phrasing import area
from crithab.project import Species, load_species
from crithab.project.species_file import catalogue_names
from crithab.project.tables import plain
from crithab.schema import LAYERS


@terminal.reporting_faults()
def species(name: str | None, *, as_json: bool) -> None:
    if name is None:
        _print_catalogue(as_json)
        return
    fish, notes = load_species(name), Notes()
    tables = assess_alone(fish, notes)
    terminal.say_all(notes.remarks, notes.warnings)
    if as_json:
        records = {
            name: json.loads(table.to_json(orient="records", double_precision=15)) for name, table in tables.items()
        }
        inputs = plain(fish.model_dump(exclude_none=True))
        typer.echo(
            json.dumps({"species": inputs, **records, "notes": notes.remarks, "warnings": notes.warnings}, indent=2)
        )
    else:
        _print_species(fish, tables)


def _print_catalogue(as_json: bool) -> None:
    entries = {name: load_species(name) for name in catalogue_names()}
    if as_json:
        keys = {"name", "scientific_name", "environments"}
        typer.echo(
            json.dumps([{"id": name, **fish.model_dump(include=keys)} for name, fish in entries.items()], indent=2)
        )
        return
    for name, fish in entries.items():
        out.print(f"{name:24}{fish.scientific_name:26}{', '.join(fish.environments)}", soft_wrap=True)
    out.print("\nFor one species' models, run: crithab species NAME")


def _print_species(fish: Species, tables: Mapping[str, pd.DataFrame]) -> None:
    out.print(fish.name + (f" ({fish.scientific_name})" if fish.scientific_name else ""), style="bold", soft_wrap=True)
    for name, table in tables.items():
        layer = LAYERS[name]
        if name == "requirements":
            print_requirements(table, "home_ranges" if table.available_m2.isna().all() else "available_m2")
        else:
            # Reasons and long sources are left to the JSON where they would crowd the figures.
            hidden = {"reason", "environment", "bathymetry_source", *(["source"] if name == "capacity" else [])}
            fields = [field.name for field in layer.fields if field.name not in hidden]
            print_layer(name, table, fields, title=layer.title + (" (* is used)" if "used" in table else ""))
    if fish.habitat:
        out.print("\nHabitat", style="bold")
        for rule in fish.habitat:
            weight = (
                f"; suitability {rule.suitability:g}"
                if isinstance(rule.suitability, float) and rule.suitability < 1
                else ""
            )
            out.print(
                f"{rule.name} ({rule.life_stage}): {rule.described(fish.assumed.depths_m)}{weight}", soft_wrap=True
            )
    out.print()
    if "capacity" in tables:
        for sentence, _ in verdicts(tables):
            out.print(sentence, style="bold", soft_wrap=True)
    else:
        needs = (
            f"{area(row.required_m2)} in a {row.environment}" for row in totals(tables["requirements"]).itertuples()
        )
        out.print(f"A viable population needs {', or '.join(needs)}.", style="bold", soft_wrap=True)
