"""The habitat that a survey's sites stand for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from crithab.assessment.verdict import target_in
from crithab.notes import Notes
from crithab.phrasing import area, listing, percent
from crithab.pipeline.survey_frame import stream_names
from crithab.project import Project
from crithab.readers.columns import folded

_ALL_OF_IT = 0.98  # a lake's grid of candidates only comes close to its area


@dataclass(frozen=True)
class Mapped:
    """What the map says of each stream. `partial` are those of which the sites stand for only a part."""

    area_m2: Mapping[str, float]
    target: Mapping[str, float]
    of_riffles: bool = False
    partial: frozenset[str] = field(default_factory=frozenset)


def lives_in_riffles(project: Project) -> bool:
    rules = [rule for rule in project.habitat_rules if rule.serves("adult") and "river" in rule.environments]
    return bool(rules) and all(rule.channel_unit == "riffle" for rule in rules)


def mapped(project: Project, layers: Mapping[str, pd.DataFrame], *, in_streams: bool) -> Mapped:
    if "critical_habitat" not in layers:
        return Mapped({project.name: layers["lake"].area_m2.sum()} if "lake" in layers else {}, {})
    whole = {project.name: target_in(layers).adults} if "targets" in layers else {}
    if not in_streams or "reaches" not in layers:
        lake = layers["critical_habitat"].query("component == 'aquatic' and environment == 'lake'")
        return Mapped({project.name: lake.intersection(layers["lake"].geometry.item()).area.sum()}, whole)
    critical = layers["reaches"].query("critical")
    of_riffles = lives_in_riffles(project) and bool(critical.riffle_area_m2.notna().any())
    names = stream_names(project, critical)
    own_m2 = critical.riffle_area_m2 if of_riffles else critical.area_m2.fillna(critical.length_m * critical.width_m)
    area_m2 = own_m2.groupby(names).sum()
    if "targets" in layers and target_in(layers).method == "riffle area":
        targets = critical.target_adults.groupby(names).sum(min_count=1).dropna().to_dict()
    else:
        targets = dict.fromkeys(area_m2.index, whole[project.name]) if whole else {}
    return Mapped(area_m2.to_dict(), targets, of_riffles)


def within_frame(sites: pd.DataFrame, frame: pd.DataFrame, whole: Mapped, notes: Notes) -> tuple[pd.Series, Mapped]:
    """Weights by which each stratum counts as its area, whatever was fished in it; and the strata's areas by stream."""
    share = frame.riffle_share.fillna(0) if whole.of_riffles else pd.Series(1.0, frame.index)
    strata_m2 = (frame.area_m2 * share).groupby(_strata(frame.stream_name, frame.stratum)).sum()
    stratum = _strata(sites.stream, sites.stratum)
    if not set(stratum) <= set(strata_m2.index):
        notes.warn(
            "The catches' streams or strata are not those of [survey], so they stand for all the critical water."
        )
        return sites.weight, whole

    weight = sites.weight
    if whole.of_riffles and frame.channel_unit.isna().all():
        weight = weight * sites.reach_id.map(share.groupby(frame.reach_id).mean()).fillna(share.mean())
    is_certain = sites.is_certain  # such a site stands for itself alone
    fished_m2 = weight * sites.site_area_m2
    own_m2, drawn_m2 = (
        fished_m2.where(rows, 0).groupby(stratum).transform("sum") for rows in (is_certain, ~is_certain)
    )
    weight = weight.where(is_certain, weight * (stratum.map(strata_m2) - own_m2).clip(lower=0) / drawn_m2).fillna(0)

    area_m2, partial = dict(whole.area_m2), set()
    for name, own in stratum.groupby(sites.stream):
        key = next((key for key in area_m2 if key.casefold() == name.casefold()), name)
        seen_m2, all_m2 = (weight * sites.site_area_m2)[own.index].sum(), area_m2.get(key, math.nan)
        if seen_m2 < _ALL_OF_IT * all_m2:
            notes.warn(
                f"The sites of {name} stand for {area(seen_m2)}, {percent(seen_m2 / all_m2)} of its critical habitat. "
                "The abundance is of that part alone: the rest could not be sampled, or is in strata with no catch."
            )
            area_m2[key] = seen_m2
            partial.add(name)
    if unseen := sorted(
        {name for name in frame.stream_name if name.casefold() not in set(sites.stream.str.casefold())}
    ):
        notes.warn(f"No site was sampled in these streams, so they have no estimate: {listing(unseen)}.")
    return weight, replace(whole, area_m2=area_m2, partial=frozenset(partial))


def _strata(stream: pd.Series, stratum: pd.Series) -> pd.Series:
    names = stream.astype("string") + "\n" + stratum.astype("string").fillna("all")
    return names.map(folded, na_action="ignore")
