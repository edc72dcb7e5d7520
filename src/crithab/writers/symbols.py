"""How each layer is drawn. QGIS and the web map both follow this, so they look alike."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Literal

import numpy as np
import pandas as pd

from crithab.messages import stage_name

# One hue that darkens steadily, so depth reads the same to every kind of colour vision and in grey print.
_DEPTH_RAMP = ("#dcf0f7", "#a6d3e8", "#62a8d3", "#2f74b0", "#123a70")
# Okabe and Ito's colours for colour-blind readers, without the blues that would vanish on the water; then others.
_HABITAT_COLOURS = (
    "#e69f00",
    "#cc79a7",
    "#d55e00",
    "#f0e442",
    "#009e73",
    "#555555",
    "#882255",
    "#999933",
    "#7b5ea7",
    "#8c510a",
    "#ffaabb",
    "#aaddcc",
)
# A habitat has its stage's colour, as that stage's footprint does, unless an earlier habitat took it.
_STAGE_COLOURS = {
    "spawning": "#d55e00",
    "yoy": "#009e73",
    "juvenile": "#cc79a7",
    "adult": "#e69f00",
    "one-plus": "#e69f00",
    "all": "#e69f00",
}
_LEVEL_COLOURS = {
    "exposed bed": "#c9ad7f",
    "cut-off pools": "#7b5ea7",
    "flooded land": "#8fd3e8",
    "wetted area": "#123a70",
}
_OUTCOME_COLOURS = {
    "enough": "#0072b2",
    "uncertain": "#e6c229",
    "not judged": "#999999",
    "short": "#d55e00",
    "failed": "#111111",
}
_CRITICAL = "#a31545"
_CAPTURE = "#7b2d8b"
_CUT_OFF = "#8a8a8a"

CLOSE_UP_M = 5


@dataclass(frozen=True)
class Symbol:
    """A shape's look. `opacity` is the fill's; `width` is the stroke's and `size` a point's, in pixels."""

    label: str
    fill: str | None
    stroke: str
    opacity: float = 1.0
    width: float = 1.0
    dashed: bool = False
    shape: Literal["area", "line", "point"] = "area"
    size: float = 10
    hatched: bool = False
    marker: Literal["circle", "square", "diamond"] = "circle"
    close_up: bool = False  # drawn only where a pixel is under CLOSE_UP_M, as further out it would blur a narrow shape

    @property
    def css(self) -> str:
        """The style of its key in a legend."""
        fill = f"rgba({','.join(map(str, rgb(self.fill)))},{self.opacity})" if self.fill else "none"
        fill = f"repeating-linear-gradient(135deg,{fill} 0 2px,#fff0 2px 5px)" if self.hatched else fill
        stroke = f"{min(max(1, round(self.width)), 3)}px {'dashed' if self.dashed else 'solid'} {self.stroke}"
        stroke += f";scale:{min(self.size, 20) / 11:.2f}" if self.shape == "point" and self.size > 5 else ""
        turned = ";transform:rotate(45deg) scale(.8)" * (self.marker == "diamond")
        return f"background:{fill};border:{stroke}" + f";border-radius:0{turned}" * (self.marker != "circle")


@dataclass(frozen=True)
class Symbology:
    """A symbol for each value of `field`, as text; with no field, one symbol under the key ""."""

    field: str | None
    symbols: dict[str, Symbol]
    label: str | None = None  # the field that is written beside each feature
    hidden: Collection[str] = ()  # values that start unticked in QGIS

    def of(self, layer: pd.DataFrame) -> list[Symbol]:
        keys = layer[self.field] if self.field else [""] * len(layer)
        return [self.symbols[_key(key)] for key in keys]


def _single(symbol: Symbol, label: str | None = None) -> Symbology:
    return Symbology(None, {"": symbol}, label)


# Layers that have one symbol, whatever they hold.
_FIXED = {
    "units": _single(Symbol("Unit", None, _CRITICAL, width=1.2), label="unit_id"),
    "unit_points": _single(
        Symbol("Unit's corner or end", "#ffffff", _CRITICAL, 1, 1.4, shape="point", size=7, marker="square"),
        label="point_id",
    ),
    "roads": _single(Symbol("Road", None, "#a39a8b", width=1.3, shape="line"), label="road_name"),
    "places": _single(
        Symbol("Place", "#6b6258", "#ffffff", width=0.6, shape="point", size=5, marker="square"), label="place_name"
    ),
    "river_banks": _single(Symbol("River", _DEPTH_RAMP[1], "#7fa8c9", width=0.6)),
    "envelopes": _single(Symbol("Envelope of the records", None, _CAPTURE, dashed=True)),
    "meander_belt": _single(Symbol("Meander belt", "#5c8a45", "#3f6630", 0.55, 0.6)),
    "cut_off_water": _single(Symbol("Cut off by a barrier", "#d5d5d5", _CUT_OFF, 0.9, dashed=True)),
    "anchors": _single(Symbol("Capture point", _CAPTURE, "#ffffff", shape="point", size=8)),
    "soundings": _single(Symbol("Sounding", "#1f2933", "#1f2933", width=0, shape="point", size=2.5)),
    "bed_issues": _single(Symbol("Fault, left out of the bed", "#d55e00", "#d55e00", 0.5, 1.5)),
    "remote_water": _single(Symbol("Far from any measurement", "#ffffff", "#6b6b6b", 0.4, dashed=True)),
    "works": _single(Symbol("Proposed works", "#333333", "#000000", 0.35, 1.5)),
    "waterbodies": _single(Symbol("Lake or pond", _DEPTH_RAMP[1], "#7fa8c9", width=0.6)),
    "aquatic_buffers": _single(Symbol("Aquatic buffer", "#56c4c4", "#1b8a8a", 0.55, 1.2)),
    "riparian_buffers": _single(Symbol("Riparian strip", "#8dbb72", "#5c8a45", 0.55, 0.6)),
}
_UNSURVEYED = Symbol("Unsurveyed", "#cfcfcf", "#6b6b6b", dashed=True)


# Layers that have a fixed symbol for each value of one field. Only the values that are there go in a legend.
_BY_VALUE = {
    "catch_sites": Symbology(
        "catch_class",
        {
            "earlier": Symbol("Visit of an earlier year", "#777777", "#777777", shape="point", size=3),
            "0": Symbol("None caught", "#ffffff", "#111111", shape="point", size=7),
            **{
                fish: Symbol(f"Fish caught: {fish}", "#d55e00", "#ffffff", 0.85, shape="point", size=size)
                for fish, size in {"1–2": 9, "3–9": 13, "10–29": 18, "30 or more": 24}.items()
            },
        },
        label="site_id",
    ),
    "records": Symbology(
        "status",
        {
            "capture": Symbol("Capture point", _CAPTURE, "#ffffff", shape="point", size=9),
            "earlier capture": Symbol("Earlier capture", "#d9b8e0", _CAPTURE, shape="point", size=8),
            "not found": Symbol("Looked for, not found", "#ffffff", "#444444", shape="point", size=6),
            "left out": Symbol("Record left out", "#e69f00", "#ffffff", shape="point", size=7),
            "other species": Symbol("Other species", "#bbbbbb", "#ffffff", width=0.5, shape="point", size=5),
        },
    ),
    "barriers": Symbology(
        "used",
        {
            "true": Symbol("Barrier", "#111111", "#ffffff", shape="point", size=13, marker="diamond"),
            "false": Symbol("Passable, or off the streams", "#ffffff", "#555555", shape="point", marker="diamond"),
        },
        label="name",
    ),
    "reaches": Symbology(
        "reach_class",
        {
            "critical": Symbol("Critical reach", None, "#17568f", width=2, shape="line"),
            "critical, cut off": Symbol("Critical reach, cut off", None, "#4d4d4d", width=2, dashed=True, shape="line"),
            "other": Symbol("Other reach", None, "#7fa8c9", shape="line"),
            "other, cut off": Symbol("Cut off by a barrier", None, _CUT_OFF, dashed=True, shape="line"),
        },
        label="reach_id",
    ),
}
_CHANGE_COLOURS = {"added": "#009e73", "removed": "#d55e00", "kept": "#8a8a8a"}


def symbology(name: str, layer: pd.DataFrame, *, bare: bool = False) -> Symbology:
    """A lake is filled if it has no depths, or is drawn `bare` of them."""
    if name in _FIXED:
        return _FIXED[name]
    if (look := _BY_VALUE.get(name)) and look.field:
        values = set(map(_key, layer[look.field].unique()))
        return replace(look, symbols={key: symbol for key, symbol in look.symbols.items() if key in values})
    match name:
        case "changes":
            are_lines = layer.length_m.notna().any()
            looks = {
                key: Symbol(key.capitalize(), None, colour, width=4, shape="line")
                if are_lines
                else Symbol(key.capitalize(), colour, colour, 0.6, 0.8)
                for key, colour in _CHANGE_COLOURS.items()
                if key in set(layer.change)
            }
            return Symbology("change", looks)
        case "adjustments":
            looks = {
                key: Symbol(f"{key.capitalize()} by hand", colour, colour, 0.35, 1, dashed=True)
                for key, colour in _CHANGE_COLOURS.items()
                if key in set(layer.change)
            }
            return Symbology("change", looks)
        case "lake":
            has_depths = layer.max_depth_m.notna().all() and not bare
            shore = Symbol("Shoreline", None if has_depths else _DEPTH_RAMP[1], "#1d3f5e", width=1.2)
            return _single(shore, label="name" if len(layer) == 1 else None)  # a ranking names many
        case "ranking":
            looks = {
                key: Symbol(key.capitalize(), colour, "#ffffff", shape="point")
                for key, colour in _OUTCOME_COLOURS.items()
                if key in set(layer.outcome)
            }
            return Symbology("outcome", looks, label="name")
        case "populations":
            # A stream is narrower than its line, so it is seen by a stroke that shows on both sides of that.
            looks = {
                key: Symbol(key.capitalize(), colour, colour, 0.25, 7)
                for key, colour in _OUTCOME_COLOURS.items()
                if key in set(layer.outcome)
            }
            return Symbology("outcome", looks)
        case "depth_bands" if "lake_id" in layer:
            # The lakes of a batch have bands of their own, so each goes by the depth at which it starts.
            tops_m = sorted(layer.depth_min_m.dropna().unique())
            symbols = {
                _key(top): Symbol(f"From {top:g} m", colour, colour, width=0.5)
                for top, colour in zip(tops_m, depth_colours(len(tops_m)), strict=True)
            }
            return Symbology("depth_min_m", symbols | {"": _UNSURVEYED})
        case "depth_bands":
            labels = layer.label[layer.depth_min_m.notna()]
            symbols = {
                label: Symbol(label, colour, colour, width=0.5)
                for label, colour in zip(labels, depth_colours(len(labels)), strict=True)
            }
            if len(labels) < len(layer):
                symbols["unsurveyed"] = _UNSURVEYED
            return Symbology("label", symbols)
        case "habitat":
            return Symbology("habitat", _filled(_habitat_colours(layer)))
        case "footprints":
            # Hatching leaves the depths in sight. In a narrow stream, a wide stroke shows on both sides of the line.
            width = {0: 1, len(layer): 7}.get(int((layer.environment == "river").sum()), 4.5)
            looks = {
                stage: Symbol(stage_name(stage), _STAGE_COLOURS[stage], _STAGE_COLOURS[stage], 1, width, hatched=True)
                for stage in layer.life_stage
            }
            return Symbology("life_stage", looks)
        case "water_level_areas":
            colours = dict(_habitat_colours(layer.dropna(subset="life_stage"))) | _LEVEL_COLOURS
            symbols = _filled((name, colours[name]) for name in layer.habitat.unique())
            symbols["wetted area"] = Symbol("new shoreline", None, "#123a70", dashed=True)
            return Symbology("habitat", symbols, hidden=set(symbols) - set(_LEVEL_COLOURS))
        case "survey_sites":
            symbols = {
                "base": Symbol("Base site", "#111111", "#ffffff", shape="point"),
                "spare": Symbol("Spare site", "#ffffff", "#111111", shape="point"),
            }
            return Symbology("use", symbols, label="site_id")
        case "sounding_issues":
            colours = {"spike": "#d55e00", "kept spike": "#e69f00", "duplicate": "#999999"}
            looks = {
                key: Symbol(key.capitalize(), colours.get(key, "#7b5ea7"), "#ffffff", shape="point", size=7)
                for key in layer.issue.unique()
            }
            return Symbology("issue", looks)
        case "network_issues":
            symbols = {
                "doubt": Symbol("Doubt", "#d55e00", "#ffffff", shape="point"),
                "repaired": Symbol("Repaired", "#555555", "#ffffff", shape="point"),
            }
            return Symbology("status", symbols)
        case "critical_habitat":
            symbols = {
                "aquatic": Symbol("Aquatic", None, _CRITICAL, width=1.5),
                "riparian": Symbol("Riparian", None, _CRITICAL, width=1.0, dashed=True, close_up=True),
            }
            return Symbology("component", {key: symbols[key] for key in layer.component.unique()})
    raise KeyError(name)


def depth_colours(bands: int) -> list[str]:
    """
    >>> depth_colours(2)
    ['#dcf0f7', '#123a70']
    """
    places = np.linspace(0, 1, bands) if bands > 1 else np.array([0.25])
    stops = np.array([rgb(colour) for colour in _DEPTH_RAMP])
    channels = [np.interp(places, np.linspace(0, 1, len(stops)), channel) for channel in stops.T]
    return ["#" + bytes(round(value) for value in colour).hex() for colour in zip(*channels, strict=True)]


def rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def _key(value: object) -> str:
    """A value as QGIS writes it, which is how it finds a feature's category."""
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.15g}"
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)


def _habitat_colours(layer: pd.DataFrame) -> Iterator[tuple[str, str]]:
    first = layer.drop_duplicates("habitat")
    of_stage = first.life_stage.map(_STAGE_COLOURS)
    others = cycle(colour for colour in _HABITAT_COLOURS if colour not in _STAGE_COLOURS.values())
    for name, colour, is_taken in zip(first.habitat, of_stage, of_stage.duplicated(), strict=True):
        yield name, next(others) if is_taken else colour


def _filled(colours: Iterable[tuple[str, str]]) -> dict[str, Symbol]:
    return {name: Symbol(name, colour, _darker(colour), 0.75) for name, colour in colours}


def _darker(colour: str) -> str:
    return "#" + bytes(round(0.65 * value) for value in rgb(colour)).hex()
