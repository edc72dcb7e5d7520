"""`crithab init`: trying the readings of the files, from the likeliest on, until one runs."""

import tomllib
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

from crithab.messages import InputError, Progress, listing, located
from crithab.project import Source, catalogue_names, find_species, make_project, validated
from crithab.workflows.init.barriers import with_barriers_taken
from crithab.workflows.init.dataset import Dataset, of_kind
from crithab.workflows.init.draft import Draft, Entry, commented_out
from crithab.workflows.init.inventory import inventory
from crithab.workflows.init.lake import surveyed_lake, unsurveyed_lake
from crithab.workflows.init.records import record_entries
from crithab.workflows.init.streams import stream_entries, stream_layers
from crithab.workflows.init.surveys import surveys_in
from crithab.workflows.run import run

Trial = Callable[[list[Entry]], str]
"""What stops some keys from running, if anything does."""

_HEADING = "Written by crithab init. Check each guess. Paths are relative to this file."
NOTHING_FOUND = "No lake or stream was found. Name a DEM, soundings, contours, an outline or stream lines."
_BLANK_DRAFT = (
    Entry("lake", "outline", "shore.gpkg", "For a lake, its shore or its depths, or both:", False),
    Entry("lake.bathymetry", "dem", "depths.tif", "Or else soundings, or contours.", False),
    Entry("streams", "lines", "streams.gpkg", "For streams, their centre lines:", False),
)


def draft_project(
    paths: Sequence[Path],
    folder: Path,
    name: str | None,
    species: str | None,
    progress: Progress,
    *,
    crs: str | None = None,
    units: str | None = None,
) -> tuple[str, str]:
    """A project file's text, and what stops it from running, if anything does."""
    top = _name_and_species(name or _name_of(paths), species)
    found = inventory(paths, _checked_crs(crs))
    trial, fish = _trial_runner(top[:1], folder, progress), find_species(species, Path.cwd()) if species else None
    lake, refusals = _lake(found, units, trial)
    streams = stream_entries(stream_layers(found), found, has_lake=bool(lake))
    if lake and streams and not trial(lake) and (fault := trial([*lake, *streams])):
        streams = commented_out(streams, f"CHECK: the streams are left out until this is settled: {fault}")

    water = [*lake, *streams]
    problem = trial(water) if water else NOTHING_FOUND
    records = record_entries(found, fish)
    if records and records[0].on:
        taken = with_barriers_taken(water)
        if fault := problem or _trial_runner(top, folder, progress)([*taken, *records]):
            records = commented_out(records, f"CHECK: these records are left out until this is settled: {fault}")
        else:
            water = taken
    entries = [*top, *(water or _BLANK_DRAFT), *records]
    remarks = [_HEADING, *([f"TO DO: {problem}"] if problem else []), *refusals, *_remarks_on(found, entries)]
    return Draft(folder, entries, remarks).text(), problem


def _trial_runner(top: Sequence[Entry], folder: Path, progress: Progress) -> Trial:
    """A function that runs a project of some entries under `top`, and returns its problems. Each is run only once."""

    @cache
    def problem_in(text: str) -> str:
        try:
            run(make_project(tomllib.loads(text), folder), progress=progress)
        except InputError as error:
            return " ".join(error.problems)
        return ""

    def trial(entries: list[Entry]) -> str:
        used = [entry._replace(comment="") for entry in entries if entry.on]
        if unplaced := [own.value.path.name for own in used if isinstance(own.value, Source) and own.value.crs == ""]:
            return (
                f"{listing(unplaced)}: nothing says what coordinate system this is in. Fill in crs with a code such "
                'as "EPSG:32610", or delete the project and run init again with --crs.'
            )
        if blanks := [entry.key for entry in used if entry.value == ""]:
            return f"The files do not show {listing(blanks)}. Fill it in."
        return problem_in(Draft(folder, [*top, *used]).text())

    return trial


def _lake(found: Sequence[Dataset], units: str | None, trial: Trial) -> tuple[list[Entry], list[str]]:
    """The likeliest survey that runs, and why any likelier did not. Failing that, the best lake that there is."""
    surveys, refused = surveys_in(found), dict[Dataset, str]()
    credible = [survey for survey in surveys if survey.is_credible]
    for survey in credible:
        if not (problem := trial(entries := surveyed_lake(survey, surveys, units))):
            return entries, [f"CHECK: not used: {fault}" for item, fault in refused.items() if item is not survey.item]
        refused.setdefault(survey.item, problem)

    # Heights or contours that are tied to no lake, by a name or an outline, may well be those of the land.
    tied = [survey for survey in credible if survey.shores or survey.is_named or survey.item.crs_is == "unknown"]
    unsurveyed = unsurveyed_lake(found)
    has_other_water = bool(unsurveyed or of_kind(found, "streams"))
    if pending := tied or ([] if has_other_water else credible):
        return surveyed_lake(pending[0], surveys, units), []
    reasons = {survey.item: "its values do not deepen away from a shore." for survey in surveys} | refused
    return unsurveyed, [f"CHECK: {item.name} is not taken as a lake's bed: {why}" for item, why in reasons.items()]


def _checked_crs(crs: str | None) -> str | None:
    if crs is None:
        return None
    with located("--crs"):
        return validated(Source, {"path": ".", "crs": int(crs) if crs.isdecimal() else crs}, Path()).crs


def _name_and_species(name: str, species: str | None) -> list[Entry]:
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


def _remarks_on(found: Sequence[Dataset], entries: Sequence[Entry]) -> Iterator[str]:
    """On the files that were guessed at, could not be read, or have no part in the draft."""
    named = {(entry.value.path, entry.value.layer) for entry in entries if isinstance(entry.value, Source)}
    keys = {entry.key: entry.value for entry in reversed(entries) if entry.table == "records"}
    named |= {(own.value, keys.get("layer")) for own in entries if own.table == "records" and own.key == "path"}
    unused = [item for item in found if (item.source.path, item.source.layer) not in named]
    if guessed := listing(dict.fromkeys(own.name for own in found if own.crs_is == "guessed" and own not in unused)):
        yield f"CHECK: the crs of {guessed} is guessed from the files beside it."
    if unplaced := listing(dict.fromkeys(item.name for item in found if item.crs_is == "unknown")):
        yield f"CHECK: with no coordinate system, {unplaced} could not be compared with the other files. See --crs."
    yield from (f"Not read: {item.name}: {item.problem}" for item in unused if item.problem)
    yield from (f"CHECK: {item.name} is not used: {item.doubt}." for item in unused if item.doubt)
    if others := listing(dict.fromkeys(item.name for item in unused if not item.problem and not item.doubt), 20):
        yield f"Also found, and not used: {others}."
    if len(of_kind(found, "soundings")) > 1 and any(entry.key == "soundings" and entry.on for entry in entries):
        yield "CHECK: if this lake's soundings are in several files, give soundings a list of them all."
