"""What a run returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import folium
import pandas as pd

from crithab.assessment.summary import key_figures
from crithab.lake.surface import Surface
from crithab.progress import Progress, silent
from crithab.project import Project
from crithab.threads import meanwhile
from crithab.writers.bundle import RUN
from crithab.writers.depth_raster import write_depth_raster
from crithab.writers.display_shapes import lightened
from crithab.writers.field_sheet import unused_sheet, write_field_sheet, write_gpx
from crithab.writers.folder import replacing
from crithab.writers.web_map import page_html, web_map

# What a run may write besides its bundle, with what a GIS caches beside it. No other file in the folder is touched.
_OWN = ("depth.tif", "depth.tif.aux.xml", "depth.tif.ovr", "sites.gpx")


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
        return self._map(lightened(self.layers))

    def write(self, folder: str | PathLike[str], *, progress: Progress = silent) -> list[Path]:
        """Write all outputs into a folder, or none of them, in place of any earlier ones. Returns their paths."""
        folder = Path(folder)
        sheet = unused_sheet(folder / self.project.field_sheet).name
        with replacing(folder, (*RUN.outputs(folder), *_OWN, sheet), keep=self._inputs) as staging:
            with meanwhile(lambda: self._write_raster(staging / "depth.tif", progress)):
                if "survey_sites" in self.layers:
                    write_field_sheet(self.layers["survey_sites"], self._covariates(), staging / sheet)
                    write_gpx(self.layers["survey_sites"], staging / "sites.gpx")
                formats, raster = self.project.output.formats, "depth.tif" if self._surface else None
                RUN.write(self.layers, folder, staging, title=self.project.name, formats=formats, raster=raster)
                self._write_pages(staging)
            return [folder / file.relative_to(staging) for file in sorted(staging.rglob("*.*"))]

    def _write_raster(self, path: Path, progress: Progress) -> None:
        if self._surface:
            lake = self.layers["lake"]
            write_depth_raster(self._surface, lake.crs, path, source=lake.bathymetry_source.item(), progress=progress)

    def _write_pages(self, folder: Path) -> None:
        from crithab.report.of_run import run_report  # Matplotlib is slow to load

        layers = lightened(self.layers)
        (folder / RUN.map).write_bytes(page_html(self._map(layers)).encode())
        (folder / RUN.report).write_bytes(run_report(self.project, layers).encode())

    def _map(self, layers: Mapping[str, pd.DataFrame]) -> folium.Map:
        name, species = self.project.name, self.project.species
        return web_map(
            layers,
            title=name,
            subtitle=species.name if species else "",
            figures=key_figures(layers),
            warnings=self.warnings,
        )

    def _covariates(self) -> list[str]:
        """What the crew must measure for the models."""
        settings, sampling = self.project.estimate, self.project.species.sampling if self.project.species else None
        published = filter(None, (sampling.efficiency, sampling.presence) if sampling else ())
        named = (*(settings.efficiency_covariates or ()), *(settings.presence_covariates or ()))
        return [*(name for model in published for name in model.covariates), *named]
