"""What `crithab species` prints."""

import json

import typer

from crithab.cli import terminal
from crithab.cli.summary import print_advice, print_answer, print_requirements
from crithab.cli.tables import print_layer
from crithab.cli.terminal import out, show
from crithab.messages import Notes
from crithab.project import Species, catalogue_names, jsonable, load_species
from crithab.schema import LAYERS, Layers
from crithab.steps.answer.study import species_answer
from crithab.steps.assessment.assess import assess_alone
from crithab.steps.layers import assessment_rows


@terminal.reporting_faults()
def species(name: str | None, *, as_json: bool) -> None:
    if name is None:
        _print_catalogue(as_json)
        return
    fish, notes = load_species(name), Notes()
    assessment = assess_alone(fish, notes)
    tables = {layer: LAYERS[layer].frame(rows) for layer, rows in assessment_rows(assessment)}
    terminal.say_all(notes.remarks, notes.warnings)
    if as_json:
        records = {
            name: json.loads(table.to_json(orient="records", double_precision=15)) for name, table in tables.items()
        }
        inputs = jsonable(fish.model_dump(exclude_none=True))
        typer.echo(
            json.dumps({"species": inputs, **records, "notes": notes.remarks, "warnings": notes.warnings}, indent=2)
        )
    else:
        _print_species(fish, tables)
        print_answer(species_answer(assessment))


def _print_catalogue(as_json: bool) -> None:
    entries = {name: load_species(name) for name in catalogue_names()}
    if as_json:
        keys = {"name", "scientific_name", "environments"}
        typer.echo(
            json.dumps([{"id": name, **fish.model_dump(include=keys)} for name, fish in entries.items()], indent=2)
        )
        return
    first, second = max(map(len, entries)), max(len(fish.scientific_name) for fish in entries.values())
    for name, fish in entries.items():
        show(f"{name:{first}}  {fish.scientific_name:{second}}  {', '.join(fish.environments)}")
    out.print("\nFor one species' models, run: crithab species NAME")


def _print_species(fish: Species, tables: Layers) -> None:
    show(fish.name + (f" ({fish.scientific_name})" if fish.scientific_name else ""), style="bold")
    for name, table in tables.items():
        layer = LAYERS[name]
        if name == "requirements":
            print_requirements(table, "home_ranges" if table.available_m2.isna().all() else "available_m2")
        elif name == "advice":
            print_advice(table)
        else:
            # Reasons and long sources are left to the JSON where they would crowd the figures.
            hidden = {"reason", "environment", "population_id", *(["source"] if name == "capacity" else [])}
            fields = sorted(
                (own.name for own in layer.fields if own.name not in hidden), key=lambda own: own == "source"
            )
            print_layer(name, table, fields, title=layer.title + (" (* is used)" if "used" in table else ""))
            for reason in table.reason.dropna().unique() if name == "harm" else ():
                show(f"{reason}.")
    if fish.habitat:
        out.print("\nHabitat", style="bold")
        for rule in fish.habitat:
            is_partial = isinstance(rule.suitability, float) and rule.suitability < 1
            weight = f"; suitability {rule.suitability:g}" if is_partial else ""
            described = rule.described(fish.assumed.depths_m)
            show(f"{rule.name} ({rule.life_stage}): {described}{weight}")
