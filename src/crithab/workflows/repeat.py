"""`crithab repeat`: checking a stored result, that its inputs are the same files and give the same layers again."""

import glob
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry

from crithab.geometry import valid
from crithab.messages import InputError, Progress, count, listing
from crithab.project import Project, make_project
from crithab.readers.checksums import checksums
from crithab.readers.results import StoredResult, read_result
from crithab.schema import LAYERS, Layers
from crithab.steps.context import CONTEXT_LAYERS
from crithab.version import __version__
from crithab.workflows.batch.run import batch
from crithab.workflows.estimate.run import WATER_LAYERS, estimate
from crithab.workflows.run import run
from crithab.writers.output_files import RUN_FILES

_SAME = 1e-6  # relatively, for figures
_SAME_M = 0.001
_RECORDS = ("run_info", "lake_notes")  # these hold versions and wording, which may change while no result does
# The first are in the record, and a GIS adds, changes and removes the rest. If one matters, the layers will differ.
_NOT_REQUIRED = (".toml", ".aux.xml", ".ovr", ".lock")
_NOT_YET_IN = {
    "0.1.0": (
        *("populations", "advice", "records", "barriers", "connectivity", "cut_off_water", "units", "unit_points"),
        *("stratum_abundance", "reach_abundance", "occupancy", "removals"),
    )
}


def stored_project(stored: StoredResult, folder: Path) -> Project:
    """The project of a result, with its inputs in a folder. The TOML files are in the record, and need not be there."""
    folder = folder.resolve()
    expected = {name: digest for name, digest in stored.checksums.items() if not name.endswith(_NOT_REQUIRED)}
    found = {name: _found(folder, name, digest) for name, digest in expected.items()}
    if missing := [name for name, file in found.items() if not file.is_file()]:
        raise InputError(
            f"{count(len(missing), 'input')} can't be found under {folder}: {listing(missing, most=5)}. "
            "Name a folder that holds them with --inputs."
        )
    digests = checksums(found.values())
    if changed := [file for name, file in found.items() if digests[file] != expected[name]]:
        raise InputError(
            *(
                f"{file}: this has changed since the run: its SHA-256 differs. Get the file that was used."
                for file in changed
            )
        )
    homes = {Path(name).parent: file.parent for name, file in found.items()}

    def moved(keys: Any) -> Any:
        if isinstance(keys, list):
            return [moved(own) for own in keys]
        if not isinstance(keys, dict):
            return keys
        keys = {key: moved(own) for key, own in keys.items()}
        if isinstance(name := keys.get("path"), str):  # of a file, of a folder of them, or with a blank in its name
            path = Path(name)
            return keys | {
                "path": found.get(name) or homes.get(path) or homes.get(path.parent, folder / path.parent) / path.name
            }
        return keys

    return make_project(moved(stored.project), folder)


def _found(folder: Path, name: str, digest: str) -> Path:
    """An input in its old place or, if that is empty, a file of its name and contents anywhere under the folder."""
    if (folder / name).is_file():
        return folder / name
    alike = checksums(file for file in sorted(folder.rglob(glob.escape(Path(name).name))) if file.is_file())
    return next((file for file in alike if alike[file] == digest), next(iter(alike), folder / name))


def repeated(project: Project, stored: StoredResult, output: Path | None, progress: Progress) -> Layers:
    """The layers that the command which made a result gives now. They are written too, if there is an `output`."""
    if project.batch:
        with tempfile.TemporaryDirectory() as folder:
            batch(project, output or folder, progress=progress)
            return read_result(Path(output or folder, RUN_FILES.geopackage)).layers
    result = (estimate if "abundance" in stored.layers else run)(project, progress=progress)
    if output:
        result.write(output)
    return result.layers


def differences(before: Layers, now: Layers, version: str = __version__) -> Iterator[str]:
    """Each layer whose declared fields or shapes are not the same, of those that an earlier `version` could make."""
    skipped = {
        *_RECORDS,
        *_NOT_YET_IN.get(version, ()),
        *CONTEXT_LAYERS,
        *(WATER_LAYERS if "abundance" in before else ()),
    }
    for name in (name for name in LAYERS if name not in skipped and (name in before or name in now)):
        old, new = before.get(name), now.get(name)
        if old is None or new is None:
            yield f"{name} is only in the {'new' if old is None else 'stored'} result."
        elif len(old) != len(new):
            yield f"{name} had {count(len(old), 'row')}, and now has {len(new):,}."
        elif changed := list(_changed(name, old, new)):
            yield f"{name} differs in {listing(changed)}."


def _changed(name: str, old: pd.DataFrame, new: pd.DataFrame) -> Iterator[str]:
    for field in (field for field in LAYERS[name].fields if field.name in old):
        if field.kind == "text":
            same = old[field.name].fillna("").tolist() == new[field.name].fillna("").tolist()
        else:
            first, second = (layer[field.name].to_numpy(float, na_value=np.nan) for layer in (old, new))
            same = np.allclose(first, second, rtol=_SAME, atol=_SAME, equal_nan=True)
        yield from [] if same else [field.name]
    if LAYERS[name].geometry:
        first, second = (shapely.normalize(layer.geometry.to_numpy()) for layer in (old, new))
        are_missing = shapely.is_missing(first) & shapely.is_missing(second)
        redrawn = ~are_missing & ~shapely.equals_exact(first, second, _SAME_M)
        yield from [] if all(map(_is_same_area, first[redrawn], second[redrawn])) else ["its shapes"]


def _is_same_area(old: Geometry | None, new: Geometry | None) -> bool:
    """Whether two polygons with other vertices cover the same ground, but for slivers narrower than `_SAME_M`."""
    if old is None or new is None or not (old.area and new.area):
        return False
    slivers = shapely.get_parts(valid(old) ^ valid(new))
    return bool((shapely.area(shapely.buffer(slivers, -_SAME_M / 2)) < _SAME_M**2).all())
