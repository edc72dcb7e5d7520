"""Map critical habitat for freshwater fish at risk.

``run(load_project("project.toml"))`` returns a `Result`, with its layers as GeoDataFrames.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from crithab.errors import InputError
from crithab.version import __version__

if TYPE_CHECKING:
    from crithab.batching.steps import batch
    from crithab.estimation.steps import Estimate, estimate
    from crithab.pipeline import Result, run
    from crithab.project import Project, Species, load_project, load_species

__all__ = [
    "Estimate",
    "InputError",
    "Project",
    "Result",
    "Species",
    "__version__",
    "batch",
    "estimate",
    "load_project",
    "load_species",
    "run",
]

_HOMES = {
    "batch": "batching.steps",
    "Result": "pipeline",
    "run": "pipeline",
    "Estimate": "estimation.steps",
    "estimate": "estimation.steps",
}


def __getattr__(name: str) -> Any:
    # Importing on first use keeps `crithab --help` from loading GDAL.
    if name not in __all__:
        raise AttributeError(f"module 'crithab' has no attribute {name!r}")
    return getattr(import_module(f"crithab.{_HOMES.get(name, 'project')}"), name)


def __dir__() -> list[str]:
    return __all__
