"""What each command does."""

import filecmp
import shutil
from pathlib import Path

from crithab import phrasing, pipeline
from crithab.batching.one_lake import work
from crithab.batching.plan import jobs_of
from crithab.cli import terminal
from crithab.cli.options import Format, project_with
from crithab.cli.summary import print_summary, print_where
from crithab.errors import InputError
from crithab.notes import Notes
from crithab.pipeline.inputs import source_problems
from crithab.project import Project, load_project
from crithab.project.model import project_file
from crithab.writers.bundle import RUN
from crithab.writers.field_sheet import unused_sheet
from crithab.writers.folder import check_writable

EXAMPLES = Path(__file__).parents[1] / "examples"

_MOST_TRIED = 5


@terminal.reporting_faults()
def run(path: Path, output: Path | None, exports: list[Format] | None = None, no_capture_points: bool = False) -> None:
    project = project_with(path, exports, no_capture_points)
    output = output or terminal.shortest(project.results_folder)
    check_writable(output, RUN.outputs(output))
    result = _worked_out(project)
    sheet = unused_sheet(output / project.field_sheet).name
    result.write(output, progress=terminal.progress)
    if project.survey and sheet != project.field_sheet:
        terminal.say("Warning", f"{project.field_sheet} has been written in, and is kept. The new sheet is {sheet}.")
    print_summary(result)
    print_where(RUN, output)
    if project.survey:
        terminal.out.print(f"Take to the field: {output / 'sites.gpx'} and {sheet}", soft_wrap=True)


@terminal.reporting_faults()
def check(path: Path) -> None:
    try:
        project = load_project(path)
    except InputError as error:
        raise InputError(*error.problems, *source_problems(project_file(path))) from error
    if project.batch:
        _check_batch(project, path)
        return
    warnings = _worked_out(project).warnings if project.lake or project.streams else ()
    if project.estimate.catches:
        from crithab.estimation.steps import estimate

        quick = project.estimate.model_copy(update={"replicates": 200})
        found = estimate(project.model_copy(update={"estimate": quick}))
        terminal.say_all(found.notes, found.warnings)
        warnings += found.warnings
    caveat = f", with {phrasing.count(len(warnings), 'warning')}" if warnings else ""
    terminal.out.print(f"{path} is ready to run{caveat}.", soft_wrap=True)


@terminal.reporting_faults()
def demo(output: Path) -> None:
    copies = {file: output / file.relative_to(EXAMPLES) for file in sorted(EXAMPLES.glob("*/*.*"))}
    for file, copy in copies.items():
        if copy.exists() and not filecmp.cmp(file, copy, shallow=False):
            raise InputError(
                f"{copy}: this differs from the bundled example, so it was left as it is. "
                f"Choose another folder with -o, or run your version with: crithab run {copy.parent}"
            )
    try:
        for file, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    except OSError as error:
        raise InputError(f"{output}: it can't be written ({error.strerror}). Choose another folder with -o.") from error
    for copy in copies.values():
        if copy.name == "project.toml":
            run(copy, None)


def _check_batch(project: Project, path: Path) -> None:
    """Lakes are tried until one runs, since one that fails does not stop a batch."""
    notes, problems = Notes(), list[str]()
    jobs, _ = jobs_of(project, notes)
    terminal.say_all(notes.remarks, notes.warnings)
    for job in jobs[:_MOST_TRIED]:
        if not (found := [f"{job.name}: {problem}" for problem in work(job).problems]):
            terminal.say_all([], problems)
            terminal.out.print(
                f"{path} is ready to run for {phrasing.count(len(jobs), 'lake')}; {job.name} was tried.", soft_wrap=True
            )
            return
        problems += found
    raise InputError(*dict.fromkeys(problems))


def _worked_out(project: Project) -> pipeline.Result:
    result = pipeline.run(project, progress=terminal.progress)
    terminal.say_all(result.notes, result.warnings)
    return result
