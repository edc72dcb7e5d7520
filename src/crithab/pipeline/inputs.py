"""Reading all of a project's files, and gathering what is wrong with them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import reduce
from operator import attrgetter, getitem
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from crithab.errors import InputError, Problems
from crithab.notes import Notes
from crithab.progress import Progress
from crithab.project import Project
from crithab.project.source import Source, about
from crithab.project.tables import validated
from crithab.project.toml_file import read_toml
from crithab.readers.contours import Contours, read_contours
from crithab.readers.crs import Extent, working_crs
from crithab.readers.dem import Dem, read_dem
from crithab.readers.fingerprint import parts_of
from crithab.readers.outline import Outline, lake_outline
from crithab.readers.raster import Raster, open_raster
from crithab.readers.soundings import main_extent, near_lake, screened, sounding_points
from crithab.readers.streams import StreamData, read_streams
from crithab.readers.vector import extent_of, read_features

_KEYS = {
    "outline": "lake.outline",
    "dem": "lake.bathymetry.dem",
    "contours": "lake.bathymetry.contours",
    "soundings": "lake.bathymetry.soundings",
    "lines": "streams.lines",
}


@dataclass(frozen=True)
class Inputs:
    crs: CRS
    outline: Outline | None
    dem: Dem | None
    soundings: pd.DataFrame | None
    contours: Contours | None
    streams: StreamData | None
    files: list[Path]
    is_of_batch: bool  # so its files may hold other lakes too


@dataclass
class _Opened:
    """The files that say where the site is, each in its own CRS."""

    outline: gpd.GeoDataFrame | None = None
    dem: Raster | None = None
    contours: gpd.GeoDataFrame | None = None
    soundings: gpd.GeoDataFrame | None = None
    lines: gpd.GeoDataFrame | None = None

    @property
    def site(self) -> Extent | None:
        if self.outline is not None:
            # The DEM's CRS comes first, so that its grid is kept; the outline says where the site is.
            return extent_of(self.outline).seen_in(self.dem.crs) if self.dem else extent_of(self.outline)
        if self.soundings is not None:
            return main_extent(self.soundings)
        features = self.lines if self.contours is None else self.contours
        return self.dem.extent if self.dem else None if features is None else extent_of(features)


def read_inputs(
    project: Project, notes: Notes, progress: Progress, given: Mapping[str, gpd.GeoDataFrame] = {}
) -> Inputs:
    """`given` holds a batch's features for this lake, in place of one source."""
    problems, sources = Problems(), _sources(project)
    opened = _opened(sources, problems, notes, given)
    settings = project.lake.bathymetry if project.lake else None
    crs = outline = dem = soundings = contours = streams = None
    with problems.gathered():
        crs = working_crs(site, project.crs, notes) if (site := opened.site) else None
    if crs is None:
        raise InputError(*problems.found)

    if project.streams and opened.lines is not None:
        with problems.gathered():
            streams = read_streams(project.streams, opened.lines, crs, notes)
    if opened.outline is not None:
        with _reading("outline", sources, problems):
            outline = lake_outline(opened.outline, crs, filtered=bool(sources["outline"].where or given), notes=notes)
    if settings and (outline or "outline" not in sources):
        shape = outline.shape if outline else None
        if opened.dem:
            with _reading("dem", sources, problems):
                margin_m = max(project.delineation.riparian_m.for_lake, project.flood_margin_m)
                dem = read_dem(opened.dem, settings, crs, shape, margin_m=margin_m, notes=notes, progress=progress)
        if opened.contours is not None:
            with _reading("contours", sources, problems):
                contours = read_contours(opened.contours, settings, crs, shape, notes)
        if opened.soundings is not None:
            with _reading("soundings", sources, problems):
                points = near_lake(opened.soundings, shape, crs) if given and shape else opened.soundings
                soundings = screened(points, settings, crs, shape or (contours and contours.shore), notes)
    problems.raise_any()

    files = [*project.toml_files, *(part for source in project.sources for part in parts_of(source.path))]
    return Inputs(crs, outline, dem, soundings, contours, streams, files, is_of_batch=bool(given))


def source_problems(project_file: Path) -> list[str]:
    """What is wrong with the files that a project names, for when the project itself does not load."""

    sources, problems = dict[str, Source](), Problems()
    for name, key in _KEYS.items():
        with suppress(InputError, KeyError, TypeError):
            value = reduce(getitem, key.split("."), read_toml(project_file))
            source = validated(Source, value, project_file.resolve().parent)
            sources |= {} if source.blanks else {name: source}
    _opened(sources, problems, Notes(), {})
    return problems.found


def _sources(project: Project) -> dict[str, Source]:
    def source_at(key: str) -> Any:
        with suppress(AttributeError):  # a table on the way is absent
            return attrgetter(key)(project)

    return {name: source for name, key in _KEYS.items() if (source := source_at(key))}


@contextmanager
def _reading(name: str, sources: Mapping[str, Source], problems: Problems) -> Iterator[None]:
    with problems.gathered(), about(sources[name], _KEYS[name]):
        yield


def _opened(
    sources: Mapping[str, Source], problems: Problems, notes: Notes, given: Mapping[str, gpd.GeoDataFrame]
) -> _Opened:
    opened = _Opened()
    for name, source in sources.items():
        with _reading(name, sources, problems):
            if name in given:
                setattr(opened, name, given[name])
            elif name == "dem":
                opened.dem = open_raster(source, name, notes)
            elif name == "soundings":
                opened.soundings = sounding_points(source, opened.site, notes)
            else:
                setattr(opened, name, read_features(source, name, notes, with_z=name != "outline"))
    return opened
