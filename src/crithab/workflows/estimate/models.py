"""What the models of capture efficiency and of presence share: choosing among fits, and their coefficients."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from crithab.messages import Notes, count, listing
from crithab.population.logistic import Counts
from crithab.project import PublishedModel
from crithab.readers.covariates import coefficients_of
from crithab.survey import selection
from crithab.survey.selection import ModelSet


class Coefficient(NamedTuple):
    term: str
    source: str
    coefficient: float = math.nan
    standard_error: float = math.nan
    importance: float = math.nan


class Model(NamedTuple):
    """`plausible` lists the fits that were averaged, and `by_site` holds the model's figures for each site."""

    model_of: str
    coefficients: Sequence[Coefficient] = ()
    plausible: pd.DataFrame | None = None
    diagnostics: Mapping[str, float] = {}
    by_site: Mapping[str, pd.Series] = {}
    roc: pd.DataFrame | None = None


def published_model(model_of: str, model: PublishedModel) -> Model:
    errors = {selection.INTERCEPT: model.intercept_error or math.nan}
    terms = coefficients_of(model).items()
    return Model(
        model_of, [Coefficient(term, model.source, value, errors.get(term, math.nan)) for term, value in terms]
    )


def fitted_model(
    model_of: str, covariates: pd.DataFrame, counts: Counts, least_importance: float | None, notes: Notes
) -> tuple[Model, ModelSet]:
    """The average over subsets of the covariates, less any that are constant or go with an earlier one."""
    if constant := [name for name, values in covariates.items() if values.nunique() < 2]:
        text = f"The {model_of} model leaves out what is the same at every site: {listing(constant)}."
        notes.remark("constant covariate", text)
    dropped = selection.correlated(covariates.drop(columns=constant))
    for name, (earlier, correlation) in dropped.items():
        text = f"The {model_of} model leaves out {name}, which goes with {earlier} (r = {correlation:.2f})."
        notes.remark("correlated covariate", text)
    chosen = selection.select(covariates.drop(columns=[*constant, *dropped]), counts, least_importance=least_importance)
    if chosen.unsound:
        notes.warn(
            "separation",
            f"Left out {count(len(chosen.unsound), f'{model_of} model')} with no finite fit, the simplest having "
            f"{listing(chosen.unsound[0]) or 'no covariate'}: it separates the outcomes perfectly. "
            "More sites may mend that.",
        )
    final = chosen.final
    source = f"Averaged over {count(len(final.models), 'model')} of {count(len(covariates), 'site')}"
    averaged = zip(final.terms, final.averaged()[0], final.standard_errors(), strict=True)
    terms = {term: Coefficient(term, source, value, error) for term, value, error in averaged}
    for name, weight in chosen.importance.items():
        for term in [term for term in terms if term.split(": ")[0] == name] or [name]:
            terms[term] = terms.get(term, Coefficient(term, source))._replace(importance=weight)
    names = chosen.plausible.model.map(lambda model: " + ".join(model) or "none")
    return Model(model_of, list(terms.values()), chosen.plausible.assign(model=names, model_of=model_of)), final
