"""A study's rows of a batch's ranking: one for a lake, or one for each population of a watershed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crithab.steps.answer.study import study_answer
from crithab.steps.streams.reaches import MeasuredStreams
from crithab.steps.study import Study

_UNRECORDED = "The records hold no capture in this watershed, so it has no known population."
_OF_POPULATION = ("population_id", "outcome", "required_m2", "available_m2", "required_low_m2", "required_high_m2")


def ranking_rows(study: Study, populations: Sequence[Mapping[str, Any]], warnings: int) -> Iterator[dict[str, Any]]:
    """`populations` are the rows of that layer."""
    shared = {"name": study.name, "warnings": warnings}
    rows: Sequence[dict[str, Any]] = [_of_lake(study)] if study.lake else list(_of_watershed(study, populations))
    rows[0]["critical_m2"] = study.proposal and study.proposal.area_m2  # once, so that the column can be added up
    for row in rows:
        place = None if (water := row.pop("geometry")).is_empty else water.point_on_surface()
        yield {key: value for key, value in row.items() if value != math.inf} | shared | {"geometry": place}


def is_unrecorded(study: Study) -> bool:
    """Whether it is a watershed in which the project's records show no fish, and so no population to judge."""
    records, streams = study.fish.records, study.streams
    if study.lake or not (records and streams):
        return False
    return records.captures.empty and not (streams.network.edges.range_reason == "present").any()


def _of_lake(study: Study) -> dict[str, object]:
    """Its figures are the lake's own if the fish live in it, and else its streams'."""
    lake = study.lake
    assert lake
    row: dict[str, object] = {"outcome": "not judged", "area_m2": lake.water.area, "geometry": lake.water}
    row["bathymetry_source"] = lake.source
    if lake.basin:
        row["max_depth_m"], row["unsurveyed_m2"] = (
            lake.basin.hypsometry.max_depth_m,
            lake.basin.bed.surface.unsurveyed.area,
        )
    if assessment := study.assessment:
        found, in_streams = (
            next(iter(assessment.sufficiency.values())),
            assessment.sufficiency.get(MeasuredStreams.environment),
        )
        row |= {key: getattr(found.total, key) for key in ("required_m2", "available_m2", "shortfall_m2")}
        row |= {
            "outcome": assessment.outcome,
            "verdict": " ".join(verdict.sentence for verdict in study_answer(study).verdicts),
            "populations": len(assessment.populations),
            "target_adults": found.standard.adults,
            "adults": found.adults,
            "bottleneck": found.bottleneck,
            "supply_percent": 100 * found.total.available_m2 / found.total.required_m2,
            "stream_shortfall_m2": in_streams.total.shortfall_m2 if in_streams else None,
            "max_drawdown_m": study.levels.max_drawdown_m if study.levels else None,
        }
        for best in assessment.populations[:1]:
            row |= {"required_low_m2": best.required_low_m2, "required_high_m2": best.required_high_m2}
    return row


def _of_watershed(study: Study, populations: Sequence[Mapping[str, Any]]) -> Iterator[dict[str, object]]:
    """One with no population has a row all the same."""
    for own in populations:
        yield {key: own[key] for key in (*_OF_POPULATION, "geometry")} | {
            "area_m2": own["geometry"].area,
            "verdict": own["reason"],
            "populations": len(populations),
            "supply_percent": 100 * own["available_m2"] / own["required_m2"],
        }
    if not populations:
        assert study.streams
        network, outcome = study.streams.network, study.assessment.outcome if study.assessment else "not judged"
        row = {"outcome": outcome, "geometry": network.lines[network.length_m.argmax()]}
        yield row | {"outcome": "not judged", "verdict": _UNRECORDED} if is_unrecorded(study) else row
