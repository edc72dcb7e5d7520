"""The keys of `[lake]`."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import shapely

from crithab.messages import InputError, listing
from crithab.project import METRES_PER_UNIT
from crithab.readers.tables.columns import unit_in
from crithab.readers.tables.depth_column import depth_columns, stated_unit
from crithab.workflows.init.basins import heights_along, overview
from crithab.workflows.init.dataset import Dataset, of_kind
from crithab.workflows.init.draft import Entry, choice, with_others
from crithab.workflows.init.filters import picked
from crithab.workflows.init.kinds import is_called_water
from crithab.workflows.init.surveys import Survey

_TABLE = "lake.bathymetry"


def surveyed_lake(survey: Survey, surveys: Sequence[Survey], units: str | None) -> list[Entry]:
    """`surveys` are all that there were to choose from."""
    item, shores = survey.item, survey.shores
    entries = choice("lake", "outline", [shore.item for shore in shores], shores[0].comment) if shores else []
    source, comment = item.source, f"Guessed to be the {'DEM' if item.raster else item.kind} of the lake."
    if item.kind == "contours" and not shores and (lakes := _lakes_among(item)):
        source, others = lakes[0].source, listing(lake.source.where for lake in lakes[1:])
        comment += f" CHECK: it holds several lakes, and this is the first. The others: {others}."
    rivals = dict.fromkeys(other.item for other in surveys if other.item is not item)
    entries += with_others(Entry(_TABLE, item.kind, source, comment), [(own.kind, own.source) for own in rivals])
    entries.append(Entry(_TABLE, "units", units, "As given with --units.") if units else _units(item))
    if survey.is_elevation:
        entries += [Entry(_TABLE, "values", "elevation", "The values do not read as depths."), _water_level(survey)]
    return entries


def unsurveyed_lake(found: Sequence[Dataset]) -> list[Entry]:
    """The largest lake of the likeliest layer. Among streams, a layer of many lakes is only their waterbodies."""
    has_streams, layers = bool(of_kind(found, "streams")), of_kind(found, "lakes")
    if has_streams:
        layers = [item for item in layers if len(item.features) == 1 and not item.source.where]
    if not layers:
        return []
    layers.sort(key=lambda item: not is_called_water(item))
    comment = "CHECK: guessed to be the shore, though there are no depths to bear that out."
    if layers[0].dimension == 2 and len(layers[0].features) > 1:
        comment += f" Of its {len(layers[0].features)} shapes, this is the largest."
    depths = {"max_depth_m": 20, "mean_depth_m": 8}
    return [
        *choice("lake", "outline", [largest_lake(item) for item in layers], comment),
        Entry(_TABLE, "modelled", depths, "No depths were found. With these two, a basin is modelled:", False),
    ]


def largest_lake(item: Dataset) -> Dataset:
    area_m2 = shapely.area(item.shapes_in(item.ground_crs))
    is_one = item.dimension == 1 or len(area_m2) == 1
    return item if is_one else picked(item, np.arange(len(area_m2)) == area_m2.argmax())


def _units(item: Dataset) -> Entry:
    stated = [unit for unit in _stated_units(item) if unit in METRES_PER_UNIT]
    if stated:
        return Entry(_TABLE, "units", "m" if "m" in stated else stated[0], "As the file says.")
    if (unit := unit_in(item.source.path.stem)) in METRES_PER_UNIT:
        return Entry(_TABLE, "units", unit, "CHECK: only the file's name says so.")
    return Entry(_TABLE, "units", "ft", "CHECK: nothing gives the unit, so metres are assumed. For feet:", False)


def _stated_units(item: Dataset) -> Iterator[str | None]:
    if item.raster:
        yield unit_in(item.raster.units or "")
    else:
        with suppress(InputError):  # the trial run will say so
            yield from (stated_unit(item.features, name) for name in depth_columns(item.features))


def _water_level(survey: Survey) -> Entry:
    """Elevations alone don't show how full a basin is, so without an outline the user is asked."""
    raster = survey.item.raster
    assert raster
    if survey.shores and len(heights := heights_along(raster, survey.shores[0].shape)):
        comment = "CHECK: this is only the median height along the outline."
        return Entry(_TABLE, "water_level", round(float(np.median(heights)), 2), comment)
    low, high = np.nanquantile(overview(raster).values, [0, 1])
    comment = f"TO DO: the elevation of the water's surface, as a number. The values run from {low:.5g} to {high:.5g}."
    return Entry(_TABLE, "water_level", "", comment + (" If they are from the surface, it is 0." if low < 0 else ""))


def _lakes_among(contours: Dataset) -> list[Dataset]:
    """The contours of each lake, if some column parts them into groups that do not overlap."""
    features = contours.features
    for name in features.columns.drop(["geometry", *depth_columns(features)]):
        if 1 < features[name].nunique() <= len(features) / 2:
            groups = features.groupby(name).indices.values()
            hulls = [
                shapely.multipoints(shapely.get_coordinates(features.geometry.iloc[rows])).convex_hull
                for rows in groups
            ]
            if shapely.union_all(hulls).area > 0.95 * shapely.area(hulls).sum():
                return [picked(contours, np.isin(np.arange(len(features)), rows), by=name) for rows in groups]
    return []
