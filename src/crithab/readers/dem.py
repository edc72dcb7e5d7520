"""A DEM as depths in metres, positive down, on its own grid."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.geometry import Floats, Grid, Mask, Region, Values, Window, valid
from crithab.geometry.grid import spread
from crithab.lake import cell_faults, terraces
from crithab.lake.faults import Fault
from crithab.messages import InputError, Notes, Progress, phrasing
from crithab.project import DEEPEST_LAKE_M, Bathymetry
from crithab.readers.crs import Extent, transformer
from crithab.readers.rasters import dem_meaning, scratch
from crithab.readers.rasters.band import Raster
from crithab.readers.rasters.zero_level import check_zero_level
from crithab.readers.units import METRES, depth_unit
from crithab.threads import for_each, in_threads

MAX_CELLS = 2_000_000_000

_SAMPLE_CELLS = 1_000_000
_FAULTS = {
    "spike": "in pits, peaks or a rim that stand far apart from the bed",
    "seam": "in a seam of nodata or 0 across the lake",
}


@dataclass(frozen=True)
class Dem:
    """Depths for the part of a raster that matters. NaN is nodata. With elevations, no depth is exactly 0.

    `faults` have been filled. `dry_share` is how much of the outline is ground of known height above the water.
    """

    grid: Grid
    depth_m: Values
    raster_area: MultiPolygon
    faults: tuple[Fault, ...]
    dry_share: float


@dataclass(frozen=True)
class _Scan:
    """A raster's values as stored, with a thinned copy and the nodata marks among them."""

    values: Values
    sample: Floats
    stride: int
    marks: dict[float, int]


def read_dem(
    raster: Raster,
    settings: Bathymetry,
    crs: CRS,
    outline: MultiPolygon | None,
    *,
    margin_m: float,
    notes: Notes,
    progress: Progress,
) -> Dem:
    """Read the whole raster or, given an outline, only what lies within `margin_m` of that."""
    grid = replace(raster.grid, projection=None if raster.crs == crs else transformer(raster.crs, crs))
    window = _window(grid, raster, outline, crs, margin_m)
    unit = depth_unit(raster.stated_units, settings, "the DEM", raster.crs, notes)
    grid = grid.cut(window)
    unit_m = METRES[unit]
    scan = _scanned(raster, window, settings, unit_m, notes, progress)
    inside = None if outline is None else _sampled(outline, grid, scan)

    level = settings.level or 0.0
    if settings.values == "elevation":
        sign = -1
        notes.remark(
            "depth values",
            f"The DEM holds elevations in {unit}; the water stands at {level:g} {unit}.",
        )
    else:
        sign = _sign(scan.sample * unit_m, inside, settings, unit, notes)

    def convert(tile: Window) -> None:
        stored = scan.values[tile.slices]
        depth_m = (stored - _float32(level)) * (sign * unit_m)
        depth_m[np.isin(stored, _float32(*scan.marks))] = np.nan
        if settings.values == "elevation":
            depth_m[depth_m == 0] = -1e-9  # ground at the water level is known land, where 0 would be unknown
        scan.values[tile.slices] = depth_m

    if sign * unit_m != 1 or scan.marks:
        for_each(convert, Window.whole(grid.shape).tiles())
    scan = replace(scan, sample=(scan.sample - level) * sign * unit_m)
    faults = () if settings.keep_spikes else _repaired(scan, grid, outline, settings, notes, progress)
    if settings.values == "elevation":
        dem_meaning.check_bed(scan.sample, inside, level * unit_m)
    else:
        dem_meaning.check_depths(scan.sample, inside)
        if sign < 0 and "values" not in settings.model_fields_set:
            check_zero_level(scan.sample, inside, notes)
    dry_share = float(np.mean(scan.sample[inside] < 0)) if inside is not None and inside.any() else 0.0
    depth_m = scan.values
    if not settings.keep_spikes and (rounding := terraces.rounding_m(scan.sample)):
        text = f"The DEM is rounded to steps of {phrasing.length(rounding[0])}, so each terrace is made a slope."
        notes.warn("rounded DEM", f"{text} If they are classes of depth, or true benches, set keep_spikes = true.")
        depth_m = _unrounded(depth_m, grid, rounding, land_is_0=settings.values == "depth")
    return Dem(grid, depth_m, valid(grid.to_ground(Window.whole(grid.shape).footprint)), faults, dry_share)


def _unrounded(depth_m: Values, grid: Grid, rounding: tuple[float, float], *, land_is_0: bool) -> Values:
    sloping, whole = scratch.allocate(grid.shape), Window.whole(grid.shape)

    def slope(tile: Window) -> None:
        reach = tile.grown(terraces.HALO).overlap(whole)
        block, own = depth_m[reach.slices], tile.within(reach).slices
        if (block > 0).any():
            moved = terraces.unrounded(block, *rounding, grid.spacing_m)
            block = np.where(land_is_0 & (block == 0) & (moved <= 0), 0, np.where(moved == 0, -1e-9, moved))
        sloping[tile.slices] = block[own]

    for_each(slope, whole.tiles())
    return sloping


def _repaired(
    scan: _Scan, grid: Grid, outline: MultiPolygon | None, settings: Bathymetry, notes: Notes, progress: Progress
) -> tuple[Fault, ...]:
    """Fill the faults in a scan of depths, and in its sample."""
    seams = outline is None or settings.values == "elevation"  # otherwise every gap is filled to the outline
    broad_m = cell_faults.broad_depth_m(scan.sample)
    repairs = cell_faults.repairs(grid, scan.values, broad_m, outline, seams=seams, progress=progress)
    cells = Counter[str]()
    for fault, tile, (row, column), depth_m in repairs:
        block = scan.values[tile.slices]
        block[row, column] = depth_m
        scan.values[tile.slices] = block
        place, remainder = np.divmod([row + tile.top, column + tile.left], scan.stride)
        is_sampled = ~remainder.any(axis=0)
        scan.sample[tuple(place[:, is_sampled])] = depth_m[is_sampled]
        cells[fault.issue] += len(row)
    for issue, number in cells.items():
        notes.warn(
            f"DEM {issue}",
            f"Filled {phrasing.count(number, 'cell')} {_FAULTS[issue]}, from those around; keep_spikes = true leaves "
            "them as they are. See the layer bed_issues.",
        )
    return tuple(repair.fault for repair in repairs)


def _window(grid: Grid, raster: Raster, outline: MultiPolygon | None, crs: CRS, margin_m: float) -> Window:
    window = Window.whole(grid.shape)
    if outline is not None:
        on_grid = grid.to_grid(outline)
        if not np.isfinite(on_grid.bounds).all() or not valid(on_grid).intersects(window.footprint):
            raise InputError(
                f"it does not overlap the outline. The DEM covers {raster.extent}; the outline covers "
                f"{Extent(outline.bounds, crs)}. Check that they are of the same lake, and each one's crs."
            )
        around = Window.around(on_grid)
        window = around.grown(4 + math.ceil(margin_m / min(grid.cut(around).spacing_m))).overlap(window)
    if math.prod(window.shape) > MAX_CELLS:
        raise InputError(
            f"it has {math.prod(window.shape):,} cells to read, and the limit is {MAX_CELLS:,}. "
            "Add lake.outline so that only the lake is read, or resample to larger cells."
        )
    return window


def _scanned(
    raster: Raster, window: Window, settings: Bathymetry, unit_m: float, notes: Notes, progress: Progress
) -> _Scan:
    values = scratch.allocate(window.shape)
    stride = math.ceil(math.sqrt(math.prod(window.shape) / _SAMPLE_CELLS))
    sample = np.full([math.ceil(side / stride) for side in window.shape], np.nan)
    suspects = {*dem_meaning.NODATA_MARKS, *(mark * raster.scale + raster.offset for mark in dem_meaning.NODATA_MARKS)}
    candidates = _float32(*suspects, *([0] if settings.values == "elevation" else []))
    level, reach = settings.level or 0.0, DEEPEST_LAKE_M / unit_m
    seen, low, high, absurd = Counter[float](), math.inf, -math.inf, 0

    def kept(read: tuple[Window, tuple[Floats, int]]) -> tuple[dict[float, int], float, float, int]:
        """Store a tile. Returns the marks that it holds, the range of its other values, and its absurd cells."""
        tile, block = read[0].within(window), read[1][0].astype(np.float32, copy=False)
        values[tile.slices] = block
        thinned = block[-tile.top % stride :: stride, -tile.left % stride :: stride]
        top, left = math.ceil(tile.top / stride), math.ceil(tile.left / stride)
        sample[top : top + thinned.shape[0], left : left + thinned.shape[1]] = thinned
        least, most = _range(block)
        # Any value may be a mark if no bed could have it.
        own = {*candidates, *(end for end in (least, most) if abs(end - level) > reach)}
        found = {float(mark): int(np.count_nonzero(block == mark)) for mark in own if least <= mark <= most}
        if found := {mark: cells for mark, cells in found.items() if cells}:
            least, most = _range(block[~np.isin(block, list(found))])
        return found, least, most, read[1][1]

    tiles = window.tiles()
    reads = zip(progress(tiles, "Reading the DEM"), raster.blocks(tiles), strict=True)
    for found, least, most, undeclared in in_threads(kept, reads):
        seen.update(found)
        low, high, absurd = min(low, least), max(high, most), absurd + undeclared

    marks = {
        mark: cells
        for mark, cells in sorted(seen.items())
        # A byte's marks lie above its data. Below them, such a value is the level floor of a pit.
        if not (0 < mark <= 255 and mark < low <= high)
        and (low > high or dem_meaning.is_nodata_mark(mark, low, high) or _is_blended_mark(mark, sample))
    }
    for kind, cells in (
        {"NaN or an absurd value": absurd} | {f"{mark:g}": cells for mark, cells in marks.items()}
    ).items():
        if cells:
            notes.remark(
                "undeclared nodata",
                f"Took {phrasing.count(cells, 'cell')} holding {kind} as nodata, though the DEM does not say so.",
            )
    sample[np.isin(sample, list(marks))] = np.nan
    if not np.nan_to_num(sample).any():
        raise InputError("every cell read is nodata or 0. Check that it is the lake's DEM, and its nodata value.")
    return _Scan(values, sample, stride, marks)


def _is_blended_mark(mark: float, sample: Floats) -> bool:
    """Whether a value surrounds the data and stands apart from all but their rim, into which it is blended."""
    if np.mean(np.r_[sample[0], sample[-1], sample[:, 0], sample[:, -1]] == mark) < 0.25:
        return False
    clear = sample[~spread(sample == mark, 4) & np.isfinite(sample)]
    return clear.size >= 100 and dem_meaning.is_nodata_mark(mark, clear.min(), clear.max())


def _range(values: np.ndarray) -> tuple[float, float]:
    return float(np.fmin.reduce(values, None, initial=np.inf)), float(np.fmax.reduce(values, None, initial=-np.inf))


def _float32(*values: float) -> Floats:
    """Values rounded as the stored cells are, so that the two compare equal."""
    return np.array(values, np.float32).astype(float)


def _sampled(outline: MultiPolygon, grid: Grid, scan: _Scan) -> Mask:
    thinned = shapely.transform(valid(grid.to_grid(outline)), lambda xy: xy / scan.stride)
    return Region(thinned).nodes(Window.whole(scan.sample.shape))


def _sign(sample_m: Floats, inside: Mask | None, settings: Bathymetry, unit: str, notes: Notes) -> int:
    sign = {"down": 1, "up": -1}[settings.positive] if settings.positive else dem_meaning.depth_sign(sample_m, inside)
    how = "as set" if settings.positive else "detected"
    notes.remark(
        "depth values",
        f"The DEM holds depths in {unit}, as {'positive' if sign > 0 else 'negative'} numbers ({how}).",
    )
    return sign
