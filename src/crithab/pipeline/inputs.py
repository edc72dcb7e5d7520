"""Reading all of a project's files, and gathering what is wrong with them."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
from pyproj import CRS

from crithab.errors import InputError, Problems
from crithab.notes import Notes
from crithab.progress import Progress
from crithab.project import Project
from crithab.project.source import Source, about
from crithab.project.tables import validated
from crithab.project.toml_file import read_toml
from crithab.readers.crs import working_crs
from crithab.readers.dem import Dem, read_dem
from crithab.readers.fingerprint import parts_of
from crithab.readers.outline import Outline, lake_outline
from crithab.readers.raster import Raster, open_raster
from crithab.readers.streams import StreamData, read_streams
from crithab.readers.vector import extent_of, read_features


@dataclass(frozen=True)
class Inputs:
    crs: CRS
    outline: Outline | None
    dem: Dem | None
    streams: StreamData | None
    files: list[Path]


def read_inputs(project: Project, notes: Notes, progress: Progress) -> Inputs:
    source, bathymetry = (project.lake.outline, project.lake.bathymetry) if project.lake else (None, None)
    problems = Problems()
    features, raster = _opened(source, bathymetry.dem if bathymetry else None, problems, notes)
    crs = outline = dem = lines = streams = None
    if project.streams:
        with problems.gathered(), about(project.streams.lines, "streams.lines"):
            lines = read_features(project.streams.lines, "lines", notes, with_z=True)
    with problems.gathered():
        if features is not None:
            # The DEM's CRS comes first, so that its grid is kept; the outline says where the site is.
            site = extent_of(features) if raster is None else extent_of(features).seen_in(raster.crs)
            crs = working_crs(site, project.crs, notes)
        elif raster is not None:
            crs = working_crs(raster.extent, project.crs, notes)
        elif lines is not None:
            crs = working_crs(extent_of(lines), project.crs, notes)
    if project.streams and lines is not None and crs is not None:
        with problems.gathered():
            streams = read_streams(project.streams, lines, crs, notes)
    if source and features is not None and crs is not None:
        with problems.gathered(), about(source, "lake.outline"):
            outline = lake_outline(features, crs, filtered=bool(source.where), notes=notes)
    if bathymetry and raster and crs is not None and (outline or not source):
        with problems.gathered(), about(bathymetry.dem, "lake.bathymetry.dem"):
            shape, margin_m = outline.shape if outline else None, project.delineation.riparian_m.for_lake
            margin_m = max(margin_m, project.flood_margin_m)
            dem = read_dem(raster, bathymetry, crs, shape, margin_m=margin_m, notes=notes, progress=progress)
    problems.raise_any()
    assert crs is not None

    files = [*([project.file] if project.file else []), *(project.species.files if project.species else ())]
    files += [part for source in project.sources for part in parts_of(source.path)]
    files += raster.files if raster else []
    return Inputs(crs, outline, dem, streams, files)


def source_problems(project_file: Path) -> list[str]:
    """What is wrong with the files that a project names, for when the project itself does not load."""

    def source_at(*keys: str) -> Source | None:
        with suppress(InputError, KeyError, TypeError):
            value = read_toml(project_file)
            for key in keys:
                value = value[key]
            return validated(Source, value, project_file.resolve().parent)
        return None

    problems = Problems()
    _opened(source_at("lake", "outline"), source_at("lake", "bathymetry", "dem"), problems, Notes())
    if lines := source_at("streams", "lines"):
        with problems.gathered(), about(lines, "streams.lines"):
            read_features(lines, "lines", Notes())
    return problems.found


def _opened(
    outline: Source | None, dem: Source | None, problems: Problems, notes: Notes
) -> tuple[gpd.GeoDataFrame | None, Raster | None]:
    features = raster = None
    if outline:
        with problems.gathered(), about(outline, "lake.outline"):
            features = read_features(outline, "outline", notes)
    if dem:
        with problems.gathered(), about(dem, "lake.bathymetry.dem"):
            raster = open_raster(dem, "dem", notes)
    return features, raster
