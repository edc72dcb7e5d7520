"""Which of a user's shapes are the shore of a surveyed lake."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS
from shapely import Geometry

from crithab.geometry import Floats, Mask, Shapes, valid
from crithab.messages import count
from crithab.readers.tables.columns import is_missing
from crithab.workflows.init.dataset import MOST_PLACES, Dataset
from crithab.workflows.init.filters import NAME_COLUMNS, picked
from crithab.workflows.init.kinds import is_called_water

_LEAST_HELD = 0.3
_LEAST_IN_A_BASIN = 0.02
_LEAST_SURVEYED = 0.25


class Shore(NamedTuple):
    """`shape` is in the survey's CRS, and `held` is the share of the survey that is in it."""

    item: Dataset
    shape: Geometry
    held: float
    comment: str


def shores_of(xy: Floats, crs: CRS, candidates: Sequence[Dataset], *, is_whole: bool = True) -> list[Shore]:
    """Each layer's shapes that hold some places, the closest fit first.

    The places are a whole survey, which may span several basins, or else only the lowest ground.
    """
    xy = xy[np.isfinite(xy).all(axis=1)]
    places = shapely.points(xy[:: 1 + len(xy) // MOST_PLACES])
    shores = [shore for item in candidates if len(places) and (shore := _shore(item, places, crs, is_whole=is_whole))]
    return sorted(shores, key=lambda shore: (-round(shore.held, 1), shore.shape.area))


def _shore(item: Dataset, places: Shapes, crs: CRS, *, is_whole: bool) -> Shore | None:
    """The shapes of one layer that hold the places, or None if they hold too few or are far too large."""
    shapes = item.shapes_in(crs)
    if item.dimension == 1:
        shapes = np.array([shapely.multipoints(shapely.get_coordinates(shapes)).convex_hull])
    holder, place = shapely.STRtree(places).query(shapes, "intersects")
    held = np.bincount(holder, minlength=len(shapes)) / len(places)
    main = int(np.lexsort([shapely.area(shapes), -held.round(2)])[0])
    elsewhere = holder[~np.isin(place, place[holder == main])]
    is_surveyed = is_whole & (np.bincount(elsewhere, minlength=len(shapes)) > _LEAST_IN_A_BASIN * len(places))
    rows = (np.arange(len(shapes)) == main) | (is_surveyed & _of_one_lake(item, shapes, main))
    if held[rows | is_surveyed].sum() < _LEAST_HELD:
        return None
    shape = shapely.union_all([valid(own) for own in shapes[rows]])
    # A survey covers much of its lake, and little of the watershed or the county that the lake is in.
    is_vouched_for = is_called_water(item) and not item.doubt
    if is_whole and not is_vouched_for and shapely.multipoints(places).convex_hull.area < _LEAST_SURVEYED * shape.area:
        return None
    if len(shapes) == 1:
        return Shore(item, shape, held[main], "Guessed to be the shore, since it holds the depths.")
    comment = f"CHECK: of its {len(shapes)} shapes, this picks {rows.sum()} by where the depths are."
    if left_out := int((is_surveyed & ~rows).sum()):
        comment += f" It leaves out {count(left_out, 'other')} with depths and another name."
    return Shore(picked(item, rows), shape, held[rows].sum(), comment)


def _of_one_lake(item: Dataset, shapes: Shapes, main: int) -> Mask:
    """The shapes that adjoin the main one, or that no name tells from it."""
    names = [item.features[name] for name in item.columns_named(NAME_COLUMNS)]
    names = [name.astype(str) for name in names if not is_missing(name).iloc[main]]
    if not names or item.dimension == 1:
        return np.ones(len(shapes), bool)
    return np.any([name == name.iloc[main] for name in names], axis=0) | shapely.intersects(shapes, shapes[main])
