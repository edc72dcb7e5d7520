"""The steps of a run, in order."""

import numpy as np
import pandas as pd

from crithab.assessment import assess
from crithab.errors import located
from crithab.notes import Notes
from crithab.pipeline.delineation import critical_layers
from crithab.pipeline.habitat_layers import lake_habitat, stream_habitat
from crithab.pipeline.inputs import read_inputs
from crithab.pipeline.lake_layers import measure_lake
from crithab.pipeline.network_issues import network_issues_layer
from crithab.pipeline.reach_layer import reach_layer, reach_table
from crithab.pipeline.result import Result
from crithab.pipeline.run_info import run_info_layer
from crithab.pipeline.stream_network import stream_network
from crithab.pipeline.stream_reaches import measure_streams
from crithab.progress import Progress, silent
from crithab.project import Project
from crithab.schema import LAYERS
from crithab.stream.inflows import mouths


def run(project: Project, *, progress: Progress = silent) -> Result:
    """Work out every layer that the project has inputs for. Nothing is written or printed.

    `progress` is called with the items and name of each long step; ``rich.progress.track`` will do.
    Raises `InputError` with all the faults found in the input files.
    """
    notes = Notes()
    inputs = read_inputs(project, notes, progress)
    crs, rules, species = inputs.crs, project.habitat_rules, project.species
    layers: dict[str, pd.DataFrame] = {}
    lake, streams, critical, habitats = None, None, np.zeros(0, bool), []
    if project.lake:
        lake = measure_lake(project, project.lake, inputs, notes, progress)
        layers |= lake.layers
        habitats.append(lake_habitat(rules, lake, notes))
    if project.streams and inputs.streams:
        work = stream_network(project.streams, inputs.streams, lake.water if lake else None, crs, notes)
        layers["network_issues"] = network_issues_layer(work.findings, crs, notes)
        streams = measure_streams(project, project.streams, inputs.streams, work, notes)
        reaches = reach_table(project, streams, notes)
        layers["reaches"] = reach_layer(project, reaches, streams, crs, notes)
        if others := streams.network.lakes[bool(lake) :]:
            layers["waterbodies"] = LAYERS["waterbodies"].frame(
                ({"area_m2": water.area, "geometry": water} for water in others), crs
            )
        critical = reaches.critical.to_numpy(bool)[streams.network.edges.reach]
        if streams.is_studied.any():
            habitats.append(stream_habitat(rules, streams, reaches, notes))
        if lake:
            layers["lake"][["inflows", "outlets"]] = pd.DataFrame([mouths(streams.network)], dtype="Int64")

    if rules:
        layers["habitat"] = LAYERS["habitat"].frame([row for rows, _ in habitats for row in rows], crs)
    if species:
        sites = [site for _, site in habitats]
        lived_in = [site for site in sites if site.environment in species.environments]
        with located(project.file.name if project.file else project.name):
            layers |= assess(species, lived_in or sites, project.population, seed=project.seed, notes=notes)
    if project.is_delineated:
        layers |= critical_layers(project, lake, streams, critical, crs, notes)
    layers["run_info"] = run_info_layer(project, inputs, notes)

    return Result(
        project,
        {name: layers[name] for name in LAYERS if name in layers},
        tuple(notes.remarks),
        tuple(notes.warnings),
        lake.surface if lake else None,
        tuple(inputs.files),
    )
