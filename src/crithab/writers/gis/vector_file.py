"""One layer through GDAL, with each column's type and nulls kept."""

import errno
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

# Later versions draw a warning from the GDAL of long-term QGIS releases.
_DATASET_OPTIONS = {"GPKG": {"VERSION": "1.2"}}


def write_layer(
    layer: pd.DataFrame,
    path: Path,
    name: str,
    geometry_type: str | None,
    driver: str,
    options: Mapping[str, str],
    widths: Mapping[str, int] | None = None,
) -> None:
    """Rows for a layer that a GeoPackage has already are added to it. `widths` are those of some columns of text."""
    table, widths = layer.drop(columns="geometry") if geometry_type else layer, widths or {}
    try:
        pyogrio.raw.write(
            str(path),
            shapely.to_wkb(layer.geometry.to_numpy()) if geometry_type else None,
            [_values(table[own]).astype(f"U{widths[own]}") if own in widths else _values(table[own]) for own in table],
            list(table),
            field_mask=[table[column].isna().to_numpy() for column in table],
            layer=name,
            driver=driver,
            append=driver == "GPKG" and path.exists(),
            encoding="UTF-8",
            geometry_type=geometry_type,
            crs=layer.crs.to_wkt() if geometry_type else None,
            dataset_options=_DATASET_OPTIONS.get(driver),
            layer_options=dict(options),
        )
    except (DataSourceError, DataLayerError) as error:
        # GDAL seldom names a lack of room. It names whatever failed next, such as a table that was never made.
        if re.search("disk|space left|transaction|no such table", str(error), re.IGNORECASE):
            raise OSError(errno.ENOSPC, f"{path.name} was cut short, as happens on a full disk") from error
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
    return np.array([str(value) for value in column.tolist()], object)
