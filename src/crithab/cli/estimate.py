"""What `crithab estimate` does and prints."""

from pathlib import Path

from crithab.cli import terminal
from crithab.cli.options import Format, project_with
from crithab.cli.summary import print_where
from crithab.cli.tables import print_layer
from crithab.cli.terminal import out
from crithab.estimation import steps
from crithab.estimation.verdict import sentences
from crithab.writers.bundle import ESTIMATE


@terminal.reporting_faults()
def estimate(
    path: Path, output: Path | None, catches: Path | None, exports: list[Format] | None, no_capture_points: bool
) -> None:
    project = project_with(path, exports, no_capture_points)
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
    print_where(ESTIMATE, output)
