"""Checking a stored result: that its inputs are the same files, and that they give the same layers again."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from crithab.errors import InputError
from crithab.phrasing import count, listing
from crithab.project.model import Project, project_from
from crithab.readers.fingerprint import checksums
from crithab.readers.results import Stored
from crithab.schema import LAYERS

_SAME = 1e-6  # relatively, for figures
_SAME_M = 0.001


def stored_project(stored: Stored, folder: Path) -> Project:
    """The project of a result, with its inputs in a folder. The TOML files are in the record, and need not be there."""
    expected = {folder / name: digest for name, digest in stored.checksums.items() if not name.endswith(".toml")}
    if missing := [file for file in expected if not file.is_file()]:
        raise InputError(
            f"{count(len(missing), 'input')} can't be found: {listing(missing, most=5)}. "
            "Name the folder that the project file was in with --inputs."
        )
    if changed := [file for file, digest in checksums(expected).items() if digest != expected[file]]:
        raise InputError(
            *(
                f"{file}: this has changed since the run: its SHA-256 differs. Get the file that was used."
                for file in changed
            )
        )
    return project_from(stored.project, folder)


def differences(before: Mapping[str, pd.DataFrame], now: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """Each layer whose declared fields or shapes are not the same."""
    for name in (name for name in LAYERS if name != "run_info" and (name in before or name in now)):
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
        if not (
            shapely.equals_exact(first, second, _SAME_M) | shapely.is_missing(first) & shapely.is_missing(second)
        ).all():
            yield "its shapes"
