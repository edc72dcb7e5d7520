"""A QGIS project for a GeoPackage beside it, written without QGIS."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent

import numpy as np
from pyproj import CRS

from crithab.geometry.polygons import padded
from crithab.messages import level_change, sql_value
from crithab.schema import LAYERS, Layers
from crithab.steps.answer import CANDIDATE
from crithab.version import __version__
from crithab.writers import edits
from crithab.writers.folder import first_free
from crithab.writers.map_layers import GROUPS, LEVELS, site_bounds, starts_on
from crithab.writers.qgis.crs import crs_element
from crithab.writers.qgis.layout import layouts
from crithab.writers.qgis.style import QGIS_VERSION, depth_pipe, styled
from crithab.writers.xml_text import add_texts, xml_text

_DOCTYPE = "<!DOCTYPE qgis>\n"
_MARGIN = 0.05
_GEOMETRIES = {"MultiPolygon": "Polygon", "MultiLineString": "Line", "Point": "Point", None: "No geometry"}


def unused_project(path: Path) -> Path:
    """A project that has been saved in QGIS may hold someone's layouts, so a new one goes beside it."""
    hashes = edits.recorded(path.parent, path.stem)

    def is_saved(file: Path) -> bool:
        if file.name in hashes:
            return edits.content_hash(file) != hashes[file.name]
        text = file.read_bytes()
        return not text.startswith(_DOCTYPE.encode()) or b"saveUser" in text  # QGIS writes a longer one

    return first_free(path, lambda file: file.is_file() and is_saved(file))


def qgis_project(layers: Layers, *, title: str, geopackage: str, raster: str | None) -> str:
    """The project's XML. `geopackage` and `raster` are the names of files in its folder."""
    crs = next(layer.crs for name, layer in layers.items() if LAYERS[name].geometry)
    root = Element("qgis", projectname=title, version=QGIS_VERSION)
    add_texts(root, title=title)
    SubElement(root, "projectCrs").append(crs_element(crs))
    tree, listed = SubElement(root, "layer-tree-group"), SubElement(root, "projectlayers")

    def add(group: Element, layer: Element, *, on: bool) -> None:
        listed.append(layer)
        keys = {"id": "id", "name": "layername", "source": "datasource", "providerKey": "provider"}
        found = {key: layer.findtext(tag, "") for key, tag in keys.items()}
        SubElement(group, "layer-tree-layer", found, checked=_checked(on), expanded=str(int(on)))

    for heading, names in GROUPS.items():
        group = Element("layer-tree-group", name=heading, checked=_checked(heading != LEVELS), expanded="1")
        for name in (name for name in names if len(layers.get(name, ()))):
            for at, layer in enumerate(_vector_layers(name, layers, geopackage)):
                add(group, layer, on=at == 0 and (heading == LEVELS or starts_on(name, layers)))
            if name == "depth_bands" and raster:
                add(group, _raster_layer(raster, crs, layers["lake"].max_depth_m.max()), on=False)
        if heading == LEVELS:
            group.attrib |= {"mutually-exclusive": "1", "mutually-exclusive-child": "0", "expanded": "0"}
        tree.extend([group] if len(group) else [])
    tables = SubElement(tree, "layer-tree-group", name="Tables", checked=_checked(True), expanded="0")
    for name in (name for name in layers if not LAYERS[name].geometry):
        add(tables, *_vector_layers(name, layers, geopackage), on=False)

    root.extend(_view(site_bounds(layers), crs))
    root.append(_properties())
    root.append(layouts(layers, title, tree))
    about = f"Made by crithab {__version__}. {CANDIDATE} The table Run information records the inputs."
    add_texts(SubElement(root, "projectMetadata"), title=title, abstract=about, language="ENG", type="project")
    indent(root)
    return f"{_DOCTYPE}{xml_text(root)}\n"


def _vector_layers(name: str, layers: Layers, geopackage: str) -> Iterator[Element]:
    declared, layer = LAYERS[name], layers[name]
    # In a run, and in the lake layer, a column of this name is the user's own.
    is_by_species = "ranking" in layers and name != "lake" and "species" in layer
    parts = {declared.title: ""}
    if name == "water_level_areas":
        changes_m = sorted(set(layer.level_change_m) - {0}, key=lambda change_m: (change_m > 0, abs(change_m)))
        parts = {level_change(own): f"|subset=abs(level_change_m - ({own!r})) < 1e-9" for own in changes_m}
    elif declared.geometry and is_by_species and layer.species.nunique() > 1:
        parts = {f"{declared.title}: {own}": f"|subset=species = {sql_value(own)}" for own in layer.species.unique()}
    for number, (title, subset) in enumerate(parts.items()):
        element = Element("maplayer", type="vector", geometry=_GEOMETRIES[declared.shape_of(layer)])
        source = f"./{geopackage}|layername={name}{subset}"
        _describe(element, f"crithab_{name}_{number}", title, declared.description, source, "ogr")
        if declared.geometry:
            SubElement(element, "srs").append(crs_element(layer.crs))
        yield styled(element, declared, layer)


def _raster_layer(name: str, crs: CRS, max_depth_m: float) -> Element:
    element = Element("maplayer", type="raster")
    about = "Depth in metres, positive down. Land and unsurveyed water have no value."
    _describe(element, "crithab_depth_raster", "Depth raster (m)", about, f"./{name}", "gdal")
    SubElement(element, "srs").append(crs_element(crs))
    element.append(depth_pipe(max_depth_m))
    return element


def _describe(layer: Element, key: str, title: str, about: str, source: str, provider: str) -> None:
    about = about.replace("`", "")
    add_texts(layer, id=key, datasource=source, layername=title, title=title, abstract=about, provider=provider)
    metadata = SubElement(layer, "resourceMetadata")
    add_texts(metadata, identifier=key, language="ENG", type="dataset", title=title, abstract=about)
    add_texts(metadata, history=f"Made by crithab {__version__}")
    SubElement(metadata, "constraints", type="Use").text = CANDIDATE


def _view(bounds: np.ndarray, crs: CRS) -> Iterator[Element]:
    if np.isnan(bounds).any():
        return
    margin_m = _MARGIN * max(*(bounds[2:] - bounds[:2]), 200)
    sides = dict(zip(("xmin", "ymin", "xmax", "ymax"), map(str, padded(bounds, margin_m)), strict=True))
    canvas = add_texts(Element("mapcanvas", name="theMapCanvas"), units="meters", rotation=0)
    add_texts(SubElement(canvas, "extent"), **sides)
    SubElement(canvas, "destinationsrs").append(crs_element(crs))
    settings = Element("ProjectViewSettings")
    SubElement(settings, "DefaultViewExtent", sides).append(crs_element(crs))
    yield from (canvas, settings)


def _properties() -> Element:
    """With no ellipsoid, QGIS measures in the plane of the CRS, and so finds the areas that are in the fields."""
    properties = Element("properties")
    for scope, key, kind, value in (
        ("Paths", "Absolute", "bool", "false"),
        ("SpatialRefSys", "ProjectionsEnabled", "int", "1"),
        ("Measure", "Ellipsoid", "QString", "NONE"),
        ("Measurement", "DistanceUnits", "QString", "meters"),
        ("Measurement", "AreaUnits", "QString", "m2"),
    ):
        parent = properties.find(scope)
        SubElement(SubElement(properties, scope) if parent is None else parent, key, type=kind).text = value
    return properties


def _checked(on: bool) -> str:
    return "Qt::Checked" if on else "Qt::Unchecked"
