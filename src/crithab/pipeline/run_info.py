"""The record of a run, from which it can be audited and repeated."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from pyproj import CRS

from crithab.notes import Notes
from crithab.project import Project
from crithab.project.species_file import CATALOGUE
from crithab.project.tables import plain
from crithab.readers.crs import crs_name
from crithab.readers.fingerprint import checksums
from crithab.schema import LAYERS
from crithab.version import FORMAT_VERSION, __version__


def run_info_layer(project: Project, crs: CRS, files: Sequence[Path], notes: Notes) -> pd.DataFrame:
    folder = project.file.parent if project.file else Path.cwd()
    resolved = plain(project.model_dump(exclude_none=True), lambda file: _relative(file, folder))
    entries = {
        "version": __version__,
        "format_version": str(FORMAT_VERSION),
        "crs": crs_name(crs),
        "project": json.dumps(resolved, ensure_ascii=False),
        **{f"sha256:{_relative(file, folder)}": digest for file, digest in checksums(files).items()},
        **{f"note:{number}": text for number, text in enumerate(notes.remarks, 1)},
        **{f"warning:{number}": text for number, text in enumerate(notes.warnings, 1)},
    }
    return LAYERS["run_info"].frame({"key": key, "value": value} for key, value in entries.items())


def _relative(file: Path, folder: Path) -> str:
    """Results are passed around, so they name files from the project's folder and not from the user's home."""
    if file.parent == CATALOGUE:
        return f"catalogue/{file.name}"
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return file.as_posix()
