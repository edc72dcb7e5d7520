"""Choosing one cycle's sites from a frame, by each design."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from crithab.messages import InputError, count, listing, located, suggestion
from crithab.project import Survey
from crithab.readers.tables.columns import class_key
from crithab.survey import access, designs


def probability_sample(
    survey: Survey, candidates: pd.DataFrame, is_used: np.ndarray, random: np.random.Generator
) -> pd.DataFrame:
    """GRTS or systematic. `candidates` also has `stratum`, `relative` and `legacy`; `is_used` marks earlier cycles'."""
    pool = _thinned(
        survey, candidates[~is_used].assign(stands_for=1, size=lambda own: own["size"] * own.relative), random
    )
    strata = candidates.groupby("stratum").agg(
        size=("area_m2", "sum"), count=("area_m2", "size"), legacy=("legacy", "sum")
    )
    strata["room"] = pool.groupby("stratum").size().reindex(strata.index, fill_value=0)
    strata["sites"] = _allocated(survey, strata)
    spare_room = np.where(strata.sites > strata.legacy, strata.room - strata.sites, 0)
    if survey.spare_sites > spare_room.sum():
        raise InputError(
            _too_many_message(survey, strata.sites.sum() + survey.spare_sites, strata.sites.sum() + spare_room.sum())
        )
    strata["spares"] = designs.allocate_sites(survey.spare_sites, strata.sites.to_numpy(float), spare_room)

    drawn = []
    for stratum in strata[strata.sites > 0].itertuples():
        own = pool[pool.stratum == stratum.Index]
        order = _order(survey, own, stratum.sites + stratum.spares, random)
        chosen, chance = designs.draw_along(
            order, own["size"].to_numpy(), stratum.sites, stratum.spares, own.legacy.to_numpy(), random
        )
        # A site also stands for the candidates that spacing or an earlier cycle took out of the draw.
        share = (own.stands_for.sum() - stratum.legacy) / max(stratum.count - stratum.legacy, 1)
        probability = np.where(own.legacy, 1, chance * share / own.stands_for)[chosen]
        place = np.arange(len(chosen))
        use = np.where(place < stratum.sites, "base", "spare")
        drawn.append(
            own.iloc[chosen].assign(use=use, inclusion_probability=probability, turn=(place + 0.5) / len(chosen))
        )
    return pd.concat(drawn).sort_values(["use", "turn"], kind="stable")


def access_sample(
    survey: Survey, candidates: pd.DataFrame, is_used: np.ndarray, random: np.random.Generator
) -> pd.DataFrame:
    """`candidates` also has `legacy`, and the columns of `access.walks`."""
    assert isinstance(survey.sites, int)
    pool = candidates[candidates.is_clear & (candidates.walk_m <= survey.max_walk_m) & ~is_used & ~candidates.legacy]
    if len(pool):
        points = pool.groupby("access")[["x", "y", "presence"]].mean()
        spread = designs.quadrant_order(points[["x", "y"]].to_numpy(), random)
        order = designs.draw_along(
            spread, np.ones(len(points)), len(points), 0, np.zeros(len(points), bool), random
        ).chosen
        points = points.iloc[order].sort_values("presence", ascending=False, kind="stable")
        pool = pool.iloc[access.natural_order(pool, points.index.get_indexer(pool.access), survey.sites_per_side)]
    pool = pd.concat([candidates[candidates.legacy], pool])
    if survey.min_spacing_m and len(pool):
        kept = designs.spaced(pool[["x", "y"]].to_numpy(), np.arange(len(pool)), survey.min_spacing_m)
        pool = pool[pool.legacy | np.isin(np.arange(len(pool)), kept)]
    if len(pool) < survey.sites + survey.spare_sites:
        raise InputError(_too_many_message(survey, survey.sites + survey.spare_sites, len(pool)))

    drawn, pool = [pool[pool.legacy].assign(use="base")], pool[~pool.legacy]
    for use, sites in (("base", _new_sites(survey.sites, len(drawn[0]))), ("spare", survey.spare_sites)):
        is_riffle = (pool.channel_unit == "riffle").to_numpy()
        chosen = pool.iloc[access.mostly_riffles(is_riffle, sites)]
        drawn.append(chosen.assign(use=use))
        pool = pool.drop(chosen.index)
    return pd.concat(drawn)


def _thinned(survey: Survey, pool: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Candidates that are all far enough apart, each with the size of those nearest to it in its stratum.

    Any sample of them keeps the spacing, and its probabilities are still known.
    """
    if not survey.min_spacing_m or pool.empty:
        return pool
    xy, angle = pool[["x", "y"]].to_numpy(), random.uniform(0, 2 * np.pi)
    # A sweep packs them closely. Small strata go first, so that they are not crowded out.
    order = np.lexsort((xy @ [np.cos(angle), np.sin(angle)], pool.groupby("stratum").x.transform("size"), ~pool.legacy))
    kept = pool.legacy.to_numpy() | np.isin(np.arange(len(pool)), designs.spaced(xy, order, survey.min_spacing_m))
    parts = [pool[pool.legacy]]
    for stratum, own in pool[kept & ~pool.legacy].groupby("stratum"):
        whole = pool[(pool.stratum == stratum) & ~pool.legacy]
        _, nearest = KDTree(own[["x", "y"]]).query(whole[["x", "y"]])
        parts.append(
            own.assign(
                stands_for=np.bincount(nearest, minlength=len(own)).clip(1),
                size=np.bincount(nearest, whole["size"], len(own)),
            )
        )
    return pd.concat(parts)


def _allocated(survey: Survey, strata: pd.DataFrame) -> np.ndarray:
    """The number of base sites in each stratum."""
    room, legacy = strata.room.to_numpy(), strata.legacy.to_numpy()
    if isinstance(survey.sites, int):
        if survey.sites > room.sum():
            raise InputError(_too_many_message(survey, survey.sites + survey.spare_sites, room.sum()))
        return legacy + designs.allocate_sites(
            _new_sites(survey.sites, legacy.sum()), strata["size"].to_numpy(), room - legacy
        )
    names = {class_key(name): name for name in strata.index}
    sites = pd.Series(0, strata.index)
    for given, wanted in survey.sites.items():
        if (name := names.get(class_key(given))) is None:
            raise InputError(f'sites: there is no stratum "{given}". {suggestion(given, strata.index)}')
        if wanted > strata.room[name]:
            raise InputError(f'in the stratum "{name}", {_too_many_message(survey, wanted, strata.room[name])}')
        sites[name] = wanted
    for name, own in strata.legacy.items():
        with located(f'in the stratum "{name}"'):
            _new_sites(sites[name], own)
    return sites.to_numpy()


def _new_sites(sites: int, legacy: int) -> int:
    """How many sites are left to draw once the legacy ones are counted."""
    if legacy > sites:
        raise InputError(
            f"there are {count(legacy, 'legacy site')} where only {sites} sites are asked for. Raise sites."
        )
    return sites - legacy


def _too_many_message(survey: Survey, wanted: int, room: int) -> str:
    limits = (
        ["min_spacing_m"] * bool(survey.min_spacing_m) + ["site_length_m"] + ["clear_m"] * (survey.design == "access")
    )
    advice = f"Ask for fewer, or lower {listing(limits)}."
    return f"{wanted:,} sites are asked for, with the spares, but only {room:,} fit. {advice}"


def _order(survey: Survey, own: pd.DataFrame, sites: int, random: np.random.Generator) -> np.ndarray:
    xy = own[["x", "y"]].to_numpy()
    if survey.design == "grts":
        return designs.quadrant_order(xy, random)
    if "downstream_m" in own:
        return np.lexsort((own.downstream_m, own.stream))
    return designs.strip_order(xy, np.sqrt((own.area_m2 * own.stands_for).sum() / sites), random)
