"""The habitat that a proposed work would take."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from crithab.assessment.standing import Judge
from crithab.pipeline.habitat_map import HabitatMap
from crithab.project.habitat_rule import LIFE_STAGES
from crithab.schema import LAYERS


def impact_layers(
    works: MultiPolygon,
    habitats: Mapping[str, HabitatMap],
    judge: Judge | None,
    layers: Mapping[str, pd.DataFrame],
    crs: CRS,
) -> dict[str, pd.DataFrame]:
    assessed = set(layers["requirements"].environment) if judge else set()
    rows = [
        row for name, habitat in habitats.items() for row in _rows(works, habitat, judge if name in assessed else None)
    ]

    def under_m2(name: str) -> float:
        return layers[name].intersection(works).area.sum() if name in layers else float("nan")

    water_m2 = sum(shapely.area(shapely.intersection(habitat.shapes, works)).sum() for habitat in habitats.values())
    figures = {
        "water_m2": water_m2,
        "critical_m2": under_m2("critical_habitat"),
        "footprints_m2": under_m2("footprints"),
    }
    return {
        "impacts": LAYERS["impacts"].frame(rows),
        "works": LAYERS["works"].frame([{"area_m2": works.area, **figures, "geometry": works}], crs),
    }


def _rows(works: MultiPolygon, habitat: HabitatMap, judge: Judge | None) -> Iterator[dict[str, object]]:
    before = habitat.site
    after = before.with_areas(
        (habitat.supply.area_m2 - shapely.area(shapely.intersection(habitat.shapes, works))).clip(0)
    )
    figures: dict[str, dict[str, Any]] = {
        stage: {"available_m2": before.available_m2(stage), "remaining_m2": after.available_m2(stage)}
        for stage in [ruled.rule.life_stage for ruled in habitat.rules] or ["all"]
    }
    if judge:
        now, then = judge(before), judge(after)
        for old, new in zip(now.requirements.itertuples(), then.requirements.itertuples(), strict=True):
            is_total = new.Index == then.requirements.index[-1]
            figures[new.life_stage] = {
                "available_m2": old.available_m2,
                "remaining_m2": new.available_m2,
                "required_m2": new.required_m2,
                "shortfall_m2": new.shortfall_m2,
                "was_met": None if pd.isna(old.shortfall_m2) else now.is_met if is_total else old.shortfall_m2 == 0,
                "is_met": None if pd.isna(new.shortfall_m2) else then.is_met if is_total else new.shortfall_m2 == 0,
                "adults_lost": now.adults - then.adults if is_total and pd.notna(new.shortfall_m2) else None,
            }
    for stage in (stage for stage in LIFE_STAGES if stage in figures):
        lost_m2 = figures[stage]["available_m2"] - figures[stage]["remaining_m2"]
        yield {"environment": before.environment, "life_stage": stage, "lost_m2": lost_m2, **figures[stage]}
