"""A worker's task: one lake, for every species."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import shapely

from crithab.assessment.verdict import capacity_in, holds, target_in, totals
from crithab.batching.plan import Job
from crithab.errors import InputError
from crithab.notes import Notes
from crithab.pipeline.steps import groundwork, worked_out
from crithab.progress import silent
from crithab.project.model import project_from
from crithab.schema import LAYERS
from crithab.threads import using_threads
from crithab.version import __version__

# Layers that are the same for every species, for every lake, or for all of both.
OF_THE_LAKE = ("lake", "depth_bands", "hypsometry", "soundings", "sounding_issues", "remote_water")
OF_THE_SPECIES = ("life_history", "harm", "recovery", "viability")
_OF_THE_REGION = ("waterbodies", "network_issues")

Row = tuple[str, str | None, str, bytes | None]  # its layer, its species, its fields as JSON and its shape as WKB


@dataclass
class Outcome:
    """Plain values, which any process can send and a database can keep. One that is not `final` may pass next time."""

    crs: str = ""
    rows: list[Row] = field(default_factory=list)
    final: bool = True

    @property
    def problems(self) -> list[str]:
        rankings = (json.loads(fields) for layer, _, fields, _ in self.rows if layer == "ranking")
        return [row["problem"] for row in rankings if "problem" in row]


def work(job: Job) -> Outcome:
    """Never raises: a fault is the lake's outcome."""
    try:
        if job.version != __version__:
            raise RuntimeError(f"a worker has crithab {__version__}, and needs {job.version}")
        with using_threads(1):  # the other cores have lakes of their own
            return _worked(job)
    except InputError as error:
        return failure(job, str(error), final=not any("can't be read" in own for own in error.problems))
    except Exception as error:
        return failure(job, f"{type(error).__name__}: {error}", final=False)


def failure(job: Job, problem: str, *, final: bool) -> Outcome:
    return Outcome(rows=[_failed(job, name, problem) for name in job.species or [""]], final=final)


def _worked(job: Job) -> Outcome:
    projects, rows = {}, []
    for name in job.species or [""]:
        try:
            projects[name] = project_from(job.keys_for(name), Path())
        except InputError as error:
            rows.append(_failed(job, name, str(error)))
    if not projects:
        return Outcome(rows=rows)
    ground = groundwork(next(iter(projects.values())), silent, {job.kind: job.features})
    rows += _noted(None, ground.notes)
    kept: set[str] = {*_OF_THE_REGION}
    for name, project in projects.items():
        notes = Notes()
        try:
            layers = worked_out(project, ground, notes, silent).layers
        except InputError as error:
            rows.append(_failed(job, name, str(error)))
            continue
        standing = _standing(job, layers) | {"warnings": len(ground.notes.warnings) + len(notes.warnings)}
        point = shapely.point_on_surface(layers["lake"].geometry.iloc[0])
        rows += [
            ("ranking", name or None, json.dumps(standing, default=float), point.wkb),
            *_noted(name or None, notes),
        ]
        layers["lake"]["max_drawdown_m"] = float("nan")  # it is each species' own, and is in the ranking
        if "reaches" in layers:
            layers["reaches"] = layers["reaches"].query("critical or role != 'other'")
        for layer in (layer for layer in layers if layer not in kept):
            rows += _rows(layer, None if layer in OF_THE_LAKE else name or None, layers[layer])
        kept.update(OF_THE_LAKE)
    return Outcome(ground.inputs.crs.to_wkt(), rows)


def _standing(job: Job, layers: Mapping[str, pd.DataFrame]) -> dict[str, object]:
    lake = layers["lake"].iloc[0]
    row = {
        "name": job.name,
        "outcome": "not judged",
        **lake[["area_m2", "max_depth_m", "unsurveyed_m2", "max_drawdown_m", "bathymetry_source"]],
    }
    if "critical_habitat" in layers:
        row["critical_m2"] = layers["critical_habitat"].area_m2.sum()
    if "requirements" in layers:
        needs = totals(layers["requirements"]).set_index("environment").sort_index()
        need, capacity = needs.iloc[0], capacity_in(layers, needs.index[0])  # the lake's, if the fish live in one
        row |= {**need[["required_m2", "available_m2", "shortfall_m2"]], "target_adults": target_in(layers).adults}
        row |= {} if capacity is None else {**capacity[["adults", "bottleneck"]]}
        row["supply_percent"] = 100 * need.available_m2 / need.required_m2
        row["stream_shortfall_m2"] = needs.shortfall_m2.get("river")
        outcomes = {_outcome(layers, *own) for own in needs.shortfall_m2.items()}
        row["outcome"] = next(own for own in ("short", "not judged", "enough") if own in outcomes)
    return {key: value for key, value in row.items() if not pd.isna(value)}


def _outcome(layers: Mapping[str, pd.DataFrame], environment: str, shortfall_m2: float) -> str:
    capacity = capacity_in(layers, environment)
    if shortfall_m2 == 0 and (capacity is None or holds(capacity.adults, target_in(layers).adults)):
        return "enough"
    unsurveyed_m2 = layers["lake"].unsurveyed_m2.sum() * (environment == "lake")
    return "not judged" if pd.isna(shortfall_m2) or unsurveyed_m2 > shortfall_m2 else "short"


def _failed(job: Job, species: str, problem: str) -> Row:
    problem = re.sub(r"(?<=does not exist\.) .*", "", problem)  # a file of a like name is another lake's
    return "ranking", species or None, json.dumps({"name": job.name, "outcome": "failed", "problem": problem}), None


def _noted(species: str | None, notes: Notes) -> Iterator[Row]:
    for kind, texts in (("warning", notes.warnings), ("note", notes.remarks)):
        yield from (("lake_notes", species, json.dumps({"kind": kind, "text": text}), None) for text in texts)


def _rows(name: str, species: str | None, layer: pd.DataFrame) -> Iterator[Row]:
    table = pd.DataFrame(layer[[field.name for field in LAYERS[name].fields]]).astype(object)
    shapes = shapely.to_wkb(layer.geometry.to_numpy()) if LAYERS[name].geometry else [None] * len(layer)
    for values, shape in zip(table.where(table.notna(), None).to_dict("records"), shapes, strict=True):
        yield name, species, json.dumps(values), shape
