"""What `crithab repeat` does."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import typer

from crithab import pipeline
from crithab.batching.steps import batch
from crithab.cli import terminal
from crithab.errors import InputError
from crithab.estimation.steps import estimate
from crithab.phrasing import count
from crithab.pipeline.audit import differences, stored_project
from crithab.project import Project
from crithab.readers.results import read_result
from crithab.version import __version__
from crithab.writers.bundle import RUN

DIFFERS = 1


@terminal.reporting_faults()
def repeat(results: Path, inputs: Path | None, output: Path | None) -> None:
    file = results / RUN.geopackage if results.is_dir() else results
    if output and output.resolve() == file.resolve().parent:
        raise InputError(f"{output}: this holds the result that is being checked. Choose another folder with -o.")
    stored = read_result(file)
    project = stored_project(stored, inputs or file.resolve().parents[1])
    terminal.out.print("Every input has the SHA-256 that was recorded.")
    if found := list(differences(stored.layers, _layers(project, "abundance" in stored.layers, output))):
        versions = f" It was made by crithab {stored.version}, and this is {__version__}." * (
            stored.version != __version__
        )
        terminal.out.print("\n".join(found), soft_wrap=True)
        terminal.out.print(f"{file} is not what its inputs give now.{versions}", style="bold red", soft_wrap=True)
        raise typer.Exit(DIFFERS)
    layers = count(len(stored.layers) - 1, "layer")
    terminal.out.print(f"The run was repeated, and gave the same {layers}.", style="bold green", soft_wrap=True)


def _layers(project: Project, is_estimate: bool, output: Path | None) -> Mapping[str, pd.DataFrame]:
    if project.batch:
        with tempfile.TemporaryDirectory() as folder:
            batch(project, output or folder, progress=terminal.logged_progress)
            return read_result(Path(output or folder, RUN.geopackage)).layers
    result = (estimate if is_estimate else pipeline.run)(project, progress=terminal.progress)
    if output:
        result.write(output)
    return result.layers
