"""The print layouts of a QGIS project: a figure of the whole site, and an atlas with a page for each unit."""

import uuid
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import shapely
from pyproj import CRS

from crithab.geometry import Floats
from crithab.schema import LAYERS, Layers, recorded
from crithab.steps.answer import CANDIDATE
from crithab.version import __version__
from crithab.writers.map_layers import site_bounds
from crithab.writers.qgis.crs import crs_element
from crithab.writers.qgis.style import options, symbol_element
from crithab.writers.symbols import Symbol, symbology

Box = tuple[float, float, float, float]  # left, top, width and height, in mm

# The page is as wide as US Letter and as high as A4, so that it prints on either.
_PAGE: Box = (0, 0, 279, 210)
_TITLE: Box = (18, 8, 251, 9)
_SUBTITLE: Box = (18, 17, 251, 6)
_MAP: Box = (18, 26, 184, 156)
_LEGEND: Box = (207, 24, 64, 112)
_LOCATOR: Box = (208, 140, 61, 42)
_SCALE: Box = (22, 168, 60, 11)
_NORTH: Box = (190, 29, 8, 12)
_CREDITS: Box = (18, 189, 251, 15)

_TYPES = {"page": 65638, "map": 65639, "picture": 65640, "label": 65641, "legend": 65642, "scale": 65646}
_IN_LOCATOR = ("units", "lake", "reaches", "waterbodies", "river_banks", "roads")
_NOT_PRINTED = ("network_issues", "remote_water", "footprints", "populations", "unit_points")
_FONT = "Arial"
_MOST_CREDITED = 8
_UNIT_TITLE = """Unit [% "unit_id" %]: [% "name" %]"""
_HECTARES = """[% format_number("{}" / 10000, 2) %] ha"""
_UNIT_AREAS = f"{_HECTARES.format('area_m2')}, of which {_HECTARES.format('aquatic_m2')} is water"


def layouts(layers: Layers, title: str, tree: Element) -> Element:
    """`tree` is the project's tree of layers. The layouts draw those that start on, except `_NOT_PRINTED`."""
    root, bounds = Element("Layouts"), site_bounds(layers)
    if np.isnan(bounds).any():
        return root
    nodes = {_layer_name(node): node for node in list(tree.iter("layer-tree-layer"))[::-1]}
    hidden = {id(node) for group in tree if group.get("checked") != "Qt::Checked" for node in group}
    shown = [
        node
        for node in tree.iter("layer-tree-layer")
        if node.get("checked") == "Qt::Checked" and id(node) not in hidden and _layer_name(node) not in _NOT_PRINTED
    ]
    subject = _subject(layers)
    root.append(_Layout("Figure", layers).drawn(_escaped(title), _escaped(subject), shown, nodes, bounds))
    if "units" in nodes:
        shown = [nodes["unit_points"], *(node for node in shown if _layer_name(node) != "survey_sites")]
        atlas = _Layout("Units", layers, is_atlas=True)
        root.append(
            atlas.drawn(_UNIT_TITLE, f"{_escaped(title)}. {_escaped(subject)}: {_UNIT_AREAS}", shown, nodes, bounds)
        )
        coverage = {"coverageLayer": nodes["units"].attrib["id"], "coverageLayerName": nodes["units"].attrib["name"]}
        names = {"pageNameExpression": '"name"', "filenamePattern": "'unit_' || \"unit_id\""}
        SubElement(
            root[-1], "Atlas", coverage | names, enabled="1", sortFeatures="1", sortKey="unit_id", sortAscending="1"
        )
    return root


class _Layout:
    def __init__(self, name: str, layers: Layers, *, is_atlas: bool = False) -> None:
        self._root = Element("Layout", name=name, units="mm", printResolution="300")
        self._layers, self._is_atlas = layers, is_atlas

    def drawn(
        self, title: str, subtitle: str, shown: Sequence[Element], nodes: dict[str, Element], bounds: Floats
    ) -> Element:
        self._item("page", "Page", _PAGE, SubElement(self._root, "PageCollection"), background="true")
        main = self._map("Map", _MAP, shown, _extent_around(bounds, _MAP, 1.15))
        SubElement(main, "AtlasMap", atlasDriven=str(int(self._is_atlas)), scalingMode="2", margin="0.25")
        self._graticule(main)
        self._locator(main, [nodes[name] for name in _IN_LOCATOR if name in nodes], bounds)
        self._legend(main, shown)
        linked = {"mapUuid": main.attrib["uuid"]}
        arrow = {"file": ":/images/north_arrows/layout_default_north_arrow.svg", "mode": "0", "northMode": "1"}
        self._item("picture", "North arrow", _NORTH, **linked, **arrow, resizeMode="0")
        self._scale_bar(linked, bounds)
        self._label("Title", _TITLE, title, 17, is_bold=True)
        self._label("Subtitle", _SUBTITLE, subtitle, 10.5)
        self._label("Credits", _CREDITS, _escaped(_credits(self._layers)), 7.5)
        return self._root

    def _item(self, kind: str, name: str, box: Box, parent: Element | None = None, /, **more: str) -> Element:
        key = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, self._root.attrib['name'] + name)}}}"
        place = {"position": "{:g},{:g},mm".format(*box[:2]), "size": "{:g},{:g},mm".format(*box[2:])}
        attributes = {"type": str(_TYPES[kind]), "id": name, "uuid": key, "zValue": str(len(self._root)), **place}
        attributes |= {"positionOnPage": place["position"], "visibility": "1", "background": "false", "frame": "false"}
        item = SubElement(
            self._root if parent is None else parent, "LayoutItem", attributes | more, outlineWidthM="0.25,mm"
        )
        SubElement(item, "BackgroundColor", red="255", green="255", blue="255", alpha="255")
        SubElement(item, "FrameColor", red="60", green="60", blue="60", alpha="255")
        return item

    def _map(self, name: str, box: Box, shown: Sequence[Element], extent: Floats) -> Element:
        item = self._item("map", name, box, frame="true", background="true", keepLayerSet="true")
        SubElement(item, "Extent", dict(zip(("xmin", "ymin", "xmax", "ymax"), map(str, extent), strict=True)))
        listed = SubElement(item, "LayerSet")
        for node in shown:
            keys = {
                "name": node.attrib["name"],
                "source": node.attrib["source"],
                "provider": node.attrib["providerKey"],
            }
            SubElement(listed, "Layer", keys).text = node.attrib["id"]
        return item

    def _graticule(self, main: Element) -> None:
        """Ticks of latitude and longitude, as far apart as suits each page."""
        ticks = {
            "show": "1",
            "gridStyle": "3",
            "gridFrameStyle": "3",
            "gridFrameWidth": "1.2",
            "gridFramePenThickness": "0.2",
        }
        spacing = {"unit": "3", "minimumIntervalWidth": "40", "maximumIntervalWidth": "85"}
        words = {"showAnnotation": "1", "annotationFormat": "8", "frameAnnotationDistance": "0.8"}
        degrees = "format_number(abs(@grid_number), 4)"
        words["annotationExpression"] = (
            f"regexp_replace({degrees}, '[.,]?0+$', '') || '° ' || "
            "if(@grid_axis = 'x', if(@grid_number < 0, 'W', 'E'), if(@grid_number < 0, 'S', 'N'))"
        )
        grid = SubElement(main, "ComposerMapGrid", ticks | spacing | words, name="Latitude and longitude")
        # Only latitudes on the left, and only longitudes below.
        for side, shown in {"left": "1", "right": "3", "top": "3", "bottom": "2"}.items():
            grid.attrib |= {f"{side}AnnotationDisplay": shown, f"{side}AnnotationPosition": "1"}
            grid.set(f"{side}FrameDivisions", "1" if side in ("left", "right") else "2")
        grid.attrib |= {"leftAnnotationDirection": "1", "gridFramePenColor": "60,60,60,255"}
        grid.extend([crs_element(CRS(4326)), _text_style(7.5)])

    def _locator(self, main: Element, shown: Sequence[Element], bounds: Floats) -> None:
        """All the water, and any roads around it."""
        shapes = [shape for node in shown for shape in self._layers[_layer_name(node)].geometry]
        around = shapely.total_bounds(
            [*shapes, shapely.box(*_extent_around(bounds, _MAP, 1.15 if self._is_atlas else 1.6))]
        )
        locator = self._map("Locator", _LOCATOR, shown, _extent_around(around, _LOCATOR, 1.05))
        styles = SubElement(locator, "LayerStyles")
        for node in shown:
            own = SubElement(styles, "LayerStyle", layerid=node.attrib["id"], name=node.attrib["name"])
            own.append(_simple_style(_layer_name(node)))
        overview = SubElement(
            locator, "ComposerMapOverview", name="Map", show="1", frameMap=main.attrib["uuid"], position="3"
        )
        overview.append(symbol_element("", Symbol("", "#111111", "#111111", 0.06, 1.2)))

    def _legend(self, main: Element, shown: Sequence[Element]) -> None:
        sizes = {
            "symbolWidth": "6",
            "symbolHeight": "3.2",
            "boxSpace": "1",
            "columnCount": "1",
            "resizeToContents": "1",
        }
        legend = self._item(
            "legend", "Legend", _LEGEND, map_uuid=main.attrib["uuid"], legendFilterByMap="1", title="", **sizes
        )
        styles = SubElement(legend, "styles")
        for name, top_mm, left_mm in ("subgroup", 2.4, 0), ("symbol", 1.1, 0), ("symbolLabel", 0, 1.8):
            style = SubElement(
                styles, "style", name=name, marginTop=str(top_mm), marginLeft=str(left_mm), alignment="1"
            )
            SubElement(style, "styleFont", description=_font(8, is_bold=name == "subgroup"), style="")
        listed = SubElement(legend, "layer-tree-group")
        plain = Element("layer-tree-group", name="Also shown", checked="Qt::Checked")
        SubElement(plain, "customproperties").append(options({"legend/title-style": "subgroup"}))
        for node in shown:
            look = symbology(name := _layer_name(node), self._layers[name])
            own = SubElement(listed if look.field else plain, "layer-tree-layer", node.attrib)
            if not look.field:
                SubElement(own, "customproperties").append(options({"legend/title-label": look.symbols[""].label}))
        listed.append(plain)

    def _scale_bar(self, linked: dict[str, str], bounds: Floats) -> None:
        sizes = self._layers["units"].bounds.to_numpy() if self._is_atlas else bounds[None]
        in_km = np.min(np.max(sizes[:, 2:] - sizes[:, :2], axis=1)) > 4_000
        unit = {"unitType": "km" if in_km else "meters", "unitLabel": "km" if in_km else "m"}
        fit = {
            "segmentSizeMode": "1",
            "minBarWidth": "22",
            "maxBarWidth": "55",
            "numSegments": "2",
            "numSegmentsLeft": "0",
        }
        look = {
            "style": "Single Box",
            "height": "1.5",
            "labelBarSpace": "1",
            "boxContentSpace": "1",
            "outlineWidth": "0.2",
        }
        bar = self._item("scale", "Scale bar", _SCALE, **linked, **unit, **fit, **look, background="true")
        bar.set("numMapUnitsPerScaleBarUnit", "1")
        bar.append(_text_style(8))

    def _label(self, name: str, box: Box, text: str, points: float, *, is_bold: bool = False) -> None:
        label = self._item("label", name, box, labelText=text, halign="1", valign="32", marginX="0", marginY="0")
        SubElement(label, "LabelFont", description=_font(points, is_bold=is_bold), style="")
        SubElement(label, "FontColor", red="31", green="41", blue="51", alpha="255")


def _layer_name(node: Element) -> str:
    """The name in the GeoPackage of a node of the layer tree, whose id is ``crithab_<name>_<number>``."""
    return node.attrib["id"].removeprefix("crithab_").rpartition("_")[0]


def _extent_around(bounds: Floats, box: Box, times: float) -> Floats:
    """An extent of the box's shape, centred on `bounds`, and `times` as large as it must be to hold them."""
    half_m = np.array(box[2:]) * np.max(np.maximum(bounds[2:] - bounds[:2], 100) / box[2:]) * times / 2
    middle = (bounds[:2] + bounds[2:]) / 2
    return np.r_[middle - half_m, middle + half_m]


def _simple_style(name: str) -> Element:
    """With no labels, for a small map."""
    water = Symbol("", "#a6d3e8", "#7fa8c9", width=0.5)
    symbols = {
        "units": Symbol("", "#a31545", "#a31545", 0.35, 0.6),
        "reaches": Symbol("", None, "#7fa8c9", width=0.7, shape="line"),
        "roads": Symbol("", None, "#c4bcae", width=0.6, shape="line"),
    }
    style = Element("qgis", labelsEnabled="0", styleCategories="Symbology|Labeling")
    renderer = SubElement(style, "renderer-v2", type="singleSymbol")
    SubElement(renderer, "symbols").append(symbol_element("0", symbols.get(name, water)))
    return style


def _subject(layers: Layers) -> str:
    if "catch_sites" in layers:
        return LAYERS["catch_sites"].title
    if "ranking" in layers:
        return "Lakes"
    if "critical_habitat" not in layers:
        return "Depths"
    species = layers["critical_habitat"].species.dropna()
    return "Candidate critical habitat" + "".join(f" of the {name}" for name in species[:1])


def _credits(layers: Layers) -> str:
    info = layers["run_info"]
    files = dict.fromkeys(name.rpartition("/")[2] for name in recorded(info, "sha256"))
    data = [name for name in files if not name.endswith((".toml", ".dbf", ".shx", ".prj", ".cpg", ".qpj", ".xml"))]
    more = f" and {len(data) - _MOST_CREDITED} more" * (len(data) > _MOST_CREDITED)
    is_modelled = "lake" in layers and layers["lake"].bathymetry_source.str.match("modelled|table").any()
    return (
        f"{CANDIDATE}{' The depths are modelled, not surveyed.' * bool(is_modelled)}\n"
        f"Made with crithab {__version__} from {', '.join(data[:_MOST_CREDITED])}{more}.\n"
        f"Drawn in {info.set_index('key').value['crs']}. Latitude and longitude are on WGS 84."
    )


def _escaped(text: str) -> str:
    """QGIS would run what stands between [% and %] as an expression."""
    return text.replace("[%", "[% '[' || '%' %]")


def _font(points: float, *, is_bold: bool = False) -> str:
    return f"{_FONT},{points},-1,5,{75 if is_bold else 50},0,0,0,0,0"


def _text_style(points: float) -> Element:
    return Element(
        "text-style",
        fontFamily=_FONT,
        fontSize=str(points),
        fontWeight="50",
        namedStyle="Regular",
        textColor="31,41,51,255",
        textOpacity="1",
    )
