"""The check of a bed, whatever it was made from. What is unlikely but could be real stops the run until accepted."""

import json
from collections.abc import Iterator

from crithab.lake.hypsometry import Hypsometry
from crithab.lake.plausibility import BedSample, likely_depth_limit_m, pit_area_m2
from crithab.messages import InputError, Notes, area, length, listing, percent
from crithab.project import DEEPEST_LAKE_M, Bathymetry
from crithab.project.bathymetry import Oddity
from crithab.steps.inputs import Inputs
from crithab.steps.lake.bed import LakeBed

Finding = tuple[Oddity, str, str]  # its name, what was seen, and what to check

_DRY_SHARE = 0.25
_DOME = 1.25  # how many times as deep as the middle the margin may be


def require_possible(deepest_m: float) -> None:
    if deepest_m > DEEPEST_LAKE_M:
        raise InputError(
            f"the bed is {length(deepest_m)} deep, which is beyond any lake. Check units, and any mark for a missing "
            "value."
        )


def check_bed(bed: LakeBed, table: Hypsometry, inputs: Inputs, settings: Bathymetry, notes: Notes) -> None:
    findings = [*_input_oddities(inputs, settings), *_depth_oddities(bed, table)]
    if not settings.modelled and not settings.table:
        findings += _shape_oddities(BedSample(bed.surface))
    if settings.keep_spikes:  # a spike that is kept is a pit that is known of
        findings = [finding for finding in findings if finding[0] != "pit"]
    if doubted := [finding for finding in findings if finding[0] not in settings.accept]:
        names = json.dumps(list(dict.fromkeys([*settings.accept, *(name for name, _, _ in doubted)])))
        raise InputError(
            " Also, ".join(f"{seen}. {check}" for _, seen, check in doubted)
            + f" If the lake is truly so, add accept = {names} under [lake.bathymetry]."
        )
    for name, seen, _ in findings:
        notes.remark(f"accepted {name}", f"As accept says, it is taken as true that {seen}.")


def _input_oddities(inputs: Inputs, settings: Bathymetry) -> Iterator[Finding]:
    if inputs.contours and inputs.contours.out_of_sequence_m:
        depths = listing(f"{depth_m:.4g}" for depth_m in inputs.contours.out_of_sequence_m)
        yield "contours", f"a contour at {depths} m is out of sequence with all those beside it", "Check its value."
    if inputs.dem and settings.values == "depth" and inputs.dem.dry_share > _DRY_SHARE:
        yield (
            "dry",
            f"{percent(inputs.dem.dry_share)} of the outline is ground that stands above a depth of 0",
            'If the values are elevations, add values = "elevation" and water_level. Otherwise check the outline.',
        )


def _depth_oddities(bed: LakeBed, table: Hypsometry) -> Iterator[Finding]:
    deepest, lake_m2 = length(table.max_depth_m), bed.surface.water.area
    if table.max_depth_m > (limit_m := likely_depth_limit_m(lake_m2)):
        yield (
            "deep",
            f"the bed is {deepest} deep, where a lake of {area(lake_m2)} is hardly ever over {length(limit_m)}",
            "Check units, any water_level, and any mark for a missing value.",
        )
    if pit_m2 := pit_area_m2(table):
        yield (
            "pit",
            f"a sheer pit or rim of {area(pit_m2)} goes down to {deepest}, far below the rest of the bed",
            "Look there for false echoes, or for nodata that was read as a value or blended in by resampling.",
        )


def _shape_oddities(sample: BedSample) -> Iterator[Finding]:
    margin_m, middle_m = sample.margin_and_middle_m()
    if margin_m > max(_DOME * middle_m, middle_m + 0.5):
        yield (
            "dome",
            f"the bed is no basin: it is {length(margin_m)} deep near the shore and {length(middle_m)} in the middle",
            'If the values are heights, add values = "elevation" and water_level. Otherwise check the nodata value.',
        )
    if step := sample.step():
        height_m, x, y = step
        yield (
            "step",
            f"a step of {length(height_m)} crosses the lake through ({x:.0f}, {y:.0f}) in the working CRS",
            "Check that the parts on each side have the same unit and datum.",
        )
