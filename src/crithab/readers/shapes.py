"""Points and polygons that go with a site, in its working CRS."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from crithab.errors import InputError
from crithab.notes import Notes
from crithab.phrasing import count, listing
from crithab.polygons import Shapes, valid
from crithab.project.source import Source
from crithab.readers.columns import numbers, obvious
from crithab.readers.crs import Extent, crs_of
from crithab.readers.table import is_table, read_table
from crithab.readers.vector import projected, read_features

_LONGITUDES = ("longitude", "lon", "long", "lng", "decimal longitude", "longitude dd", "lon dd", "long dd")
_LATITUDES = ("latitude", "lat", "decimal latitude", "latitude dd", "lat dd")
_XS, _YS = (
    ("x", "easting", "east", "utm e", "utm x", "point x"),
    ("y", "northing", "north", "utm n", "utm y", "point y"),
)


def read_polygons(source: Source, key: str, crs: CRS, notes: Notes) -> Shapes:
    shapes = projected(read_features(source, key, notes), crs).to_numpy()
    if (shapely.get_dimensions(shapes) < 2).any():
        raise InputError("it holds points or lines. Give polygons, or pick them with where.")
    if broken := np.count_nonzero(~shapely.is_valid(shapes)):
        notes.warn(f"Repaired {count(broken, 'invalid polygon')} in {source.path.name}.")
    return np.array([valid(shape) for shape in shapes], object)


def read_points(source: Source, key: str, site: Extent, notes: Notes) -> Shapes:
    """From a vector file, or a table with columns of coordinates."""
    features = _from_table(source, key, site, notes) if is_table(source) else read_features(source, key, notes)
    shapes = shapely.get_parts(projected(features, site.crs).to_numpy())
    if shapely.get_dimensions(shapes).any():
        raise InputError("it holds lines or polygons. Give points.")
    return shapes


def _from_table(source: Source, key: str, site: Extent, notes: Notes) -> gpd.GeoDataFrame:
    table = read_table(source)
    in_degrees = obvious(table, _LONGITUDES), obvious(table, _LATITUDES)
    plain = obvious(table, _XS), obvious(table, _YS)
    names = plain if not all(in_degrees) or (source.crs and all(plain) and CRS(source.crs).is_projected) else in_degrees
    if not all(names):
        raise InputError(f"it needs columns named longitude and latitude, or x and y. It has: {listing(table, 30)}.")
    xy = pd.concat([numbers(table[name]) for name in names], axis=1)
    if blank := list(xy.index[xy.isna().any(axis=1)]):
        notes.warn(f"Left out the rows of {source.path.name} that have no coordinates: {listing(blank)}.")
    x, y = xy.dropna().to_numpy().T
    if not len(x):
        raise InputError("no row has coordinates. Check the file.")
    looks_geographic = np.abs([x, y]).max() <= 360
    crs = crs_of("EPSG:4326" if looks_geographic and not source.crs else None, source, key, notes)

    def near(longitude: np.ndarray, latitude: np.ndarray) -> bool:
        middle = [values[12] for values in site.samples()]
        return bool(np.median(np.hypot((longitude - middle[0] + 180) % 360 - 180, latitude - middle[1])) < 5)

    if crs.is_geographic and not near(x, y) and near(y, x):
        notes.warn(f"Latitude and longitude are swapped in {source.path.name}, and have been put right.")
        x, y = y, x
    Extent((x.min(), y.min(), x.max(), y.max()), crs).samples()
    return gpd.GeoDataFrame(geometry=shapely.points(x, y), crs=crs)
