"""The project file."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from crithab.messages import InputError, located, suggestion
from crithab.project.batch import Batch
from crithab.project.delineation import Delineation
from crithab.project.habitat_rule import CoverName, HabitatRules
from crithab.project.lake import Lake
from crithab.project.output import Output
from crithab.project.overlays import Cover, CoverMap, Footprint, Impact
from crithab.project.population_settings import PopulationSettings
from crithab.project.records import Records
from crithab.project.source import CrsText, Source
from crithab.project.species import Species
from crithab.project.species_file import named_species
from crithab.project.streams import Streams
from crithab.project.survey import EstimateSettings, Survey
from crithab.project.tables import Name, Table, changed, validated
from crithab.project.toml_file import read_toml

_KEYS_OF_RULE = {"occupied": {"join_m", "extend_m", "take_former"}, "envelope": {"margin_percent"}}


class Project(Table):
    """A project's settings, checked and with their paths resolved. `load_project` and `make_project` make one."""

    name: Name
    """The waterbody's name."""
    species: Species | None = None
    """A name from the catalogue, or the path of a species file."""
    crs: CrsText | None = None
    """The coordinate system to work in. By default, that of the input, if it measures areas and lengths accurately."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of every random draw."""
    lake: Lake | None = None
    streams: Streams | None = None
    habitat: HabitatRules = ()
    cover: dict[CoverName, Cover] = Field(default_factory=dict)
    population: PopulationSettings = PopulationSettings()
    footprint: Footprint = Footprint()
    delineation: Delineation = Delineation()
    impact: Impact | None = None
    survey: Survey | None = None
    estimate: EstimateSettings = EstimateSettings()
    batch: Batch | None = None
    output: Output = Output()
    records: Records | None = None

    _file: Path | None = PrivateAttr(None)
    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @field_validator("species", mode="before")
    @classmethod
    def _looked_up(cls, value: object, info: ValidationInfo) -> object:
        return named_species(value, info)

    @model_validator(mode="after")
    def _settings_have_their_inputs(self) -> Self:
        if not self.lake and not self.streams and "estimate" not in self.model_fields_set:
            raise ValueError("nothing says where the water is. Add [lake], [streams] or both.")
        if self.output.agency_layers and (self.batch or not self.is_delineated):
            raise ValueError("an agency's layer is of one site's critical habitat. Export it from a run that has some.")
        asking = {"[population]": self.population.model_fields_set, "[footprint]": self.footprint.model_fields_set}
        for name, asks in (asking | {"the footprint rule": self.rule == "footprint"}).items():
            if asks and not self.every_species:
                raise ValueError(f"{name} needs a species. Add species at the top, before any [table].")
        if len(self.every_species) > 1 and self.records and self.records.species:
            raise ValueError(
                "records.species names one fish, and the batch has several. Remove it, or run a batch for each."
            )
        if not self.batch and (blank := next((source for source in self.sources if source.blanks), None)):
            raise ValueError(
                f"{{{blank.blanks[0]}}} in the path or filter of {blank.path.name} stands for a column of a batch's "
                "lakes. Add [batch], or write the value itself."
            )
        return self

    @model_validator(mode="after")
    def _lake_has_its_inputs(self) -> Self:
        if not (lake := self.lake):
            return self
        if self.batch and not self.batch.id:
            raise ValueError('batch.id: a batch of lakes needs the column that tells them apart. Add id = "LAKE_ID".')
        if not self.batch and lake.columns_for_numbers:
            key, name = next(iter(lake.columns_for_numbers.items()))
            raise ValueError(f'lake.{key} should be a number, not "{name}". Only in a batch can it be a column.')
        on_maps = {
            "streams",
            "records",
            "delineation",
            "impact",
            "survey",
            "footprint",
            "batch",
        } & self.model_fields_set
        on_maps |= {f"cover.{name}" for name, own in self.cover.items() if isinstance(own, Source)}
        if not lake.is_placed and (on_maps := on_maps | ({"lake.walls"} if lake.walls else set())):
            raise ValueError(f"{min(on_maps)} needs to know where the lake is. Add lake.outline, or remove it.")
        for rule in self.habitat if not lake.profiles else ():
            if rule.water_limits:
                raise ValueError(f'the habitat "{rule.name}" sets {min(rule.water_limits)}. Add profiles under [lake].')
        return self

    @model_validator(mode="after")
    def _delineation_has_its_inputs(self) -> Self:
        settings, rule, streams, has_records = self.delineation, self.rule, self.streams, bool(self.record_files)
        if rule == "reach" and not (streams and streams.has_riffles):
            raise ValueError("the reach rule needs riffles. Add riffle_percent or channel_units under [streams].")
        if rule in _KEYS_OF_RULE and not has_records and not (rule == "occupied" and streams and streams.occupancy):
            other = ", or occupancy under [streams]" * (rule == "occupied")
            raise ValueError(f"the {rule} rule needs to know where the fish are. Add [records]{other}.")
        for own, keys in _KEYS_OF_RULE.items():
            if own != rule and (given := keys & settings.model_fields_set):
                raise ValueError(f'delineation.{min(given)} is for the {own} rule. Set rule = "{own}", or remove it.')
        if settings.outlet_length_m and not (self.lake and streams):
            raise ValueError("delineation.outlet_length_m needs both [lake] and [streams]. Add them, or remove it.")
        if settings.outlet_length_m and rule in _KEYS_OF_RULE:
            raise ValueError(f"delineation.outlet_length_m has no part in the {rule} rule. Remove it, or change rule.")
        has_start = self.lake or has_records or rule == "occupied"
        if settings.stop_at_barriers and not (has_start and streams and streams.barriers):
            raise ValueError(
                "delineation.stop_at_barriers needs streams.barriers, and [lake] or [records]. Add them, or remove it."
            )
        edges = {"bankfull": ("bankfull_width_m", "banks"), "meander-belt": ("meander_belt", "meander_belt_m")}
        if (keys_for := edges.get(settings.riparian_from)) and not any(getattr(streams, key, None) for key in keys_for):
            raise ValueError(
                f'riparian_from = "{settings.riparian_from}" needs {" or ".join(keys_for)} under [streams]. Add one.'
            )
        return self

    @model_validator(mode="after")
    def _rules_have_their_inputs(self) -> Self:
        rules = [rule for rule in self.habitat_rules if self.lake and "lake" in rule.environments]
        wanted = {name for rule in rules for name in rule.covers_named}
        named = wanted.union(*map(self.covers_for, self.batch.species if self.batch else ()))
        problems = [
            f"cover.{name}: no habitat rule for a lake names it. " + (suggestion(name, named) if named else "Add one.")
            for name in self.cover
            if name not in named
        ]
        if self.batch and self.batch.species:  # the rest is checked with each of them
            rules, wanted = [], set()
        problems += [
            f'A habitat rule needs {name}. Under [cover], add {name} = "FILE" for a map, or {name} = 0.5 for a share.'
            for name in sorted(wanted - set(self.covers))
        ]
        known = {*self.named_depths_m, *(["thermocline"] if self.lake and self.lake.profiles else ())}
        known |= {key.removesuffix("_m") for key in self.lake.columns_for_numbers} if self.lake else set()
        problems += [
            f"A habitat rule needs the {name} depth. Add {name}_m under [lake]."
            for name in sorted({name for rule in rules for name in rule.named_depths} - known)
        ]
        if problems:
            raise InputError(*problems)
        return self

    def with_changes(self, **changes: Any) -> "Project":
        """A copy with some keys changed, checked as a new project is.

        A table merges with the one that it changes, key by key. Any other value replaces the old one, as does a
        species, and None removes it.

        >>> project = make_project({"name": "Fisher Creek", "estimate": {"efficiency": 0.3}})
        >>> varied = project.with_changes(estimate={"area_m2": 500}).estimate
        >>> varied.efficiency, varied.area_m2
        (0.3, 500.0)
        """
        base = self.model_copy(update={"species": None}) if "species" in changes else self
        project = make_project(changed(base, changes), self._folder)
        project._file = self._file
        return project

    @property
    def flood_margin_m(self) -> float:
        """How far around the lake the land is read, for a rise in level."""
        return 1_000 if self.lake and max(self.lake.level_changes_m, default=0) > 0 else 0

    @property
    def covers(self) -> dict[str, CoverMap | float]:
        """A map or a share for each cover: the project's, or else what the species assumes."""
        return {**(self.species.assumed.cover if self.species else {}), **self.cover}

    def covers_for(self, species: Species) -> list[str]:
        """Those that its rules name, or the project's rules if it has any."""
        return sorted({name for rule in self.habitat or species.habitat for name in rule.covers_named})

    @property
    def named_depths_m(self) -> dict[str, float]:
        given = {"secchi": self.lake.secchi_m, "thermocline": self.lake.thermocline_m} if self.lake else {}
        assumed = self.species.assumed.depths_m if self.species else {}
        return assumed | {name: depth for name, depth in given.items() if isinstance(depth, float)}

    @property
    def sources(self) -> list[Source]:
        """Every input file of a run, but for the species'."""
        depths = self.lake and self.lake.bathymetry
        tables = self.lake, depths, self.streams, self.cover, self.footprint, self.impact, self.survey
        values = (
            value
            for table in (*tables, self.delineation, self.output, self, *self.record_files.values())
            for value in dict(table or {}).values()
        )
        files = (own for value in values for own in (value if isinstance(value, tuple) else [value]))
        return [file for file in files if isinstance(file, Source)]

    @property
    def record_files(self) -> dict[str, Records]:
        """By their keys."""
        files = {"records": self.records, "footprint.anchors": self.footprint.anchors}
        return {key: source for key, source in files.items() if source}

    @property
    def file(self) -> Path | None:
        return self._file

    @property
    def every_species(self) -> tuple[Species, ...]:
        return (self.batch.species if self.batch else ()) or ((self.species,) if self.species else ())

    @property
    def toml_files(self) -> list[Path]:
        """Its own file and its species'."""
        return [*([self._file] if self._file else []), *(file for own in self.every_species for file in own.files)]

    @property
    def folder(self) -> Path:
        """What its paths were relative to."""
        return self._folder

    @property
    def results_folder(self) -> Path:
        """Where the outputs go by default."""
        return self._file.with_name(f"{self._file.stem}-results") if self._file else Path("results")

    @property
    def field_sheet(self) -> str:
        """The name of this cycle's sheet."""
        return f"field-sheet-{self.survey.cycle}.csv" if self.survey and self.survey.cycle > 1 else "field-sheet.csv"

    @property
    def rule(self) -> str:
        given, streams = self.delineation.rule, self.streams
        has_riffles, has_column = bool(streams and streams.has_riffles), bool(streams and streams.occupancy)
        if given == "reach" and not has_riffles and (has_column or self.records):
            return "occupied"  # which is all that is left of the reach rule
        if given or (has_riffles and not self.lake):
            return given or "reach"
        return "occupied" if self.records or (has_column and not self.lake) else "whole-waterbody"

    @property
    def is_delineated(self) -> bool:
        """Whether the project asks for critical habitat, and not only for its water to be described."""
        is_implied = bool(self.species or self.habitat or self.streams or self.survey or self.records)
        return (is_implied or "delineation" in self.model_fields_set) and (not self.lake or self.lake.is_placed)

    @property
    def habitat_rules(self) -> HabitatRules:
        """The project's own rules, or else its species'."""
        return self.habitat or (self.species.habitat if self.species else ())


def load_project(path: str | PathLike[str]) -> Project:
    """Read a project file, or a folder's ``project.toml``. Raises `InputError` with all that is wrong in it."""
    file = project_file(path)
    with located(file):
        project = make_project(read_toml(file), file.resolve().parent)
    project._file = file.resolve()
    return project


def make_project(keys: Mapping[str, Any], folder: str | PathLike[str] = ".") -> Project:
    """A project from a dictionary with the keys of a project file. Its paths are relative to `folder`.

    Raises `InputError` with all that is wrong in it.

    >>> make_project({"name": "Fisher Creek", "species": "nooksack-dace", "estimate": {}}).species.name
    'Nooksack Dace'
    """
    project = validated(Project, changed({}, keys), Path(folder))
    project._folder = Path(folder).resolve()
    return project


def project_file(path: str | PathLike[str]) -> Path:
    return Path(path, "project.toml") if Path(path).is_dir() else Path(path)
