"""Judging each layer again, by how it lies against the others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from crithab.geometry import Shapes
from crithab.workflows.init.dataset import Dataset, Kind, of_kind
from crithab.workflows.init.kinds import DEPTH_WORDS, is_called_water, is_typed_as_water

BESIDE_M = 30  # about as far as a GPS fix on the bank is from a stream's line
_RIBBON = 10  # a river's polygon is at least this many times as long as it is wide


def reclassified(found: Sequence[Dataset]) -> list[Dataset]:
    """The datasets, with the kinds of polygons and soundings corrected by where they lie."""
    found = [_reclassified_polygons(item, found) if item.kind in ("lakes", "banks") else item for item in found]
    return [_reclassified_soundings(item, found) if item.kind == "soundings" else item for item in found]


def share_near(item: Dataset, others: Sequence[Dataset], within_m: float = 0) -> float:
    """The share of a layer's points, or of its length, that is in or near the shapes of some others."""
    if not others:
        return 0.0
    shapes = np.concatenate([other.shapes_in(item.ground_crs) for other in others])
    places = item.places_in(item.ground_crs)
    _, near = shapely.STRtree(places).query(shapes, "dwithin", distance=within_m)
    return len(np.unique(near)) / len(places)


def _reclassified_polygons(item: Dataset, found: Sequence[Dataset]) -> Dataset:
    """Unless a column gives their type, polygons may be land or a river, whatever they are named for."""
    if item.dimension < 2 or is_typed_as_water(item):
        return item
    shapes, is_named_lake = item.shapes_in(item.ground_crs), item.kind == "lakes" and is_called_water(item)
    held = [share_near(lines, [item]) for lines in of_kind(found, "streams")]
    if not is_named_lake and _are_ribbons(shapes) and max(held, default=0) > 0.05:
        if item.is_named("critical|essentiel|habitat|buffer|riparian|corridor|^(?!.*(bank|wet|riv)).*boundary"):
            return replace(item, kind="other", doubt="it follows the streams, but its name is not that of a channel")
        return replace(item, kind="banks")
    if min(held, default=0) > (0.9 if is_named_lake else 0.45):
        return replace(item, kind="other", doubt="it holds much of the streams' length, as land does")
    if is_named_lake:
        return item
    if any(share_near(roads, [item]) > 0.1 for roads in of_kind(found, "roads")):
        return replace(item, kind="other", doubt="roads run through it")
    if _share_adjoining(shapes) > 0.5 and len(shapes) > 3:
        return replace(item, kind="other", doubt="its polygons adjoin, as parcels of land do")
    return item if held else replace(item, kind="lakes")


def _reclassified_soundings(item: Dataset, found: Sequence[Dataset]) -> Dataset:
    """Depths that are strung along the streams, outside any lake, are those of sites in the streams."""
    if share_near(item, of_kind(found, "streams"), BESIDE_M) < 0.7 or share_near(item, of_kind(found, "lakes")) > 0.5:
        return item
    kind: Kind = "other" if item.is_named(DEPTH_WORDS) else "records"
    return replace(item, kind=kind, doubt="its depths lie along the streams, and not over a lake")


def _are_ribbons(shapes: Shapes) -> bool:
    """By number as well as by area, since one branching reservoir is long and thin too."""
    area_m2, half_perimeter_m = shapely.area(shapes), shapely.length(shapes) / 2
    is_ribbon = half_perimeter_m**2 > (_RIBBON + 2) * area_m2
    return bool(is_ribbon.mean() >= 0.5 and area_m2[is_ribbon].sum() > area_m2.sum() / 2)


def _share_adjoining(shapes: Shapes) -> float:
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    return len(np.unique(one[one != other])) / len(shapes)
