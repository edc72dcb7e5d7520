"""Soundings, from a table or a vector file, sorted into those that are used and those that are not."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.lake import screening
from crithab.messages import InputError, Notes, count, percent
from crithab.project import DEEPEST_LAKE_M, Bathymetry, Source, located_in
from crithab.project.bathymetry import DepthFile
from crithab.readers.crs import Extent, transformer
from crithab.readers.rasters.dem_meaning import AS_ELEVATIONS
from crithab.readers.tables.coordinates import located_rows
from crithab.readers.tables.depth_column import offsets_m, read_depths
from crithab.readers.tables.rows import is_table, read_table
from crithab.readers.vectors.features import read_features

_ASHORE_M = 25
_ISSUES = {
    "far off": "Left out {} far from the lake.",
    "ashore": f"Left out {{}} on land, within {_ASHORE_M} m of the shore.",
    "no depth": "Left out {} with no depth, or one of 0 or less.",
    "duplicate": "Merged {} into others at the same place, at their median depth.",
    "spike": "Left out {} far above or below those around; keep_spikes = true uses them.",
    "kept spike": "Kept {} far above or below those around.",
}


def sounding_points(source: Source, site: Extent | None, notes: Notes) -> gpd.GeoDataFrame:
    """Points in their own CRS, indexed by their rows in the file."""
    if source.features is not None:
        return source.features
    if is_table(source):
        return located_rows(read_table(source, notes), source, "soundings", site, notes)
    return as_soundings(read_features(source, "soundings", notes, with_z=True, with_strays=True))


def as_soundings(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A layer of points, with multipoints split and the rows numbered from 1."""
    features = features.set_axis(features.index + 1)
    if shapely.get_dimensions(features.geometry).any():
        raise InputError("it holds lines or polygons. Give points here, or give it as contours.")
    return features if (features.geom_type == "Point").all() else features.explode()


def main_extent(points: gpd.GeoDataFrame) -> Extent:
    """The extent of the middle 80% of the points each way, which leaves out stray GPS fixes."""
    low, high = np.quantile(shapely.get_coordinates(points.geometry), [0.1, 0.9], axis=0, method="nearest")
    return Extent((*low, *high), points.crs)


def read_soundings(
    files: Sequence[tuple[DepthFile, gpd.GeoDataFrame]],
    settings: Bathymetry,
    crs: CRS,
    water: MultiPolygon | None,
    notes: Notes,
    *,
    in_batch: bool,
) -> pd.DataFrame:
    """Every sounding's `file`, `row`, `x`, `y` and `depth_m`, its `issue` if it has one, and whether it is `used`.

    Each file is screened alone, so that a difference between two surveys is not taken for spikes.
    """
    tables, names = [], [file.path.name for file, _ in files]
    for at, (file, points) in enumerate(files, 1):
        name = file.path.name if len(set(names)) == len(names) else f"{file.path.name} ({at})"
        with located_in(file, "lake.bathymetry.soundings"):
            own = _near_lake(points, water, crs) if in_batch and water else points
            if len(own):
                of_file = "" if len(files) == 1 else f" of {name}"
                table = _screened(own, file, settings.for_file("soundings", file), crs, water, notes, of_file)
                tables.append(table.assign(file=name))
    with located_in(files[0][0], "lake.bathymetry.soundings"):
        if not tables:
            raise InputError("none is in this lake. Check its outline, and each file's crs.")
        if (table := pd.concat(tables, ignore_index=True)).used.sum() < (1 if settings.contours else 3):
            raise InputError(
                f"only {count(table.used.sum(), 'sounding')} can be used, and a bed takes at least 3. With so few, "
                "give the lake's mean and greatest depths as modelled."
            )
    return table


def _near_lake(points: gpd.GeoDataFrame, water: MultiPolygon, crs: CRS) -> gpd.GeoDataFrame:
    """One lake's share of a file that holds many."""
    shapely.prepare(water)
    return points[shapely.dwithin(water, points.geometry.to_crs(crs).to_numpy(), _ASHORE_M)]


def _screened(
    points: gpd.GeoDataFrame,
    file: DepthFile,
    settings: Bathymetry,
    crs: CRS,
    water: MultiPolygon | None,
    notes: Notes,
    of_file: str,
) -> pd.DataFrame:
    """One file's soundings, each with its issue: outside the lake, no depth, a duplicate or a spike."""
    depths = read_depths(points, settings, "soundings", notes)
    depth_m = depths.depth_m[:, 0]
    depth_m = depth_m + offsets_m(points, file, notes) * (depth_m > 0)  # a 0 is a lost bottom, whatever the offset
    xy = np.column_stack(transformer(points.crs, crs).transform(*shapely.get_coordinates(points.geometry).T))
    xy[~np.isfinite(xy)] = 1e12
    table = pd.DataFrame({"row": points.index, "x": xy[:, 0], "y": xy[:, 1], "depth_m": depth_m})
    issue = np.full(len(table), "", object)
    if water is None:
        issue[screening.strays(xy)] = "far off"
    else:
        shapely.prepare(water)
        outside = np.flatnonzero(~shapely.intersects_xy(water, *xy.T))
        issue[outside] = np.where(shapely.dwithin(water, shapely.points(xy[outside]), _ASHORE_M), "ashore", "far off")
        if len(outside) == len(xy):
            raise InputError(
                f"none is inside the outline. The soundings cover {main_extent(points)}; the outline covers "
                f"{Extent(water.bounds, crs)}. Check that they are of the same lake, their signs and each one's crs."
            )
        if (share := np.mean(issue[depth_m > 0] != "")) > 0.1:
            notes.warn(
                "soundings outside",
                f"{percent(share)} of the soundings are outside the outline. If they are shifted, check each crs.",
            )
    issue[(issue == "") & ~(depth_m > 0)] = "no depth"

    usable = table[issue == ""]
    places = usable.depth_m.groupby([usable.x.round(2), usable.y.round(2)], sort=False)
    is_first = places.cumcount() == 0
    issue[usable.index[~is_first]] = "duplicate"
    table.loc[usable.index[is_first], "depth_m"] = places.transform("median")[is_first]
    usable = table[issue == ""]
    is_spike = screening.spikes(usable[["x", "y"]].to_numpy(), usable.depth_m.to_numpy(), deepest_m=DEEPEST_LAKE_M)
    issue[usable.index[is_spike]] = "kept spike" if settings.keep_spikes else "spike"

    if depths.may_be_heights:
        _require_depths(usable[~is_spike], water)

    for name, text in _ISSUES.items():
        if found := np.count_nonzero(issue == name):
            which = count(found, "sounding") + of_file
            notes.warn(f"{name} soundings", f"{text.format(which)} See the layer sounding_issues.")
    return table.assign(issue=issue, used=(issue == "") | (issue == "kept spike"))


def _require_depths(usable: pd.DataFrame, water: MultiPolygon | None) -> None:
    xy = usable[["x", "y"]].to_numpy()
    shore = shapely.boundary(shapely.multipoints(xy).convex_hull if water is None else water)
    if screening.grow_shoreward(xy, usable.depth_m.to_numpy(), shore):
        raise InputError(
            f'its values grow toward the shore, as heights do. {AS_ELEVATIONS} If not, add values = "depth".'
        )
