"""Which maps a report has."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import Transformer

from crithab.grid import Floats
from crithab.report.blocks import Block, Gallery, Picture
from crithab.report.static_map import static_map
from crithab.writers.map_layers import Switch, site_bounds, switches

_DETAIL_UNDER = 0.3  # of the site's size
_MOST_HABITATS = 12


class Maps:
    def __init__(self, layers: Mapping[str, pd.DataFrame]) -> None:
        self._layers, self._switches, self._bounds = layers, list(switches(layers)), site_bounds(layers)

    def of_proposal(self) -> Iterator[Block]:
        shown = [own for own in self._switches if own.on and own.layer not in ("survey_sites", "network_issues")]
        what = "The candidate critical habitat" if "critical_habitat" in self._layers else "The lake"
        detail = self._close_up("footprints")
        yield static_map(shown, self._bounds, f"{what}.{self._modelled} {self._place()}", detail=detail)
        if detail is not None:
            yield static_map(
                shown, detail, "The footprints, in the box on the map above. Each is one of many possible."
            )

    def of_habitats(self) -> Iterator[Block]:
        water = [_pale(own) for own in self._named("lake", "reaches")]
        habitats = self._named("habitat")[:_MOST_HABITATS]
        if habitats:
            yield Gallery([static_map([_bold(own), *water], self._bounds, own.name, small=True) for own in habitats])

    def of_sites(self, name: str, caption: str) -> Iterator[Picture]:
        if sites := self._named(name):
            detail = self._close_up(name)
            shown = [*sites, *self._named("reaches", "lake", "depth_bands", "waterbodies")]
            yield static_map(shown, self._bounds if detail is None else detail, f"{caption} {self._place()}")

    @property
    def _modelled(self) -> str:
        is_modelled = "lake" in self._layers and (self._layers["lake"].bathymetry_source == "modelled").any()
        return " The depths are modelled, not surveyed." if is_modelled else ""

    def _named(self, *names: str) -> list[Switch]:
        return [switch for switch in self._switches if switch.layer in names]

    def _close_up(self, name: str) -> Floats | None:
        """The bounds of a layer, if it is too small to be seen well on a map of the whole site."""
        bounds = self._layers[name].total_bounds if self._named(name) else self._bounds
        own, whole = (np.hypot(*(box[2:] - box[:2])) for box in (bounds, self._bounds))
        return bounds if own < _DETAIL_UNDER * whole else None

    def _place(self) -> str:
        crs, info = self._switches[0].rows.crs, self._layers["run_info"].set_index("key").value
        x, y = Transformer.from_crs(crs, 4326, always_xy=True).transform(*(self._bounds[:2] + self._bounds[2:]) / 2)
        return f"The site is at {abs(y):.3f}° {'NS'[y < 0]}, {abs(x):.3f}° {'EW'[x < 0]}; drawn in {info['crs']}."


def _pale(switch: Switch) -> Switch:
    fill = "#dcf0f7" if switch.layer == "lake" else None
    symbol = replace(switch.symbols[0], fill=fill, stroke="#7fa8c9", width=0.6)
    return replace(switch, symbols=[symbol] * len(switch.rows))


def _bold(switch: Switch) -> Switch:
    """A stream's habitat is narrower than a line, so it is seen by its stroke."""
    symbol = switch.symbols[0]
    widths = np.where(switch.rows.environment == "river", 1.8, 0.4).tolist()
    return replace(switch, symbols=[replace(symbol, opacity=1, width=width) for width in widths])
