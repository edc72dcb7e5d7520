"""The map as KML, for Google Earth."""

from xml.etree.ElementTree import Element, SubElement

import pandas as pd
import shapely
from shapely import Geometry

from crithab.schema import LAYERS, Layers
from crithab.steps.answer import CANDIDATE
from crithab.writers.map_layers import GROUPS, starts_on
from crithab.writers.symbols import Symbol, rgb, symbology
from crithab.writers.web.popups import layer_popups
from crithab.writers.xml_text import add_texts, xml_text


def kml(layers: Layers, *, title: str) -> str:
    """A folder for each layer, with every field. Google Earth reads a balloon as HTML, so each has an escaped one."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add_texts(SubElement(root, "Document"), name=title, description=CANDIDATE)
    styles: dict[Symbol, str] = {}
    folders = []
    for name in (name for names in GROUPS.values() for name in names if len(layers.get(name, ()))):
        declared, layer, shown = LAYERS[name], layers[name].to_crs(4326), int(starts_on(name, layers))
        folders.append(folder := add_texts(Element("Folder"), name=declared.title, visibility=shown))
        symbols, balloons = symbology(name, layer).of(layer), layer_popups(declared, layer).laid_out()
        for row, symbol, balloon in zip(layer.to_dict("records"), symbols, balloons, strict=True):
            shape = row.pop("geometry")
            values = {key: str(value) for key, value in row.items() if not pd.isna(value)}
            mark = add_texts(
                SubElement(folder, "Placemark"),
                name=values.get(declared.key, "" if symbol.shape == "point" else symbol.label),
                visibility=shown,
                description=balloon,
                styleUrl="#" + styles.setdefault(symbol, f"style{len(styles)}"),
            )
            data = SubElement(mark, "ExtendedData")
            for key, text in values.items():
                add_texts(SubElement(data, "Data", name=key), value=text)
            mark.extend([_geometry(shape)] if shape else [])
    document.extend([*(_style(symbol, key) for symbol, key in styles.items()), *folders])
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{xml_text(root)}\n'


def _style(symbol: Symbol, key: str) -> Element:
    style = Element("Style", id=key)
    add_texts(SubElement(style, "IconStyle"), color=_colour(symbol.fill or symbol.stroke, 1), scale=0.7)
    add_texts(SubElement(style, "LineStyle"), color=_colour(symbol.stroke, 1), width=symbol.width)
    fill = _colour(symbol.fill or symbol.stroke, 0.4 if symbol.hatched else symbol.opacity)
    add_texts(SubElement(style, "PolyStyle"), color=fill, fill=int(symbol.fill is not None))
    add_texts(SubElement(style, "BalloonStyle"), text="$[description]")
    return style


def _colour(colour: str, opacity: float) -> str:
    return bytes([round(255 * opacity), *reversed(rgb(colour))]).hex()


def _geometry(shape: Geometry) -> Element:
    if shape.geom_type.startswith("Multi"):
        element = Element("MultiGeometry")
        element.extend(map(_geometry, shapely.orient_polygons(shape).geoms))
    elif shape.geom_type == "Polygon":
        element = Element("Polygon")
        for at, ring in enumerate(shapely.get_rings(shape)):
            SubElement(element, "innerBoundaryIs" if at else "outerBoundaryIs").append(_geometry(ring))
    else:
        points = " ".join(f"{x:.8f},{y:.8f}" for x, y in shapely.get_coordinates(shape).tolist())
        element = add_texts(Element(shape.geom_type), coordinates=points)
    return element
