"""One layer, raster or table among a user's files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from crithab.geometry import Shapes
from crithab.project import Source
from crithab.readers.crs import utm_crs
from crithab.readers.rasters.band import Raster
from crithab.readers.tables.columns import without_accents

Kind = Literal[
    "dem", "soundings", "contours", "lakes", "banks", "streams", "roads", "barriers", "records", "table", "other"
]

MOST_PLACES = 2_000


@dataclass(frozen=True, eq=False)
class Dataset:
    """`problem` says why it could not be read, and `doubt` why it is not what it first seemed.

    A `guessed` CRS is that of the files beside it. An `unknown` one is a stand-in, so that the shapes can be looked at.
    """

    source: Source
    kind: Kind = "other"
    rows: pd.DataFrame | None = None
    raster: Raster | None = None
    problem: str = ""
    doubt: str = ""
    crs_is: Literal["known", "guessed", "unknown"] = "known"

    @property
    def name(self) -> str:
        return self.source.path.name + (f" ({self.source.layer})" if self.source.layer else "")

    def is_named(self, pattern: str) -> bool:
        return bool(re.search(pattern, spaced(self.source.layer or self.source.path.stem)))

    def columns_named(self, pattern: str) -> list[str]:
        return [name for name in self.features if name != "geometry" and re.search(pattern, spaced(name))]

    @property
    def features(self) -> gpd.GeoDataFrame:
        assert isinstance(self.rows, gpd.GeoDataFrame)
        return self.rows

    @property
    def is_spatial(self) -> bool:
        return bool(self.raster) or isinstance(self.rows, gpd.GeoDataFrame)

    @property
    def crs(self) -> CRS:
        return self.raster.crs if self.raster else self.features.crs

    @cached_property
    def dimension(self) -> int:
        return int(shapely.get_dimensions(self.features.geometry).max())

    @cached_property
    def ground_crs(self) -> CRS:
        """Its UTM zone, in which to measure it."""
        longitude, latitude = np.nan_to_num(np.median(shapely.get_coordinates(self._shapes.to_crs(4326)), axis=0))
        return utm_crs(longitude, latitude)

    def shapes_in(self, crs: CRS) -> Shapes:
        """A raster is its rectangle. A shape that has no place in the CRS is empty."""
        shapes = shapely.force_2d(self._shapes.to_crs(crs).to_numpy())
        return np.where(np.isfinite(shapely.bounds(shapes)).all(axis=1), shapes, shapely.Point())

    def places_in(self, crs: CRS) -> Shapes:
        """A sample of points: evenly spaced along lines, and otherwise one in each shape."""
        shapes = self.shapes_in(crs)
        lines = shapely.get_parts(shapes)
        lines = lines[(shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING) & (shapely.length(lines) > 0)]
        if self.dimension != 1 or not len(lines):
            return shapely.point_on_surface(shapes[:: 1 + len(shapes) // MOST_PLACES])
        ends = np.cumsum(shapely.length(lines))
        along = np.linspace(0, ends[-1], MOST_PLACES, endpoint=False)
        line = np.searchsorted(ends, along)
        return shapely.line_interpolate_point(lines[line], along - np.r_[0, ends][line])

    @property
    def _shapes(self) -> gpd.GeoSeries:
        if self.raster:
            return gpd.GeoSeries([shapely.box(*self.raster.extent.bounds)], crs=self.raster.crs)
        return self.features.geometry


def of_kind(found: Sequence[Dataset], *kinds: Kind) -> list[Dataset]:
    return [item for item in found if item.kind in kinds]


def spaced(name: object) -> str:
    """A name as words in lower case and without accents, for patterns to be found in.

    >>> spaced("NHDArea"), spaced("fishObs_2019"), spaced("Rivière")
    ('nhd area', 'fish obs 2019', 'riviere')
    """
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", without_accents(str(name)))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", parted.casefold()))
