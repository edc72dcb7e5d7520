"""From a project to its result: the only part that knows the order of the steps."""

from crithab.pipeline.result import Result
from crithab.pipeline.steps import run

__all__ = ["Result", "run"]
