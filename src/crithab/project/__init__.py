"""The project and species files, as frozen and validated models."""

from crithab.project.model import Project, load_project
from crithab.project.species import Species
from crithab.project.species_file import load_species

__all__ = ["Project", "Species", "load_project", "load_species"]
