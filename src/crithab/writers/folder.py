"""Replacing the outputs in a folder all together, or not at all."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from crithab.errors import InputError
from crithab.schema import LAYERS

# Everything a run may write, with what a GIS caches beside it. No other file in the folder is touched.
_OUTPUTS = (
    "habitat.gpkg",
    "map.html",
    "depth.tif",
    "depth.tif.aux.xml",
    "depth.tif.ovr",
    *(f"tables/{name}.csv" for name in LAYERS),
)
_STAGING = ".crithab-unfinished-"
_ABANDONED_S = 3600


def check_writable(folder: Path) -> None:
    """Refuse a folder whose earlier result can't be replaced safely."""
    for path in (folder / "tables", folder, *folder.parents):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: this is a file, where a folder is needed. Choose another output folder.")
    for ending in ("-wal", "-journal"):
        if (folder / f"habitat.gpkg{ending}").exists():
            raise InputError(
                f"{folder / 'habitat.gpkg'}: it is open in another program such as QGIS (it has a {ending} file), so "
                "it was left as it is. Close it there, or choose another output folder. If it is closed already, open "
                "and close it once in QGIS, which saves any pending edits."
            )


@contextmanager
def replacing(folder: Path, *, keep: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder, whose files then take the place of the outputs in `folder`. `keep` is never replaced."""
    check_writable(folder)
    for file in keep:
        if file.exists() and any((folder / name).exists() and file.samefile(folder / name) for name in _OUTPUTS):
            raise InputError(
                f"{file}: this input has the name of an output and would be lost. Choose another output folder."
            )
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(folder)
        with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder, ignore_cleanup_errors=True) as work:
            new, old = Path(work, "new"), Path(work, "old")
            new.mkdir()
            yield new
            check_writable(folder)
            _swap(new, old, folder)
    except OSError as error:
        raise InputError(
            f"{error.filename2 or error.filename or folder}: it can't be written ({error.strerror or error}), so the "
            "earlier results were left as they are. Close any program that has them open, or choose another folder."
        ) from error
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _swap(new: Path, old: Path, folder: Path) -> None:
    """Each file is replaced in one step, so none is ever absent or half written; a failure puts the old ones back."""
    (old / "tables").mkdir(parents=True)
    (folder / "tables").mkdir(exist_ok=True)
    for name in _OUTPUTS:
        if (folder / name).exists():
            _link_or_copy(folder / name, old / name)
    done = []
    try:
        for name in _OUTPUTS:
            _put(new / name, folder / name)
            done.append(name)
    except BaseException:
        for name in done:
            _put(old / name, folder / name)
        raise


def _put(source: Path, target: Path) -> None:
    if source.exists():
        source.replace(target)
    else:
        target.unlink(missing_ok=True)


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _clear_abandoned(folder: Path) -> None:
    for staging in folder.glob(f"{_STAGING}*"):
        if time.time() - staging.stat().st_mtime > _ABANDONED_S:
            shutil.rmtree(staging, ignore_errors=True)
