"""The `[output]` table of the project file."""

import re
from typing import Annotated, Literal

from pydantic import field_validator

from crithab.project.agency import AGENCIES, AgencyLayer, AgencyLayers, load_agency_layer
from crithab.project.source import Source
from crithab.project.tables import ONE_OR_SEVERAL, Name, Table, any_case

Format = Annotated[
    Literal["shapefile", "geojson", "kml", "dfo", "usfws"], any_case(shapefile="shp shapefiles", geojson="json")
]


class Labelled(Source):
    """Shapes that only show where a map is."""

    label: Name | None = None
    """The column of their names. By default, one such as `name`."""


class Basemap(Table):
    """Tiles that the web map offers. None is fetched until its reader picks them."""

    name: Name
    """What the list of layers calls them."""
    tiles: Name
    """Their address, with `{z}`, `{x}` and `{y}`. Anyone who has the map can read any key that is in it."""
    credit: Name
    """The attribution that their provider asks for."""

    @field_validator("tiles")
    @classmethod
    def _is_an_address(cls, tiles: str) -> str:
        is_plain = re.fullmatch(r"https?://(?:[^\s\"'<>`\\{}]|\{(?:[sxyzr]|-y)\})+", tiles)
        if not is_plain or not all(part in tiles for part in ("{z}", "{x}", "y}")):
            raise ValueError("should be an address such as https://tiles.example.org/{z}/{x}/{y}.png.")
        return tiles


class Output(Table):
    """What is written, and what the maps show."""

    formats: Annotated[tuple[Format, ...], ONE_OR_SEVERAL] = ()
    """Formats to write besides the GeoPackage. `dfo` and `usfws` write the units of critical habitat with that agency's
    fields."""
    capture_points: bool = True
    """With `false`, the records, their footprints and the catch at each site are left off every output."""
    mappings: AgencyLayers = ()
    """Layers of critical habitat with another agency's fields."""
    roads: Labelled | None = None
    """Lines to draw under the results, so that a reader can place the map without an online basemap."""
    places: Labelled | None = None
    """Points or polygons whose names are written on the maps, for the same purpose."""
    basemaps: tuple[Basemap, ...] | None = None
    """Basemaps to offer in place of the web map's own. Each has a `name`, the address of its `tiles` (with `{z}`, `{x}`
    and `{y}`) and a `credit`. `[]` leaves the map with none."""

    @property
    def agency_layers(self) -> list[AgencyLayer]:
        """One of the user's own takes the place of a bundled one of the same name."""
        bundled = (load_agency_layer(file) for file in sorted(AGENCIES.glob("*.toml")) if file.stem in self.formats)
        return list({layer.name.casefold(): layer for layer in (*bundled, *self.mappings)}.values())
