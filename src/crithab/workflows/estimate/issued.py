"""The part of the frame that each site of a drawn survey stands for, as it was when the sheet was issued."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from crithab.messages import Notes, listing
from crithab.project import Survey
from crithab.steps.survey.cells import cell_sizes
from crithab.steps.survey.layout import SurveyPlan

_FRAME_TOLERANCE = 0.15  # the sum of a sample's weights only comes near to the number of candidates


def as_issued(
    sites: pd.DataFrame, issued: pd.DataFrame, survey: Survey | None, plan: SurveyPlan | None, notes: Notes
) -> pd.DataFrame:
    """The sites with their planned sizes and those of their strata, as they were when the sheet was issued.

    A sheet carries them. One from release 0.1.0 does not: it is taken to be of today's frame if its weights fit that,
    and otherwise its weights say how large its frame was. `issued` are all its rows, sampled or not.
    """
    if not (survey and plan) or sites.weight.isna().all():
        return sites
    candidates, design = plan.candidates, plan.sites.design.iloc[0]
    if sites.design.notna().any():
        if (sites.design.dropna() != design).any():
            notes.remark(
                "earlier design",
                "The sheet is of another design than the project's now, and is weighted as it was issued.",
            )
    elif _weights_match(issued, plan):
        sites = _with_planned_sizes(sites, candidates).join(
            cell_sizes(candidates, sites, sites.catch.notna()).add_prefix("own_")
        )
        sites = sites.assign(frame_m=sites.own_frame_m, frame_m2=sites.own_frame_m2)
    else:
        notes.warn(
            "earlier design",
            "The sheet's weights are not those of the project's frame as it is now, so the estimate is of the frame "
            "that they were drawn from. That is right only if no row has been deleted.",
        )
        sites = _with_frames_from_weights(sites, issued, candidates, survey)
    sampled = set(sites.stream.str.casefold())
    if unseen := sorted({name for name in candidates.stream_name if name.casefold() not in sampled}):
        notes.warn(
            "unsampled streams", f"No site was sampled in these streams, so they have no estimate: {listing(unseen)}."
        )
    if "reach_id" in candidates and candidates.channel_unit.isna().all():
        # A site stands for its reach's share of riffle.
        by_reach = candidates.counted.groupby(candidates.reach_id).mean()
        share = sites.reach_id.map(by_reach).fillna(candidates.counted.mean())
        sites = sites.assign(
            planned_length_m=sites.planned_length_m * share, planned_area_m2=sites.planned_area_m2 * share
        )
    return sites


def _weights_match(issued: pd.DataFrame, plan: SurveyPlan) -> bool:
    """Whether a sheet's weights are the plan's, or add up to about the plan's number of candidates."""
    drawn = issued.dropna(subset="weight")
    is_the_same = np.allclose(
        drawn.weight, drawn.site_id.map(plan.sites.set_index("site_id").weight).astype(float), rtol=1e-3
    )
    strata = plan.candidates.stratum.str.casefold().isin(drawn.stratum.fillna("all").str.casefold())
    implied = drawn.weight[~drawn.is_spare].sum() / max(drawn.year.nunique(), 1)
    return bool(is_the_same or abs(implied - strata.sum()) <= _FRAME_TOLERANCE * strata.sum())


def _with_planned_sizes(sites: pd.DataFrame, candidates: pd.DataFrame) -> pd.DataFrame:
    """Each site with the length and area of the candidate that is nearest to it."""
    placed = sites.dropna(subset=["x", "y"])
    own = candidates.iloc[KDTree(candidates[["x", "y"]]).query(placed[["x", "y"]])[1]].set_axis(placed.index)
    return sites.assign(planned_length_m=own.get("length_m", np.nan), planned_area_m2=own.area_m2)


def _with_frames_from_weights(
    sites: pd.DataFrame, issued: pd.DataFrame, candidates: pd.DataFrame, survey: Survey
) -> pd.DataFrame:
    """Each base site stood for so many candidates. In streams they are taken to have been as large as those fished."""
    base = issued[~issued.is_spare & issued.index.isin([*sites.index, *issued.index[issued.catch.isna()]])]
    keys = ["stream", "year", "stratum"]
    counts = (
        sites[keys].merge(base.groupby(keys, dropna=False).weight.sum().reset_index(), how="left").weight.to_numpy()
    )
    means = sites.groupby(keys, dropna=False)[["length_m", "site_area_m2"]].transform("mean")
    if "length_m" not in candidates:
        return sites.assign(frame_m2=counts * survey.site_length_m**2)
    return sites.assign(frame_m=counts * means.length_m, frame_m2=counts * means.site_area_m2)
