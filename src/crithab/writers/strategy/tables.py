"""The units with their corners and ends, and the functions, features and attributes: a page and CSV files of each."""

import html
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import jinja2
import pandas as pd

from crithab.messages import stage_name
from crithab.project import Project
from crithab.schema import Layers
from crithab.steps.answer import CANDIDATE
from crithab.steps.delineation.unit_points import CORNERS
from crithab.writers.gis.csv_tables import write_table
from crithab.writers.strategy.language import ENGLISH, MARK, Language, french

_CAPTIONS = {
    "units": "Units",
    "areas": "Areas",
    "channels": "Channels",
    "features": "Key features and attributes of the critical habitat",
}
_STAGES = {"one-plus": "Juvenile, adult", "all": "Spawning, young of the year, juvenile, adult"}
# How the places that crithab words itself begin. Any other is a name from the user's data, and is not translated.
_OUR_PLACES = ("a lake", "a confluence", "confluence with ", "the end of the mapped stream", "barrier ")
STRATEGY_FILES = [
    f"strategy/{name}-{code}.{'html' if name == 'tables' else 'csv'}"
    for name in ("tables", *_CAPTIONS)
    for code in ("en", "fr")
]


def write_strategy_tables(project: Project, layers: Layers, folder: Path) -> None:
    if "units" not in layers:
        return
    (folder := folder / "strategy").mkdir()
    text = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(text, autoescape=True, trim_blocks=True)
    for language in (ENGLISH, french()):
        tables = {name: table for name, table in _tables(project, layers, language) if len(table)}
        for name, table in tables.items():
            write_table(table, folder / f"{name}-{language.code}.csv")
        notes = [CANDIDATE, "Coordinates are on WGS 84."]
        if language is not ENGLISH:
            notes.append("Text with this mark has no sourced French, and needs translating. Names are as given.")
        species = f"{language.words(project.species.name, project.species.french_name)}, " if project.species else ""
        page = template.render(
            code=language.code,
            title=f"{language.words('Critical habitat')}: {species}{project.name}",
            notes=[_marked(language.words(note)) for note in notes],
            tables=[(_marked(language.words(_CAPTIONS[name])), _table_html(table)) for name, table in tables.items()],
        )
        (folder / f"tables-{language.code}.html").write_bytes(page.encode())


def _marked(text: str) -> str:
    """As HTML, in which what still needs translating stands out."""
    return f'<mark lang="en">{html.escape(text)}</mark>' if text.endswith(MARK) else html.escape(text)


def _table_html(table: pd.DataFrame) -> str:
    """A template would take many times as long over the channels of a large network."""
    head, marked = "</th><th>".join(map(_marked, table.columns)), cache(_marked)
    rows = "".join(f"<tr><td>{'</td><td>'.join(map(marked, row))}</td></tr>\n" for row in table.to_numpy().tolist())
    return f'<table border="1">\n<thead><tr><th>{head}</th></tr></thead>\n{rows}</table>'


def _tables(project: Project, layers: Layers, language: Language) -> Iterator[tuple[str, pd.DataFrame]]:
    """Every cell is text."""
    units, points = layers["units"].set_index("unit_id"), layers["unit_points"]
    places = map(language.coordinates, points.longitude.tolist(), points.latitude.tolist())
    points = points.assign(coordinates=list(places), location=points.unit_id.map(units["name"]))
    tables = {
        "units": _units(units, language),
        "areas": _areas(points[points.kind.isin(CORNERS)]),
        "channels": _channels(points[~points.kind.isin(CORNERS)], language),
        "features": _features(project, set(" ".join(units.environment).split()), language),
    }
    for name, rows in tables.items():
        yield name, pd.DataFrame(list(rows), dtype=object).fillna("").astype(str).rename(columns=language.words)


def _units(units: pd.DataFrame, language: Language) -> Iterator[dict[str, object]]:
    for unit in units.itertuples():
        row = {"Unit": unit.Index, "Location": unit.name, "Population": unit.population_id}
        row |= {"Occupancy": language.words(unit.occupancy)} if pd.notna(unit.occupancy) else {}
        row["Length (km)"] = language.number(unit.length_m / 1e3, 2) if unit.length_m else None
        areas_m2 = {"Area (ha)": unit.area_m2, "Aquatic (ha)": unit.aquatic_m2, "Riparian (ha)": unit.riparian_m2}
        yield row | {heading: language.number(area_m2 / 1e4, 2) for heading, area_m2 in areas_m2.items()}


def _areas(corners: pd.DataFrame) -> Iterator[dict[str, object]]:
    for (unit, location), own in corners.groupby(["unit_id", "location"]):
        headings = (f"Point {number} ({kind})" for number, kind in enumerate(own.kind, 1))
        yield {"Unit": unit, "Location": location, **dict(zip(headings, own.coordinates, strict=True))}


def _channels(ends: pd.DataFrame, language: Language) -> Iterator[dict[str, object]]:
    """A row for each end."""
    words = cache(language.words)
    for end in ends.drop(columns="geometry").astype(object).itertuples():  # plain columns are several times quicker
        place = "" if pd.isna(end.place) else end.place
        yield {
            "Unit": end.unit_id,
            "Channel": words("unnamed") if pd.isna(end.channel) else end.channel,
            "Length (km)": language.number(end.length_m / 1e3, 2),
            "Point": end.point_id,
            "End": words(end.kind.removesuffix("end").strip()),
            "Location": words(place) if place.startswith(_OUR_PLACES) else place,
            "Coordinates": end.coordinates,
        }


def _features(project: Project, environments: set[str], language: Language) -> Iterator[dict[str, object]]:
    for rule in (rule for rule in project.habitat_rules if rule.environments & environments):
        yield {
            "Life stage": language.words(_STAGES.get(rule.life_stage) or stage_name(rule.life_stage)),
            "Function": language.words(rule.function, rule.french.function),
            "Features": language.words(rule.feature or rule.name, rule.french.feature),
            "Attributes": language.words(rule.described(project.named_depths_m), rule.french.attributes),
        }
