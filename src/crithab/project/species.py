"""Species files, and the catalogue of them that comes with the program."""

from os import PathLike
from pathlib import Path
from typing import Self

from pydantic import PrivateAttr, model_validator

from crithab.errors import InputError, located
from crithab.phrasing import suggestion
from crithab.project.habitat_rule import HabitatRules
from crithab.project.tables import Name, Positive, Table, validated
from crithab.project.toml_file import read_toml

CATALOGUE = Path(__file__).with_name("catalogue")


class Adult(Table):
    length_mm: Positive
    """Mean adult length."""
    weight_g: Positive | None = None
    """Mean adult weight."""
    source: str = ""


class Target(Table):
    adults: Positive
    """A published number of adults, used in place of the computed MVP."""
    source: Name


class Species(Table):
    """A species file, checked. `load_species` makes one."""

    name: Name
    scientific_name: str = ""
    adult: Adult
    target: Target | None = None
    habitat: HabitatRules = ()

    _files: tuple[Path, ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _has_a_target(self) -> Self:
        if self.adult.weight_g is None and self.target is None:
            raise ValueError("a viable population needs adult.weight_g, or a [target]. Add one.")
        return self

    @property
    def files(self) -> tuple[Path, ...]:
        return self._files


def catalogue_names() -> list[str]:
    return sorted(file.stem for file in CATALOGUE.glob("*.toml"))


def load_species(name: str | PathLike[str]) -> Species:
    """A species by its catalogue name, or from a species file."""
    return find_species(str(name), Path())


def find_species(name: str, folder: Path) -> Species:
    file = _species_file(name, folder)
    with located(file):
        species = validated(Species, read_toml(file), file.parent)
    species._files = (file,)
    return species


def _species_file(name: str, folder: Path) -> Path:
    entry = "-".join(name.casefold().replace("_", " ").split())
    if entry in catalogue_names():
        return CATALOGUE / f"{entry}.toml"
    file = (folder / Path(name.strip().replace("\\", "/")).expanduser()).resolve()
    if file.is_file():
        return file
    if file.suffix:
        raise InputError(f"{file} does not exist. Check the species file's name and folder.")
    raise InputError(f'"{name}" is not in the catalogue, and is no file. {suggestion(entry, catalogue_names())}')
