"""Write the reference pages from the declarations in the code. Usage: python docs/make_reference.py"""

import inspect
import json
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import get_args, get_origin

import crithab
from crithab.project import Project, Source, Species, catalogue_names
from crithab.project.bathymetry import DepthFile
from crithab.project.declarations import choices, meanings
from crithab.project.delineation import Adjustment
from crithab.project.lake import ProfileFile
from crithab.project.output import Labelled
from crithab.project.tables import Table, tables_of
from crithab.schema import LAYERS

NOTICE = "<!-- Written by docs/make_reference.py from the declarations in the code. -->"
LAYOUT = (
    "The first keys go at the top of the file, and the others under the heading shown. A heading in double brackets "
    "may be repeated. A key marked as required is needed only if you use its heading, and an unknown key is an error."
)
IMPORTS = """import warnings

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine

from crithab import *
from crithab.population import *
from crithab.spatial import *"""


MORE_KEYS = {
    "A file of `soundings` or `contours`": DepthFile,
    "A file of `profiles`": ProfileFile,
    "A file of polygons to `add` or `remove`": Adjustment,
    "A file of `roads` or `places` under `[output]`": Labelled,
}


def table(headings: list[str], rows: Iterable[Iterable[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def layers_page() -> Iterator[str]:
    yield "# Layers"
    yield "Field names end in their unit. Areas and lengths are on the ground."
    for layer in LAYERS.values():
        yield f"## `{layer.name}`"
        yield f"{layer.geometry or 'Table'}. {layer.description}"
        yield table(["Field", "Type", "Holds"], ((f"`{f.name}`", f.kind, f.description) for f in layer.fields))


def key_row(model: type[Table], name: str) -> tuple[str, str, str]:
    field = model.model_fields[name]
    plain = isinstance(field.default, str | int | float) and field.default != ""
    default = "required" if field.is_required() else f"`{json.dumps(field.default)}`" if plain else ""
    return f"`{name}`", default, meanings(model)[name] + options_of(field.annotation)


def options_of(annotation: object) -> str:
    """The words that a key may be. One that also takes a number or a file explains its words in its own text."""
    words = ", ".join(f"`{json.dumps(choice)}`" for choice in choices(annotation))
    if not words or takes_more_than_words(annotation):
        return ""
    return f" A list of any of {words}." if get_origin(annotation) is tuple else f" One of {words}."


def takes_more_than_words(annotation: object) -> bool:
    return annotation in (float, Source) or any(map(takes_more_than_words, get_args(annotation)))


def keys_of(model: type[Table], *, without: str) -> Iterator[str]:
    """A section for each TOML table of a file. A source is a value, so it gets none."""
    tables = {
        path: kind
        for path, kind in tables_of(model).items()
        if kind not in (Source, *MORE_KEYS.values()) and without not in path
    }
    for path, kind in ({(): model} | tables).items():
        if path:
            parent = tables_of(model)[path[:-1]]
            container = get_origin(parent.model_fields[path[-1]].annotation)
            repeated, name = container is tuple, ".".join([*path, *["NAME"] * (container is dict)])
            yield f"## `{'[' * (1 + repeated)}{name}{']' * (1 + repeated)}`"
            purpose = meanings(parent).get(path[-1], "") if path[-1] != "riparian_m" else ""  # which has its own row
            yield from filter(None, [" ".join(f"{purpose} {kind.__doc__ or ''}".split())])
        names = sorted(
            (name for name in meanings(kind) if (*path, name) not in tables or name == "riparian_m"),
            key=lambda name: name == "source",
        )
        keys = (key_row(kind, name) for name in names)
        yield table(["Key", "Default", "Meaning"], keys)


def project_page() -> Iterator[str]:
    yield "# Project file"
    yield (
        "A project file is a TOML text file that names your input files and any settings that differ from the "
        "defaults. This page lists every key. [Concepts](concepts.md) explains the terms, and "
        "[`crithab init`](init.md) writes a first draft for you."
    )
    yield (
        f"{LAYOUT} Paths are relative to the project file, and may use backslashes. Where a key takes a file, you can "
        "also [choose a layer or filter it](#sources)."
    )
    yield from keys_of(Project, without="species")
    yield "## Sources"
    yield 'Each input file is a path, or a table such as `{ path = "lakes.shp", where = "NAME = \'Paxton\'" }`.'
    yield table(["Key", "Default", "Meaning"], (key_row(Source, name) for name in Source.model_fields))
    for heading, kind in MORE_KEYS.items():
        yield f"{heading} may also have these."
        own = (name for name in kind.model_fields if name not in Source.model_fields)
        yield table(["Key", "Default", "Meaning"], (key_row(kind, name) for name in own))


def species_page() -> Iterator[str]:
    yield "# Species file"
    yield (
        "A species file is a TOML text file that holds a species' life history, published targets and habitat rules. "
        "It needs only a name and either an adult length or `[[advice]]`. With a weight as well, crithab can work out "
        "a [minimum viable population](concepts.md#minimum-viable-population-mvp) and the area that it needs:"
    )
    yield '```toml\nname = "Warmouth"\n\n[adult]\nlength_mm = 140\nweight_g = 60\n```'
    yield "Or start from a catalogue entry, and change what you know better:"
    yield '```toml\nextends = "lake-charr"\n\n[area_model]\none_plus_survival = 0.8\nsource = "Our tagging study"\n```'
    yield (
        "`crithab species FILE` prints the results that follow from the file. [Population methods](population.md) "
        "explains the methods and their symbols, and [A new species](new-species.md) works through an example. "
        "`[[habitat]]` rules are written as in the [project file](project-file.md#habitat). The catalogue holds "
        f"{', '.join(f'`{name}`' for name in catalogue_names())}."
    )
    yield LAYOUT
    yield from keys_of(Species, without="habitat")


def signature(function: Callable[..., object]) -> str:
    """Its parameters and their defaults, without their types."""
    found = inspect.signature(function)
    own = [each.replace(annotation=each.empty) for name, each in found.parameters.items() if name != "self"]
    return re.sub(
        r"<function (\w+) at \w+>", r"\1", str(inspect.Signature([each for each in own if each.name[0] != "_"]))
    )


def described(thing: object) -> Iterator[str]:
    for paragraph in inspect.cleandoc(thing.__doc__).split("\n\n"):
        yield f"```pycon\n{paragraph}\n```" if paragraph.startswith(">>>") else paragraph.replace("``", "`")


def api_entry(name: str, thing: object) -> Iterator[str]:
    is_made_by_users = inspect.isfunction(thing) or thing.__module__.startswith("crithab.population")
    yield f"### `{name}`"
    yield from [f"`{name}{signature(thing)}`"] if is_made_by_users else []
    yield from described(thing)
    members = {
        key: own
        for base in getattr(thing, "__mro__", ())[::-1]
        if base.__module__.startswith("crithab")
        for key, own in vars(base).items()
    }
    for key, own in members.items():
        if (
            key[0] != "_"
            and not key.startswith("model_")
            and (inspect.isfunction(own) or isinstance(own, property))
            and own.__doc__
        ):
            yield f"**`.{key}{signature(own) if inspect.isfunction(own) else ''}`**"
            yield from described(own)


def place_of(thing: type | Callable[..., object]) -> tuple[bool, str, int]:
    """By module and line, but with those whose examples use the Beverton-Holt model after it."""
    module = thing.__module__
    return module.endswith((".cohorts", ".extinction")), module, inspect.getsourcelines(thing)[1]


def api_page() -> Iterator[str]:
    yield "# Python API"
    yield (
        "These three modules are public, and are kept from one release to the next. The examples run in order, after "
        "these imports. The scripts in `examples/` do whole jobs."
    )
    yield f"```python\n{IMPORTS}\n```"
    for module in (crithab, crithab.spatial, crithab.population):
        yield f"## `{module.__name__}`"
        yield from described(module)
        things = {name: getattr(module, name) for name in module.__all__ if name != "__version__"}
        for name in sorted(things, key=lambda name: place_of(things[name])):
            yield from api_entry(name, things[name])


def pages() -> dict[str, str]:
    parts = {
        "layers.md": layers_page(),
        "project-file.md": project_page(),
        "species-file.md": species_page(),
        "api.md": api_page(),
    }
    return {name: "\n\n".join([NOTICE, *page]) + "\n" for name, page in parts.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
