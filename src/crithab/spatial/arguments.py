"""A notebook's data as the steps take them, and the steps' warnings as a notebook expects them."""

import inspect
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Literal, TypeAlias

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.geometry import Shapes, union, valid
from crithab.messages import InputError, Notes, located
from crithab.project import Source, validated
from crithab.readers.crs import working_crs
from crithab.readers.soundings import as_soundings
from crithab.readers.vectors.features import checked_features, extent_of, projected, read_features

Features: TypeAlias = gpd.GeoDataFrame | gpd.GeoSeries | str | PathLike[str]

_WITH_Z = ("soundings", "contours", "lines")


def source_of(data: Features | None, name: str) -> Source | None:
    """A path, or shapes in memory, as the `Source` that a project file would give. `name` is the argument's."""
    if data is None:
        return None
    with located(name):
        if isinstance(data, str | PathLike):
            return validated(Source, {"path": Path(data)}, Path())
        if not isinstance(data, gpd.GeoDataFrame | gpd.GeoSeries):
            raise InputError(f"should be a GeoDataFrame, a GeoSeries or a path, not a {type(data).__name__}.")
        if data.crs is None:
            raise InputError('it has no coordinate system. Give it one, as in .set_crs("EPSG:32610").')
        columns = data.drop(columns=data.geometry.name).rename(columns=str) if data.ndim == 2 else None
        features = gpd.GeoDataFrame(columns, geometry=data.geometry.rename("geometry"))
        source = Source.model_construct(path=Path(name))
        with notes_as_warnings() as notes:
            features = checked_features(features, source, name, notes, with_z=name in _WITH_Z, with_strays=False)
        source.hold(as_soundings(features) if name == "soundings" else features)
        return source


def features_of(data: Features, name: str, crs: CRS | None = None) -> gpd.GeoDataFrame:
    """In the CRS given, or else in one that is true to the ground."""
    source = source_of(data, name)
    assert source
    with located(name), notes_as_warnings() as notes:
        features = read_features(source, name, notes)
        return features.set_geometry(projected(features, crs or working_crs(extent_of(features), None, notes)))


def shapes_of(features: gpd.GeoDataFrame, name: str, kind: Literal["points", "polygons"]) -> Shapes:
    shapes = features.geometry.to_numpy()
    if (shapely.get_dimensions(shapes) != (0 if kind == "points" else 2)).any():
        raise InputError(f"{name}: it should hold only {kind}. For lines, pass their stream_network.")
    return shapely.get_parts(shapes) if kind == "points" else np.array([valid(shape) for shape in shapes], object)


@contextmanager
def notes_as_warnings() -> Iterator[Notes]:
    """Notes for a step, whose warnings are then raised as Python's, from the user's own line."""
    yield (notes := Notes())
    callers = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe()))
    level = next(at for at, name in enumerate(callers, 1) if not name.startswith(("crithab.", "contextlib")))
    for text in notes.warnings:
        warnings.warn(text, stacklevel=level)


def polygon_of(data: Features, name: str, crs: CRS | None = None) -> tuple[CRS, MultiPolygon]:
    """Polygons as one shape, with the coordinate system that it is in."""
    features = features_of(data, name, crs)
    return features.crs, union(shapes_of(features, name, "polygons"))
