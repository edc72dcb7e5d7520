"""What `crithab run` does."""

from pathlib import Path

from crithab import pipeline
from crithab.cli import terminal
from crithab.cli.options import Format, project_with
from crithab.cli.summary import print_summary, print_where
from crithab.project import Project
from crithab.writers.bundle import RUN
from crithab.writers.field_sheet import unused_sheet
from crithab.writers.folder import check_writable


@terminal.reporting_faults()
def run(path: Path, output: Path | None, exports: list[Format] | None = None, no_capture_points: bool = False) -> None:
    project = project_with(path, exports, no_capture_points)
    output = output or terminal.shortest(project.results_folder)
    check_writable(output, RUN.outputs(output))
    result = worked_out(project)
    sheet = unused_sheet(output / project.field_sheet).name
    result.write(output, progress=terminal.progress)
    if project.survey and sheet != project.field_sheet:
        terminal.say("Warning", f"{project.field_sheet} has been written in, and is kept. The new sheet is {sheet}.")
    print_summary(result)
    print_where(RUN, output)
    if project.survey:
        terminal.out.print(f"Take to the field: {output / 'sites.gpx'} and {sheet}", soft_wrap=True)


def worked_out(project: Project) -> pipeline.Result:
    result = pipeline.run(project, progress=terminal.progress)
    terminal.say_all(result.notes, result.warnings)
    return result
