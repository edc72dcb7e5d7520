"""Capture efficiency: the share of the fish that one pass takes, as published or as fitted to marked fish."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logit

from crithab.messages import InputError, Notes, count, listing
from crithab.population import logistic
from crithab.population.logistic import Counts
from crithab.project import EstimateSettings, PublishedModel
from crithab.readers.catches import Sheet
from crithab.readers.covariates import coefficients_of, has_column, read_covariates, require_filled, warn_outside
from crithab.survey import checks, selection
from crithab.survey.abundance import LEAST_EFFICIENCY, Calibration
from crithab.workflows.estimate.method import LEAST_MARKING_SITES
from crithab.workflows.estimate.models import Model, fitted_model, published_model


class Efficiency(NamedTuple):
    """`design` holds the model's terms at each site."""

    model: Model
    calibration: Calibration
    design: pd.DataFrame


def capture_efficiency(
    settings: EstimateSettings, published: PublishedModel | None, sheet: Sheet, used: pd.Series, notes: Notes
) -> Efficiency:
    """At the sites that are `used`, and at those where fish were marked."""
    marked = sheet.sites.marked > 0
    choice, table = settings.efficiency or ("fitted" if marked.any() else "published"), sheet.table[used | marked]
    if choice == "fitted" and not sheet.sites.recaptured[marked].any():
        raise InputError(
            "no marked fish was recaptured, so capture efficiency can't be fitted. Add some that were, or set "
            'estimate.efficiency to "published" or a number.'
        )
    if choice == "fitted" and marked.sum() < LEAST_MARKING_SITES:
        found = _given(settings, _pooled(sheet.sites[marked], notes), table, notes)
    elif choice == "fitted":
        found = _fitted(settings, published, sheet.sites[marked], table, notes)
    elif isinstance(choice, float):
        given = PublishedModel(intercept=logit(min(choice, 1 - 1e-12)), source="The project file")
        found = _given(settings, given, table, notes)
    elif published:
        found = _given(settings, published, table, notes)
    else:
        raise InputError(
            "nothing says what share of the fish one pass takes. Fill in marked and recaptured at some sites, "
            'or set estimate.efficiency to a number. For catch per effort alone, set method = "catch-per-effort".'
        )

    chance = pd.Series(found.calibration.efficiency(found.design.to_numpy())[0], table.index)
    if floored := int((chance[used[used].index] <= LEAST_EFFICIENCY).sum()):
        text = f"At {count(floored, 'site')} the efficiency is under {LEAST_EFFICIENCY:.0%}, and is taken as that."
        notes.warn("least efficiency", text)
    measured, diagnostics = (sheet.sites.recaptured / sheet.sites.marked)[marked], {}
    if len(errors := measured - chance[measured.index]):
        diagnostics = {"mean error": errors.mean(), "RMSE": np.sqrt(np.square(errors).mean())}
    by_site = {**found.model.by_site, "efficiency": chance, "measured_efficiency": measured}
    return found._replace(
        model=found.model._replace(diagnostics=diagnostics | _size_selectivity(sheet, notes), by_site=by_site)
    )


def _pooled(marked: pd.DataFrame, notes: Notes) -> PublishedModel:
    """One share for every site, with the binomial's error."""
    sites, fish = count(len(marked), "site"), marked.marked.sum()
    share = min(marked.recaptured.sum(), fish - 0.5) / fish
    text = f"Fish were marked at only {sites}, so the limits leave out how efficiency varies from site to site."
    notes.warn("few marking sites", text)
    error = 1 / np.sqrt(fish * share * (1 - share))
    return PublishedModel(intercept=logit(share), intercept_error=error, source=f"The fish that were marked at {sites}")


def _clipped_to_ranges(covariates: pd.DataFrame, ranges: dict[str, tuple[float, float]], notes: Notes) -> pd.DataFrame:
    """Past the values that a model was fitted on, a few fish could be made into any number."""
    warn_outside(
        covariates,
        ranges,
        "efficiency",
        notes,
        "it is held to that range. If fish are harder to catch there, there are more",
    )
    return covariates.assign(**{name: covariates[name].clip(*ranges[name]) for name in ranges if name in covariates})


def _given(settings: EstimateSettings, model: PublishedModel, table: pd.DataFrame, notes: Notes) -> Efficiency:
    covariates = read_covariates(table, model.covariates, model, settings.percentages, notes)
    require_filled(covariates, "the published efficiency model")
    covariates = _clipped_to_ranges(covariates, model.ranges, notes)
    known = "the error of its intercept but not of its slopes" if model.intercept_error else "none of its error"
    notes.remark(
        "given efficiency", f"Capture efficiency is not fitted here ({model.source}). The limits carry {known}."
    )
    coefficients = coefficients_of(model)
    calibration = Calibration.given(coefficients.to_numpy(), model.intercept_error)
    design = pd.DataFrame(selection.design_for(coefficients.index, covariates), table.index)
    return Efficiency(published_model("efficiency", model), calibration, design)


def _fitted(
    settings: EstimateSettings,
    published: PublishedModel | None,
    marked: pd.DataFrame,
    table: pd.DataFrame,
    notes: Notes,
) -> Efficiency:
    names = settings.efficiency_covariates
    if names is None:
        usual = published.covariates if published else ()
        names = tuple(name for name in usual if has_column(table.loc[marked.index], name))
    covariates = read_covariates(table, names, published, settings.percentages, notes)
    require_filled(covariates.loc[marked.index], "fitting the efficiency")
    counts = Counts(marked.recaptured.to_numpy(), marked.marked.to_numpy())
    model, final = fitted_model("efficiency", covariates.loc[marked.index], counts, selection.LEAST_IMPORTANCE, notes)
    covariates = covariates[list(final.models[-1])]
    require_filled(covariates, "the fitted efficiency model")
    covariates = _clipped_to_calibration(covariates, covariates.loc[marked.index], notes)

    whole = selection.design_for(final.terms_in(tuple(final.covariates)), final.covariates)
    if len(marked) > whole.shape[1] and (found := logistic.fit(whole, counts)).sound[0]:
        distance = pd.Series(logistic.cooks_distance(whole, counts, found.coefficients[0]), marked.index)
        model = model._replace(by_site={"cooks_distance": distance})
        if outliers := listing(marked.site_id[distance > 1]):
            notes.warn(
                "influential sites", f"These sites sway the efficiency model (Cook's distance over 1): {outliers}."
            )
    design = pd.DataFrame(selection.design_for(final.terms, covariates), table.index)
    return Efficiency(model, Calibration.fitted(final), design)


def _clipped_to_calibration(covariates: pd.DataFrame, fitted: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The covariates, held to their range at the marking sites. A class that none of those has is refused."""
    ranges = {name: (own.min(), own.max()) for name, own in fitted.select_dtypes("number").items()}
    for name, own in fitted.select_dtypes(exclude="number").items():
        if unseen := listing(sorted(set(covariates[name]) - set(own))):
            raise InputError(f"no fish were marked where {name} is {unseen}. Merge that class with another.")
    return _clipped_to_ranges(covariates, ranges, notes)


def _size_selectivity(sheet: Sheet, notes: Notes) -> dict[str, float]:
    if not len(sheet.marked_mm) or not len(sheet.recaptured_mm):
        return {}
    found = checks.size_selectivity(sheet.marked_mm, sheet.recaptured_mm)
    if found.p_value < 0.05:
        text = f"Efficiency differs between size classes (p = {found.p_value:.2g}), which the model ignores."
        notes.warn("size selectivity", text)
    return dict(zip(("size classes: χ²", "size classes: df", "size classes: p"), found, strict=True))
