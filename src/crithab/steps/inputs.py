"""Reading the files of the lake and its streams, and gathering all that is wrong with them."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import reduce
from operator import attrgetter, getitem
from pathlib import Path
from typing import Any

import pandas as pd
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.lake.curve import AreaCurve
from crithab.messages import InputError, Notes, NothingHereError, Problems, Progress
from crithab.project import Lake, Source, Streams, located_in, read_toml, validated
from crithab.project.source import files_of
from crithab.readers.area_table import read_area_table
from crithab.readers.contours import Contours, read_contours
from crithab.readers.crs import Extent, working_crs
from crithab.readers.datums import USUAL_ERROR_M, note_shift
from crithab.readers.dem import Dem, read_dem
from crithab.readers.outline import Outline, lake_outline
from crithab.readers.profiles import read_profiles
from crithab.readers.rasters.band import open_raster
from crithab.readers.rasters.mosaic import mosaic
from crithab.readers.soundings import main_extent, read_soundings, sounding_points
from crithab.readers.streams import StreamData, read_streams
from crithab.readers.vectors.features import extent_of, read_features
from crithab.readers.walls import read_walls

KEYS = {
    "outline": "lake.outline",
    "dem": "lake.bathymetry.dem",
    "contours": "lake.bathymetry.contours",
    "soundings": "lake.bathymetry.soundings",
    "lines": "streams.lines",
}
_NOWHERE = "EPSG:6933"  # for a lake that has no place: any system in metres would do

Files = Mapping[str, tuple[Any, ...]]
Opened = Mapping[str, list[Any]]


@dataclass(frozen=True)
class Inputs:
    """The files' contents in `crs`, the working coordinate system. `in_batch`, a file may hold other lakes too.

    A lake that is known only by its `curve` has a circle of its area as an `outline`, which no output shows.
    """

    crs: CRS
    outline: Outline | None = None
    dem: Dem | None = None
    soundings: pd.DataFrame | None = None
    contours: Contours | None = None
    streams: StreamData | None = None
    in_batch: bool = False
    curve: AreaCurve | None = None
    walls: MultiPolygon | None = None
    profiles: pd.DataFrame | None = None


def read_inputs(
    lake: Lake | None,
    streams: Streams | None,
    wanted_crs: str | None,
    notes: Notes,
    progress: Progress,
    *,
    margin_m: float = 0,
    in_batch: bool = False,
) -> Inputs:
    """Read every file, and raise all their problems together. A DEM is read to `margin_m` beyond the outline."""
    settings, problems = lake.bathymetry if lake else None, Problems()
    tables = (table for table in (lake, settings, streams) if table)
    sources = {name: files_of(source) for table in tables for name, source in table if name in KEYS and source}
    opened = _opened(sources, problems, notes, are_depths=not settings or settings.values == "depth")
    crs = outline = dem = soundings = contours = lines = None
    with problems.gathered():
        crs = working_crs(site, wanted_crs, notes) if (site := _site(opened)) else None
    if crs is None:
        problems.raise_any()
        crs = CRS(_NOWHERE)

    @contextmanager
    def reading(name: str) -> Iterator[None]:
        with problems.gathered(), located_in(sources[name][0], KEYS[name]):
            yield

    def files(name: str) -> list[tuple[Any, Any]]:
        return list(zip(sources[name], opened[name], strict=True))

    _note_shifts(opened, sources, crs, notes)
    if streams and "lines" in opened:
        with problems.gathered():
            lines = read_streams(streams, opened["lines"][0], crs, notes)
    if "outline" in opened:
        with reading("outline"):
            is_filtered = in_batch or bool(sources["outline"][0].where)
            outline = lake_outline(opened["outline"][0], crs, filtered=is_filtered, notes=notes)
    if settings and (outline or "outline" not in sources):
        shape = outline.shape if outline else None
        if "dem" in opened:
            with reading("dem"):
                raster = opened["dem"][0]
                dem = read_dem(raster, settings, crs, shape, margin_m=margin_m, notes=notes, progress=progress)
        if "contours" in opened:
            with problems.gathered():
                contours = read_contours(files("contours"), settings, crs, shape, notes)
        if "soundings" in opened:
            with problems.gathered():
                water = shape or (contours and contours.shore)
                soundings = read_soundings(
                    files("soundings"), settings, crs, water, notes, in_batch=in_batch and bool(shape)
                )
    inputs = Inputs(crs, outline, dem, soundings, contours, lines, in_batch)
    if lake and (outline or "outline" not in sources):
        inputs = _with_tables(inputs, lake, problems, notes)
    problems.raise_any()
    return inputs


@contextmanager
def may_be_empty(source: Source, key: str, notes: Notes, *, in_batch: bool, has_lake: bool) -> Iterator[None]:
    """In a batch, a region's file that has nothing for this lake or watershed draws a warning, and not an error."""
    try:
        yield
    except NothingHereError:
        if not in_batch:
            raise
        place = "lake" if has_lake else "watershed"
        text = f"{source.path.name} ({key}) has nothing in this {place}, which is taken to have none."
        notes.warn(f"empty {key}", text)


def _with_tables(inputs: Inputs, lake: Lake, problems: Problems, notes: Notes) -> Inputs:
    """With the files that say nothing of where the lake is."""
    water = inputs.outline.shape if inputs.outline else inputs.contours.shore if inputs.contours else None
    if (settings := lake.bathymetry) and settings.table:
        with problems.gathered(), located_in(settings.table, "lake.bathymetry.table"):
            curve = read_area_table(settings.table, settings, water.area if water else None, notes)
            inputs = replace(inputs, curve=curve, outline=inputs.outline or _circle(curve.area_m2[0]))
    if lake.walls:
        with problems.gathered(), located_in(lake.walls, "lake.walls"):
            inputs = replace(inputs, walls=read_walls(lake.walls, inputs.crs, water, notes, in_batch=inputs.in_batch))
    profiles = []
    for file in files_of(lake.profiles):
        with problems.gathered(), located_in(file, "lake.profiles"):
            profiles.append(read_profiles(file, notes, may_be_empty=inputs.in_batch))
    return replace(inputs, profiles=pd.concat(found) if (found := [own for own in profiles if len(own)]) else None)


def _circle(area_m2: float) -> Outline:
    unit = shapely.Point(0, 0).buffer(1, 90)
    circle = shapely.transform(unit, lambda xy: xy * math.sqrt(area_m2 / unit.area))
    return Outline(MultiPolygon([circle]), pd.DataFrame(index=[0]))


def source_problems(project_file: Path) -> list[str]:
    """What is wrong with the files that a project names, for when the project itself does not load."""
    sources, problems = dict[str, tuple[Source, ...]](), Problems()
    for name, key in KEYS.items():
        with suppress(InputError, KeyError, TypeError):
            value = reduce(getitem, key.split("."), read_toml(project_file))
            source = validated(Source, value, project_file.resolve().parent)
            sources |= {} if source.blanks else {name: (source,)}
    _opened(sources, problems, Notes())
    return problems.found


def _opened(sources: Files, problems: Problems, notes: Notes, *, are_depths: bool = True) -> Opened:
    """The DEM's header and the other files' features, each in its own CRS. A kind with a bad file is left out."""
    opened: dict[str, list[Any]] = {}
    for name in (name for name in KEYS if name in sources):
        found = []
        for source in sources[name]:
            with problems.gathered(), located_in(source, KEYS[name]):
                if name == "dem":
                    found.append(open_raster(source, name, notes))
                elif name == "soundings":
                    found.append(sounding_points(source, _site({name: found, **opened}), notes))
                else:
                    found.append(read_features(source, name, notes, with_z=name != "outline"))
        if len(found) == len(sources[name]):
            with problems.gathered(), located_in(sources[name][0], KEYS[name]):
                opened[name] = [mosaic(found, notes, are_depths=are_depths)] if name == "dem" and found[1:] else found
    return opened


def _note_shifts(opened: Opened, sources: Files, crs: CRS, notes: Notes) -> None:
    """A shift is held to the size of a DEM's cells only if it moves one input against another."""
    of_kind: dict[str, Callable[[Any], Extent]] = {"dem": attrgetter("extent"), "soundings": main_extent}
    extents = {name: [*map(of_kind.get(name, extent_of), own)] for name, own in opened.items()}
    error_m, datums = USUAL_ERROR_M, [own.crs.datum for found in extents.values() for own in found]
    if "dem" in extents and any(datum != datums[0] for datum in datums):
        left, bottom, right, top = extents["dem"][0].seen_in(crs).bounds
        error_m = math.sqrt((right - left) * (top - bottom) / math.prod(opened["dem"][0].grid.shape))
    for name, found in extents.items():
        for source, extent in zip(sources[name], found, strict=False):
            note_shift(source.path.name, extent, crs, notes, error_m=error_m, can_detour=name not in of_kind)


def _site(opened: Opened) -> Extent | None:
    """Where the site is, from the file that says so best."""
    first = {name: own[0] for name, own in opened.items() if own}
    if "outline" in first:
        extent = extent_of(first["outline"])
        return extent.seen_in(first["dem"].crs) if "dem" in first else extent  # so that the DEM's grid is kept
    if "soundings" in first:
        return main_extent(first["soundings"])
    if "dem" in first:
        return first["dem"].extent
    return next((extent_of(first[name]) for name in ("contours", "lines") if name in first), None)
