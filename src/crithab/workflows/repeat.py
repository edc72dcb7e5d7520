"""`crithab repeat`: finding a stored result's inputs, checking that they are the same files, and running it again."""

import glob
import tempfile
from pathlib import Path
from typing import Any

from crithab.messages import InputError, Progress, count, listing
from crithab.project import Project, make_project
from crithab.readers.checksums import checksums
from crithab.readers.results import StoredResult, read_result
from crithab.schema import Layers
from crithab.workflows.batch.run import batch
from crithab.workflows.estimate.run import estimate
from crithab.workflows.run import run
from crithab.writers.output_files import RUN_FILES

# The first are in the record, and a GIS adds, changes and removes the rest. If one matters, the layers will differ.
_NOT_REQUIRED = (".toml", ".aux.xml", ".ovr", ".lock")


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
