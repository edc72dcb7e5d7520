"""The layers as shapefiles and GeoJSON, for those who can't take a GeoPackage."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from crithab.messages import Notes, listing
from crithab.schema import LAYERS, Layers
from crithab.writers.gis.csv_tables import write_table
from crithab.writers.gis.vector_file import write_layer

SHAPEFILE_PARTS = ("shp", "shx", "dbf", "prj", "cpg", "qix", "sbn", "sbx")  # the last three are a GIS's indexes

_NAME_BYTES, _TEXT_BYTES = 10, 254


def write_geojson(layers: Layers, folder: Path) -> None:
    folder.mkdir()
    for name, layer in _drawn(layers).items():
        options = {"RFC7946": "YES", "COORDINATE_PRECISION": "8"}
        write_layer(
            layer.to_crs(4326), folder / f"{name}.geojson", name, LAYERS[name].shape_of(layer), "GeoJSON", options
        )


def write_shapefiles(layers: Layers, folder: Path) -> None:
    folder.mkdir()
    fields = []
    for name, layer in _drawn(layers).items():
        names = short_names(layer.columns.drop("geometry"))
        fitted = layer.assign(
            **{column: texts.map(cut_to_bytes, na_action="ignore") for column, texts in _texts(layer).items()}
        )
        path = folder / f"{name}.shp"
        write_layer(fitted.rename(columns=names), path, name, LAYERS[name].shape_of(layer), "ESRI Shapefile", {})
        aliases = {field.name: field.alias for field in LAYERS[name].fields}
        fields += [(name, short, full, aliases.get(full, "")) for full, short in names.items()]
    write_table(pd.DataFrame(fields, columns=["layer", "shapefile_field", "field", "alias"]), folder / "fields.csv")


def note_shapefile_limits(layers: Layers, notes: Notes) -> None:
    """Say what the format will change."""
    renamed, cut = [], []
    for name, layer in _drawn(layers).items():
        names = short_names(layer.columns.drop("geometry"))
        renamed += [f"{full} as {short}" for full, short in names.items() if full != short]
        cut += [
            f"{name}.{column}"
            for column, texts in _texts(layer).items()
            if any(cut_to_bytes(text) != text for text in texts.dropna().unique())
        ]
    if renamed:
        notes.remark(
            "short field names",
            f"A shapefile's field names have at most {_NAME_BYTES} characters, so these are written shorter: "
            f"{listing(dict.fromkeys(renamed), most=4)}. The file fields.csv beside the shapefiles lists them all.",
        )
    if cut:
        notes.warn(
            "cut texts",
            f"A shapefile holds {_TEXT_BYTES} bytes of a text, so some in {listing(cut)} are cut short there. "
            "The GeoPackage and the tables have them whole.",
        )


def short_names(names: Iterable[str]) -> dict[str, str]:
    """A name of at most ten bytes for each. The longest words give way first, which keeps a unit.

    >>> list(short_names(["area_m2", "weighted_area_m2", "weighted_areas_m2", "inclusion_probability"]).values())
    ['area_m2', 'wei_are_m2', 'wei_are_1', 'inclu_prob']
    """
    names = list(names)
    fitting = {name: name for name in names if len(name.encode()) <= _NAME_BYTES and name.isidentifier()}
    taken, short = {name.casefold() for name in fitting}, {}
    for name in (name for name in names if name not in fitting):
        words = "".join(letter if letter.isalnum() else " " for letter in name).split() or ["field"]
        while len("_".join(words).encode()) > _NAME_BYTES and max(map(len, words)) > 2:
            longest = max(reversed(range(len(words))), key=lambda at: len(words[at]))
            words[longest] = words[longest][:-1]
        stem = candidate = cut_to_bytes("_".join(words), _NAME_BYTES)
        number = 0
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{cut_to_bytes(stem, _NAME_BYTES - 1 - len(str(number))).rstrip('_')}_{number}"
        taken.add(candidate.casefold())
        short[name] = candidate
    return {name: short.get(name, name) for name in names}


def _drawn(layers: Layers) -> dict[str, pd.DataFrame]:
    return {name: layer for name, layer in layers.items() if LAYERS[name].geometry}


def _texts(layer: pd.DataFrame) -> dict[str, pd.Series]:
    """The columns that a shapefile holds as text. It has no type for a time of day."""
    kinds = {column: pd.api.types.infer_dtype(layer[column]) for column in layer.columns.drop("geometry")}
    typed = ("integer", "floating", "boolean", "date")
    return {column: layer[column].map(str, na_action="ignore") for column, kind in kinds.items() if kind not in typed}


def cut_to_bytes(text: str, size: int = _TEXT_BYTES) -> str:
    return text.encode()[:size].decode(errors="ignore")
