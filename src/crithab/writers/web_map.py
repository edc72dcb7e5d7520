"""The interactive map: one page that makes no request until its reader picks a basemap."""

import base64
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import folium
import numpy as np
import pandas as pd
import shapely
from branca.element import Element, Figure
from xstatic.pkg import leaflet

from crithab import phrasing
from crithab.assessment.verdict import capacity_in, totals
from crithab.schema import LAYERS
from crithab.writers import web_text
from crithab.writers.display_shapes import for_display
from crithab.writers.symbols import Symbol, symbology

_BOTTOM_TO_TOP = (
    "waterbodies",
    "depth_bands",
    "remote_water",
    "soundings",
    "riparian_buffers",
    "aquatic_buffers",
    "habitat",
    "lake",
    "critical_habitat",
    "reaches",
    "footprints",
    "water_level_areas",
    "works",
    "sounding_issues",
    "network_issues",
    "survey_sites",
    "catch_sites",
)
_MOST_POINTS = 2_500
_ESRI = "https://server.arcgisonline.com/ArcGIS/rest/services/{}/MapServer/tile/{{z}}/{{y}}/{{x}}"
_BASEMAPS = {
    "Imagery (online)": (_ESRI.format("World_Imagery"), "Esri, Maxar, Earthstar Geographics"),
    "Topographic (online)": (_ESRI.format("World_Topo_Map"), "Esri and its data partners"),
    "OpenStreetMap (online)": ("https://tile.openstreetmap.org/{z}/{x}/{y}.png", "&copy; OpenStreetMap contributors"),
}


@dataclass(frozen=True)
class _Switch:
    """The rows of a layer that one checkbox turns on and off, with a symbol for each."""

    layer: str
    name: str
    rows: pd.DataFrame
    symbols: list[Symbol]
    on: bool = True


def web_map(layers: Mapping[str, pd.DataFrame], *, title: str, subtitle: str, warnings: Sequence[str]) -> folium.Map:
    page = _offline_map(title)
    switches = list(_switches(layers))
    # The site's own box is drawn with the rest, so that all are on one side of the 180th meridian.
    shown = ("critical_habitat", "lake") if "lake" in layers else ("reaches", "catch_sites")
    site = next(layers[name] for name in shown if len(layers.get(name, ())))
    frame = shapely.multipoints(shapely.get_coordinates(shapely.box(*site.total_bounds)))
    box, *shapes = for_display([frame, *(shape for switch in switches for shape in switch.rows.geometry)], site.crs)
    corners = np.array(box["coordinates"])
    remaining = iter(shapes)
    overlays = [_overlay(switch, remaining) for switch in switches]
    for overlay in reversed(overlays):
        overlay.add_to(page)
    control = folium.LayerControl(autoZIndex=False).add_to(page)

    entries = ", ".join(
        f"{{layer: {overlay.get_name()}, ...{json.dumps(_legend(switch))}}}"
        for overlay, switch in zip(overlays, switches, strict=True)
    )
    heading = json.dumps(web_text.heading(title, subtitle, _figures(layers), warnings))
    bounds = [corners.min(axis=0)[::-1].tolist(), corners.max(axis=0)[::-1].tolist()]
    settings = f"{{heading: {heading}, bounds: {bounds}, layers: [{entries}]}}"
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    _Script(f"{script}\ncrithabFinish({page.get_name()}, {control.get_name()}, {settings});").add_to(page)
    return page


def page_html(page: folium.Map) -> str:
    """The page, with Folium's random names replaced so that the same map is the same file."""
    text = page.get_root().render()
    for number, element in enumerate([page, *page._children.values()]):
        text = text.replace(element._id, str(number))
    return text


def _switches(layers: Mapping[str, pd.DataFrame]) -> Iterator[_Switch]:
    for name in _BOTTOM_TO_TOP:
        if name not in layers or layers[name].empty:
            continue
        layer, look = layers[name], symbology(name, layers[name])
        if name == "habitat":
            # Habitats overlap and would hide the depths, so each has its own switch and starts off.
            for habitat, symbol in reversed(look.symbols.items()):
                rows = layer[layer.habitat == habitat]
                yield _Switch(name, f"Habitat: {habitat}", rows, [symbol] * len(rows), on=False)
        elif name == "water_level_areas":
            for change_m, rows in layer[layer.life_stage.isna()].groupby("level_change_m"):
                yield _Switch(name, f"Water level {change_m:+g} m", rows, look.of(rows), on=False)
        elif name in ("soundings", "sounding_issues"):
            rows = layer.dropna(subset="geometry")
            rows = rows.iloc[:: 1 + len(rows) // _MOST_POINTS]
            title = LAYERS[name].title + (" (a sample)" if len(layer) >= _MOST_POINTS else "")
            yield from [_Switch(name, title, rows, look.of(rows), on=False)] if len(rows) else []
        else:
            yield _Switch(name, LAYERS[name].title, layer, look.of(layer), on=_starts_on(name, layers))


def _starts_on(name: str, layers: Mapping[str, pd.DataFrame]) -> bool:
    if name == "network_issues":
        return bool((layers[name].status == "doubt").any())
    return name != "aquatic_buffers" or bool((layers["critical_habitat"].rule == "footprint").any())


def _overlay(switch: _Switch, shapes: Iterator[dict[str, Any]]) -> folium.GeoJson:
    features = [
        {
            "type": "Feature",
            "geometry": next(shapes),
            "properties": {
                "popup": web_text.popup(LAYERS[switch.layer], row),
                "style": _leaflet_style(symbol),
                **({"label": web_text.escaped(row["site_id"])} if switch.layer.endswith("_sites") else {}),
            },
        }
        for row, symbol in zip(switch.rows.to_dict("records"), switch.symbols, strict=True)
    ]
    return folium.GeoJson(
        {"type": "FeatureCollection", "features": features},
        name=web_text.escaped(switch.name),
        show=switch.on,
        smooth_factor=0.4,
        marker=folium.CircleMarker(radius=5) if switch.symbols[0].shape == "point" else None,
    )


def _leaflet_style(symbol: Symbol) -> dict[str, object]:
    # With no fill, a click inside passes through to the layer below.
    return {
        "fill": symbol.fill is not None,
        "fillColor": symbol.fill,
        "fillOpacity": symbol.opacity,
        "color": symbol.stroke,
        "weight": symbol.width,
        "radius": symbol.size / 2,
        "dashArray": "5 4" if symbol.dashed else None,
    }


def _legend(switch: _Switch) -> dict[str, str]:
    group = "Buffers" if switch.layer.endswith("_buffers") else LAYERS[switch.layer].title
    return {"group": group, "legend": "".join(map(web_text.legend_entry, dict.fromkeys(switch.symbols)))}


def _figures(layers: Mapping[str, pd.DataFrame]) -> list[tuple[str, str]]:
    figures = {"Lake": layers["lake"].area_m2.sum()} if "lake" in layers else {}
    counts = []
    if "requirements" in layers:
        for row in totals(layers["requirements"]).itertuples():
            habitat = f"{row.environment.capitalize()} habitat"
            figures |= {f"{habitat} needed": row.required_m2, f"{habitat} available": row.available_m2}
            figures |= {f"{habitat} shortfall": row.shortfall_m2} if row.shortfall_m2 > 0 else {}
            if (capacity := capacity_in(layers, row.environment)) is not None:
                counts.append((f"Adults the {row.environment} holds", phrasing.number(capacity.adults)))
        counts.insert(0, ("Adults needed", phrasing.number(layers["targets"].query("used").adults.iloc[0])))
    if "critical_habitat" in layers:
        figures["Candidate critical habitat"] = layers["critical_habitat"].area_m2.sum()
    if "reaches" in layers:
        counts.append(("Critical streams", phrasing.length(layers["reaches"].query("critical").length_m.sum())))
    return [(name, phrasing.area(area_m2)) for name, area_m2 in figures.items() if not pd.isna(area_m2)] + counts


def _offline_map(title: str) -> folium.Map:
    page = folium.Map(tiles=None, zoom_control=False, zoomSnap=0.25, maxZoom=21)
    page.default_js, page.default_css, page.glyphicons_css = [], [], ""
    figure = page.get_root()
    assert isinstance(figure, Figure)
    figure.title = web_text.escaped(title)
    figure.header.add_child(_Verbatim(_assets()), name="assets")
    folium.FeatureGroup("No basemap", overlay=False).add_to(page)
    for name, (tiles, credit) in _BASEMAPS.items():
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
        figure = self.get_root()
        assert isinstance(figure, Figure)
        figure.script.add_child(_Verbatim(self._text), name=self.get_name())
        return ""
