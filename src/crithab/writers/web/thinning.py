"""Keeping a web map of a large network light enough to open."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from crithab.writers.map_layers import MapLayer
from crithab.writers.web.generalisation import lightened

MOST_FEATURES = 6_000  # more are slow to draw
MOST_PARTS = 40_000  # of one layer


def thinned(shown: list[MapLayer]) -> list[MapLayer]:
    """The longest layers become one feature for each symbol until the rest fit, and their names say so.

    Reaches are the last to go, as theirs are the values that a reader looks for.
    """
    shown, features = list(shown), sum(len(own.rows) for own in shown)
    can_merge = [at for at, own in enumerate(shown) if own.symbols[0].shape != "point" and len(own.rows) > 100]
    for at in sorted(can_merge, key=lambda at: (shown[at].layer == "reaches", -len(shown[at].rows))):
        if features > MOST_FEATURES:
            features -= len(shown[at].rows)
            shown[at] = _merged(shown[at])
    return shown


def _merged(layer: MapLayer) -> MapLayer:
    shapes, is_line = layer.rows.geometry.to_numpy(), layer.symbols[0].shape == "line"
    parts, owner = shapely.get_parts(shapes if is_line else lightened(shapes), return_index=True)
    how = "merged" if len(parts) <= MOST_PARTS else "merged, and thinned"
    size = shapely.length(parts) if is_line else shapely.area(parts)
    if "upstream_length_m" in layer.rows:  # so that headwaters go first, and what is left is still joined
        size = layer.rows.upstream_length_m.fillna(0).to_numpy()[owner] + size
    kept = np.sort(np.argsort(-size, kind="stable")[:MOST_PARTS])
    legend = layer.legend
    kind = np.array([*map({symbol: at for at, symbol in enumerate(legend)}.get, layer.symbols)])[owner[kept]]
    join, kinds = shapely.multilinestrings if is_line else shapely.multipolygons, np.unique(kind).tolist()
    rows = gpd.GeoDataFrame(geometry=[join(parts[kept][kind == at]) for at in kinds], crs=layer.rows.crs)
    return replace(layer, name=f"{layer.name} ({how})", rows=rows, symbols=[legend[at] for at in kinds])
