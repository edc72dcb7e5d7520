"""Testing the habitat rules' temperature and oxygen against a lake's profiles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from crithab.lake import profiles
from crithab.lake.hypsometry import Hypsometry
from crithab.lake.profiles import Layers, Readings
from crithab.messages import InputError, Notes, count, length, listing, located
from crithab.project import HabitatRule, Lake
from crithab.readers.profiles import OXYGEN, TEMPERATURE
from crithab.steps.habitat.lake_rules import LakeRules, SuitableWater

Profile = dict[str, Readings]

_UNSEEN = 0.1  # the most of the lake's volume that may lie below a profile's last reading
_NO_OXYGEN_MG_L = 1  # a crew stops there
_NEAR_SURFACE_M = 3
_SUMMER_C = 15  # a surface that is never so warm may have been measured only out of season
_WORDS = {TEMPERATURE: "temperature", OXYGEN: "oxygen"}


class ProfileSummary(NamedTuple):
    date: str | None
    surface_temperature_c: float
    thermocline_m: float
    hypolimnion_m: float
    hypolimnion_oxygen_mg_l: float
    tdo3_c: float


class DatedHabitat(NamedTuple):
    """The water that suits a rule on one date. `beds_m` are the depths of the bed under its area."""

    rule: HabitatRule
    date: str | None
    layers_m: Layers
    beds_m: Layers
    area_m2: float
    volume_m3: float
    used: bool = False


@dataclass(frozen=True)
class WaterQuality:
    """`untested` has, for each rule's name, the limits that no profile could test.

    `out_of_season` names the rules that were tested only on dates when the lake was cold.
    """

    summaries: Sequence[ProfileSummary]
    habitats: Sequence[DatedHabitat]
    untested: Mapping[str, Sequence[str]]
    takes_worst: bool
    out_of_season: Sequence[str] = ()


def with_profiles(
    rules: LakeRules,
    own_rules: Sequence[HabitatRule],
    settings: Lake | None,
    readings: pd.DataFrame | None,
    table: Hypsometry | None,
    notes: Notes,
) -> tuple[LakeRules, WaterQuality | None]:
    """The rules, each narrowed to the water that suits it on its worst date; and what the profiles show.

    A limit that no profile can test is an error in the project's `own_rules`, and only a note in the species'.
    """
    if not settings or (
        readings is None and not settings.profiles and not any(own.water_limits for own in rules.rules)
    ):
        return rules, None
    with located("lake.profiles"):
        by_date = _by_date(readings, table, notes) if readings is not None and table else {}
        summaries = [_summary(date, own, table) for date, own in by_date.items() if table]
        rules = _with_thermocline(rules, settings, summaries, notes)
        if settings.profile_date and by_date and str(settings.profile_date) not in by_date:
            raise InputError(f"none is of {settings.profile_date}. Change profile_date to one of: {listing(by_date)}.")
        measured = {quantity for own in by_date.values() for quantity in own}
        untested = _untested(rules.rules, own_rules, measured, notes)
        resolved, tested, habitats = [], dict[tuple[str, str], SuitableWater](), list[DatedHabitat]()
        for given in rules.rules:
            rule = given.model_copy(update=dict.fromkeys(given.water_limits.keys() - measured))
            if not (rule.water_limits and table):
                resolved.append(rule)
                continue
            dated = _on_usable_dates(rule, by_date, rules.named_m, table)
            worst = _date_to_use(rule, dated, settings)
            habitats += [own._replace(used=own is worst) for own in dated]
            resolved.append(rule.on_beds(worst.beds_m, _attributes(worst, rules.named_m)))
            tested[rule.name, rule.life_stage] = SuitableWater(
                worst.volume_m3, worst.area_m2, _depth_share(worst, table)
            )
    out_of_season = [] if settings.profile_date else _out_of_season(habitats, summaries, notes)
    for key in (key for key in tested if key[0] in out_of_season):  # in summer there may be none
        tested[key] = tested[key]._replace(depth_share=0.0)
    quality = WaterQuality(summaries, habitats, untested, not settings.profile_date, out_of_season)
    return replace(rules, rules=resolved, tested=tested), quality


def _untested(
    rules: Sequence[HabitatRule], own_rules: Sequence[HabitatRule], measured: set[str], notes: Notes
) -> dict[str, list[str]]:
    untested = {}
    for rule in rules:
        if lacking := [key for key in rule.water_limits if key not in measured]:
            if rule in own_rules:
                raise InputError(
                    f'"{rule.name}" sets {lacking[0]}, and none has {_WORDS[lacking[0]]} from top to bottom. Add it.'
                )
            untested[rule.name] = [_WORDS[key] for key in lacking]
            text = f'No profile gives the {" or ".join(untested[rule.name])} that "{rule.name}" needs.'
            notes.remark("untested water", f"{text} To test that, add profiles under [lake].")
    return untested


def _out_of_season(habitats: Sequence[DatedHabitat], summaries: Sequence[ProfileSummary], notes: Notes) -> list[str]:
    """The rules for any month that still have water, and met no warm surface."""
    surface_c, names = {own.date: own.surface_temperature_c for own in summaries}, []
    for rule in (own.rule for own in habitats if own.used and own.volume_m3 and not own.rule.months):
        warmest_c = pd.Series([surface_c[own.date] for own in habitats if own.rule == rule]).max()
        if warmest_c < _SUMMER_C:
            names.append(rule.name)
            notes.warn(
                "no summer profile",
                f'The surface is at most {warmest_c:.1f} °C in the profiles that test "{rule.name}", so they may miss '
                "its worst season. Add one from late summer.",
            )
    return names


def _by_date(readings: pd.DataFrame, table: Hypsometry, notes: Notes) -> dict[str | None, Profile]:
    """Readings at one depth on one day are averaged. A profile that stops short says nothing of the deep water.

    Nor does a temperature that starts deep say how warm it is above.
    """
    if (deepest_m := readings.depth_m.quantile(0.95)) > 1.5 * table.max_depth_m + 2:
        raise InputError(
            f"they go down to {length(deepest_m)}, and the lake to {length(table.max_depth_m)}. Check that they are "
            "this lake's, and put any other unit in the name of the column, as in depth_ft."
        )
    means = readings.groupby(["date", "quantity", "depth_m"], dropna=False).value.mean().reset_index("depth_m")
    by_date, short, late = dict[str | None, Profile](), list[str](), list[str]()
    for (day, quantity), rows in means.groupby(["date", "quantity"], dropna=False):
        own, date = Readings(*rows.to_numpy(float).T), None if pd.isna(day) else f"{day:%Y-%m-%d}"
        by_date.setdefault(date, {})[quantity] = own
    for date, profile in list(by_date.items()):
        ends_anoxic = OXYGEN in profile and profile[OXYGEN].value[-1] <= _NO_OXYGEN_MG_L
        for quantity, own in list(profile.items()):
            is_deep = ends_anoxic or table.volume_at(own.depth_m[-1]) <= _UNSEEN * table.volume_m3[0]
            if len(own.value) < 2 or not is_deep:
                short.append(date or "the undated one")
                del profile[quantity]
            elif quantity == TEMPERATURE and own.depth_m[0] > max(_NEAR_SURFACE_M, _UNSEEN * table.max_depth_m):
                late.append(date or "the undated one")
                del profile[quantity]
    if not any(by_date.values()):
        raise InputError("none runs from near the surface to the deep water. Check their depths, and the unit.")
    if late:
        text = f"Left out the temperatures of {count(len(late), 'date')} that start far under the surface"
        notes.warn("short profiles", f"{text}: {listing(late)}.")
    if dates := list(dict.fromkeys(short)):
        text = (
            f"Left out the readings of {count(len(dates), 'date')} that stop short of the deep water: {listing(dates)}."
        )
        notes.warn("short profiles", text)
    return {date: profile for date, profile in by_date.items() if profile}


def _summary(date: str | None, profile: Profile, table: Hypsometry) -> ProfileSummary:
    if not (temperature := profile.get(TEMPERATURE)):
        return ProfileSummary(date, *[math.nan] * 5)
    top_m, oxygen = profiles.hypolimnion_m(temperature), profile.get(OXYGEN)
    mean_mg_l = profiles.mean_below(oxygen, top_m, table) if oxygen else math.nan
    tdo3_c = profiles.tdo3_c(temperature, oxygen) if oxygen else math.nan
    return ProfileSummary(date, temperature.value[0], profiles.thermocline_m(temperature), top_m, mean_mg_l, tdo3_c)


def _with_thermocline(rules: LakeRules, settings: Lake, summaries: Sequence[ProfileSummary], notes: Notes) -> LakeRules:
    """The summer's is the median over the warmest quarter of the dates that have one."""
    if settings.thermocline_m or "thermocline" not in rules.named_depths:
        return rules
    found = pd.DataFrame(summaries, columns=ProfileSummary._fields).dropna(subset="thermocline_m")
    if found.empty:
        if "thermocline" not in rules.named_m:
            raise InputError("none shows a thermocline, which a habitat rule needs. Add thermocline_m under [lake].")
        return rules
    depth_m = float(
        found.thermocline_m[found.surface_temperature_c >= found.surface_temperature_c.quantile(0.75)].median()
    )
    notes.remark(
        "thermocline", f"The profiles put the summer thermocline at {length(depth_m)}; lake.thermocline_m sets it."
    )
    return replace(rules, named_m={**rules.named_m, "thermocline": depth_m}, measured=frozenset({"thermocline"}))


def _on_usable_dates(
    rule: HabitatRule, by_date: Mapping[str | None, Profile], named_m: Mapping[str, float], table: Hypsometry
) -> list[DatedHabitat]:
    """Each date that has all the rule's quantities, and any on which one of them alone leaves less than on those."""
    dated = [
        _on_date(rule, date, profile, named_m, table)
        for date, profile in by_date.items()
        if rule.water_limits.keys() & profile.keys()
        and not (rule.months and date and int(date[5:7]) not in rule.months)
    ]
    whole = {own.date: _size(own) for own in dated if rule.water_limits.keys() <= by_date[own.date].keys()}
    least = min(whole.values(), default=(0, 0))
    return [own for own in dated if own.date in whole or _size(own) < least]


def _on_date(
    rule: HabitatRule, date: str | None, profile: Profile, named_m: Mapping[str, float], table: Hypsometry
) -> DatedHabitat:
    top_m, floor_m = rule.range_m(named_m)
    limits = [(profile[key], own) for key, own in rule.water_limits.items() if key in profile]
    layers_m = profiles.suitable_layers(limits, top_m, max(top_m, min(floor_m, table.max_depth_m)))
    beds_m = [
        (round(upper, 4), floor_m if lower == table.max_depth_m else round(lower, 4)) for upper, lower in layers_m
    ]
    beds_m = beds_m if rule.benthic else [(upper, floor_m) for upper, _ in beds_m[:1]]
    area_m2 = sum(float(table.area_at(upper) - table.area_at(lower)) for upper, lower in beds_m)
    volume_m3 = sum(table.volume_over(bed, layer) for bed in beds_m for layer in layers_m)
    return DatedHabitat(rule, date, layers_m, beds_m, area_m2, volume_m3)


def _size(habitat: DatedHabitat) -> tuple[float, float]:
    """The worst date has the least volume or, for a fish of the bed, the least area."""
    return (habitat.area_m2, habitat.volume_m3) if habitat.rule.benthic else (habitat.volume_m3, habitat.area_m2)


def _date_to_use(rule: HabitatRule, dated: Sequence[DatedHabitat], settings: Lake) -> DatedHabitat:
    if settings.profile_date:
        dated = [own for own in dated if own.date == str(settings.profile_date)]
    if not dated:
        needs = " and ".join(_WORDS[key] for key in rule.water_limits)
        raise InputError(
            f'no date that is allowed has the {needs} that "{rule.name}" needs. Check any months or profile_date.'
        )
    return min(dated, key=_size)


def _attributes(habitat: DatedHabitat, named_m: Mapping[str, float]) -> str:
    layers = " and ".join(f"{upper:.1f}–{lower:.1f} m" for upper, lower in habitat.layers_m) or "no water"
    return f"{habitat.rule.described(named_m)} ({layers}{f' on {habitat.date}' * bool(habitat.date)})"


def _depth_share(habitat: DatedHabitat, table: Hypsometry) -> float:
    """Of the water under the habitat's top, the share that suits. An area says nothing of how thin that is."""
    if habitat.rule.benthic or not habitat.volume_m3:
        return 1
    return min(1, habitat.volume_m3 / table.volume_over(habitat.beds_m[0], (habitat.beds_m[0][0], np.inf)))
