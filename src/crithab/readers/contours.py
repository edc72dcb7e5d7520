"""Contours, drawn as lines, stacked polygons or bands, as lines of equal depth."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.geometry import Floats, Mask, Shapes, multipolygon
from crithab.lake.contour_faults import misfits
from crithab.lake.faults import Fault
from crithab.messages import InputError, Notes, count, length, listing
from crithab.project import Bathymetry, located_in
from crithab.project.bathymetry import DepthFile
from crithab.readers.contour_polygons import Isobaths, isobaths_of
from crithab.readers.crs import Extent
from crithab.readers.heights import drawn_heights, sloping
from crithab.readers.shore_lines import bridges_between, enclosed_area
from crithab.readers.tables.depth_column import offsets_m, read_depths
from crithab.readers.vectors.features import describe, projected

MAX_LEVELS = 1_000

_KEY = "lake.bathymetry.contours"
_LABEL_GAP = 0.1  # of the lake's width: the longest break in a contour that is bridged
_STRIP_M = 1  # the width at which a line is drawn among the bed's issues
_OTHER_LAKE = 0.001  # the share of the largest piece of water from which another is more than a pool


@dataclass(frozen=True)
class Contours:
    """`shore` is what the contour of 0 encloses, if it was asked for and closes. No water is below `deepest_m`.

    `faults` are left out of the lines. Rings at the depths `out_of_sequence_m` are kept, but do not fit the others.
    If the contours were bands, `bands` has all those below each of `np.unique(depth_m)`.
    """

    lines: Shapes
    depth_m: Floats
    shore: MultiPolygon | None
    deepest_m: float
    faults: tuple[Fault, ...]
    out_of_sequence_m: tuple[float, ...]
    bands: Shapes | None = None


class _ContourFile(NamedTuple):
    """One file's shapes, with a shallow and a deep limit for each if it gives both. A written 0 is at `datum_m`."""

    shapes: Shapes
    limits_m: Floats
    datum_m: float
    faults: tuple[Fault, ...]


def read_contours(
    files: Sequence[tuple[DepthFile, gpd.GeoDataFrame]],
    settings: Bathymetry,
    crs: CRS,
    outline: MultiPolygon | None,
    notes: Notes,
) -> Contours:
    drawn = []
    for file, features in files:
        with located_in(file, _KEY):
            drawn.append(_read_file(features, file, settings.for_file("contours", file), crs, outline, notes))
    with located_in(files[0][0], _KEY):
        contours = _combined(drawn, outline, settings.keep_spikes, notes)
        if contours.shore and not any(file.where for file, _ in files):
            _require_one_lake(contours.shore, files[0][1])
    return contours


def _read_file(
    features: gpd.GeoDataFrame,
    file: DepthFile,
    settings: Bathymetry,
    crs: CRS,
    outline: MultiPolygon | None,
    notes: Notes,
) -> _ContourFile:
    """One file's contours that lie in the lake and have a depth."""
    if (
        has_no_length := (shapely.get_dimensions(features.geometry) > 0) & (shapely.length(features.geometry) == 0)
    ).any():
        notes.remark("empty contours", f"Left out {count(np.count_nonzero(has_no_length), 'contour')} of no length.")
        features = features[~has_no_length]
        if features.empty:
            raise InputError("none of its lines has any length. Check the file in a GIS.")
    features = features if settings.field else _split_by_height(features)
    shapes = shapely.force_2d(projected(features, crs).to_numpy())
    if outline is not None:
        is_near = shapely.intersects(outline, shapely.make_valid(shapes))
        if not is_near.any():
            raise InputError(
                f"none is inside the outline. The contours cover {Extent(tuple(features.total_bounds), features.crs)}; "
                f"the outline covers {Extent(outline.bounds, crs)}. Check that they are of one lake, and each "
                "one's crs."
            )
        if not is_near.all():
            notes.remark(
                "contours outside", f"Left out {count(np.count_nonzero(~is_near), 'contour')} outside the outline."
            )
        features, shapes = features[is_near], shapes[is_near]
    depths = read_depths(features, settings, "contours", notes)
    limits_m = depths.depth_m
    limits_m = (limits_m + offsets_m(features, file, notes)[:, None] * (limits_m != 0)).round(9)  # 0 is still the shore
    dimensions = shapely.get_dimensions(shapes)
    if not dimensions.any():
        raise InputError("it holds points. Give lines or polygons here, or give it as soundings.")
    is_known = (np.fmax(limits_m[:, 0], limits_m[:, -1]) >= 0) & (dimensions == dimensions.max())
    if not is_known.any():
        raise InputError("it has no line below the surface. Check field, and any filter.")
    if not is_known.all():
        notes.warn(
            "unusable contours",
            f"Left out {count(np.count_nonzero(~is_known), 'contour')}: above water, with no depth, or no line.",
        )
    faults = tuple[Fault, ...]()
    if depths.is_z and (is_sloping := is_known & sloping(features.geometry.to_numpy())).any():
        _require_mostly_level(is_sloping[is_known], dimensions.max())
        if not settings.keep_spikes:
            faults = _stray_faults(shapes[is_sloping], limits_m[is_sloping, 0], "whose Z rises and falls", notes)
            is_known &= ~is_sloping
    return _ContourFile(shapes[is_known], limits_m[is_known].clip(0), depths.datum_m, faults)


def _combined(
    drawn: Sequence[_ContourFile], outline: MultiPolygon | None, keeps_strays: bool, notes: Notes
) -> Contours:
    """The contours of all the files as lines of equal depth, without the strays."""
    if len(np.unique(np.concatenate([own.limits_m[:, 0] for own in drawn]))) > MAX_LEVELS:
        raise InputError(f"it has over {MAX_LEVELS:,} different depths. Check field, or keep fewer contours.")
    faults, has_polygons = tuple(fault for own in drawn for fault in own.faults), False
    kinds: dict[tuple[int, int], list[_ContourFile]] = {}  # the sheets of one map are read as one
    for own in drawn:
        kinds.setdefault((shapely.get_dimensions(own.shapes[0]), own.limits_m.shape[1]), []).append(own)
    isobaths = []
    for (dimensions, _), sheets in kinds.items():
        shapes = np.concatenate([sheet.shapes for sheet in sheets])
        limits_m = np.concatenate([sheet.limits_m for sheet in sheets])
        has_polygons |= dimensions == 2
        isobaths.append(
            isobaths_of(shapes, limits_m, outline, notes) if dimensions == 2 else Isobaths(shapes, limits_m[:, 0])
        )
    lines, depth_m = _joined_lines(
        np.concatenate([own.lines for own in isobaths]), np.concatenate([own.depth_m for own in isobaths]), notes
    )
    if not depth_m.any():
        raise InputError("it has no contour below the surface. Check field, and any filter.")
    out_of_sequence_m = tuple[float, ...]()
    if not has_polygons:
        is_stray, is_odd = misfits(lines, depth_m, outline)
        # A drawing's frame and labels are given no height, and so lie at 0.
        is_stray |= is_odd & np.isclose(depth_m, drawn[0].datum_m)
        out_of_sequence_m = tuple(np.unique(depth_m[is_odd & ~is_stray]))
        if is_stray.any() and not keeps_strays:
            faults += _stray_faults(lines[is_stray], depth_m[is_stray], "across or far off the contours around", notes)
            lines, depth_m = lines[~is_stray], depth_m[~is_stray]
    shore = None
    if outline is None:
        with suppress(InputError):
            shore = enclosed_area(lines[depth_m == 0], Notes()) if (depth_m == 0).any() else None
        if shore is not None and shapely.intersects(shore, lines[depth_m > 0]).mean() < 0.5:
            shore = None  # only the islands are drawn
    deepest_m, bands = max(own.deepest_m for own in isobaths), isobaths[0].bands if len(isobaths) == 1 else None
    return Contours(lines, depth_m, shore, deepest_m, faults, out_of_sequence_m, bands)


def _split_by_height(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Lines that are drawn at several heights, each as a feature, since the parts of one may differ."""
    if not features.has_z.any() or shapely.get_dimensions(features.geometry).max() != 1:
        return features
    parts = features.explode(ignore_index=True)
    parts = parts[~parts.is_empty].reset_index(drop=True)
    z = drawn_heights(parts.geometry.to_numpy())
    if not np.ptp(np.nan_to_num(z)):
        return features
    # In a CAD drawing "Level" is the number of a layer, unless it rises and falls with the heights.
    for name in [name for name in parts if name.casefold() == "level"]:
        level = pd.to_numeric(parts[name], errors="coerce").to_numpy(float, na_value=np.nan)
        if not min(np.ptp(level - z), np.ptp(level + z)) < 0.01:
            parts = parts.drop(columns=name)
    return parts


def _require_mostly_level(is_sloping: Mask, dimensions: int) -> None:
    """A polygon can't be left out, as its water would go to the next band."""
    if is_sloping.mean() >= 0.5 or dimensions == 2:
        raise InputError(
            f"the Z of {is_sloping.sum():,} of its {count(len(is_sloping), 'shape')} rises and falls along the shape, "
            "where a contour has one height. Name the column of depths with field, or save the vertices as points and "
            "give them as soundings."
        )


def _stray_faults(lines: Shapes, depth_m: Floats, why: str, notes: Notes) -> tuple[Fault, ...]:
    """Warn of lines that are left out, and give each as a fault for the layer bed_issues."""
    notes.warn(
        "stray contours",
        f"Left out {count(len(lines), 'line')} at {listing(f'{depth:.4g}' for depth in np.unique(depth_m))} m, "
        f"{why}; keep_spikes = true uses them. See the layer bed_issues.",
    )
    strips = shapely.buffer(lines, _STRIP_M / 2)
    return tuple(
        Fault("stray contour", depth, multipolygon(strip)) for depth, strip in zip(depth_m, strips, strict=True)
    )


def _joined_lines(shapes: Shapes, depth_m: Floats, notes: Notes) -> tuple[Shapes, Floats]:
    """Single lines. A contour that is broken, as for its label, is joined up where that crosses no other."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    parts, owner = parts[shapely.length(parts) > 0], owner[shapely.length(parts) > 0]
    left, bottom, right, top = shapely.total_bounds(parts)
    index, longest_m = shapely.STRtree(parts), _LABEL_GAP * np.sqrt((right - left) * (top - bottom))
    lines, gaps = {}, []
    for level_m in np.unique(depth_m):
        own = shapely.line_merge(shapely.multilinestrings(parts[depth_m[owner] == level_m]))
        bridges = [
            bridge
            for bridge in bridges_between(shapely.get_parts(own), longest_m if level_m else 0)
            if (depth_m[owner[index.query(bridge, "intersects")]] == level_m).all()
        ]
        lines[level_m] = shapely.get_parts(
            shapely.line_merge(shapely.multilinestrings([*shapely.get_parts(own), *bridges]))
        )
        gaps += [bridge.length for bridge in bridges]
    if gaps:
        notes.remark(
            "contour gaps", f"Joined the contours across {count(len(gaps), 'gap')}, of up to {length(max(gaps))}."
        )
    return np.concatenate(list(lines.values())), np.repeat(list(lines), [len(own) for own in lines.values()])


def _require_one_lake(shore: MultiPolygon, features: gpd.GeoDataFrame) -> None:
    sizes = shapely.area(shapely.get_parts(shore))
    if (lakes := np.count_nonzero(sizes > _OTHER_LAKE * sizes.max())) > 1:
        grouping = features.filter([name for name in features if not pd.api.types.is_numeric_dtype(features[name])])
        raise InputError(
            f"it holds {lakes} lakes, and nothing says which is meant. "
            f"{describe(grouping.drop_duplicates([*grouping.columns.drop('geometry')] or None))} Or add lake.outline."
        )
