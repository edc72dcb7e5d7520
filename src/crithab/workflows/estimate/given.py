"""The figures that the project file gives for each stream: areas, targets and earlier estimates."""

from collections.abc import Mapping

import pandas as pd

from crithab.messages import InputError, listing
from crithab.project import EstimateSettings
from crithab.readers.tables.columns import class_key


def given_areas(settings: EstimateSettings, visits: pd.DataFrame) -> dict[str, float | Mapping[str, float]]:
    """`estimate.area_m2` for each stream: a number, or one for each of its strata."""
    given, streams = settings.area_m2, sorted(visits.stream.unique())
    strata = {class_key(name): name for name in visits.stratum.dropna()}
    if not isinstance(given, dict) or not strata or {*map(str.casefold, given)} <= {*map(str.casefold, streams)}:
        return dict(by_stream("area_m2", given, streams))
    areas_m2 = {class_key(name): area_m2 for name, area_m2 in given.items()}
    found: dict[str, float | Mapping[str, float]] = {}
    for stream, own in visits.groupby("stream").stratum:
        names = {
            key: class_key(f"{stream}: {key}") if len(streams) > 1 else key for key in own.fillna("").map(class_key)
        }
        if lacking := [name for name in names.values() if name not in areas_m2]:
            raise InputError(f'estimate.area_m2: the stratum "{lacking[0]}" has no area. Add it.')
        found[stream] = {key: areas_m2.pop(name) for key, name in names.items()}
    if areas_m2:
        raise InputError(
            f'estimate.area_m2: no catch is from "{min(areas_m2)}". The strata are: {listing(strata.values())}.'
        )
    return found


def by_stream(key: str, given: float | dict[str, float] | None, names: list[str]) -> dict[str, float]:
    """The value of `estimate.key` for each stream, as the catches spell them. A bare number is the only stream's."""
    if isinstance(given, float) and len(names) > 1:
        raise InputError(
            f'estimate.{key}: there are several streams. Give a table, as in {key} = {{ "{names[0]}" = {given:g} }}, '
            'or set pool = "streams".'
        )
    own = {names[0]: given} if isinstance(given, float) else given or {}
    known = {name.casefold(): name for name in names}
    if unknown := [name for name in own if name.casefold() not in known]:
        raise InputError(f'estimate.{key}: no catch is from "{unknown[0]}". The streams are: {listing(names)}.')
    return {known[name.casefold()]: value for name, value in own.items()}
