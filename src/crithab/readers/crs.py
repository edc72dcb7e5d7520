"""Coordinate systems: which one a file is in, and which one to measure in."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from crithab.geometry import Floats
from crithab.messages import InputError, NoCrsError, Notes
from crithab.project import METRES_PER_UNIT, Source

Bounds = tuple[float, float, float, float]

_AREA_TOLERANCE = 0.002
_LENGTH_TOLERANCE = 0.02  # an equal-area CRS can still stretch a buffer's width
_ANTARCTIC_DEGREES = -60
_LOCAL_DEGREES = 15  # of latitude. A UTM zone is so long that almost any coordinates can be scaled into it
_FOOT_M = METRES_PER_UNIT["ft"]
WGS84 = CRS.from_epsg(4326)


@dataclass(frozen=True)
class Extent:
    """A rectangle in a CRS."""

    bounds: Bounds
    crs: CRS

    def __str__(self) -> str:
        longitude, latitude = self.samples()
        return (
            f"longitude {longitude.min():.4f} to {longitude.max():.4f}, "
            f"latitude {latitude.min():.4f} to {latitude.max():.4f} (read as {crs_name(self.crs)})"
        )

    def seen_in(self, crs: CRS) -> "Extent":
        """The rectangle around this one in another CRS, or this one if that CRS does not reach it."""
        x, y = transformer(WGS84, crs).transform(*self.samples())
        other = Extent((x.min(), y.min(), x.max(), y.max()), crs)
        try:
            return other if np.allclose(other.middle()[1], self.middle()[1], atol=1) else self
        except InputError:
            return self

    def middle(self) -> tuple[float, float]:
        """Its longitude and latitude."""
        longitude, latitude = self.samples()
        return float(longitude[12]), float(latitude[12])

    def samples(self) -> tuple[Floats, Floats]:
        """Longitudes and latitudes of 5 × 5 points over the rectangle. It is an error if any is off the Earth."""
        left, bottom, right, top = self.bounds
        x, y = np.meshgrid(np.linspace(left, right, 5), np.linspace(bottom, top, 5))
        try:
            longitude, latitude = transformer(self.crs, WGS84).transform(x.ravel(), y.ravel())
        except ProjError:
            longitude = latitude = np.array([np.inf])
        if not (abs(longitude) <= 360).all() or not (abs(latitude) <= 90).all():
            raise InputError(
                f"the coordinates (x {left:.6g} to {right:.6g}, y {bottom:.6g} to {top:.6g}) are nowhere on Earth "
                f"in {crs_name(self.crs)}. Assign the right coordinate system to the file, or correct its crs key."
            )
        return longitude, latitude


def transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def utm_crs(longitude: float, latitude: float) -> CRS:
    """The UTM zone of a place, on WGS 84.

    >>> utm_crs(-79, 45).to_epsg()
    32617
    """
    zone = int((longitude + 180) // 6 % 60) + 1
    return CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone)


def place_name(longitude: float, latitude: float) -> str:
    """
    >>> place_name(-79, 45)
    '45.000° N, 79.000° W'
    """
    return f"{abs(latitude):.3f}° {'S' if latitude < 0 else 'N'}, {abs(longitude):.3f}° {'W' if longitude < 0 else 'E'}"


def crs_name(crs: CRS) -> str:
    code = crs.to_json_dict().get("id")
    return f"{crs.name} ({code['authority']}:{code['code']})" if code else crs.name


def _horizontal(definition: object) -> CRS:
    """A CRS without its height, under its EPSG code if it has an equivalent: a GIS then knows it by name.

    PROJ offers any system with the same projection and ellipsoid, which may be that of another country's datum.
    """
    crs = CRS.from_user_input(definition).to_2d()
    for match in crs.list_authority("EPSG", min_confidence=70):
        named = CRS.from_epsg(match.code)
        if match.confidence >= 90 or _datum_name(named) == _datum_name(crs):
            return named
    if crs.name == "unknown" and crs.coordinate_operation and crs.datum and crs.datum.name.startswith("Unknown"):
        name = f"{crs.coordinate_operation.name}, on a datum with no name"
        return CRS.from_json_dict(crs.to_json_dict() | {"name": name})
    return crs


def _datum_name(crs: CRS) -> str:
    return crs.datum.name.removesuffix(" ensemble") if crs.datum else ""


def crs_of(stated: object, source: Source, key: str, notes: Notes) -> CRS:
    """The horizontal CRS that a file states, or else the one its source gives."""
    own = _horizontal(stated) if stated else None
    if own is not None and (not (own.is_geographic or own.is_projected) or own.name.startswith("Undefined")):
        own = None
    given = _horizontal(source.crs) if source.crs else None
    if own is None:
        if given is None:
            raise NoCrsError(
                "the file does not say what coordinate system it is in. Give it with crs, "
                f'as in {key} = {{ path = "{source.path.name}", crs = "EPSG:32610" }}.'
            )
        notes.remark(
            "given crs", f"{source.path.name} states no coordinate system, so it is read as {crs_name(given)}."
        )
        return given
    if given is not None and not own.equals(given, ignore_axis_order=True):
        notes.warn(
            "ignored crs",
            f"{source.path.name} states its coordinate system, {crs_name(own)}, so the crs given for it is not "
            "used. If the file is wrong, assign the right one to it in a GIS.",
        )
    return own


def working_crs(site: Extent, wanted: str | None, notes: Notes) -> CRS:
    """A CRS in which the site's areas and lengths are those on the ground."""
    _check_feet_or_metres(site)
    middle_x, middle_y = site.middle()
    middle_x = (middle_x + 180) % 360 - 180
    crs = _true_to_ground(site, wanted, middle_x, middle_y, notes)
    notes.remark("site", f"The site is at {place_name(middle_x, middle_y)}.")
    if middle_y < _ANTARCTIC_DEGREES:
        notes.warn(
            "antarctic", "That is in the Antarctic. Check whether longitude and latitude are swapped, and the crs."
        )
    return crs


def _true_to_ground(site: Extent, wanted: str | None, middle_x: float, middle_y: float, notes: Notes) -> CRS:
    """The first that will do of the CRS wanted, the site's own, its UTM zone, and one that is made for it."""
    longitude, latitude = site.samples()
    if wanted:
        crs = _horizontal(wanted)
        if fault := _distortion(crs, longitude, latitude):
            raise InputError(
                f"crs: {crs_name(crs)} {fault}. Remove crs to have one chosen, or name the local UTM zone."
            )
        return crs
    fault = _distortion(site.crs, longitude, latitude)
    if not fault:
        notes.remark("working crs", f"Measuring in the input's coordinate system, {crs_name(site.crs)}.")
        return site.crs
    crs = utm_crs(middle_x, middle_y)
    if _distortion(crs, longitude, latitude):
        equal_area = CRS.from_proj4(f"+proj=laea +lat_0={middle_y:.2f} +lon_0={middle_x:.2f} +datum=WGS84 +units=m")
        crs = CRS.from_json_dict(equal_area.to_json_dict() | {"name": "Local Lambert azimuthal equal-area"})
    notes.remark("working crs", f"Measuring in {crs_name(crs)}, because the input's {crs_name(site.crs)} {fault}.")
    return crs


def _check_feet_or_metres(site: Extent) -> None:
    """Many local systems come in both metres and feet, and a file with the wrong one has areas 11 times out."""
    region = site.crs.area_of_use
    if not (site.crs.is_projected and region and region.north - region.south < _LOCAL_DEGREES):
        return

    def is_in_region(scale: float, margin: float) -> bool:
        x, y = scale * np.mean(np.reshape(site.bounds, (2, 2)), axis=0)
        longitude, latitude = transformer(site.crs, WGS84).transform(x, y)
        is_east = (longitude - region.west + margin) % 360 <= (region.east - region.west) % 360 + 2 * margin
        return is_east and region.south - margin <= latitude <= region.north + margin

    is_metric = site.crs.axis_info[0].unit_conversion_factor == 1
    if not is_in_region(1, margin=0.5) and is_in_region(_FOOT_M if is_metric else 1 / _FOOT_M, margin=0):
        raise InputError(
            f"the site lies well outside the region of {crs_name(site.crs)}, but would lie in it if its coordinates "
            f"were in {'feet' if is_metric else 'metres'}. Assign the system in that unit to the files."
        )


def _distortion(crs: CRS, longitude: Floats, latitude: Floats) -> str | None:
    """Why a CRS is unfit to measure in at these places, if it is."""
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        return "is not in metres"
    # Projecting real steps on the ellipsoid is needed: PROJ's own factors treat Web Mercator as a sphere.
    geod, project, step_m = (Geod(ellps="WGS84"), transformer(WGS84, crs).transform, np.full(len(longitude), 10.0))
    ends = (geod.fwd(longitude, latitude, np.full_like(step_m, azimuth), step_m)[:2] for azimuth in (90, 0))
    here, east, north = np.array([project(*place) for place in ((longitude, latitude), *ends)])
    if not np.isfinite([here, east, north]).all():
        return "does not reach this site"
    stretch = np.linalg.svd(np.stack([east - here, north - here]).T / 10, compute_uv=False)
    for name, scale, tolerance in (
        ("areas", stretch.prod(axis=1), _AREA_TOLERANCE),
        ("lengths", stretch.ravel(), _LENGTH_TOLERANCE),
    ):
        worst = scale[np.argmax(abs(scale - 1))]
        if abs(worst - 1) > tolerance:
            return f"makes {name} here {worst:.3f} times their size"
    return None
