"""The project's tables for what lies over the water: covers, capture points, locked areas and proposed works."""

from typing import Annotated

from pydantic import ValidationInfo, ValidatorFunctionWrapHandler, WrapValidator

from crithab.project.records import Records
from crithab.project.source import Source
from crithab.project.tables import Number, Share, Table, checked_as


class CoverMap(Source):
    """Where a cover such as macrophytes or gravel is: polygons, or a raster. In place of a map, `NAME = 0.5` under
    `[cover]` assumes a share of the water."""

    values: tuple[Number, ...] = ()
    """For a raster: the classes that are this cover. By default, every value above 0."""
    at_least: Number | None = None
    """For a raster of percent cover or the like: the least value that counts."""


def _map_or_share(value: object, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
    if isinstance(value, int | float):
        return checked_as(Share, value)
    return CoverMap.model_validate(value, context=info.context)


Cover = Annotated[CoverMap | float, WrapValidator(_map_or_share)]


class Footprint(Table):
    """Where the footprints may go. A footprint is a patch of suitable habitat that has the required area."""

    anchors: Records | None = None
    """Points from which the footprints grow, in addition to any `[records]`. They are read as records are."""
    locked_in: Source | None = None
    """Polygons whose habitat the footprints must take."""
    locked_out: Source | None = None
    """Polygons that the footprints, and critical habitat made of them, must leave alone."""


class Impact(Table):
    """A proposed work, such as a marina, whose effect on the habitat is to be assessed."""

    works: Source
    """Polygons of a proposed work. The habitat under them is counted as lost."""
