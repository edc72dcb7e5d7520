"""What `crithab check` does."""

from collections.abc import Callable
from pathlib import Path

import crithab
from crithab.cli import terminal
from crithab.messages import InputError, Notes, phrasing
from crithab.project import Project, load_project, project_file
from crithab.steps.inputs import source_problems
from crithab.workflows.batch.jobs import jobs_of
from crithab.workflows.batch.one_job import run_job
from crithab.workflows.result import Outputs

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
    commands: list[Callable[..., Outputs]] = [crithab.run] if project.lake or project.streams else []
    commands += [crithab.estimate] if project.estimate.catches else []
    quick, warnings = project.with_changes(estimate={"replicates": 200}), list[str]()
    for command in commands:
        found = command(quick, progress=terminal.progress)
        terminal.say_all(found.notes, found.warnings)
        warnings += found.warnings
    caveat = f", with {phrasing.count(len(warnings), 'warning')}" if warnings else ""
    terminal.show(f"{path} is ready to run{caveat}.")


def _check_batch(project: Project, path: Path) -> None:
    """Lakes are tried until one runs, since one that fails does not stop a batch."""
    notes, problems = Notes(), list[str]()
    jobs, _ = jobs_of(project, notes)
    terminal.say_all(notes.remarks, notes.warnings)
    for job in jobs[:_MOST_TRIED]:
        if not (found := [f"{job.noun} {job.lake_id}: {problem}" for problem in run_job(job).problems]):
            terminal.say_all([], problems)
            terminal.show(
                f"{path} is ready to run for {phrasing.count(len(jobs), job.noun)}; {job.noun} {job.lake_id} was tried."
            )
            return
        problems += found
    raise InputError(*dict.fromkeys(problems))
