"""What a run returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import folium
import pandas as pd

from crithab.lake.surface import Surface
from crithab.progress import Progress, silent
from crithab.project import Project
from crithab.writers.csv_tables import write_tables
from crithab.writers.depth_raster import write_depth_raster
from crithab.writers.folder import replacing
from crithab.writers.geopackage import write_geopackage
from crithab.writers.web_map import page_html, web_map


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A run's layers by name (GeoDataFrames, or DataFrames for tables), with its notes and warnings."""

    project: Project
    layers: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _surface: Surface | None
    _inputs: tuple[Path, ...]

    def __repr__(self) -> str:
        return f"<Result of {self.project.name!r}: {', '.join(self.layers)}>"

    def map(self) -> folium.Map:
        """The interactive map. It needs no network until a basemap is picked."""
        species = self.project.species
        return web_map(
            self.layers, title=self.project.name, subtitle=species.name if species else "", warnings=self.warnings
        )

    def write(self, folder: str | PathLike[str], *, progress: Progress = silent) -> list[Path]:
        """Write all outputs into a folder, or none of them, in place of any earlier ones. Returns their paths."""
        with replacing(Path(folder), keep=self._inputs) as staging:
            write_geopackage(self.layers, staging / "habitat.gpkg")
            write_tables(self.layers, staging / "tables")
            if self._surface:
                write_depth_raster(self._surface, self.layers["lake"].crs, staging / "depth.tif", progress=progress)
            (staging / "map.html").write_bytes(page_html(self.map()).encode())
            return [Path(folder, file.relative_to(staging)) for file in sorted(staging.rglob("*.*"))]
