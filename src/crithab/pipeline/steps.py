"""The steps of a run, in order."""

from crithab.assessment import assess
from crithab.notes import Notes
from crithab.pipeline.habitat_layers import critical_layers, habitat_layer, measured_site
from crithab.pipeline.inputs import read_inputs
from crithab.pipeline.lake_layers import measure_lake
from crithab.pipeline.result import Result
from crithab.pipeline.run_info import run_info_layer
from crithab.progress import Progress, silent
from crithab.project import Project
from crithab.schema import LAYERS


def run(project: Project, *, progress: Progress = silent) -> Result:
    """Work out every layer that the project has inputs for. Nothing is written or printed.

    `progress` is called with the items and name of each long step; ``rich.progress.track`` will do.
    Raises `InputError` with all the faults found in the input files.
    """
    notes = Notes()
    inputs = read_inputs(project, notes, progress)
    lake = measure_lake(project, inputs, notes, progress)
    layers, rules = dict(lake.layers), project.habitat_rules
    if rules:
        layers["habitat"] = habitat_layer(rules, lake, inputs.crs, notes)
    if project.species:
        layers |= assess(
            project.species, [measured_site(rules, lake)], project.population, seed=project.seed, notes=notes
        )
    if project.species or rules or "delineation" in project.model_fields_set:
        layers |= critical_layers(project, lake, inputs.crs, notes)
    layers["run_info"] = run_info_layer(project, inputs, notes)

    return Result(
        project,
        {name: layers[name] for name in LAYERS if name in layers},
        tuple(notes.remarks),
        tuple(notes.warnings),
        lake.surface,
        tuple(inputs.files),
    )
