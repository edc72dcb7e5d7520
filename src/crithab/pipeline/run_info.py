"""The record of a run, from which it can be audited and repeated."""

import json
import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from crithab import schema
from crithab.notes import Notes
from crithab.pipeline.inputs import Inputs
from crithab.project import Project
from crithab.project.species import CATALOGUE
from crithab.readers.crs import crs_name
from crithab.readers.fingerprint import checksums
from crithab.version import FORMAT_VERSION, __version__


def run_info_layer(project: Project, inputs: Inputs, notes: Notes) -> pd.DataFrame:
    folder = project.file.parent if project.file else Path.cwd()
    entries = {
        "version": __version__,
        "format_version": str(FORMAT_VERSION),
        "crs": crs_name(inputs.crs),
        "project": json.dumps(_plain(project.model_dump(exclude_none=True), folder), ensure_ascii=False),
        **{f"sha256:{_relative(file, folder)}": digest for file, digest in checksums(inputs.files).items()},
        **{f"note:{number}": text for number, text in enumerate(notes.remarks, 1)},
        **{f"warning:{number}": text for number, text in enumerate(notes.warnings, 1)},
    }
    return schema.RUN_INFO.frame({"key": key, "value": value} for key, value in entries.items())


def _plain(value: Any, folder: Path) -> Any:
    """A value as strict JSON can hold it."""
    if isinstance(value, dict):
        return {key: _plain(item, folder) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item, folder) for item in value]
    if isinstance(value, Path):
        return _relative(value, folder)
    return "inf" if value == math.inf else value


def _relative(file: Path, folder: Path) -> str:
    """Results are passed around, so they name files from the project's folder and not from the user's home."""
    if file.parent == CATALOGUE:
        return f"catalogue/{file.name}"
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return file.as_posix()
