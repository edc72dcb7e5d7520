"""The riparian width of each bank of each edge."""

import numpy as np

from crithab.errors import InputError, located
from crithab.grid import Floats, Mask
from crithab.notes import Notes
from crithab.phrasing import length, suggestion
from crithab.pipeline.stream_reaches import MeasuredStreams
from crithab.project import Project
from crithab.project.delineation import DEFAULT_RIPARIAN_M, PRESETS
from crithab.readers.columns import column, numbers
from crithab.stream.inflows import is_primary


def lake_strip_m(project: Project, notes: Notes) -> float:
    widths = project.delineation.riparian_m
    if isinstance(widths.streams, str) and not project.streams:
        raise InputError(
            f'delineation.riparian_m: "{widths.streams}" is no preset. {suggestion(widths.streams, PRESETS)}'
        )
    if widths.lake is None:
        notes.remark(
            f"The lake's riparian strip is the default {length(widths.for_lake)} wide; delineation.riparian_m sets it."
        )
    return widths.for_lake


def stream_strips_m(project: Project, streams: MeasuredStreams, wanted: Mask, notes: Notes) -> Floats:
    """A row for the left bank and one for the right, for the edges wanted."""
    widths, network = project.delineation.riparian_m, streams.network

    def along(width: float | str | None) -> Floats:
        if not isinstance(width, str):
            return np.full(len(network), np.nan if width is None else width)
        try:
            found = column(streams.columns, width)
        except InputError as error:
            raise InputError(f"delineation.riparian_m: {error} The presets are {', '.join(PRESETS)}.") from error
        with located("delineation.riparian_m"):
            return numbers(found, least=0, most=10_000).to_numpy()[network.edges.feature]

    by_class = np.where(
        is_primary(network, has_lake=bool(project.lake)), along(widths.primary), along(widths.secondary)
    )
    strips_m = np.array([along(widths.left), along(widths.right)])
    for fallback in (by_class, along(widths.streams)):
        strips_m = np.where(np.isnan(strips_m), fallback, strips_m)
    if missing_m := network.length_m[wanted & np.isnan(strips_m).any(axis=0)].sum():
        say = notes.warn if widths.model_fields_set - {"lake"} else notes.remark
        say(
            f"The riparian strip is the default {length(DEFAULT_RIPARIAN_M)} wide along {length(missing_m)} of stream; "
            "delineation.riparian_m sets it."
        )
    return np.nan_to_num(strips_m[:, wanted], nan=DEFAULT_RIPARIAN_M)
