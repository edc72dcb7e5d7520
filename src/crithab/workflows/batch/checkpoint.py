"""The lakes that are done, kept as each one finishes, so that a batch can be stopped at any moment."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from crithab.messages import InputError
from crithab.workflows.batch.jobs import Job
from crithab.workflows.batch.one_job import JobRows

NAME = "batch-progress.sqlite"

_FIXES = {
    sqlite3.SQLITE_BUSY: "Wait for the other batch in this folder",
    sqlite3.SQLITE_FULL: "The disk is full. Free some room and run it again, which keeps the lakes that are done",
    sqlite3.SQLITE_READONLY: "Get permission to write there",
}

_SETUP = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA secure_delete = ON;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS lakes (lake_id TEXT PRIMARY KEY, fingerprint TEXT, crs TEXT);
CREATE TABLE IF NOT EXISTS features (lake_id TEXT, layer TEXT, species TEXT, fields TEXT, shape BLOB);
CREATE INDEX IF NOT EXISTS by_lake ON features (lake_id, layer);
COMMIT;
"""


class Checkpoint:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def remaining(self, jobs: Sequence[Job]) -> list[Job]:
        """The jobs that are still to do. What was kept for any other lake, or from other inputs, is dropped."""
        wanted = {(job.lake_id, job.fingerprint) for job in jobs}
        kept = set(self._database.execute("SELECT lake_id, fingerprint FROM lakes"))
        with self._database:
            for table in ("lakes", "features"):
                self._database.executemany(f"DELETE FROM {table} WHERE lake_id = ?", [own[:1] for own in kept - wanted])
        return [job for job in jobs if (job.lake_id, job.fingerprint) not in kept]

    def add(self, job: Job, outcome: JobRows) -> None:
        with self._database:
            fingerprint = job.fingerprint if outcome.final else ""
            self._database.execute("INSERT INTO lakes VALUES (?, ?, ?)", (job.lake_id, fingerprint, outcome.crs))
            rows = ((job.lake_id, *row) for row in outcome.rows)
            self._database.executemany("INSERT INTO features VALUES (?, ?, ?, ?, ?)", rows)

    def systems(self) -> dict[str, str]:
        """The CRS of each lake that was measured."""
        return dict(self._database.execute("SELECT lake_id, crs FROM lakes WHERE crs != ''"))

    def rows(self, layer: str, lake_id: str) -> list[tuple[str | None, str, bytes | None]]:
        query = "SELECT species, fields, shape FROM features WHERE lake_id = ? AND layer = ? ORDER BY rowid"
        return self._database.execute(query, (lake_id, layer)).fetchall()


@contextmanager
def open_checkpoint(folder: Path) -> Iterator[Checkpoint]:
    path = folder / NAME
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path, timeout=1)) as database:
            database.executescript(_SETUP)
            yield Checkpoint(database)
    except sqlite3.Error as error:
        fix = _FIXES.get(getattr(error, "sqlite_errorcode", 0), "Delete it to start afresh")
        raise InputError(f"{path}: it can't be used ({error}). {fix}, or choose another folder.") from error
    except OSError as error:
        raise InputError(f"{path}: it can't be written ({error.strerror}). Choose another folder.") from error
