"""A lake's outline, from polygons or shore lines."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.geometry import Mask, Shapes, multipolygon, union, valid
from crithab.messages import InputError, Notes, phrasing
from crithab.readers.shore_lines import enclosed_area
from crithab.readers.vectors.features import describe, projected

_ISLAND = r"(?i)\b(?:islands?|islets?|[iî]les?|[iî]lots?|land)\b"


@dataclass(frozen=True)
class Outline:
    shape: MultiPolygon
    attributes: pd.DataFrame  # the file's own columns, with a row for each of the lake's features

    @property
    def columns(self) -> pd.DataFrame:
        """The attributes as one row. Where the features disagree, their values are listed."""
        row = self.attributes.iloc[:1].reset_index(drop=True)
        for name, own in self.attributes.items():
            values = own.dropna().astype(str).unique()
            if len(values) > 1 or (len(values) and row[name].isna().all()):
                row[name] = "; ".join(values)
        return row


def lake_outline(features: gpd.GeoDataFrame, crs: CRS, *, filtered: bool, notes: Notes) -> Outline:
    """One lake from the features of a file. Several count as one only where a filter has picked them."""
    shapes = projected(features, crs).to_numpy()
    dimensions = shapely.get_dimensions(shapes)
    if dimensions.max() == 0:
        raise InputError("it holds points. An outline is polygons, or lines along the shore.")
    features, shapes = features[dimensions == dimensions.max()], shapes[dimensions == dimensions.max()]
    if len(shapes) < len(dimensions):
        notes.warn(
            "stray shapes",
            f"Left out {phrasing.count(len(dimensions) - len(shapes), 'point or line')} beside the outline.",
        )

    if dimensions.max() == 1:
        shape = enclosed_area(shapes, notes)
        lakes = len(shape.geoms)
    else:
        is_island = _islands(shapes, features.drop(columns=features.geometry.name), notes)
        shape, lakes = _repaired(shapes[~is_island], notes), int(np.count_nonzero(~is_island))
        if is_island.any():
            shape, features = multipolygon(shape - _repaired(shapes[is_island], notes)), features[~is_island]
    if shape.is_empty:
        raise InputError("it encloses no area. Check the outline in a GIS.")
    if lakes > 1 and not filtered:
        raise InputError(
            f"it holds {lakes} lakes, and nothing says which is meant. {describe(features)} "
            "A filter that matches several makes one lake of them."
        )
    if lakes > 1:
        say = notes.warn if len(shape.geoms) > 1 else notes.remark
        pieces = phrasing.count(len(shape.geoms), "piece")
        say("joined outline", f"The {lakes} shapes that are picked for the outline are taken as one lake, in {pieces}.")
    return Outline(shape, features.drop(columns=features.geometry.name))


def _islands(shapes: Shapes, attributes: pd.DataFrame, notes: Notes) -> Mask:
    """Some files draw an island as a polygon over the lake, and not as a hole in it. Only its label can say so."""
    shapes = np.array([valid(shape) for shape in shapes], object) if len(shapes) > 1 else shapes[:0]
    outer, inner = shapely.STRtree(shapes).query(shapes, "contains_properly")
    is_inside = np.isin(np.arange(len(attributes)), inner)
    if not is_inside.any():
        return is_inside
    labels = attributes.astype(str)
    has_word = labels.apply(lambda own: own.str.contains(_ISLAND, na=False)).to_numpy(bool)
    is_word = labels.apply(lambda own: own.str.strip().str.fullmatch(_ISLAND, na=False)).to_numpy(bool)
    # A word that the lake has too, as in "Island Lake", tells nothing unless it is the whole of the label.
    is_labelled = (has_word[inner] & ~has_word[outer]) | (is_word[inner] & ~is_word[outer])
    is_island = np.isin(np.arange(len(attributes)), inner[is_labelled.any(axis=1)])
    if is_island.any():
        islands = (
            f"{phrasing.count(is_island.sum(), 'island')} ({phrasing.area(shapely.area(shapes[is_island]).sum())})"
        )
        notes.remark("islands", f"The outline has {islands} drawn over the lake, which is taken out of the water.")
    if (unclear := is_inside & ~is_island).any():
        notes.warn(
            "shapes inside the outline",
            f"The outline has {phrasing.count(unclear.sum(), 'polygon')} inside another "
            f"({phrasing.area(shapely.area(shapes[unclear]).sum())}), taken as water. If that is land, cut it out in a "
            'GIS, or label it "island" in any column.',
        )
    return is_island


def _repaired(shapes: Shapes, notes: Notes) -> MultiPolygon:
    for shape in shapes[~shapely.is_valid(shapes)]:
        notes.warn(
            "repaired outline",
            f"The outline was not a valid polygon and has been repaired: {shapely.is_valid_reason(shape)}.",
        )
    return union([valid(shape) for shape in shapes])
