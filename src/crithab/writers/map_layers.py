"""Which layers a map draws, in what groups and order. The web map, the report and the QGIS project all follow this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from crithab.messages import level_change
from crithab.schema import LAYERS, Layers
from crithab.writers.symbols import Symbol, symbology

LEVELS = "Water level"

# From the top down.
GROUPS = {
    "Ranking": ("ranking",),
    "Sites": ("catch_sites", "survey_sites", "barriers", "records", "anchors", "works"),
    "To check": ("network_issues", "sounding_issues", "bed_issues"),
    LEVELS: ("water_level_areas",),
    "Changes": ("adjustments", "changes"),
    "Proposal": ("unit_points", "reaches", "units", "critical_habitat", "footprints", "envelopes"),
    "Outcome": ("populations",),
    "Habitat": ("habitat",),
    "Buffers": ("aquatic_buffers", "meander_belt", "riparian_buffers"),
    "Water": ("cut_off_water", "lake", "soundings", "remote_water", "depth_bands", "waterbodies", "river_banks"),
    "Surroundings": ("places", "roads"),
}
_MOST_POINTS, _MOST_POPULATIONS, MOST_NAMED = 2_500, 500, 40
_IN_SIGHT = 0.5  # of the site's size; records that are further beyond it are not drawn


@dataclass(frozen=True)
class MapLayer:
    """The rows of a layer that are turned on and off together, with a symbol for each."""

    group: str
    layer: str
    name: str
    heading: str  # what its symbols stand under in a legend
    rows: pd.DataFrame
    symbols: list[Symbol]
    on: bool
    order: Sequence[Symbol] = ()

    @cached_property
    def rows_by_symbol(self) -> dict[Symbol, list[int]]:
        """The positions of the rows that have each of its different symbols, which are in their proper order."""
        rows: dict[Symbol, list[int]] = {symbol: [] for symbol in self.order}
        for at, symbol in enumerate(self.symbols):
            rows.setdefault(symbol, []).append(at)
        return {symbol: own for symbol, own in rows.items() if own}

    @property
    def legend(self) -> list[Symbol]:
        return list(self.rows_by_symbol)


def starts_on(name: str, layers: Layers) -> bool:
    """Whether a layer is ticked when a map opens."""
    if name == "network_issues":
        return bool((layers[name].status == "doubt").any())
    is_by_records = (
        "critical_habitat" in layers and layers["critical_habitat"].rule.isin(["occupied", "envelope"]).any()
    )
    if name == "populations":
        return len(layers[name]) > 1 and "ranking" not in layers and not is_by_records
    if name in ("anchors", "footprints"):  # the first repeat the records, and the second are not what is proposed
        return "records" not in layers if name == "anchors" else not is_by_records
    if name in ("units", "unit_points"):
        return bool(is_by_records) and (name == "units" or len(layers[name]) <= MOST_NAMED)
    if name == "aquatic_buffers":
        return bool((layers["critical_habitat"].rule == "footprint").any())
    # Habitats overlap, and would hide the depths.
    return name not in (
        "habitat",
        "water_level_areas",
        "soundings",
        "sounding_issues",
        "bed_issues",
        *GROUPS["Changes"],
    )


def map_layers(layers: Layers) -> Iterator[MapLayer]:
    """From the top down."""
    for group, name in ((group, name) for group, names in GROUPS.items() for name in names):
        if name in layers and not (name == "anchors" and "records" in layers):
            look = symbology(name, layers[name], bare="depth_bands" not in layers)
            for at, (title, rows) in enumerate(_parts(name, _in_sight(name, layers))):
                if len(rows):
                    heading = LAYERS[name].title if look.field else group
                    heading = f"{LEVELS} {title}" if group == LEVELS else heading
                    heading = title if name == "ranking" else heading
                    on = at == 0 if name == "ranking" else starts_on(name, layers)
                    yield MapLayer(group, name, title, heading, rows, look.of(rows), on, list(look.symbols.values()))


def site_bounds(layers: Layers) -> np.ndarray:
    """What a map opens on: the lake with its critical habitat, or else the streams, or else the catches."""
    names = (
        ("lake", "critical_habitat") if "lake" in layers else ("reaches", "critical_habitat", "catch_sites", "ranking")
    )
    return shapely.total_bounds(np.concatenate([layers[name].geometry.to_numpy() for name in names if name in layers]))


def _in_sight(name: str, layers: Layers) -> pd.DataFrame:
    layer = layers[name].dropna(subset="geometry")
    if name not in ("records", "barriers"):
        return layer
    west, south, east, north = site_bounds(layers)
    margin = _IN_SIGHT * max(east - west, north - south)
    layer = layer.cx[west - margin : east + margin, south - margin : north + margin]
    if name == "records":  # one for each place, the captures on top
        rank = layer.status.map({status: at for at, status in enumerate(symbology(name, layer).symbols)})
        layer = layer.iloc[np.argsort(rank.to_numpy(int), kind="stable")]
        return layer[~layer.get_coordinates().duplicated().to_numpy()][::-1]
    return layer


def _parts(name: str, layer: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The name and rows of each entry that a layer has in a map's list. A very large one is sampled."""
    if name == "habitat":
        yield from layer.groupby("habitat", sort=False)
    elif name == "ranking":
        yield from layer.groupby(layer.species.fillna("Lakes"), sort=False)
    elif name == "water_level_areas":
        changed = layer[layer.life_stage.isna() & (layer.level_change_m != 0)]
        for change_m in sorted(set(changed.level_change_m), key=lambda change_m: (change_m > 0, abs(change_m))):
            yield level_change(change_m), changed[changed.level_change_m == change_m]
    elif name == "records" and len(layer) > _MOST_POINTS:
        captures, others = (layer[layer.used == own] for own in (True, False))
        kept = (own.iloc[:: 1 + 2 * len(own) // _MOST_POINTS] for own in (others, captures))
        yield f"{LAYERS[name].title} (a sample)", pd.concat(kept)
    elif name in ("soundings", "sounding_issues", "unit_points") and len(layer) > _MOST_POINTS:
        yield f"{LAYERS[name].title} (a sample)", layer.iloc[:: 1 + len(layer) // _MOST_POINTS]
    elif name in ("populations", "footprints") and (layer.population_id > _MOST_POPULATIONS).any():
        yield f"{LAYERS[name].title} (the best {_MOST_POPULATIONS})", layer[layer.population_id <= _MOST_POPULATIONS]
    else:
        yield LAYERS[name].title, layer
