"""The steps of an estimate, in order."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import folium
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from crithab.assessment.summary import key_figures
from crithab.errors import InputError
from crithab.estimation.coverage import lives_in_riffles, mapped, within_frame
from crithab.estimation.models import Models
from crithab.estimation.streams import stream_tables
from crithab.estimation.verdict import sentences
from crithab.notes import Notes
from crithab.phrasing import count, listing
from crithab.pipeline import run
from crithab.pipeline.run_info import run_info_layer
from crithab.progress import Progress, silent
from crithab.project import Project
from crithab.project.source import Source, about
from crithab.project.survey import Sampling
from crithab.readers.catches import read_catches
from crithab.readers.crs import Extent, transformer, working_crs
from crithab.readers.fingerprint import checksums, parts_of
from crithab.schema import LAYERS
from crithab.writers.bundle import ESTIMATE
from crithab.writers.exports import note_shapefile_limits
from crithab.writers.field_sheet import is_written_in, spare_sheets
from crithab.writers.folder import replacing
from crithab.writers.web_map import page_html, web_map

_PLOTS = tuple(f"estimate-plots/{name}.png" for name in ("abundance", "sample-size", "roc"))


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """An estimate's layers by name, with its notes and warnings."""

    project: Project
    layers: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _context: Mapping[str, pd.DataFrame]
    _inputs: tuple[Path, ...]

    def __repr__(self) -> str:
        return f"<Estimate for {self.project.name!r}: {', '.join(self.layers)}>"

    def map(self) -> folium.Map | None:
        """The catches over the project's water, or None if they have no coordinates or are not to be shown."""
        if "catch_sites" not in self.layers or self.layers["catch_sites"].geometry.isna().all():
            return None
        species = self.project.species
        layers = {**self._context, **self.layers}
        return web_map(
            layers,
            title=self.project.name,
            subtitle=species.name if species else "",
            figures=key_figures(layers),
            warnings=self.warnings,
        )

    def write(self, folder: str | PathLike[str]) -> list[Path]:
        """Write all outputs into a folder, or none of them. Those of a run in the same folder are left alone."""
        from crithab.report.of_estimate import estimate_plots, estimate_report  # Matplotlib is slow to load
        from crithab.report.plots import any_letters

        project, folder, target_cv = self.project, Path(folder), self.project.estimate.target_cv
        with replacing(folder, (*ESTIMATE.outputs(folder), *_PLOTS), keep=self._inputs) as staging:
            ESTIMATE.write(self.layers, folder, staging, title=project.name, formats=project.output.formats)
            if page := self.map():
                (staging / ESTIMATE.map).write_bytes(page_html(page).encode())
            figures, answer = estimate_plots(self.layers, target_cv), sentences(self.layers["abundance"], target_cv)
            report = estimate_report(project, {**self._context, **self.layers}, answer, figures)
            (staging / ESTIMATE.report).write_bytes(report.encode())
            (staging / "estimate-plots").mkdir()
            for name, figure in figures.items():
                with any_letters():
                    figure.savefig(staging / f"estimate-plots/{name}.png", dpi=150)
            return [Path(folder, file.relative_to(staging)) for file in sorted(staging.rglob("*.*"))]


def estimate(project: Project, *, catches: str | PathLike[str] | None = None, progress: Progress = silent) -> Estimate:
    """Abundance, presence and the next survey's size, from a table of catches. Nothing is written or printed.

    `catches` takes the place of ``estimate.catches``. Raises `InputError` for a fault in the input.
    """
    notes, settings, source = Notes(), project.estimate, _source(project, catches)
    sampling = project.species.sampling if project.species else Sampling()
    adult_length_mm = sampling.adult_length_mm if settings.adult_length_mm is None else settings.adult_length_mm
    with about(source, "estimate.catches"):
        sheet = read_catches(source, settings.columns, adult_length_mm, notes)
    project = project.model_copy(update={"estimate": settings.model_copy(update={"catches": source})})
    if not project.output.capture_points:  # so that no message names a site that has fish
        sheet.sites["site_id"] = "row " + sheet.sites.index.astype("string")
    water = run(project, progress=progress) if project.lake or project.streams else None
    context = {
        name: layer
        for name, layer in (water.layers if water else {}).items()
        if name in ("lake", "reaches", "critical_habitat")
    }
    in_streams = project.lake is None or bool(sheet.sites.reach_id.notna().any())
    whole = mapped(project, water.layers if water else {}, in_streams=in_streams)

    sites = sheet.sites.assign(stream=sheet.sites.stream.fillna(project.name))
    sites["stream"] = sites.stream.groupby(sites.stream.str.casefold()).transform("first")
    used = sites.catch.notna()
    if kinds := settings.channel_units or (("riffle",) if in_streams and lives_in_riffles(project) else ()):
        is_counted = sites.channel_unit.isna() | sites.channel_unit.isin([kind.casefold() for kind in kinds])
        if len(others := sites.channel_unit[used & ~is_counted]):
            notes.remark(
                f"Abundance is from the {listing(kinds)} sites, so it leaves out {count(len(others), 'other site')} "
                f"({listing(others.unique())}); estimate.channel_units sets that."
            )
        used &= is_counted
    with about(source, "estimate.catches"):
        if not used.any():
            raise InputError(
                f"no {listing(kinds)} was sampled. For other habitat, set estimate.channel_units and area_m2."
            )
        models = Models(settings, sheet, notes)
        calibration, design = models.efficiency(sampling.efficiency, used)
        models.presence(sampling.presence, used)
    if water and water._frame is not None:
        sites.loc[used, "weight"], whole = within_frame(sites[used], water._frame, whole, notes)
    if project.survey and project.survey.design == "access":
        notes.warn("Access sites are not a random sample. The estimate holds only if they are like the other water.")
    if others := [path.name for path in spare_sheets(source.path) if is_written_in(path)]:
        notes.warn(f"Only {source.path.name} is read. To count those of {listing(others)}, copy its rows there.")
    crs = _crs(sites, context)
    x, y = transformer(CRS(4326), crs).transform(sites.longitude, sites.latitude)
    sites = sites.assign(
        x=np.where(np.isfinite(x), x, np.nan), y=np.where(np.isfinite(y), y, np.nan), used=used, **models.columns
    )

    tables = stream_tables(settings, sites[used], design, calibration, whole, project.seed, notes, progress)
    layers = {name: LAYERS[name].frame(rows) for name, rows in (tables | models.rows).items()}
    if project.output.capture_points:
        layers["catch_sites"] = _sites_layer(sites, crs)
    else:
        notes.remark("The catch at each site is left off the outputs, as output.capture_points asks.")
    if "shapefile" in project.output.formats:
        note_shapefile_limits(layers, notes)
    inputs = [*(water._inputs if water else project.toml_files), *parts_of(source.path)]
    layers["run_info"] = run_info_layer(project, crs, checksums(inputs), notes)
    ordered = {name: layers[name] for name in LAYERS if name in layers}
    return Estimate(project, ordered, tuple(notes.remarks), tuple(notes.warnings), context, tuple(inputs))


def _source(project: Project, catches: str | PathLike[str] | None) -> Source:
    if catches is None and project.estimate.catches:
        return project.estimate.catches
    path = project.results_folder / project.field_sheet if catches is None else Path(catches)
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such table of catches. Name it with catches under [estimate], or --catches."
        )
    return Source(path=path)


def _crs(sites: pd.DataFrame, context: Mapping[str, pd.DataFrame]) -> CRS:
    located = sites[["longitude", "latitude"]].dropna()
    if context or located.empty:
        return next((layer.crs for layer in context.values()), CRS(4326))
    return working_crs(Extent((*located.min(), *located.max()), CRS(4326)), None, Notes())


def _sites_layer(sites: pd.DataFrame, crs: CRS) -> pd.DataFrame:
    fish, declared = sites.catch / sites.efficiency, LAYERS["catch_sites"]
    sites = sites.assign(
        fish=fish,
        density=fish / sites.site_area_m2,
        found=np.where(sites[["catch", "marked"]].sum(axis=1) > 0, "present", "absent"),
        geometry=np.where(sites.x.notna() & sites.y.notna(), shapely.points(sites.x, sites.y), None),
    )
    return declared.frame(
        sites.filter([*(field.name for field in declared.fields), "geometry"]).reset_index(drop=True), crs
    )
