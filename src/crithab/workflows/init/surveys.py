"""The ways in which a user's files can be read as a lake's bed, and how likely each is."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import shapely

from crithab.messages import InputError
from crithab.readers.rasters.dem_meaning import rim_of
from crithab.readers.tables.columns import numbers
from crithab.readers.tables.depth_column import depth_columns
from crithab.workflows.init.basins import Overview, correlation, deepening, overview
from crithab.workflows.init.dataset import MOST_PLACES, Dataset, of_kind
from crithab.workflows.init.kinds import DEPTH_WORDS
from crithab.workflows.init.outline import Shore, shores_of

_SOME_DEEPENING, _CLEAR_DEEPENING = 0.3, 0.5
_PREFERENCE = {"dem": 0.5, "soundings": 0.25, "contours": 0.0}
_MOST_LAND = 0.25


@dataclass(frozen=True)
class Survey:
    """`deepening` is the correlation of depth with distance from the shore. The best of `shores` is the first."""

    item: Dataset
    shores: list[Shore]
    deepening: float
    is_elevation: bool = False

    @property
    def is_named(self) -> bool:
        return self.item.is_named(DEPTH_WORDS)

    @property
    def is_credible(self) -> bool:
        """Soundings and contours have a column of depths to vouch for them, but a raster could be of anything."""
        return not self.item.raster or self.deepening > (0 if self.is_named else _SOME_DEEPENING)

    @property
    def score(self) -> float:
        """How likely it is to be the lake's bed. It serves only to rank the surveys."""
        evidence = np.clip(self.deepening / _CLEAR_DEEPENING, 0, 1) + 0.5 * bool(self.shores)
        is_vouched_for = self.is_named or not self.item.raster
        return float(evidence + 0.6 * is_vouched_for + _PREFERENCE[self.item.kind] - 0.6 * self.is_elevation)


def surveys_in(found: Sequence[Dataset]) -> list[Survey]:
    """Every reading of the files as a lake's bed, the likeliest first."""
    # Depths that fill a polygon settle any doubt that it is water.
    outlines = of_kind(found, "lakes", "banks") + [item for item in found if item.doubt and item.dimension == 2]
    surveys = [_of_shapes(item, outlines) for item in of_kind(found, "soundings", "contours")]
    surveys += [survey for item in of_kind(found, "dem") for survey in _of_raster(item, outlines)]
    return sorted(surveys, key=lambda survey: (not survey.is_credible, -survey.score, -survey.deepening))


def _of_shapes(item: Dataset, outlines: Sequence[Dataset]) -> Survey:
    shores = shores_of(shapely.get_coordinates(item.features.geometry), item.crs, outlines)
    sample = item.features.iloc[:: 1 + len(item.features) // MOST_PLACES]
    if item.kind == "soundings" and (names := depth_columns(sample)):
        with suppress(InputError):  # the trial run will say so
            edge = (shores[0].shape if shores else sample.union_all().convex_hull).boundary
            inward = shapely.distance(sample.geometry.to_numpy(), edge)
            return Survey(item, shores, correlation(numbers(sample[names[0]]).abs().to_numpy(), inward))
    return Survey(item, shores, _CLEAR_DEEPENING)


def _of_raster(item: Dataset, outlines: Sequence[Dataset]) -> Iterator[Survey]:
    """A raster as depths, unless much of it is land; and then as elevations."""
    assert item.raster
    whole = overview(item.raster)
    sign = max((1, -1), key=lambda sign: _deepening_of(whole, sign, None))
    # Heights above 0 round a hollow that is below it are from a datum, which need not be the water's surface.
    has_land = sign < 0 and (whole.values > 0).sum() > _MOST_LAND * whole.inside(None).sum()
    if not has_land or item.is_named("depth"):
        shores = shores_of(whole.places(whole.values * sign > 0), item.crs, outlines)
        shore = shores[0].shape if shores else None
        yield Survey(item, shores, _deepening_of(overview(item.raster, shore) if shores else whole, sign, shore))
    if whole.inside(None).any():
        yield _of_elevations(item, whole, [own for own in outlines if own.kind == "lakes"])


def _of_elevations(item: Dataset, whole: Overview, outlines: Sequence[Dataset]) -> Survey:
    assert item.raster
    lowest = whole.values <= np.nanquantile(whole.values, 0.05)
    shores = shores_of(whole.places(lowest), item.crs, outlines, is_whole=False)
    shore = shores[0].shape if shores else None
    near = overview(item.raster, shore) if shores else whole
    bed = near.inside(shore)
    # A DEM of the land shows the water's surface.
    is_flat = np.unique(near.values[bed], return_counts=True)[1].max(initial=0) > bed.sum() / 2
    return Survey(item, shores, 0 if is_flat else deepening(-near.values, bed), is_elevation=True)


def _deepening_of(cells: Overview, sign: int, shore: shapely.Geometry | None) -> float:
    """The `deepening` of the cells of one sign, or -1 if there are too few of them."""
    depths = cells.values * sign
    water = cells.inside(shore) & (depths > 0)
    if water.sum() < 0.01 * cells.inside(shore).sum() or not water.any():
        return -1.0
    # A hill rises inward too, but from well above 0. So does a quarry, which a name or an outline must vouch for.
    is_shallow_at_rim = np.median(depths[rim_of(water)]) < 0.6 * np.median(depths[water])
    found = deepening(depths, water)
    return found if is_shallow_at_rim or shore is not None else min(found, _SOME_DEEPENING)
