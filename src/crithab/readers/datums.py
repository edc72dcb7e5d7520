"""How well each input's datum is tied to the working one."""

import math
from functools import lru_cache

from pyproj import CRS
from pyproj.exceptions import ProjError

from crithab.messages import Notes, length
from crithab.readers.crs import WGS84, Extent, transformer

USUAL_ERROR_M = 10.0  # that of a mapped shore or a handheld receiver, for data whose own is not known
_GRS80_M = 6_378_137


def is_guessed(extent: Extent, crs: CRS) -> bool:
    """Whether PROJ knows no shift between two datums here, and would take them for the same."""
    return math.isnan(_accuracy_m(extent.crs, crs, *_middle(extent)))


def note_shift(
    name: str, extent: Extent, crs: CRS, notes: Notes, *, error_m: float = USUAL_ERROR_M, can_detour: bool = True
) -> None:
    """Record the accuracy of a file's datum shift, and warn if that is a guess, or worse than the data's `error_m`.

    With `can_detour`, the file is one that goes by way of WGS 84 when there is no direct shift.
    """
    place = _middle(extent)
    if (accuracy_m := _accuracy_m(extent.crs, crs, *place)) == 0:
        return
    shift = f"{name} is shifted from {_datum(extent.crs)} to {_datum(crs)}"
    fix = "Put all the inputs on one datum in a GIS, with the right transformation."
    if math.isnan(accuracy_m) and _are_both_modern(extent.crs, crs):
        notes.remark("datum shift", f"{shift} by nothing. That is a guess, but both are on today's ellipsoid.")
        return
    if math.isnan(accuracy_m):
        legs_m = (_accuracy_m(*ends, *place) for ends in ((extent.crs, WGS84), (WGS84, crs)))
        known_m = [leg_m for leg_m in legs_m if leg_m > 0] if can_detour else []
        if len(known_m) < 2:
            how = "None is made, which is a guess, and may be 100 m out or more."
            if known_m:
                how = f"One by way of WGS 84 is used. Half of it is good to {length(known_m[0])}, and half is a guess."
            text = f"No transformation is known here from {_datum(extent.crs)}, of {name}, to {_datum(crs)}."
            notes.warn("guessed datum shift", f"{text} {how} {fix}")
            return
        accuracy_m, shift = sum(known_m), f"{shift} by way of WGS 84"
    if accuracy_m > error_m:
        text = f"{shift}, which is good only to {length(accuracy_m)}: coarser than the data's {length(error_m)}. {fix}"
        notes.warn("coarse datum shift", text)
    else:
        notes.remark("datum shift", f"{shift}, which is good to {length(accuracy_m)}.")


def _are_both_modern(*systems: CRS) -> bool:
    """Datums on GRS 80 or WGS 84 are within metres of each other, but for a few whose shifts PROJ knows."""
    return all(own.ellipsoid and abs(own.ellipsoid.semi_major_metre - _GRS80_M) < 0.5 for own in systems)


def _middle(extent: Extent) -> tuple[float, float]:
    """To a tenth of a degree, so that the lakes of a batch share their answers."""
    longitude, latitude = extent.middle()
    return round(longitude, 1), round(latitude, 1)


@lru_cache(256)
def _accuracy_m(source: CRS, target: CRS, longitude: float, latitude: float) -> float:
    """As the EPSG dataset states it: 0 if there is no shift to make, and NaN if it is a guess."""
    if source.datum == target.datum or not (source.geodetic_crs and target.geodetic_crs):
        return 0
    shifting = transformer(source.geodetic_crs, target.geodetic_crs)
    shifting.transform(longitude, latitude)
    try:
        used = shifting.get_last_used_operation()
    except ProjError:  # there was only one to choose from
        used = shifting
    if "allpark" in used.description:
        return math.nan
    return max(used.accuracy, 0)


def _datum(crs: CRS) -> str:
    name = crs.geodetic_crs.name if crs.geodetic_crs else crs.name
    return "a datum with no name" if name.casefold().startswith("unknown") else name
