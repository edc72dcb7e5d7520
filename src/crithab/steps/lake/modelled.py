"""A lake's bed from its outline and a table of its areas, or one or two depths."""

import math
from collections.abc import Callable

from shapely import MultiPolygon

from crithab.lake.curve import AreaCurve, curve_surface
from crithab.lake.hypsometry import Hypsometry
from crithab.lake.limits import DEPTH_RATIO, of_greatest_depth
from crithab.lake.modelled import modelled_surface
from crithab.lake.surface import Surface
from crithab.messages import InputError, Notes, length
from crithab.project import DEEPEST_LAKE_M, Bathymetry
from crithab.readers.outline import Outline
from crithab.readers.tables.columns import column, numbers
from crithab.readers.units import METRES, column_unit
from crithab.steps.lake.bed import LakeBed
from crithab.steps.lake.grid import lake_grid

UNKNOWN_DEPTHS = [-9999, -9998, -999]  # as a column of the outlines may mark them


def table_bed(settings: Bathymetry, curve: AreaCurve, water: MultiPolygon, walls: MultiPolygon | None) -> LakeBed:
    return LakeBed(curve_surface(water, lake_grid(water, settings), curve, walls))


def modelled_bed(
    settings: Bathymetry,
    outline: Outline,
    walls: MultiPolygon | None,
    measure: Callable[[Surface], Hypsometry],
    notes: Notes,
) -> tuple[LakeBed, Hypsometry]:
    """The bed has to be measured in the making, so its hypsometry comes with it."""
    assert settings.modelled
    max_m, grid = _depth_m(settings.modelled.max_depth_m, outline), lake_grid(outline.shape, settings)
    if settings.modelled.mean_depth_m is None or _is_unknown(settings.modelled.mean_depth_m, outline):
        notes.warn(
            "modelled depths",
            f"The depths are MODELLED from a maximum of {length(max_m)} alone, not surveyed. The area at each depth "
            "has wide limits, and where it lies is only a guess.",
        )
        surface, table = modelled_surface(outline.shape, grid, DEPTH_RATIO * max_m, max_m, walls, measure)
        return LakeBed(surface, possible=of_greatest_depth(max_m)), table
    mean_m = _depth_m(settings.modelled.mean_depth_m, outline)
    if not 0.02 <= mean_m / max_m <= 0.98:
        raise InputError(
            f"a mean depth of {mean_m:g} m can't go with a maximum of {max_m:g} m: it should be from 2% to "
            "98% of that. Check both, and their units."
        )
    notes.warn(
        "modelled depths",
        f"The depths are MODELLED from a mean of {length(mean_m)} and a maximum of {length(max_m)}, not surveyed. "
        "The area at each depth is typical of such a lake, but where it lies is only a guess.",
    )
    surface, table = modelled_surface(outline.shape, grid, mean_m, max_m, walls, measure)
    return LakeBed(surface), table


def _is_unknown(given: float | str, outline: Outline) -> bool:
    """Whether it names a column that has no value for any of the outline's shapes."""
    return (
        isinstance(given, str)
        and numbers(column(outline.attributes, given).replace(UNKNOWN_DEPTHS, math.nan)).isna().all()
    )


def _depth_m(given: float | str, outline: Outline) -> float:
    if not isinstance(given, str):
        return given
    values = column(outline.columns, given)
    if outline.attributes[values.name].nunique() > 1:
        raise InputError(f"the outline's shapes disagree on {values.name}: {values.item()}. Give them one value.")
    depth_m = abs(numbers(values.replace(UNKNOWN_DEPTHS, math.nan)).item())
    depth_m *= METRES[column_unit(values) or "m"]
    if not 0 < depth_m <= DEEPEST_LAKE_M:
        given = "blank" if values.isna().item() else values.item()
        raise InputError(f"the outline's {values.name} is {given}, which is no depth. Fill it in.")
    return float(depth_m)
