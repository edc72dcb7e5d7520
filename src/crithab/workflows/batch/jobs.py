"""Which lakes or watersheds there are, and the project for each."""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from crithab.messages import InputError, Notes, count, located
from crithab.project import Project, Source, jsonable, located_in, validated
from crithab.project.tables import changed
from crithab.readers.checksums import checksums, parts_of
from crithab.readers.soundings import sounding_points
from crithab.readers.tables.columns import as_text, column, numbers
from crithab.readers.units import METRES, column_unit
from crithab.readers.vectors.features import read_features
from crithab.steps.inputs import KEYS
from crithab.steps.lake.modelled import UNKNOWN_DEPTHS
from crithab.steps.streams.points import POINT_WITHIN_M
from crithab.version import SAME_RESULTS_SINCE, __version__
from crithab.workflows.batch.blanks import blank_values, with_blanks_filled
from crithab.workflows.batch.watersheds import neighbours_of, networks_of

_NETWORK = "crithab network"


@dataclass(frozen=True)
class Job:
    """All that a worker needs for one lake, but for files that it can open itself.

    `features` are the lake's own of the source named `kind`. `fingerprint` changes if anything that it depends on does.
    `files` are those of its paths that were there when the batch began. `neighbours` are any lines of other
    watersheds that may be nearer than its own to a record or a barrier.
    """

    lake_id: str
    name: str
    keys: dict[str, Any]
    species: dict[str, dict[str, Any]]
    covers: dict[str, list[str]]  # those that each species needs
    kind: str
    features: gpd.GeoDataFrame
    version: str = __version__
    fingerprint: str = ""
    files: tuple[Path, ...] = ()
    detail: bool = True
    neighbours: gpd.GeoSeries | None = None

    @property
    def noun(self) -> str:
        return "watershed" if self.kind == "lines" else "lake"

    def project_for(self, species: str | None) -> Project:
        keys = self.keys
        if species:
            cover = {name: own for name, own in keys.get("cover", {}).items() if name in self.covers[species]}
            keys = keys | {"species": self.species[species], "cover": cover}
        project = validated(Project, keys, Path(), in_batch=True)
        attrgetter(KEYS[self.kind])(project).hold(self.features)
        return project


def jobs_of(project: Project, notes: Notes) -> tuple[list[Job], dict[Path, str]]:
    """A job for each lake, in the order of the file; and the SHA-256 of every input."""
    if not project.batch or not (project.lake or project.streams):
        raise InputError(
            f"{project.file or project.name}: a batch needs [lake] or [streams], and [batch] with the column that "
            'tells the lakes apart, as in id = "LAKE_ID". Add them or, for one lake, use crithab run.'
        )
    kind, source, features = _features_to_divide(project, notes)
    table = pd.DataFrame(features.drop(columns=features.geometry.name))
    id_column = project.batch.id or _NETWORK
    if project.streams and not project.batch.id:
        table[_NETWORK] = networks_of(features, project.streams)
    with located("batch.id"):
        ids = _labels(column(table, id_column))
        if ids.isna().all():
            raise InputError(f"{project.batch.id} is blank for every feature. Name another column.")
    with located("batch.name"):
        names = as_text(column(table, project.batch.name)).fillna(ids) if project.batch.name else ids
    if ids.isna().any():
        notes.warn(
            "no lake ID",
            f"Left out {count(ids.isna().sum(), 'feature')} with no {project.batch.id} in {source.path.name}.",
        )

    keys = project.model_dump(
        exclude_unset=True, exclude_none=True, exclude={"batch": True, "species": True, "output": {"formats"}}
    )
    species = {own.name: own.model_dump(exclude_unset=True, exclude_none=True) for own in project.every_species}
    covers, parts = {own.name: project.covers_for(own) for own in project.every_species}, cache(parts_of)
    blanks = {name: blank_values(name, table, id_column) for own in project.sources for name in own.blanks}
    columns = project.lake.columns_for_numbers if project.lake else {}
    by_lake = {key: _numbers(key, name, table) for key, name in columns.items()}
    digests, jobs = checksums([*project.toml_files, *parts_of(source.path)]), []
    snap_m = max([POINT_WITHIN_M, *(own.snap_m for own in project.record_files.values())])
    neighbours = neighbours_of(features, ids, 2 * snap_m) if kind == "lines" else {}
    for lake_id, rows in ids.reset_index(drop=True).groupby(ids.to_numpy(), sort=False).indices.items():
        values = {name: own.iloc[rows[0]] for name, own in blanks.items()}
        own_keys = with_blanks_filled(keys, values) | {"name": names.iloc[rows[0]]}
        for key, own in by_lake.items():
            own_keys = changed(own_keys, _nested(["lake", *key.split(".")], own.iloc[rows[0]]))
        job = Job(lake_id, own_keys["name"], own_keys, species, covers, kind, features.iloc[rows])
        job = replace(job, detail=project.batch.detail, neighbours=neighbours.get(lake_id))
        paths = tuple(path for path in _paths(own_keys) if path.exists())
        files = [part for path in paths if path != source.path for part in parts(path)]
        digests |= checksums(file for file in files if file not in digests)
        jobs.append(replace(job, fingerprint=_fingerprint(job, [digests[file] for file in files]), files=paths))
    return jobs, digests


def _features_to_divide(project: Project, notes: Notes) -> tuple[str, Source, gpd.GeoDataFrame]:
    """The layer that holds all the lakes or watersheds: its name in `KEYS`, its source and its features."""
    if not project.lake:
        assert project.streams
        with located_in(project.streams.lines, KEYS["lines"]):
            return "lines", project.streams.lines, read_features(project.streams.lines, "lines", notes, with_z=True)
    bed = project.lake.bathymetry
    sources = {"outline": project.lake.outline, "contours": bed and bed.contours, "soundings": bed and bed.soundings}
    kind, source = next(((kind, source) for kind, source in sources.items() if source), ("", None))
    if not isinstance(source, Source) or source.blanks:
        raise InputError("lake.outline: a batch needs one layer that holds all its lakes. Give that here.")
    with located_in(source, KEYS[kind]):
        if kind == "soundings":
            return kind, source, sounding_points(source, None, notes)
        return kind, source, read_features(source, kind, notes, with_z=kind != "outline", with_strays=True)


def _labels(values: pd.Series) -> pd.Series:
    """Text that tells lakes apart. In a column of text, "1" and "1.0" are two lakes."""
    if pd.api.types.is_numeric_dtype(values):
        return as_text(values)
    return as_text(values.astype("string") + "|").str.removesuffix("|").str.strip().replace("", pd.NA)


def _numbers(key: str, name: str, table: pd.DataFrame) -> pd.Series:
    """None for a blank. A depth is converted from any unit in its column's name; a water level is in `units`."""
    with located(f"lake.{key}"):
        values = column(table, name)
        found = numbers(values).replace(UNKNOWN_DEPTHS, math.nan) * (
            METRES[column_unit(values) or "m"] if key.endswith("_m") else 1
        )
    return found.astype(object).where(found.notna(), None)


def _nested(path: list[str], value: object) -> object:
    return {path[0]: _nested(path[1:], value)} if path else value


def _paths(keys: Any) -> Iterator[Path]:
    if isinstance(keys, Path):
        yield keys
    for own in keys.values() if isinstance(keys, dict) else keys if isinstance(keys, tuple) else ():
        yield from _paths(own)


def _fingerprint(job: Job, digests: list[str]) -> str:
    """Files count by their names and contents, so the folder may move.

    Stored batches are resumed by this value, so what goes into it must keep its form, even the order of the keys.
    """
    parts = [SAME_RESULTS_SINCE, job.keys, job.species, job.features.crs.to_wkt(), digests]
    settings = jsonable([*parts, *["no detail"] * (not job.detail)], lambda path: path.name)
    features = job.features.to_wkb(hex=True).to_csv(index=False)
    features += "" if job.neighbours is None else "".join(job.neighbours.to_wkb(hex=True))
    return hashlib.sha256((json.dumps(settings) + features).encode()).hexdigest()
