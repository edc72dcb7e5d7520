"""What a click on the web map shows. The page holds only each feature's words, and lays them out on the click."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crithab.schema import LAYERS, Field, Layer
from crithab.writers.map_layers import MapLayer
from crithab.writers.web.text import escaped, table_html

_IN_HEADING = {"depth_min_m", "depth_max_m"}
_TOO_MANY = "There are too many to show each one's values. They are in QGIS."


class Popups(NamedTuple):
    """Each feature's `words` are its heading and then a value for each of `labels`, or None. All are HTML."""

    labels: list[str]
    words: list[list[str | None]]

    def laid_out(self) -> Iterator[str]:
        """For KML, which has no script to do this."""
        for heading, *values in self.words:
            shown = ((label, value) for label, value in zip(self.labels, values, strict=True) if value is not None)
            yield f"<h2>{heading}</h2>{table_html(shown)}"


def map_popups(map_layer: MapLayer) -> Popups:
    """A habitat's shapes at other water levels have the fields of the layer that they come from."""
    rows, declared = map_layer.rows, LAYERS[map_layer.layer]
    if len(rows.columns) == 1 and declared.fields:  # many features as one
        return Popups([""], [[escaped(symbol.label), _TOO_MANY] for symbol in map_layer.symbols])
    own = layer_popups(declared, rows)
    if map_layer.layer != "habitat" or not (is_level := abs(rows.get("level_change_m", np.zeros(1))) > 0).any():
        return own
    other = layer_popups(LAYERS["water_level_areas"], rows)
    words = [
        [theirs[0], *[None] * len(own.labels), *theirs[1:]] if at_level else ours
        for ours, theirs, at_level in zip(own.words, other.words, is_level, strict=True)
    ]
    return Popups(own.labels + other.labels, words)


def layer_popups(layer: Layer, rows: pd.DataFrame) -> Popups:
    fields = [field for field in layer.fields if field.name not in (layer.key, *_IN_HEADING)]
    shown = {field: values for field in fields if (values := _shown(layer, field, rows)).notna().any()}
    keys = _worded(rows[layer.key], str) if layer.key else [None] * len(rows)
    title = escaped(layer.title)
    headings = (title if key is None else f"{title}: {key}" for key in keys)
    columns = (_worded(values, field.worded) for field, values in shown.items())
    return Popups([escaped(field.label) for field in shown], list(map(list, zip(headings, *columns, strict=True))))


def _shown(layer: Layer, field: Field, rows: pd.DataFrame) -> pd.Series:
    """Only the lake says where its depths are from, unless they are modelled."""
    values = rows[field.name]
    return values.where(values == "modelled") if field.name == "bathymetry_source" and layer.name != "lake" else values


def _worded(values: pd.Series, wording: Callable[[Any], str]) -> list[str | None]:
    position, distinct = pd.factorize(values)
    return np.array([*(escaped(wording(value)) for value in distinct.tolist()), None], object)[position].tolist()
