"""Checksums of the inputs, so that a result can be tied to the files it came from."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def parts_of(path: Path) -> list[Path]:
    """The files that make up a dataset."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    if path.suffix.lower() == ".shp":
        beside = (file for file in path.parent.iterdir() if file.stem == path.stem)
        return sorted(file for file in beside if file.suffix.lower() in _SHAPEFILE_PARTS)
    return [path]


def checksums(files: Iterable[Path]) -> dict[Path, str]:
    """Each file's SHA-256."""
    digests = {}
    for file in dict.fromkeys(files):
        with file.open("rb") as stream:
            digests[file] = hashlib.file_digest(stream, "sha256").hexdigest()
    return digests
