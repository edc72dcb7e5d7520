"""The `[output]` table of the project file."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from crithab.project.tables import Table, any_case

Format = Annotated[Literal["shapefile", "geojson", "kml"], any_case(shapefile="shp shapefiles", geojson="json")]


class Output(Table):
    formats: Annotated[tuple[Format, ...], BeforeValidator(lambda own: [own] if isinstance(own, str) else own)] = ()
    """Formats to write besides the GeoPackage."""
    capture_points: bool = True
    """With `false`, the anchors, their footprints and the catch at each site are left off every output."""
