"""What `crithab check` does."""

from pathlib import Path

from crithab import phrasing
from crithab.batching.one_lake import work
from crithab.batching.plan import jobs_of
from crithab.cli import terminal
from crithab.cli.run import worked_out
from crithab.errors import InputError
from crithab.notes import Notes
from crithab.pipeline.inputs import source_problems
from crithab.project import Project, load_project
from crithab.project.model import project_file

_MOST_TRIED = 5


@terminal.reporting_faults()
def check(path: Path) -> None:
    try:
        project = load_project(path)
    except InputError as error:
        raise InputError(*error.problems, *source_problems(project_file(path))) from error
    if project.batch:
        _check_batch(project, path)
        return
    warnings = worked_out(project).warnings if project.lake or project.streams else ()
    if project.estimate.catches:
        from crithab.estimation.steps import estimate

        quick = project.estimate.model_copy(update={"replicates": 200})
        found = estimate(project.model_copy(update={"estimate": quick}))
        terminal.say_all(found.notes, found.warnings)
        warnings += found.warnings
    caveat = f", with {phrasing.count(len(warnings), 'warning')}" if warnings else ""
    terminal.out.print(f"{path} is ready to run{caveat}.", soft_wrap=True)


def _check_batch(project: Project, path: Path) -> None:
    """Lakes are tried until one runs, since one that fails does not stop a batch."""
    notes, problems = Notes(), list[str]()
    jobs, _ = jobs_of(project, notes)
    terminal.say_all(notes.remarks, notes.warnings)
    for job in jobs[:_MOST_TRIED]:
        if not (found := [f"lake {job.lake_id}: {problem}" for problem in work(job).problems]):
            terminal.say_all([], problems)
            terminal.out.print(
                f"{path} is ready to run for {phrasing.count(len(jobs), 'lake')}; lake {job.lake_id} was tried.",
                soft_wrap=True,
            )
            return
        problems += found
    raise InputError(*dict.fromkeys(problems))
