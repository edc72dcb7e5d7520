"""The steps of a batch, in order."""

import re
from collections.abc import Mapping
from contextlib import closing
from os import PathLike
from pathlib import Path

import pandas as pd

from crithab.batching import ledger as ledgers
from crithab.batching.merge import BULKY, merged_layers
from crithab.batching.plan import jobs_of
from crithab.batching.workers import locally, on_cluster
from crithab.errors import InputError
from crithab.notes import Notes
from crithab.phrasing import count
from crithab.pipeline.run_info import run_info_layer
from crithab.progress import Progress, silent
from crithab.project import Project
from crithab.schema import LAYERS
from crithab.threads import cores
from crithab.writers.bundle import RUN
from crithab.writers.exports import note_shapefile_limits
from crithab.writers.folder import check_writable, replacing
from crithab.writers.web_map import page_html, web_map

_MOST_TOLD = 3


def batch(
    project: Project,
    folder: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> dict[str, pd.DataFrame]:
    """Run a project for every lake of its layer, and write the outputs into a folder.

    Returns `ranking`, `lake` and the tables, by name. The other layers are large, and are only in the GeoPackage.
    Lakes that the folder already holds from the same inputs are not run again. `workers` are local processes, one for
    each core by default, so a script must call this under ``if __name__ == "__main__":``. `scheduler` is the address of
    a Dask cluster to use instead. Raises `InputError` if the project is at fault, or if every lake is.
    """
    folder, notes = Path(folder), Notes()
    check_writable(folder, RUN.outputs(folder))
    jobs, digests = jobs_of(project, notes)
    with ledgers.opened(folder) as ledger:
        left = ledger.left_of(jobs)
        if len(left) < len(jobs):
            notes.remark(f"Kept {count(len(jobs) - len(left), 'lake')} from an earlier run of the same inputs.")
        with closing(on_cluster(left, scheduler) if scheduler else locally(left, workers or cores())) as done:
            for _ in progress(left, "Working through the lakes"):
                ledger.add(*next(done))
        with replacing(folder, RUN.outputs(folder), keep=digests) as staging:
            formats = project.output.formats
            layers = merged_layers(jobs, ledger, notes, staging / RUN.geopackage, with_shapes=bool(formats))
            _note_troubles(layers, notes)
            if "shapefile" in formats:
                note_shapefile_limits(layers, notes)
            layers["run_info"] = run_info_layer(project, layers["ranking"].crs, digests, notes)
            RUN.write(layers, folder, staging, title=project.name, formats=formats, added=BULKY)
            (staging / RUN.map).write_bytes(_overview(project, layers, notes).encode())
    return {name: layer for name, layer in layers.items() if name not in BULKY}


def _note_troubles(layers: Mapping[str, pd.DataFrame], notes: Notes) -> None:
    failed = layers["ranking"].dropna(subset="problem")
    told = [
        f"lake {row.lake_id}: {row.problem}"
        for row in failed.loc[_kinds(failed.problem).drop_duplicates().index].itertuples()
    ]
    if len(failed) == len(layers["ranking"]):
        raise InputError("No lake could be run.", *told[:_MOST_TOLD])
    if len(failed):
        some = " for at least one species" * (layers["ranking"].species.nunique() > 1)
        notes.warn(
            f"{count(failed.lake_id.nunique(), 'lake')} failed{some}; tables/ranking.csv says why. For one, {told[0]}"
        )
    warnings = layers.get("lake_notes", LAYERS["lake_notes"].frame([])).query("kind == 'warning'")
    warnings = warnings[~warnings.text.str.startswith("SHORTFALL")]  # the ranking has those
    kinds = sorted(warnings.groupby(_kinds(warnings.text)), key=lambda kind: -kind[1].lake_id.nunique())
    for _, own in kinds[:_MOST_TOLD]:
        notes.warn(
            f"For {count(own.lake_id.nunique(), 'lake')}, such as lake {own.lake_id.iloc[0]}: {own.text.iloc[0]}"
        )
    if len(kinds) > _MOST_TOLD:
        notes.warn(f"tables/lake_notes.csv has {count(len(kinds) - _MOST_TOLD, 'more kind')} of warning.")


def _kinds(texts: pd.Series) -> pd.Series:
    """Messages without their figures, by which those of one kind differ."""
    return texts.map(lambda text: re.sub(r"[\d.,]*\d(?: (?:ha|k?m²?)\b)?", "", text)[:40])


def _overview(project: Project, layers: Mapping[str, pd.DataFrame], notes: Notes) -> str:
    ranking = layers["ranking"]
    figures = [("Lakes", f"{ranking.lake_id.nunique():,}")]
    figures += [
        (f"With enough for {name}", f"{(own.outcome == 'enough').sum():,}")
        for name, own in ranking.groupby("species", sort=False)
    ]
    shown = {name: layers[name] for name in ("ranking", "lake")}
    subtitle = "The depths are modelled" if (ranking.bathymetry_source == "modelled").any() else ""
    return page_html(web_map(shown, title=project.name, subtitle=subtitle, figures=figures, warnings=notes.warnings))
