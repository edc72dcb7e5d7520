"""A layer's style as QGIS stores it (QML), written without QGIS."""

import re
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd

from crithab.schema import Layer
from crithab.writers.symbols import Symbol, Symbology, rgb, symbology

_MM_PER_PIXEL = 0.26
_KINDS = {"area": "fill", "line": "line", "point": "marker"}


def qml(declared: Layer, layer: pd.DataFrame) -> str:
    root = Element("qgis", version="3.22.0", styleCategories="Symbology|Labeling|Fields")
    if declared.geometry:
        look = symbology(declared.name, layer)
        root.append(_renderer(look))
        if look.label:
            root.set("labelsEnabled", "1")
            root.append(_labels(look.label))
    aliases = SubElement(root, "aliases")
    for index, field in enumerate(declared.fields, 1):
        SubElement(aliases, "alias", field=field.name, index=str(index), name=field.alias)
    # XML has no way to hold control characters.
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "", tostring(root, encoding="unicode"))


def _renderer(look: Symbology) -> Element:
    renderer = Element("renderer-v2", type="singleSymbol")
    if look.field:
        renderer.attrib |= {"type": "categorizedSymbol", "attr": look.field}
        categories = SubElement(renderer, "categories")
        for index, (value, symbol) in enumerate(look.symbols.items()):
            SubElement(categories, "category", value=value, label=symbol.label, symbol=str(index), render="true")
    SubElement(renderer, "symbols").extend(
        _symbol(str(index), symbol) for index, symbol in enumerate(look.symbols.values())
    )
    return renderer


def _labels(field: str) -> Element:
    labeling = Element("labeling", type="simple")
    settings = SubElement(labeling, "settings")
    style = SubElement(settings, "text-style", fieldName=field, fontSize="8", textColor="17,17,17,255", textOpacity="1")
    SubElement(style, "text-buffer", bufferDraw="1", bufferSize="0.8", bufferColor="255,255,255,255", bufferOpacity="1")
    SubElement(settings, "placement", placement="0", dist="1.6", distUnits="MM")
    return labeling


def _symbol(name: str, symbol: Symbol) -> Element:
    kind, stroke = _KINDS[symbol.shape], "line" if symbol.shape == "line" else "outline"
    element = Element("symbol", name=name, type=kind, alpha="1", clip_to_extent="1")
    layer = SubElement(element, "layer", {"class": f"Simple{kind.title()}", "enabled": "1"})
    options = SubElement(layer, "Option", type="Map")
    for key, value in {
        "color": _colour(symbol.fill or symbol.stroke, symbol.opacity),
        "style": "solid" if symbol.fill else "no",
        f"{stroke}_color": _colour(symbol.stroke, 1),
        f"{stroke}_style": "dash" if symbol.dashed else "solid",
        f"{stroke}_width": f"{symbol.width * _MM_PER_PIXEL:.2f}",
        f"{stroke}_width_unit": "MM",
        "joinstyle": "round",
        **({"name": "circle", "size": f"{symbol.size * _MM_PER_PIXEL:.2f}"} if symbol.shape == "point" else {}),
    }.items():
        SubElement(options, "Option", name=key, value=value, type="QString")
    return element


def _colour(colour: str, opacity: float) -> str:
    return ",".join(map(str, (*rgb(colour), round(255 * opacity))))
