"""What a layer and a field are."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import Geometry

from crithab.messages import phrasing

_DTYPES = {"text": "string", "real": "float64", "integer": "Int64", "boolean": "boolean"}
_PLAIN: dict[str, type] = {"text": str, "real": float, "integer": int, "boolean": bool}
_UNITS = {"_m2": "m²", "_m3": "m³", "_m": "m", "_percent": "%"}
_WORDING: dict[str, Callable[[float], str]] = {
    "m²": phrasing.area,
    "m³": phrasing.volume,
    "m": phrasing.length,
    "%": lambda value: phrasing.percent(value / 100),
}
_RESERVED = ("fid", "geom", "geometry")

Rows: TypeAlias = pd.DataFrame | Iterable[Mapping[str, Any] | tuple[Any, ...]]  # the tuples are named
Shape = Literal["MultiPolygon", "MultiLineString", "Point"]
Layers = Mapping[str, pd.DataFrame]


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

    def worded(self, value: Any) -> str:
        """A value as people read it, with its unit."""
        if pd.isna(value):
            return ""
        if self.name.endswith(("longitude", "latitude")):
            return f"{value:.6f}"
        if self.kind == "boolean":
            return "yes" if value else "no"
        return _WORDING.get(self.unit, phrasing.number)(value) if self.kind == "real" else str(value)


def _typed(values: Any, kind: str, rows: int) -> Any:
    """A column from another, or from one value for every row."""
    if isinstance(values, pd.Series):
        return values.array.astype(kind) if values.dtype != object else values.astype(kind).array
    return pd.array(values if np.ndim(values) else [values] * rows, kind)


class Layer:
    """A table or, with a `geometry`, a layer of shapes. `key` is the field that names a feature."""

    def __init__(
        self, name: str, title: str, description: str, *fields: Field, geometry: Shape | None = None, key: str = ""
    ) -> None:
        self.name, self.title, self.description = name, title, description
        self.fields, self.geometry, self.key = fields, geometry, key

    def frame(self, rows: Rows, crs: CRS | None = None, **shared: Any) -> pd.DataFrame:
        """A table with exactly the declared fields and types.

        `shared` values go in every row, if the layer has a field for them. `area_m2` is that of a row's polygon
        unless it is given. Any other value that is not given is null.
        """
        table = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows))
        types = {field.name: _DTYPES[field.kind] for field in self.fields}
        if undeclared := set(table) - {*types, "geometry"}:
            raise KeyError(f"{self.name} declares no {undeclared}")
        shapes = np.asarray(table.get("geometry", []), object)
        if self.geometry == "MultiPolygon" and "area_m2" not in table:
            shared["area_m2"] = shapely.area(shapes)
        given = {name: shared[name] if name in shared else table.get(name) for name in types}
        typed = pd.DataFrame({name: _typed(given[name], kind, len(table)) for name, kind in types.items()}, copy=False)
        return gpd.GeoDataFrame(typed, geometry=gpd.array.from_shapely(shapes), crs=crs) if self.geometry else typed

    def records(self, rows: Rows, **shared: Any) -> Iterator[tuple[dict[str, Any], Geometry | None]]:
        """What `frame` would hold, as each row's plain values that are not null, and its shape.

        It is many times quicker for a small table, of which a batch makes a dozen for each lake.
        """
        plain = {field.name: _PLAIN[field.kind] for field in self.fields}
        for row in rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows:
            given = {**(row if isinstance(row, Mapping) else row._asdict()), **shared}  # type: ignore[union-attr]
            if self.geometry == "MultiPolygon" and "area_m2" not in given:
                given["area_m2"] = shapely.area(given["geometry"])
            known = ((name, value) for name, value in given.items() if name in plain and not pd.isna(value))
            yield {name: plain[name](value) for name, value in known}, given.get("geometry")

    def shape_of(self, layer: pd.DataFrame) -> Shape | None:
        """As it is declared, unless a layer of polygons holds only lines."""
        if self.geometry == "MultiPolygon" and len(layer) and (shapely.get_dimensions(layer.geometry) == 1).all():
            return "MultiLineString"
        return self.geometry

    def declared_in(self, table: pd.DataFrame) -> pd.DataFrame:
        """The columns of a working table that belong in this layer."""
        return table.filter([*(field.name for field in self.fields), "geometry"])

    def with_inputs(self, layer: pd.DataFrame, columns: pd.DataFrame) -> pd.DataFrame:
        """A layer followed by an input's own columns, row for row."""
        return layer.join(columns.rename(columns=self.free_names(columns, layer.columns)).set_axis(layer.index))

    def renamings(self, columns: Iterable[str]) -> str:
        """The input's columns that `with_inputs` has to rename, in words."""
        return phrasing.listing(f"{old} as {new}" for old, new in self.free_names(columns).items() if old != new)

    def free_names(self, columns: Iterable[str], others: Iterable[str] = ()) -> dict[str, str]:
        """A name for each of an input's columns that clashes with no other in any letter case.

        >>> Layer("lake", "Lake", "", AREA).free_names(["fid", "AREA_M2", "Owner"])
        {'fid': 'fid_input', 'AREA_M2': 'AREA_M2_input', 'Owner': 'Owner'}
        """
        columns = list(columns)
        taken, names = {*_RESERVED, *others, *(field.name for field in self.fields)}, {}
        for column in columns:
            name = column
            while name.casefold() in taken or (name != column and name in columns):
                name += "_input"
            taken.add(name.casefold())
            names[column] = name
        return names


def text(name: str, label: str, description: str) -> Field:
    return Field(name, label, description, "text")


AREA = Field("area_m2", "Area", "Area on the ground")
AREA_LIMITS = (
    Field("area_low_m2", "Area, at least", "Its lower 95% limit, with soundings, contours or a greatest depth alone"),
    Field("area_high_m2", "Area, at most", "Its upper limit"),
)
BATHYMETRY = text("bathymetry_source", "Bathymetry", "The kind of depths and their file, `modelled` or `none`")
WATERBODY = text("waterbody", "Waterbody", "The project's name")
ENVIRONMENT = text("environment", "Environment", "`lake` or `river`")
OUTCOME = text("outcome", "Outcome", "`enough`, `uncertain`, `not judged` or `short`")
LIFE_STAGE = text("life_stage", "Life stage", "`spawning`, `yoy`, `juvenile`, `adult`, `one-plus` or `all`")
