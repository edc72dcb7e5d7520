"""Knowing crithab's own files by their recorded hashes, so that none that someone has changed is lost."""

import hashlib
import json
import shutil
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from crithab.messages import KeptFileWarning
from crithab.threads import in_threads
from crithab.writers.gis.exports import SHAPEFILE_PARTS

_SQLITE = b"SQLite format 3\0"
# A program that only opens a database may change these bytes of its header: its journal's mode, and counters.
_VOLATILE = (slice(18, 20), slice(24, 28), slice(92, 100))
_MADE_BY_A_GIS = (".aux.xml", ".ovr")


def record_name(stem: str) -> str:
    return f".{stem}-files.json"


def recorded(folder: Path, stem: str) -> dict[str, str]:
    """Each file's hash as it was written, by its path in the folder. Release 0.1.0 kept none."""
    with suppress(OSError, ValueError):
        if isinstance(found := json.loads((folder / record_name(stem)).read_bytes()), dict):
            return found
    return {}


def write_record(new: Path, stem: str, earlier: Mapping[str, str], outputs: Sequence[str]) -> None:
    """Write the hashes of the files in `new`, and keep those of any earlier files that are not `outputs` now."""
    hashes = {name: own for name, own in earlier.items() if name not in outputs}
    written = [name for name in outputs if (new / name).is_file()]
    hashes |= zip(written, in_threads(content_hash, (new / name for name in written)), strict=True)
    (new / record_name(stem)).write_text(json.dumps(hashes, indent=0, sort_keys=True), encoding="utf-8")


def content_hash(file: Path) -> str:
    with file.open("rb") as contents:
        header = bytearray(contents.read(100))
        for part in _VOLATILE if header.startswith(_SQLITE) else ():
            header[part] = bytes(part.stop - part.start)
        return hashlib.file_digest(contents, lambda: hashlib.sha256(header)).hexdigest()


def edited(folder: Path, outputs: Iterable[str], hashes: Mapping[str, str]) -> list[str]:
    """The outputs that differ from their `hashes`, with a shapefile's other parts. With no hashes, all GIS data."""
    there = [name for name in outputs if (folder / name).is_file() and not name.endswith(_MADE_BY_A_GIS)]
    changed = [
        name
        for name in there
        if (hashes or name.endswith((".gpkg", ".shp"))) and content_hash(folder / name) != hashes.get(name)
    ]
    shapefiles = {Path(name).with_suffix("") for name in changed if Path(name).suffix[1:] in SHAPEFILE_PARTS}
    return [name for name in there if name in changed or Path(name).with_suffix("") in shapefiles]


def keep_copies(folder: Path, names: Sequence[str]) -> Path | None:
    """In a new folder, under their own names, so that a shapefile's parts stay together. Returns that folder."""
    if not names:
        return None
    kept = next(own for number in range(1, 10**6) if not (own := folder / "kept" / str(number)).exists())
    for name in names:
        (kept / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(folder / name, kept / name)
    return kept


def say_kept(kept: Path, names: Sequence[str], *, had_record: bool) -> None:
    why = "had been changed since crithab wrote them" if had_record else "might have been edited"
    warnings.warn(f"These files {why}, so they are kept in {kept}: {', '.join(names)}.", KeptFileWarning, stacklevel=5)
