"""The GeoPackage, with a default QGIS style for each layer."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from crithab.schema import LAYERS
from crithab.writers.qgis_style import qml

_VERSION = "1.2"  # later versions draw a warning from the GDAL in long-term QGIS releases


def write_geopackage(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    for name, layer in layers.items():
        declared = LAYERS[name]
        _write(layer, path, name, declared.geometry, IDENTIFIER=declared.title, DESCRIPTION=declared.description)
    styles = pd.DataFrame(_style_row(name, layer) for name, layer in layers.items())
    _write(styles.astype({"update_time": "datetime64[ms]"}), path, "layer_styles", None, FID="id")


def _style_row(name: str, layer: pd.DataFrame) -> dict[str, Any]:
    # QGIS finds a style only if the catalog and schema are empty strings, not null, and update_time exists.
    return {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": name,
        "f_geometry_column": "geom" if LAYERS[name].geometry else "",
        "styleName": name,
        "styleQML": qml(LAYERS[name], layer),
        "styleSLD": "",
        "useAsDefault": True,
        "description": LAYERS[name].title,
        "owner": "",
        "ui": "",
        "update_time": None,
    }


def _write(layer: pd.DataFrame, path: Path, name: str, geometry_type: str | None, **options: str) -> None:
    table = layer.drop(columns="geometry") if geometry_type else layer
    try:
        pyogrio.raw.write(
            str(path),
            shapely.to_wkb(layer.geometry.to_numpy()) if geometry_type else None,
            [_values(table[column]) for column in table],
            list(table),
            field_mask=[table[column].isna().to_numpy() for column in table],
            layer=name,
            driver="GPKG",
            geometry_type=geometry_type,
            crs=layer.crs.to_wkt() if geometry_type else None,
            dataset_options={"VERSION": _VERSION},
            layer_options=options,
        )
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error


def _values(column: pd.Series) -> np.ndarray:
    """A column as the array that GDAL takes for its type. Data frames have no type for a date without a time."""
    match pd.api.types.infer_dtype(column):
        case "date":
            return np.array(column.to_list(), "datetime64[D]")
        case "integer":
            return column.to_numpy("int64", na_value=0)
        case "boolean":
            return column.to_numpy(bool, na_value=False)
        case "floating" | "datetime64":
            return column.to_numpy()
    return np.array([str(value) for value in column], object)
