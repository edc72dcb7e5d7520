"""The watersheds of a layer of stream lines: telling them apart where no column does, and where they come close."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from crithab.geometry.polygons import padded
from crithab.messages import Notes
from crithab.project.source import located_in
from crithab.project.streams import Streams
from crithab.readers.coded_water import read_open_water
from crithab.readers.crs import working_crs
from crithab.readers.vectors.features import extent_of, projected
from crithab.stream.graphs import connected_labels


def networks_of(lines: gpd.GeoDataFrame, settings: Streams) -> pd.Series:
    """Each line's network, numbered from the longest. Lines are in one if they meet each other, or the same lake."""
    crs = working_crs(extent_of(lines), None, Notes())
    shapes, lakes = shapely.force_2d(projected(lines, crs).to_numpy()), np.empty(0, object)
    if settings.waterbodies and not settings.waterbodies.blanks:
        with located_in(settings.waterbodies, "streams.waterbodies"):
            lakes = read_open_water(settings.waterbodies, "waterbodies", crs, Notes())
    water = np.r_[shapes, lakes]
    reach_m = np.repeat([settings.snap_m, settings.shore_snap_m], [len(shapes), len(lakes)])
    one, other = shapely.STRtree(water).query(water, "dwithin", reach_m)
    label = connected_labels(one, other, len(water))[: len(shapes)]
    order = np.argsort(-np.bincount(label, np.nan_to_num(shapely.length(shapes))).round(2), kind="stable")
    return pd.Series(np.argsort(order)[label] + 1, lines.index)


def neighbours_of(lines: gpd.GeoDataFrame, ids: pd.Series, within_m: float) -> dict[str, gpd.GeoSeries]:
    """By the ID of each watershed that has any, the lines of the others that come within a distance of it."""
    shapes = projected(lines, working_crs(extent_of(lines), None, Notes())).to_numpy()
    watershed, names = pd.factorize(ids)
    boxes = shapely.box(*padded(shapely.bounds(shapes), within_m).T)
    one, other = shapely.STRtree(shapes).query(boxes)
    is_foreign = (watershed[one] != watershed[other]) & (watershed[one] >= 0)
    found = pd.Series(other[is_foreign]).groupby(watershed[one[is_foreign]]).unique()
    return {names[at]: lines.geometry.iloc[np.sort(rows)] for at, rows in found.items()}
