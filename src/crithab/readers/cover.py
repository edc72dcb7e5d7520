"""A map of cover, such as macrophytes or gravel, from polygons or a raster."""

from dataclasses import replace

import numpy as np
import rasterio.features
import shapely
from affine import Affine
from pyproj import CRS
from shapely import MultiPolygon

from crithab.geometry import Window, clip, union, valid
from crithab.messages import InputError, Notes, NothingHereError, listing, percent
from crithab.project import CoverMap
from crithab.readers.crs import transformer
from crithab.readers.datums import note_shift
from crithab.readers.rasters.band import is_raster, open_raster
from crithab.readers.vectors.shapes import read_polygons


def read_cover(
    source: CoverMap, name: str, lake: MultiPolygon, margin_m: float, crs: CRS, notes: Notes
) -> MultiPolygon:
    """The cover in the lake, and on the land within a margin of it."""
    left, bottom, right, top = lake.bounds
    around = shapely.box(left - margin_m, bottom - margin_m, right + margin_m, top + margin_m)
    if is_raster(source):
        cover = _from_raster(source, name, lake, around, crs, notes)
    elif source.values or source.at_least is not None:
        raise InputError("values and at_least are for a raster. Pick polygons with where.")
    else:
        shapes = read_polygons(source, name, crs, notes)
        cover = union(shapes[shapely.intersects(around, shapes)])
    in_lake = clip(cover, lake)
    if in_lake.is_empty:
        raise NothingHereError(
            f"none of it lies in the lake. Check the file and its crs; if there is none, write {name} = 0."
        )
    notes.remark(
        "mapped cover",
        f"{name.capitalize()}, as mapped in {source.path.name}, cover {percent(in_lake.area / lake.area)} of the lake.",
    )
    return cover if margin_m else in_lake


def _from_raster(
    source: CoverMap, name: str, lake: MultiPolygon, around: shapely.Polygon, crs: CRS, notes: Notes
) -> MultiPolygon:
    raster = open_raster(source, name, notes, classes=True)
    note_shift(source.path.name, raster.extent, crs, notes, can_detour=False)
    grid = replace(raster.grid, projection=None if raster.crs == crs else transformer(raster.crs, crs))
    on_grid = valid(grid.to_grid(lake))
    whole = Window.whole(grid.shape)
    if not np.isfinite(on_grid.bounds).all() or not on_grid.intersects(whole.footprint):
        return MultiPolygon()
    if (beyond := (on_grid - whole.footprint).area / on_grid.area) > 0.01:
        notes.warn(
            "lake off cover map",
            f"{percent(beyond)} of the lake lies off {source.path.name}, and is taken to have no {name}.",
        )
    tiles, pieces, seen = Window.around(grid.to_grid(around)).overlap(whole).tiles(), [], set[float]()
    for tile, (values, _) in zip(tiles, raster.blocks(tiles), strict=True):
        if source.values:
            present = np.isin(values, source.values)
        else:
            present = values > 0 if source.at_least is None else values >= source.at_least
        seen.update(np.unique(values[present])[:20].tolist())
        corner = Affine.translation(tile.left - 0.5, tile.top - 0.5)
        pieces += [
            shapely.geometry.shape(shape)
            for shape, _ in rasterio.features.shapes(present.astype("uint8"), present, transform=corner)
        ]
    if len(seen) > 1 and not source.values and source.at_least is None:
        taken = listing((f"{value:g}" for value in sorted(seen)), 6)
        notes.warn(
            "cover classes",
            f"Every value above 0 in {source.path.name} is taken as {name}: {taken}. Set values or at_least.",
        )
    return valid(grid.to_ground(union(shapely.make_valid(pieces))))
