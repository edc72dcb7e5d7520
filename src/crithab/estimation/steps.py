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

from crithab.errors import InputError
from crithab.estimation.models import Models
from crithab.estimation.streams import Mapped, stream_tables
from crithab.notes import Notes
from crithab.phrasing import count
from crithab.pipeline import run
from crithab.pipeline.run_info import run_info_layer
from crithab.pipeline.survey_frame import stream_names
from crithab.progress import Progress, silent
from crithab.project import Project
from crithab.project.source import Source, about
from crithab.project.survey import Sampling
from crithab.readers.catches import read_catches
from crithab.readers.crs import Extent, transformer, working_crs
from crithab.schema import LAYERS
from crithab.writers.csv_tables import write_tables
from crithab.writers.field_sheet import FIELD_SHEET
from crithab.writers.folder import replacing
from crithab.writers.geopackage import write_geopackage
from crithab.writers.web_map import page_html, web_map

_PLOTS = ("abundance", "sample-size", "roc")
_OUTPUTS = (
    "estimate.gpkg",
    "estimate-map.html",
    *(f"estimate-tables/{name}.csv" for name in LAYERS),
    *(f"estimate-plots/{name}.png" for name in _PLOTS),
)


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
        """The catches over the project's water, or None if they have no coordinates."""
        sites = self.layers["catch_sites"].dropna(subset="geometry")
        if sites.empty:
            return None
        layers, species = {**self._context, "catch_sites": sites}, self.project.species
        return web_map(
            layers, title=self.project.name, subtitle=species.name if species else "", warnings=self.warnings
        )

    def write(self, folder: str | PathLike[str]) -> list[Path]:
        """Write all outputs into a folder, or none of them. Those of a run in the same folder are left alone."""
        from crithab.writers.plots import estimate_plots  # Matplotlib is slow to load

        with replacing(Path(folder), _OUTPUTS, keep=self._inputs) as staging:
            write_geopackage(self.layers, staging / "estimate.gpkg")
            write_tables(self.layers, staging / "estimate-tables")
            if page := self.map():
                (staging / "estimate-map.html").write_bytes(page_html(page).encode())
            (staging / "estimate-plots").mkdir()
            for name, figure in estimate_plots(self.layers, self.project.estimate.target_cv).items():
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
    water = (
        run(project.model_copy(update={"survey": None}), progress=progress) if project.lake or project.streams else None
    )
    context = {
        name: layer
        for name, layer in (water.layers if water else {}).items()
        if name in ("lake", "reaches", "critical_habitat")
    }
    mapped = _mapped(
        project, water.layers if water else {}, in_streams=project.lake is None or _is_of_streams(sheet.table)
    )

    sites = sheet.sites.assign(stream=sheet.sites.stream.fillna(project.name))
    sites["stream"] = sites.stream.groupby(sites.stream.str.casefold()).transform("first")
    used = sites.catch.notna()
    if mapped.is_riffle and settings.area_m2 is None:
        is_riffle = sites.channel_unit.fillna("riffle") == "riffle"
        notes.remark(
            f"Abundance is that of the riffles, so it leaves out {count(int((used & ~is_riffle).sum()), 'other site')}."
        )
        used &= is_riffle
    with about(source, "estimate.catches"):
        if not used.any():
            raise InputError("no riffle was sampled. For other habitat, give its area as estimate.area_m2.")
        models = Models(settings, sheet, notes)
        calibration, design = models.efficiency(sampling.efficiency, used)
        models.presence(sampling.presence, used)
    crs = _crs(sites, context)
    x, y = transformer(CRS(4326), crs).transform(sites.longitude, sites.latitude)
    sites = sites.assign(
        x=np.where(np.isfinite(x), x, np.nan), y=np.where(np.isfinite(y), y, np.nan), used=used, **models.columns
    )

    tables = stream_tables(settings, sites[used], design, calibration, mapped, project.seed, notes, progress)
    layers = {name: LAYERS[name].frame(rows) for name, rows in (tables | models.rows).items()}
    inputs = [*(water._inputs if water else [project.file] if project.file else []), source.path]
    layers |= {"catch_sites": _sites_layer(sites, crs), "run_info": run_info_layer(project, crs, inputs, notes)}
    ordered = {name: layers[name] for name in LAYERS if name in layers}
    return Estimate(project, ordered, tuple(notes.remarks), tuple(notes.warnings), context, tuple(inputs))


def _source(project: Project, catches: str | PathLike[str] | None) -> Source:
    if catches is None and project.estimate.catches:
        return project.estimate.catches
    path = project.results_folder / FIELD_SHEET if catches is None else Path(catches)
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such table of catches. Name it with catches under [estimate], or --catches."
        )
    return Source(path=path)


def _is_of_streams(table: pd.DataFrame) -> bool:
    return "reach_id" in table and bool(table.reach_id.notna().any())


def _mapped(project: Project, layers: Mapping[str, pd.DataFrame], *, in_streams: bool) -> Mapped:
    if "critical_habitat" not in layers:
        return Mapped({project.name: layers["lake"].area_m2.sum()} if "lake" in layers else {}, {})
    whole = {project.name: layers["targets"].query("used").adults.item()} if "targets" in layers else {}
    if not in_streams or "reaches" not in layers:
        lake = layers["critical_habitat"].query("component == 'aquatic' and environment == 'lake'")
        return Mapped({project.name: lake.intersection(layers["lake"].geometry.item()).area.sum()}, whole)
    critical = layers["reaches"].query("critical")
    rules = [rule for rule in project.habitat_rules if rule.serves("adult") and "river" in rule.environments]
    is_riffle = (
        bool(rules)
        and all(rule.channel_unit == "riffle" for rule in rules)
        and bool(critical.riffle_area_m2.notna().any())
    )
    names = stream_names(project, critical)
    area_m2 = (
        (critical.riffle_area_m2 if is_riffle else critical.area_m2.fillna(critical.length_m * critical.width_m))
        .groupby(names)
        .sum()
    )
    by_riffle = critical.target_adults.groupby(names).sum(min_count=1).dropna()
    is_own = "targets" in layers and layers["targets"].query("used").method.item() == "riffle area"
    return Mapped(
        area_m2.to_dict(),
        by_riffle.to_dict() if is_own else dict.fromkeys(area_m2.index, whole[project.name]) if whole else {},
        is_riffle,
    )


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
