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
from crithab.schema import LAYERS
from crithab.writers.csv_tables import write_tables
from crithab.writers.depth_raster import write_depth_raster
from crithab.writers.field_sheet import unused_sheet, write_field_sheet, write_gpx
from crithab.writers.folder import replacing
from crithab.writers.geopackage import write_geopackage
from crithab.writers.web_map import page_html, web_map

# Everything a run may write, with what a GIS caches beside it. No other file in the folder is touched.
OUTPUTS = (
    "habitat.gpkg",
    "map.html",
    "depth.tif",
    "depth.tif.aux.xml",
    "depth.tif.ovr",
    "sites.gpx",
    *(f"tables/{name}.csv" for name in LAYERS),
)


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A run's layers by name (GeoDataFrames, or DataFrames for tables), with its notes and warnings."""

    project: Project
    layers: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _surface: Surface | None
    _inputs: tuple[Path, ...]
    _frame: pd.DataFrame | None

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
        sheet = unused_sheet(Path(folder, self.project.field_sheet)).name
        with replacing(Path(folder), (*OUTPUTS, sheet), keep=self._inputs) as staging:
            if "survey_sites" in self.layers:
                write_field_sheet(self.layers["survey_sites"], self._covariates(), staging / sheet)
                write_gpx(self.layers["survey_sites"], staging / "sites.gpx")
            write_geopackage(self.layers, staging / "habitat.gpkg")
            write_tables(self.layers, staging / "tables")
            if self._surface:
                lake = self.layers["lake"]
                write_depth_raster(
                    self._surface,
                    lake.crs,
                    staging / "depth.tif",
                    source=lake.bathymetry_source.item(),
                    progress=progress,
                )
            (staging / "map.html").write_bytes(page_html(self.map()).encode())
            return [Path(folder, file.relative_to(staging)) for file in sorted(staging.rglob("*.*"))]

    def _covariates(self) -> list[str]:
        """What the crew must measure for the models."""
        settings, sampling = self.project.estimate, self.project.species.sampling if self.project.species else None
        published = filter(None, (sampling.efficiency, sampling.presence) if sampling else ())
        named = (*(settings.efficiency_covariates or ()), *(settings.presence_covariates or ()))
        return [*(name for model in published for name in model.covariates), *named]
