"""All that an estimate finds, and its layers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.special import logit

from crithab.population.mark_recapture import chapman_estimate
from crithab.readers.catches.sites import DRY, NOT_HABITAT, SAMPLED
from crithab.schema import LAYERS, Rows
from crithab.survey.occupancy import visits_needed
from crithab.survey.totals import Interval
from crithab.workflows.estimate.abundance import Figures, StreamEstimate
from crithab.workflows.estimate.indices import CatchRate, StreamOccupancy
from crithab.workflows.estimate.models import Model, model_rows
from crithab.workflows.estimate.visits import SURVEY

_CATCH_CLASSES = {"0": 0, "1–2": 2, "3–9": 9, "10–29": 29, "30 or more": math.inf}


class Findings(NamedTuple):
    """`reasons` say why each method was used. `visits` are all that were made, and `missed` those that could not be."""

    reasons: Mapping[str, str]
    visits: pd.DataFrame
    missed: pd.DataFrame
    estimates: Sequence[StreamEstimate]
    rates: Sequence[CatchRate]
    occupancies: Sequence[StreamOccupancy]
    removals: pd.DataFrame | None
    models: Sequence[Model]

    @property
    def response(self) -> pd.DataFrame:
        """For each stream and year, the sites of each status, and the share of them that could be seen."""
        sites = pd.concat([self.visits[self.visits.status.notna()], self.missed]).drop_duplicates("site")
        by_survey = pd.get_dummies(sites.status).groupby([sites[key] for key in SURVEY], dropna=False)
        counts = by_survey.sum().reindex(columns=[SAMPLED, DRY, NOT_HABITAT], fill_value=0)
        counts = counts.set_axis(["sampled_sites", "dry_sites", "not_habitat_sites"], axis=1)
        seen = counts.sum(axis=1)
        return counts.assign(
            missed_sites=by_survey.size() - seen, response_percent=100 * seen / by_survey.size()
        ).reset_index()


def estimate_rows(found: Findings, *, shows_sites: bool) -> dict[str, Rows]:
    """The tables that have rows, by layer. Without `shows_sites`, none says where in a stream the fish are."""
    used = found.visits[found.visits.used]
    surveys = used.groupby(SURVEY, dropna=False, as_index=False).agg(
        sites=("site", "nunique"), catch=("catch", "sum"), method=("method", lambda own: ", ".join(sorted(set(own))))
    )
    if found.estimates:
        surveys = pd.DataFrame(map(_of_stream, found.estimates)).merge(surveys[[*SURVEY, "method"]])
    removals = found.removals
    tables = {
        "abundance": surveys.merge(found.response, how="left"),
        "stratum_abundance": pd.DataFrame(_of_parts(found.estimates, "stratum", "strata")),
        "reach_abundance": pd.DataFrame(_of_parts(found.estimates, "reach_id", "reaches") if shows_sites else ()),
        "removals": pd.DataFrame() if removals is None else removals[shows_sites | removals.site_id.isna()],
        "catch_rates": pd.DataFrame(map(_of_rate, found.rates)),
        "occupancy": pd.DataFrame(map(_of_occupancy, found.occupancies)),
        "sample_sizes": pd.DataFrame(
            {"stream": own.stream, "sites": at, "cv": cv}
            for own in {own.stream: own for own in found.estimates}.values()  # each stream's latest
            for at, cv in enumerate(own.cv_by_sites, 1)
        ),
        "catch_sites": _of_sites(found.visits) if shows_sites else pd.DataFrame(),
        **model_rows(found.models),
    }
    return {name: table.replace(np.inf, np.nan) for name, table in tables.items() if len(table)}


def _limited(name: str, found: Interval) -> dict[str, float]:
    return {name: found.estimate, f"{name}_low": found.low, f"{name}_high": found.high}


def _of_figures(own: Figures) -> dict[str, object]:
    counts = {"sites": own.sites, "catch": own.catch, "area_m2": own.area_m2, "cv": own.density.cv}
    return {**counts, **_limited("density", own.density), **_limited("abundance", own.adults)}


def _of_stream(own: StreamEstimate) -> dict[str, object]:
    copied = ("stream", "year", "target", "against_target", "against_previous", "sites_needed")
    return {
        **{name: getattr(own, name) for name in copied},
        **_of_figures(own.whole),
        "fish_at_sites": own.whole.at_sites,
        "previous": math.nan if math.isnan(own.whole.area_m2) else own.previous.estimate,
        "target_percent": 100 * own.whole.adults.estimate / own.target,
        "change_percent": 100 * (own.measure.estimate / (own.previous.estimate or math.nan) - 1),
        "morans_i": own.moran.observed,
        "morans_p": own.moran.p_value,
    }


def _of_parts(estimates: Sequence[StreamEstimate], key: str, parts: str) -> Iterator[dict[str, object]]:
    for own in estimates:
        for name, figures in getattr(own, parts).items():
            yield {"stream": own.stream, "year": own.year, key: name, **_of_figures(figures)}


def _of_rate(own: CatchRate) -> dict[str, object]:
    row = {name: value for name, value in own._asdict().items() if name != "previous_year"}
    for name in ("per_set", "per_effort"):
        row |= _limited(name, getattr(own, name)) | {f"{name}_error": getattr(own, name).standard_error}
    return row


def _of_occupancy(own: StreamOccupancy) -> dict[str, object]:
    row = {name: value for name, value in own._asdict().items() if name != "fitted"}
    if not own.fitted:
        return row
    occupied, detection, aic = own.fitted
    for name, found in (("occupancy", occupied), ("detection", detection)):
        spread = found.estimate * (1 - found.estimate)
        on_logit = (
            (logit(found.estimate), found.standard_error / spread) if found.standard_error > 0 else (math.nan, math.nan)
        )
        row |= _limited(name, found) | dict(zip((f"logit_{name}", f"logit_{name}_error"), on_logit, strict=True))
    return row | {
        "aic": aic,
        "visits_needed": visits_needed(detection.estimate),
        "visits_needed_high": visits_needed(max(detection.low, 1e-3)),
    }


def _of_sites(visits: pd.DataFrame) -> pd.DataFrame:
    """A site where only young were caught, or where fish were only marked, has the fish."""
    any_fish = visits[["all_fish", "marked"]].max(axis=1).fillna(0)
    classes = np.array(list(_CATCH_CLASSES))[np.searchsorted(list(_CATCH_CLASSES.values()), any_fish)]
    is_earlier = visits.year < visits.year.groupby([visits.stream, visits.site_id]).transform("max")
    points = np.where(visits.x.notna() & visits.y.notna(), shapely.points(visits.x, visits.y), None)
    by_marking, variance = chapman_estimate(*visits[["marked", "all_fish", "recaptured"]].to_numpy(float).T)
    is_closed = (visits.recaptured <= visits.all_fish).to_numpy()
    return LAYERS["catch_sites"].declared_in(
        visits.assign(
            density=visits.fish / visits.site_area_m2.where(visits.site_area_m2 > 0),
            found=np.where(any_fish > 0, "present", "absent"),
            catch_class=np.where(is_earlier, "earlier", classes),
            chapman=np.where(is_closed, by_marking, np.nan),
            chapman_error=np.sqrt(np.where(is_closed, variance, np.nan)),
            geometry=points,
        )
    )
