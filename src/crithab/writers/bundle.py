"""The files that hand a set of layers over to a GIS or a spreadsheet."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from crithab.schema import LAYERS
from crithab.writers.csv_tables import write_tables
from crithab.writers.exports import SHAPEFILE_PARTS, write_geojson, write_shapefiles
from crithab.writers.geopackage import write_geopackage
from crithab.writers.kml import kml
from crithab.writers.qgis_project import qgis_project, unused_project


@dataclass(frozen=True)
class Bundle:
    """`stem` names the GIS files, and `prefix` keeps the rest apart from another bundle's in the same folder."""

    stem: str
    prefix: str = ""

    @property
    def geopackage(self) -> str:
        return f"{self.stem}.gpkg"

    @property
    def map(self) -> str:
        return f"{self.prefix}map.html"

    @property
    def report(self) -> str:
        return f"{self.prefix}report.html"

    def qgis_project(self, folder: Path) -> str:
        return unused_project(folder / f"{self.stem}.qgs").name

    def outputs(self, folder: Path) -> list[str]:
        """Every file that the bundle may have in a folder."""
        drawn = [name for name, layer in LAYERS.items() if layer.geometry]
        return [
            self.geopackage,
            self.qgis_project(folder),
            self.map,
            self.report,
            f"{self.stem}.kml",
            *(f"{self.prefix}tables/{name}.csv" for name in LAYERS),
            *(f"{self.prefix}geojson/{name}.geojson" for name in drawn),
            *(f"{self.prefix}shapefiles/{name}.{part}" for name in drawn for part in SHAPEFILE_PARTS),
            f"{self.prefix}shapefiles/fields.csv",
        ]

    def write(
        self,
        layers: Mapping[str, pd.DataFrame],
        folder: Path,
        staging: Path,
        *,
        title: str,
        formats: Collection[str],
        raster: str | None = None,
        added: Collection[str] = (),
    ) -> None:
        """Write all but the pages into `staging`, on their way to `folder`.

        The layers that are `added` are in its GeoPackage already.
        """
        write_geopackage(layers, staging / self.geopackage, added=added)
        write_tables(layers, staging / f"{self.prefix}tables")
        if not any(LAYERS[name].geometry and layer.geometry.notna().any() for name, layer in layers.items()):
            return
        project = qgis_project(layers, title=title, geopackage=self.geopackage, raster=raster)
        (staging / self.qgis_project(folder)).write_bytes(project.encode())
        if "shapefile" in formats:
            write_shapefiles(layers, staging / f"{self.prefix}shapefiles")
        if "geojson" in formats:
            write_geojson(layers, staging / f"{self.prefix}geojson")
        if "kml" in formats:
            (staging / f"{self.stem}.kml").write_bytes(kml(layers, title=title).encode())


RUN = Bundle("habitat")
ESTIMATE = Bundle("estimate", "estimate-")
