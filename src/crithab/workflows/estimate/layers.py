"""An estimate's findings as the rows of its layers."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import shapely
from scipy.special import logit

from crithab.population.mark_recapture import chapman_estimate
from crithab.schema import LAYERS, Rows
from crithab.survey.occupancy import visits_needed
from crithab.survey.totals import Interval
from crithab.workflows.estimate.abundance import Figures, StreamEstimate
from crithab.workflows.estimate.findings import Findings
from crithab.workflows.estimate.indices import CatchRate, StreamOccupancy
from crithab.workflows.estimate.models import Model
from crithab.workflows.estimate.visits import SURVEY

_CATCH_CLASSES = {"0": 0, "1–2": 2, "3–9": 9, "10–29": 29, "30 or more": math.inf}


def estimate_rows(found: Findings, *, shows_sites: bool) -> dict[str, Rows]:
    """The tables that have rows, by layer. Without `shows_sites`, none says where in a stream the fish are."""
    used = found.visits[found.visits.used]
    surveys = used.groupby(SURVEY, dropna=False, as_index=False).agg(
        sites=("site", "nunique"), catch=("catch", "sum"), method=("method", lambda own: ", ".join(sorted(set(own))))
    )
    if found.estimates:
        surveys = pd.DataFrame(map(_stream_row, found.estimates)).merge(surveys[[*SURVEY, "method"]])
    removals = found.removals
    tables = {
        "abundance": surveys.merge(found.response, how="left"),
        "stratum_abundance": pd.DataFrame(_part_rows(found.estimates, "stratum", "strata")),
        "reach_abundance": pd.DataFrame(_part_rows(found.estimates, "reach_id", "reaches") if shows_sites else ()),
        "removals": pd.DataFrame() if removals is None else removals[shows_sites | removals.site_id.isna()],
        "catch_rates": pd.DataFrame(map(_rate_row, found.rates)),
        "occupancy": pd.DataFrame(map(_occupancy_row, found.occupancies)),
        "sample_sizes": pd.DataFrame(
            {"stream": own.stream, "sites": at, "cv": cv}
            for own in found.latest.values()
            for at, cv in enumerate(own.cv_by_sites, 1)
        ),
        "catch_sites": _site_rows(found.visits) if shows_sites else pd.DataFrame(),
        **_model_tables(found.models),
    }
    return {name: table.replace(np.inf, np.nan) for name, table in tables.items() if len(table)}


def _with_limits(name: str, found: Interval) -> dict[str, float]:
    return {name: found.estimate, f"{name}_low": found.low, f"{name}_high": found.high}


def _abundance_fields(own: Figures) -> dict[str, object]:
    counts = {"sites": own.sites, "catch": own.catch, "area_m2": own.area_m2, "cv": own.density.cv}
    return {**counts, **_with_limits("density", own.density), **_with_limits("abundance", own.adults)}


def _stream_row(own: StreamEstimate) -> dict[str, object]:
    copied = ("stream", "year", "target", "against_target", "against_previous", "sites_needed")
    return {
        **{name: getattr(own, name) for name in copied},
        **_abundance_fields(own.whole),
        "fish_at_sites": own.whole.at_sites,
        "previous": math.nan if math.isnan(own.whole.area_m2) else own.previous.estimate,
        "target_percent": 100 * own.whole.adults.estimate / own.target,
        "change_percent": 100 * (own.measure.estimate / (own.previous.estimate or math.nan) - 1),
        "morans_i": own.moran.observed,
        "morans_p": own.moran.p_value,
    }


def _part_rows(estimates: Sequence[StreamEstimate], key: str, parts: str) -> Iterator[dict[str, object]]:
    for own in estimates:
        for name, figures in getattr(own, parts).items():
            yield {"stream": own.stream, "year": own.year, key: name, **_abundance_fields(figures)}


def _rate_row(own: CatchRate) -> dict[str, object]:
    row = {name: value for name, value in own._asdict().items() if name != "previous_year"}
    for name in ("per_set", "per_effort"):
        row |= _with_limits(name, getattr(own, name)) | {f"{name}_error": getattr(own, name).standard_error}
    return row


def _occupancy_row(own: StreamOccupancy) -> dict[str, object]:
    row = {name: value for name, value in own._asdict().items() if name != "fitted"}
    if not own.fitted:
        return row
    occupied, detection, aic = own.fitted
    for name, found in (("occupancy", occupied), ("detection", detection)):
        spread = found.estimate * (1 - found.estimate)
        on_logit = (
            (logit(found.estimate), found.standard_error / spread) if found.standard_error > 0 else (math.nan, math.nan)
        )
        row |= _with_limits(name, found) | dict(zip((f"logit_{name}", f"logit_{name}_error"), on_logit, strict=True))
    return row | {
        "aic": aic,
        "visits_needed": visits_needed(detection.estimate),
        "visits_needed_high": visits_needed(max(detection.low, 1e-3)),
    }


def _site_rows(visits: pd.DataFrame) -> pd.DataFrame:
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


def _model_tables(models: Sequence[Model]) -> dict[str, pd.DataFrame]:
    coefficients = [own._asdict() | {"model_of": model.model_of} for model in models for own in model.coefficients]
    diagnostics = [(model.model_of, *own) for model in models for own in model.diagnostics.items()]
    return {
        "coefficients": pd.DataFrame(coefficients),
        "diagnostics": pd.DataFrame(diagnostics, columns=["model_of", "quantity", "value"]),
        "models": pd.concat([pd.DataFrame(), *(model.plausible for model in models)]),
        "roc": pd.concat([pd.DataFrame(), *(model.roc for model in models)]),
    }
