"""Trying each reading of the files until one runs."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from crithab.drafting.draft import Draft, Entry
from crithab.drafting.inventory import Found, inventory
from crithab.drafting.lake import lake_options
from crithab.drafting.streams import stream_entries
from crithab.errors import InputError
from crithab.phrasing import listing
from crithab.pipeline import run
from crithab.progress import Progress
from crithab.project import Project
from crithab.project.species_file import catalogue_names, find_species
from crithab.project.tables import validated

_HEADING = "Written by crithab init. Check each guess. Paths are relative to this file."


@dataclass(frozen=True)
class Drafted:
    """`problem` is what stops the project from running, if anything does."""

    draft: Draft
    problem: str = ""


def drafted(paths: Sequence[Path], folder: Path, name: str | None, species: str | None, progress: Progress) -> Drafted:
    found, remarks = inventory(paths), [_HEADING]
    top = _top(name or _name_of(paths), species)

    def problem_with(entries: list[Entry]) -> str:
        try:
            run(validated(Project, tomllib.loads(Draft(folder, [top[0], *entries]).text()), folder), progress=progress)
        except InputError as error:
            return " ".join(error.problems)
        return ""

    lake, refused = list[Entry](), list[tuple[list[Entry], str]]()
    for option in lake_options(found):
        if not (problem := problem_with(option)):
            lake = option
            break
        refused.append((option, problem))
    streams = stream_entries(found, has_lake=bool(lake))
    problem = problem_with([*lake, *streams]) if streams else ""
    if problem and lake:
        streams = [entry._replace(on=False) for entry in streams]
        streams[0] = streams[0]._replace(comment=f"The streams are left out until this is settled: {problem}")
        problem = ""
    if not lake and not streams:
        if not refused:
            faults = [f"{item.name}: {item.problem}" for item in found if item.problem]
            seen = f"Looked at: {listing(item.name for item in found)}." if found else "There are no data files."
            raise InputError(
                f"No lake or stream was found. {seen} Name a DEM, soundings, contours, an outline or stream lines.",
                *faults,
            )
        lake, problem = refused.pop(0)

    entries = [*top, *lake, *streams]
    remarks += [f"TO DO: {problem}"] if problem else []
    remarks += dict.fromkeys(f"Not used: {fault}" for _, fault in refused if not _is_used(fault, entries))
    remarks += _unused(found, Draft(folder, entries, remarks).text())
    return Drafted(Draft(folder, entries, remarks), problem)


def _top(name: str, species: str | None) -> list[Entry]:
    if species is None:
        hint = f"For the habitat that a fish needs, give a species file or one of: {listing(catalogue_names(), 30)}."
        return [Entry("", "name", name), Entry("", "species", "lake-charr", hint, False)]
    try:
        find_species(species, Path.cwd())
    except ValueError as error:
        raise InputError(f"--species: {error}") from error
    return [
        Entry("", "name", name),
        Entry("", "species", Path(species).resolve() if Path(species).is_file() else species),
    ]


def _name_of(paths: Sequence[Path]) -> str:
    first = paths[0].resolve()
    words = (first if first.is_dir() else first.parent).name.replace("-", " ").replace("_", " ").strip()
    return (words.title() if words.islower() else words) or "My lake"


def _is_used(fault: str, entries: Sequence[Entry]) -> bool:
    return any(fault.startswith(f"{entry.value.path.name} ") for entry in entries if hasattr(entry.value, "path"))


def _unused(found: Sequence[Found], text: str) -> list[str]:
    unread = [f"Not read: {item.name}: {item.problem}" for item in found if item.problem]
    others = [
        item.name for item in found if not item.problem and str(item.source.layer or item.source.path.name) not in text
    ]
    more = [item.name for item in found if item.kind == "soundings" and item.name in others and "\nsoundings =" in text]
    return [
        *unread,
        *([f"Also found, and not used: {listing(others, 20)}."] if others else []),
        *([f"CHECK: if {listing(more)} has more of this lake's soundings, put them all in one file."] if more else []),
    ]
