"""What `crithab estimate` does and prints."""

from pathlib import Path

from crithab.cli import terminal
from crithab.cli.tables import print_layer
from crithab.cli.terminal import out
from crithab.estimation import steps
from crithab.estimation.verdict import sentences
from crithab.project import load_project


@terminal.reporting_faults()
def estimate(path: Path, output: Path | None, catches: Path | None) -> None:
    project = load_project(path)
    output = output or terminal.shortest(project.results_folder)
    if catches is None and not project.estimate.catches and (output / project.field_sheet).is_file():
        catches = output / project.field_sheet
    result = steps.estimate(project, catches=catches, progress=terminal.progress)
    terminal.say_all(result.notes, result.warnings)
    result.write(output)

    layers = result.layers
    out.print(
        f"\n{project.name}" + (f": {project.species.name}" if project.species else ""), style="bold", soft_wrap=True
    )
    print_layer(
        "coefficients", layers["coefficients"], ("model_of", "term", "coefficient", "standard_error", "importance")
    )
    if "diagnostics" in layers:
        print_layer("diagnostics", layers["diagnostics"])
    print_layer("abundance", layers["abundance"], ("stream", "sites", "catch", "density", "area_m2", "abundance", "cv"))
    out.print()
    for sentence in sentences(layers["abundance"], project.estimate.target_cv):
        out.print(sentence, style="bold", soft_wrap=True)
    out.print(f"\nOpen in QGIS: {output / 'estimate.gpkg'}\nPlots:        {output / 'estimate-plots'}", soft_wrap=True)
