"""The steps of a run, in order."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from shapely import MultiPolygon

from crithab.assessment import assess
from crithab.assessment.standing import Judge, judge
from crithab.errors import InputError, located
from crithab.notes import Notes
from crithab.phrasing import area
from crithab.pipeline.critical_water import critical_water
from crithab.pipeline.delineation import critical_layers
from crithab.pipeline.depth_error import with_area_limits
from crithab.pipeline.footprints import Footprints, place_footprints
from crithab.pipeline.habitat_map import HabitatMap
from crithab.pipeline.impacts import impact_layers
from crithab.pipeline.inputs import Inputs, read_inputs
from crithab.pipeline.lake_habitat import Water, lake_habitat, lake_rules
from crithab.pipeline.lake_layers import MeasuredBed, MeasuredLake, measure_bed, measure_lake
from crithab.pipeline.network_issues import network_issues_layer
from crithab.pipeline.overlays import Overlays, read_overlays
from crithab.pipeline.reach_layer import reach_layer, reach_table
from crithab.pipeline.result import Result
from crithab.pipeline.run_info import run_info_layer
from crithab.pipeline.stream_habitat import stream_habitat
from crithab.pipeline.stream_network import stream_network
from crithab.pipeline.stream_reaches import MeasuredStreams, measure_streams
from crithab.pipeline.survey_frame import survey_frame
from crithab.pipeline.survey_layers import survey_layers
from crithab.pipeline.water_levels import Levels, max_drawdown_m, water_level_layers
from crithab.progress import Progress, silent
from crithab.project import Project
from crithab.readers.fingerprint import checksums
from crithab.schema import LAYERS
from crithab.schema.declaration import BATHYMETRY
from crithab.stream.inflows import mouths
from crithab.threads import meanwhile
from crithab.writers.exports import note_shapefile_limits


def run(project: Project, *, progress: Progress = silent) -> Result:
    """Work out every layer that the project has inputs for. Nothing is written or printed.

    `progress` is called with the items and name of each long step; ``rich.progress.track`` will do.
    Raises `InputError` with all the faults found in the input files.
    """
    if not project.lake and not project.streams:
        raise InputError(f"{project.file or project.name}: there is nothing to map. Add [lake], [streams] or both.")
    if project.batch:
        raise InputError(f"{project.file or project.name}: it has [batch], so it is for many lakes. Use crithab batch.")
    ground = groundwork(project, progress)
    inputs, notes = ground.inputs, ground.notes
    with meanwhile(lambda: checksums(inputs.files)) as digests:
        work = worked_out(project, ground, notes, progress)
    layers = work.layers | {"run_info": run_info_layer(project, inputs.crs, digests.result(), notes)}
    return Result(
        project,
        {name: layers[name] for name in LAYERS if name in layers},
        tuple(notes.remarks),
        tuple(notes.warnings),
        work.lake.surface if work.lake else None,
        tuple(inputs.files),
        work.frame,
    )


class Groundwork(NamedTuple):
    """What is the same whatever the species."""

    inputs: Inputs
    bed: MeasuredBed | None
    notes: Notes


def groundwork(project: Project, progress: Progress, given: Mapping[str, pd.DataFrame] = {}) -> Groundwork:
    notes = Notes()
    inputs = read_inputs(project, notes, progress, given)
    return Groundwork(inputs, measure_bed(project, inputs, notes, progress), notes)


def worked_out(project: Project, ground: Groundwork, notes: Notes, progress: Progress) -> "Work":
    work = Work(project, ground.inputs, notes, progress)
    work.measure_water(ground.bed)
    overlays = work.map_habitat()
    work.assess_species()
    work.delineate(overlays)
    work.try_scenarios(overlays)
    work.plan_survey()
    work.name_bathymetry()
    work.prepare_outputs(overlays)
    return work


@dataclass
class Work:
    """What each step leaves for those after it."""

    project: Project
    inputs: Inputs
    notes: Notes
    progress: Progress
    layers: dict[str, pd.DataFrame] = field(default_factory=dict)
    lake: MeasuredLake | None = None
    streams: MeasuredStreams | None = None
    habitats: dict[str, HabitatMap] = field(default_factory=dict)
    judge: Judge | None = None
    frame: pd.DataFrame | None = None

    def measure_water(self, bed: MeasuredBed | None) -> None:
        project, inputs, notes, layers = self.project, self.inputs, self.notes, self.layers
        if project.lake:
            levels_m = lake_rules(project, Notes()).levels_m
            self.lake = measure_lake(project, inputs, bed, levels_m, notes, self.progress)
            layers |= self.lake.layers
        if not project.streams or not inputs.streams:
            return
        work = stream_network(
            project.streams, inputs.streams, self.lake.water if self.lake else None, inputs.crs, notes
        )
        layers["network_issues"] = network_issues_layer(work.findings, inputs.crs, notes)
        self.streams = streams = measure_streams(project, project.streams, inputs.streams, work, notes)
        layers["reaches"] = reach_layer(project, reach_table(project, streams, notes), streams, inputs.crs, notes)
        if others := streams.network.lakes[bool(self.lake) :]:
            rows = ({"area_m2": water.area, "geometry": water} for water in others)
            layers["waterbodies"] = LAYERS["waterbodies"].frame(rows, inputs.crs)
        if self.lake:
            layers["lake"][["inflows", "outlets"]] = pd.DataFrame([mouths(streams.network)], dtype="Int64")

    def map_habitat(self) -> Overlays:
        project, lake, streams = self.project, self.lake, self.streams
        waters = {"lake": np.array([lake.water])} if lake else {}
        if streams and streams.is_studied.any():
            waters["river"] = streams.water(streams.is_studied)
        overlays = read_overlays(project, waters, self.inputs.crs, self.notes, is_of_batch=self.inputs.is_of_batch)
        if lake:
            water = Water(lake.water, lake.surface.unsurveyed if lake.surface else lake.water, lake.zones)
            if (basins := overlays.basins_with_fish(lake.water)) is not None:
                water = water.within(basins)
                apart = area(lake.water.area - basins.area)
                self.notes.warn(f"{apart} of the lake is apart from the anchors, and is not counted as habitat.")
            self.habitats["lake"] = lake_habitat(lake_rules(project, self.notes), water, overlays.covers)
        if streams and "river" in waters:
            self.habitats["river"] = stream_habitat(project, streams, self.layers["reaches"], overlays, self.notes)
        for rule in (rule for rule in project.habitat if rule.environments.isdisjoint(waters)):
            self.notes.warn(
                f'Habitat "{rule.name}" is not used: its keys are for a {min(rule.environments)}, and there is none.'
            )
        if project.habitat_rules:
            rows = [row for habitat in self.habitats.values() for row in habitat.rows(self.notes)]
            self.layers["habitat"] = LAYERS["habitat"].frame(rows, self.inputs.crs)
        if lake and lake.held_out and project.habitat_rules:
            habitat = self.layers["habitat"]
            by_rule = {
                (rule.name, rule.life_stage, "lake"): rule.range_m(project.named_depths_m)
                for rule in lake_rules(project, Notes()).rules
            }
            ranges_m = map(by_rule.get, zip(habitat.habitat, habitat.life_stage, habitat.environment, strict=True))
            self.layers["habitat"] = with_area_limits(habitat, ranges_m, lake.held_out, self.layers["hypsometry"])
        return overlays

    def assess_species(self) -> None:
        project, species = self.project, self.project.species
        if species:
            sites = [habitat.site for habitat in self.habitats.values()]
            lived_in = [site for site in sites if site.environment in species.environments]
            with located(project.file.name if project.file else project.name):
                self.layers |= assess(
                    species, lived_in or sites, project.population, seed=project.seed, notes=self.notes
                )
            self.judge = judge(species, project.population, self.layers)

    def delineate(self, overlays: Overlays) -> None:
        project, lake, streams, layers = self.project, self.lake, self.streams, self.layers
        footprints = Footprints()
        if project.species:
            water = lake.water if lake else None
            footprints = place_footprints(layers["requirements"], self.habitats, water, streams, overlays, self.notes)
            layers["footprints"] = LAYERS["footprints"].frame(footprints.rows, self.inputs.crs)
        if not project.is_delineated:
            return
        lakes = list(streams.network.lakes) if streams else [lake.water] if lake else []
        edges = layers["reaches"].critical.to_numpy(bool)[streams.network.edges.reach] if streams else np.zeros(0, bool)
        critical = critical_water(project, lakes, streams, edges, footprints, overlays, self.notes)
        if streams and critical.reasons is not None:
            layers["reaches"]["reason"] = critical.reasons.astype("string")
            layers["reaches"]["critical"] = (
                pd.Series(critical.edges, dtype="boolean").groupby(streams.network.edges.reach).any()
            )
        still_water = [*lakes, lake.adjoining_water if lake else MultiPolygon()]
        layers |= critical_layers(project, critical, still_water, streams, self.inputs.crs, self.notes)

    def try_scenarios(self, overlays: Overlays) -> None:
        project, lake, layers, crs = self.project, self.lake, self.layers, self.inputs.crs
        if project.lake and project.lake.level_changes_m and lake and lake.surface:
            has_land = project.lake.bathymetry and project.lake.bathymetry.values == "elevation"
            rules, present = lake_rules(project, Notes()), self.habitats["lake"]
            land, basins = self.inputs.dem if has_land else None, overlays.basins_with_fish(lake.water)
            levels = Levels(
                lake.surface, layers["hypsometry"], rules, overlays.covers, land, basins, lake.adjoining_water
            )
            in_lake = self.judge if self.judge and "lake" in set(layers["requirements"].environment) else None
            changes_m = project.lake.level_changes_m
            layers |= water_level_layers(levels, changes_m, present, in_lake, crs, self.notes, self.progress)
            if in_lake:
                layers["lake"]["max_drawdown_m"] = max_drawdown_m(levels, present, in_lake, self.progress)
        if project.impact:
            layers |= impact_layers(overlays.works, self.habitats, self.judge, layers, crs)

    def plan_survey(self) -> None:
        project, streams, crs = self.project, self.streams, self.inputs.crs
        if project.survey:
            frame = survey_frame(project, project.survey, self.lake, streams, self.layers, crs, self.notes)
            self.frame = frame.candidates
            self.layers |= survey_layers(
                project, project.survey, frame, streams.network if streams else None, crs, self.notes
            )

    def name_bathymetry(self) -> None:
        """A layer that is passed on alone still says whether its depths were measured."""
        if lake := self.project.lake:
            for name, layer in self.layers.items():
                if BATHYMETRY in LAYERS[name].fields:
                    layer.loc[:, BATHYMETRY.name] = lake.bathymetry.description if lake.bathymetry else "none"

    def prepare_outputs(self, overlays: Overlays) -> None:
        output = self.project.output
        rows = [{"environment": name, "geometry": point} for name, own in overlays.anchors.items() for point in own]
        if rows and output.capture_points:
            self.layers["anchors"] = LAYERS["anchors"].frame(rows, self.inputs.crs)
        elif rows and self.project.rule == "footprint":
            self.notes.warn(
                "The capture points are left off the outputs, but this critical habitat is centred on them, so anyone "
                "can work out where they are. To hide them, use another delineation.rule, or remove footprint.anchors."
            )
        elif rows:
            del self.layers["footprints"]
            if (buffers := self.layers.get("aquatic_buffers")) is not None:
                self.layers["aquatic_buffers"] = buffers[buffers.around != "footprints"].reset_index(drop=True)
            if "works" in self.layers:
                self.layers["works"]["footprints_m2"] = np.nan
            self.notes.remark("The capture points are left off the outputs, as are the footprints centred on them.")
        if "shapefile" in output.formats:
            note_shapefile_limits(self.layers, self.notes)
