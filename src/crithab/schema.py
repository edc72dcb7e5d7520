"""Every output layer and field, declared once. The writers, the styles and the docs' reference follow from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import geopandas as gpd
import pandas as pd
from pyproj import CRS

_DTYPES = {"text": "string", "real": "float64", "integer": "Int64", "boolean": "boolean"}
_UNITS = {"_m2": "m²", "_m3": "m³", "_m": "m", "_percent": "%"}
_RESERVED = ("fid", "geom", "geometry")


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    description: str
    kind: Literal["text", "real", "integer", "boolean"] = "real"

    @property
    def unit(self) -> str:
        return next((unit for ending, unit in _UNITS.items() if self.name.endswith(ending)), "")

    @property
    def alias(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


@dataclass(frozen=True)
class Layer:
    name: str
    title: str
    description: str
    geometry: Literal["MultiPolygon"] | None
    fields: tuple[Field, ...]

    def frame(self, rows: Iterable[Mapping[str, Any]] | pd.DataFrame, crs: CRS | None = None) -> pd.DataFrame:
        """A table with exactly the declared fields and types. A value not given is null."""
        table = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows))
        types = {field.name: _DTYPES[field.kind] for field in self.fields}
        if undeclared := set(table) - {*types, "geometry"}:
            raise KeyError(f"{self.name} declares no {undeclared}")
        typed = table.reindex(columns=list(types)).astype(types)
        if self.geometry is None:
            return typed
        return gpd.GeoDataFrame(typed, geometry=list(table.get("geometry", [])), crs=crs)

    def free_names(self, columns: Iterable[str]) -> dict[str, str]:
        """A name for each of an input's columns that clashes with no other in any letter case.

        >>> LAKE.free_names(["fid", "AREA_M2", "Owner"])
        {'fid': 'fid_input', 'AREA_M2': 'AREA_M2_input', 'Owner': 'Owner'}
        """
        columns = list(columns)
        taken, names = {*_RESERVED, *(field.name for field in self.fields)}, {}
        for column in columns:
            name = column
            while name.casefold() in taken or (name != column and name in columns):
                name += "_input"
            taken.add(name.casefold())
            names[column] = name
        return names


def _text(name: str, label: str, description: str) -> Field:
    return Field(name, label, description, "text")


_AREA = Field("area_m2", "Area", "Area on the ground")
_WATERBODY = _text("waterbody", "Waterbody", "The project's name")
_LIFE_STAGE = _text("life_stage", "Life stage", "`spawning`, `yoy`, `juvenile`, `adult`, `one-plus` or `all`")

LAKE = Layer(
    "lake",
    "Lake",
    "The lake and its morphometry, followed by the outline's own columns.",
    "MultiPolygon",
    (
        _text("name", "Name", "The project's name"),
        Field("area_m2", "Area", "Water, without islands"),
        Field("perimeter_m", "Shoreline", "Length of shore, with that of islands"),
        Field("volume_m3", "Volume", "Of the surveyed part"),
        Field("mean_depth_m", "Mean depth", "Volume over surveyed area"),
        Field("max_depth_m", "Maximum depth", "The deepest point of the surface"),
        Field("shoreline_development", "Shoreline development", "Shoreline over that of a circle of the same area"),
        Field("filled_m2", "Filled area", "Where depth is interpolated across a gap in the DEM"),
        Field("unsurveyed_m2", "Unsurveyed area", "Where depth is unknown"),
        _text("bathymetry_source", "Bathymetry", "The kind of bathymetry, and its file"),
    ),
)
DEPTH_BANDS = Layer(
    "depth_bands",
    "Depth",
    "Bands that tile the lake. Any unsurveyed water is one more feature, with null depths.",
    "MultiPolygon",
    (
        _text("label", "Depth band", "The range in words, or `unsurveyed`"),
        Field("depth_min_m", "From depth", "The band includes this depth"),
        Field("depth_max_m", "To depth", "The band stops short of this depth, unless it is the lake's deepest"),
        _AREA,
        Field("lake_percent", "Share of lake", "Of the lake's area"),
    ),
)
HYPSOMETRY = Layer(
    "hypsometry",
    "Hypsometry",
    "The surveyed lake at each depth, from the surface to the bed.",
    None,
    (
        Field("depth_m", "Depth", "Below the surface"),
        Field("area_m2", "Area", "Of the lake at least this deep"),
        Field("volume_m3", "Volume", "Of the water below this depth"),
        Field("perimeter_m", "Perimeter", "Of that area"),
    ),
)
HABITAT = Layer(
    "habitat",
    "Habitat",
    "The water that each habitat rule selects. Habitats may overlap.",
    "MultiPolygon",
    (
        _text("habitat", "Habitat", "The rule's name"),
        _LIFE_STAGE,
        _text("function", "Function", "What the fish do there"),
        _text("feature", "Feature", "The kind of place"),
        _text("attributes", "Attributes", "What makes it suitable"),
        _AREA,
        Field("suitability", "Suitability", "From 0 to 1"),
        Field("weighted_area_m2", "Weighted area", "Area × suitability"),
    ),
)
REQUIREMENTS = Layer(
    "requirements",
    "Requirements",
    "The area a viable population needs by each method, against the area there is.",
    None,
    (
        _LIFE_STAGE,
        _text("environment", "Environment", "`lake` or `river`"),
        _text("method", "Method", "How the area was worked out"),
        Field("individuals", "Individuals", "How many fish the area is for"),
        Field("area_per_individual_m2", "Area per individual", "The area that one of them needs"),
        Field("required_m2", "Required", "Individuals × area per individual"),
        Field("available_m2", "Available", "Weighted area of the stage's habitat, with overlaps counted once"),
        Field("shortfall_m2", "Shortfall", "Required less available, or 0"),
        Field("used", "Used", "Whether this row is the stage's requirement", "boolean"),
        _text("reason", "Reason", "Why it is, or is not"),
        _text("source", "Source", "Where the equation and the numbers come from"),
    ),
)
RIPARIAN_BUFFERS = Layer(
    "riparian_buffers",
    "Riparian strip",
    "The land within a set distance of the shore, on islands too.",
    "MultiPolygon",
    (
        _WATERBODY,
        _text("reach_id", "Reach", "Null for a lake"),
        Field("width_m", "Width", "From the water's edge"),
        _AREA,
    ),
)
CRITICAL_HABITAT = Layer(
    "critical_habitat",
    "Candidate critical habitat",
    "The area proposed, as components that do not overlap. It is not a legal designation.",
    "MultiPolygon",
    (
        _text("species", "Species", "Common name"),
        _text("scientific_name", "Scientific name", "Scientific name"),
        _WATERBODY,
        _text("component", "Component", "`aquatic` or `riparian`"),
        _text("rule", "Rule", "The delineation rule"),
        _text("status", "Status", "Always `candidate`"),
        _AREA,
    ),
)
RUN_INFO = Layer(
    "run_info",
    "Run information",
    "Versions, the resolved project, each input's SHA-256, and every note and warning.",
    None,
    (_text("key", "Key", "What the row records"), _text("value", "Value", "Its text")),
)

LAYERS = {
    layer.name: layer
    for layer in (LAKE, DEPTH_BANDS, HYPSOMETRY, HABITAT, REQUIREMENTS, RIPARIAN_BUFFERS, CRITICAL_HABITAT, RUN_INFO)
}
