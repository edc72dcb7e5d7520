"""The interactive map: one page that makes no request until its reader picks a basemap."""

import base64
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import folium
import numpy as np
import pandas as pd
import shapely
from branca.element import Element, Figure
from xstatic.pkg import leaflet

from crithab.schema import LAYERS, Layers
from crithab.writers.map_layers import LEVELS, MOST_NAMED, MapLayer, map_layers, site_bounds
from crithab.writers.symbols import CLOSE_UP_M, Symbol
from crithab.writers.web.generalisation import for_display
from crithab.writers.web.popups import map_popups
from crithab.writers.web.text import Panel, escaped, legend_entry, panel_html
from crithab.writers.web.thinning import thinned

_MOST_WRITTEN = 150
_ESRI = "https://server.arcgisonline.com/ArcGIS/rest/services/{}/MapServer/tile/{{z}}/{{y}}/{{x}}"
_IMAGERY_CREDIT = "Powered by Esri. Source: Esri, Vantor, Earthstar Geographics, and the GIS User Community"
_OSM_CREDIT = '&copy; <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors'
# OpenStreetMap refuses a request with no referrer, which is all that a page opened from a file can send.
_BASEMAPS = {
    "Imagery (Esri's terms apply)": (_ESRI.format("World_Imagery"), _IMAGERY_CREDIT),
    "OpenStreetMap (if hosted)": ("https://tile.openstreetmap.org/{z}/{x}/{y}.png", _OSM_CREDIT),
}


def web_map(layers: Layers, panel: Panel) -> folium.Map:
    page = _offline_map(panel)
    shown = thinned([_at_each_level(map_layer, layers) for map_layer in map_layers(layers)])
    # The site's own box is drawn with the rest, so that all are on one side of the 180th meridian.
    frame = shapely.multipoints(shapely.get_coordinates(shapely.box(*site_bounds(layers))))
    box, *shapes = for_display(
        [frame, *(shape for map_layer in shown for shape in map_layer.rows.geometry)], shown[0].rows.crs
    )
    corners = np.array(box["coordinates"])
    remaining, entries = iter(shapes), []
    for map_layer in shown:
        labels, words = map_popups(map_layer)
        overlay = _overlay(map_layer, remaining, words).add_to(page)
        entries.append(f"{{layer: {overlay.get_name()}, ...{json.dumps(_entry(map_layer) | {'labels': labels})}}}")
    control = folium.LayerControl(autoZIndex=False).add_to(page)

    heading = json.dumps(panel_html(panel))
    bounds = [corners.min(axis=0)[::-1].tolist(), corners.max(axis=0)[::-1].tolist()]
    settings = f"{{heading: {heading}, bounds: {bounds}, layers: [{', '.join(entries)}]}}"
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    _Script(f"{script}\ncrithabFinish({page.get_name()}, {control.get_name()}, {settings});").add_to(page)
    return page


def page_html(page: folium.Map) -> str:
    """The page, with Folium's random names replaced so that the same map is the same file."""
    text = page.get_root().render()
    numbers = {element._id: str(number) for number, element in enumerate([page, *page._children.values()])}
    return re.sub("_([0-9a-f]{32})", lambda name: f"_{numbers.get(name[1], name[1])}", text)


def _at_each_level(map_layer: MapLayer, layers: Layers) -> MapLayer:
    """A habitat's layer also takes its shapes at the other water levels, of which the page shows one at a time."""
    if map_layer.layer != "habitat" or "water_level_areas" not in layers:
        return map_layer
    areas = layers["water_level_areas"]
    others = areas[(areas.habitat == map_layer.name) & areas.life_stage.notna() & (areas.level_change_m != 0)]
    present = map_layer.rows.assign(level_change_m=np.where(map_layer.rows.environment == "lake", 0, np.nan))
    rows = pd.concat([present, others]) if len(others) else present
    return replace(map_layer, rows=rows, symbols=map_layer.symbols[:1] * len(rows))


def _labels(map_layer: MapLayer) -> Iterator[tuple[int, dict[str, object]]]:
    """By row. A point is named when the pointer is over it, and units, places and roads always, if they are few."""
    layer, rows, key = map_layer.layer, map_layer.rows, LAYERS[map_layer.layer].key
    if key not in rows:
        return
    for at, (name, shape, symbol) in enumerate(
        zip(rows[key], rows.geometry.to_numpy(), map_layer.symbols, strict=True)
    ):
        if layer == "units" and name <= MOST_NAMED:
            yield at, _written(f"Unit {name}", shape.point_on_surface(), map_layer)
        elif layer in ("places", "roads") and len(rows) <= _MOST_WRITTEN and not pd.isna(name):
            yield at, _written(name, shape.interpolate(0.4, normalized=True) if shape.length else shape, map_layer)
        elif symbol.shape == "point":
            yield at, {"label": escaped(name)}


def _written(name: str, place: shapely.Point, map_layer: MapLayer) -> dict[str, object]:
    (shown,) = for_display([place], map_layer.rows.crs)
    at = shown["coordinates"][0][::-1]
    return {"label": escaped(name), "labelAt": at, "labelClass": f"crithab-{map_layer.layer}"}


def _overlay(map_layer: MapLayer, shapes: Iterator[dict[str, Any]], words: Sequence[object]) -> folium.GeoJson:
    styles = {symbol: _leaflet_style(symbol) for symbol in map_layer.legend}
    properties = [{"popup": own, "style": styles[symbol]} for own, symbol in zip(words, map_layer.symbols, strict=True)]
    for at, label in _labels(map_layer):
        properties[at] |= label
    if map_layer.layer == "habitat" and "level_change_m" in map_layer.rows:
        for at, level_m in map_layer.rows.level_change_m.reset_index(drop=True).dropna().items():
            properties[at]["level"] = level_m
    features = [{"type": "Feature", "geometry": next(shapes), "properties": own} for own in properties]
    return _GeoJson(
        {"type": "FeatureCollection", "features": features},
        name=escaped(map_layer.name),
        show=map_layer.on,
        smooth_factor=0.4,
        marker=folium.CircleMarker(radius=5) if map_layer.symbols[0].shape == "point" else None,
    )


def _leaflet_style(symbol: Symbol) -> dict[str, object]:
    # With no fill, a click inside passes through to the layer below.
    return {
        "fill": symbol.fill is not None,
        "fillColor": f"url({symbol.fill})" if symbol.hatched else symbol.fill,  # the script makes a pattern of that ID
        "fillOpacity": symbol.opacity,
        "color": symbol.stroke,
        "weight": symbol.width,
        "radius": symbol.size / 2,
        "dashArray": "5 4" if symbol.dashed else None,
        **({"marker": symbol.marker} if symbol.marker != "circle" else {}),
        **({"closeUpM": CLOSE_UP_M} if symbol.close_up else {}),
    }


def _entry(map_layer: MapLayer) -> dict[str, object]:
    """What the page's script knows of a layer."""
    return {
        "group": map_layer.group,
        "heading": escaped(map_layer.heading),
        "legend": "".join(map(legend_entry, map_layer.legend)),
        **({"level": map_layer.rows.level_change_m.iloc[0]} if map_layer.group == LEVELS else {}),
    }


def _offline_map(panel: Panel) -> folium.Map:
    page = folium.Map(tiles=None, zoom_control=False, zoomSnap=0.25, maxZoom=21)
    page.default_js, page.default_css, page.glyphicons_css = [], [], ""
    figure = _figure_of(page)
    figure.title = escaped(panel.title)
    figure.header.add_child(_Verbatim(_assets()), name="assets")
    folium.FeatureGroup("No basemap", overlay=False).add_to(page)
    own = {escaped(basemap.name): (basemap.tiles, escaped(basemap.credit)) for basemap in panel.basemaps or ()}
    for name, (tiles, credit) in (_BASEMAPS if panel.basemaps is None else own).items():
        folium.TileLayer(tiles, name=name, attr=credit, show=False, max_zoom=21, max_native_zoom=18).add_to(page)
    return page


def _assets() -> str:
    """Leaflet and the page's own style, inlined with their images."""
    folder = Path(leaflet.BASE_DIR)

    def inlined(match: re.Match[str]) -> str:
        return f"url(data:image/png;base64,{base64.b64encode((folder / match[1]).read_bytes()).decode()})"

    css = re.sub(r"url\((images/[\w.-]+)\)", inlined, (folder / "leaflet.css").read_text(encoding="utf-8"))
    css += Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    script = re.sub(r"//# sourceMappingURL=.*", "", (folder / "leaflet.js").read_text(encoding="utf-8"))
    return f'<link rel="icon" href="data:,"><style>{css}</style><script>{script}</script>'


class _GeoJson(folium.GeoJson):
    """Its features go into the page as they are. Folium would read them again as a template, which takes seconds."""

    def render(self, **kwargs: Any) -> str:
        features: dict[str, Any] = self.data
        self.data = {**features, "features": []}
        try:
            super().render(**kwargs)  # type: ignore[no-untyped-call]
        finally:
            self.data = features
        text = json.dumps(features, separators=(",", ":")).replace("</", "<\\/")
        script = f"{self.get_name()}.addData({text}).setStyle((feature) => feature.properties.style);"
        _figure_of(self).script.add_child(_Verbatim(script), name=f"{self.get_name()}_features")
        return ""


def _figure_of(element: Element) -> Figure:
    figure = element.get_root()
    assert isinstance(figure, Figure)
    return figure


class _Verbatim(Element):
    """Text that goes into the page without being read as a Jinja template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text


class _Script(_Verbatim):
    """Verbatim JavaScript that runs after that of the elements added before it."""

    def render(self, **kwargs: Any) -> str:
        _figure_of(self).script.add_child(_Verbatim(self._text), name=self.get_name())
        return ""
