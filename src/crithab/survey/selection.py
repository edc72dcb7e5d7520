"""Choosing among logistic models by AICc, and averaging them (Bonamis 2011, after Burnham and Anderson 2002)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from crithab.geometry import Floats
from crithab.population import logistic
from crithab.population.logistic import Counts

INTERCEPT = "intercept"
MAX_CORRELATION = 0.3
PLAUSIBLE = 4  # the greatest difference in AICc
LEAST_IMPORTANCE = 0.15

Subset = tuple[str, ...]


def terms_of(covariates: pd.DataFrame) -> pd.DataFrame:
    """A column for the intercept, one for each number, and one named `covariate: class` for each class of any other."""
    terms = {INTERCEPT: pd.Series(1.0, covariates.index)}
    for name, values in covariates.items():
        if pd.api.types.is_numeric_dtype(values):
            terms[name] = values
        else:
            terms |= {
                f"{name}: {kind}": (values == kind).where(values.notna()) for kind in sorted(values.dropna().unique())
            }
    return pd.DataFrame(terms).astype(float)


def predicted(coefficients: pd.Series, covariates: pd.DataFrame) -> Floats:
    """The chance at each site. A class with no coefficient is the one that the intercept stands for.

    >>> q = predicted(pd.Series({"intercept": -0.9, "cobble": 0.86}), pd.DataFrame({"cobble": [0.0]}))
    >>> round(float(q[0]), 3)
    0.289
    """
    return expit(design_for(coefficients.index, covariates) @ coefficients.to_numpy())


def design_for(terms: Sequence[str], covariates: pd.DataFrame) -> Floats:
    """The design matrix with these terms. One that no site has is 0."""
    return terms_of(covariates).reindex(columns=terms, fill_value=0).to_numpy()


def correlated(covariates: pd.DataFrame) -> dict[str, tuple[str, float]]:
    """Each covariate that goes with an earlier one which is kept, with that one and their correlation."""
    correlation, dropped = covariates.select_dtypes("number").corr(), dict[str, tuple[str, float]]()
    for earlier, later in combinations(correlation.columns, 2):
        if earlier not in dropped and later not in dropped and abs(correlation.loc[earlier, later]) > MAX_CORRELATION:
            dropped[later] = earlier, float(correlation.loc[earlier, later])
    return dropped


def aicc(log_likelihood: Floats, terms: int, sites: int) -> Floats:
    """Akaike's criterion, corrected for small samples. It is infinite with too few sites for the terms."""
    return (
        -2 * log_likelihood
        + 2 * terms
        + (2 * terms * (terms + 1) / (sites - terms - 1) if sites > terms + 1 else np.inf)
    )


def akaike_weights(scores: ArrayLike) -> Floats:
    """Along the first axis, from AICc scores."""
    scores = np.asarray(scores, float)
    likelihood = np.exp((scores.min(axis=0) - scores) / 2)
    return likelihood / likelihood.sum(axis=0)


def importance(models: Sequence[Subset], weights: Floats) -> dict[str, float]:
    """For each covariate, the weight of the models that have it."""
    names = dict.fromkeys(name for model in models for name in model)
    return {name: float(weights[[name in model for model in models]].sum()) for name in names}


def subsets(names: Sequence[str]) -> list[Subset]:
    return [model for size in range(len(names) + 1) for model in combinations(names, size)]


@dataclass(frozen=True)
class ModelSet:
    """Models of the same counts, each with an intercept and some of the covariates."""

    covariates: pd.DataFrame
    counts: Counts
    models: Sequence[Subset]

    @property
    def terms(self) -> list[str]:
        return self.terms_in(tuple(name for name in self.covariates if any(name in model for model in self.models)))

    def terms_in(self, model: Subset) -> list[str]:
        """A model's terms. The first class of a categorical covariate has none, as the intercept stands for it."""
        terms = [INTERCEPT]
        for name in model:
            own = list(terms_of(self.covariates[[name]]).columns[1:])
            terms += own if name in own else own[1:]
        return terms

    def fitted(self, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """Coefficients by model, weighting and term, with 0 for a term that a model lacks; and AICc scores."""
        terms = self.terms
        design, size = design_for(terms, self.covariates), (len(self.models), 1 if weights is None else len(weights))
        sites = len(design) if weights is None else round(weights[0].sum())
        coefficients, scores = np.zeros((*size, len(terms))), np.zeros(size)
        for at, model in enumerate(self.models):
            own = [terms.index(term) for term in self.terms_in(model)]
            found = logistic.fit(design[:, own], self.counts, weights)
            coefficients[at][:, own] = found.coefficients * found.sound[:, None]
            scores[at] = np.where(found.sound, aicc(found.log_likelihood, len(own), sites), np.inf)
        return coefficients, scores

    def averaged(self, weights: Floats | None = None) -> Floats:
        """Coefficients by weighting and term. Where no model can be fitted, the intercept is the pooled log-odds."""
        coefficients, scores = self.fitted(weights)
        lost = np.isinf(scores).all(axis=0)
        mean = np.einsum("mw,mwt->wt", akaike_weights(np.where(lost, 0, scores)), coefficients)
        counted = np.ones((1, len(self.covariates))) if weights is None else weights
        successes, trials = (counted[lost] @ np.transpose(self.counts)).T
        mean[lost] = 0
        mean[lost, 0] = np.log((successes + 0.5) / (trials - successes + 0.5))
        return mean

    def standard_errors(self) -> Floats:
        """Of the averaged coefficients, with the disagreement between the models."""
        terms, (coefficients, scores) = self.terms, self.fitted()
        design, variances = design_for(terms, self.covariates), np.zeros((len(self.models), len(terms)))
        for at, model in enumerate(self.models):
            if np.isfinite(scores[at, 0]):
                own = [terms.index(term) for term in self.terms_in(model)]
                variances[at, own] = np.diag(logistic.covariance(design[:, own], self.counts, coefficients[at, 0, own]))
        spread = variances + (coefficients[:, 0] - self.averaged()) ** 2
        return np.sqrt(akaike_weights(np.where(np.isinf(scores).all(), 0, scores[:, 0])) @ spread)


@dataclass(frozen=True)
class Selection:
    """`plausible` has the columns `model`, `terms`, `aicc`, `delta` and `weight`. `unsound` could not be fitted."""

    plausible: pd.DataFrame
    importance: dict[str, float]
    final: ModelSet
    unsound: list[Subset]


def select(covariates: pd.DataFrame, counts: Counts, *, least_importance: float | None = LEAST_IMPORTANCE) -> Selection:
    """Fit all subsets. The final set is every subset of the important covariates or, with None, the plausible ones."""
    every = ModelSet(covariates, counts, subsets(list(covariates)))
    scores = every.fitted()[1][:, 0]
    sizes = [len(every.terms_in(model)) for model in every.models]
    table = pd.DataFrame({"model": every.models, "terms": sizes, "aicc": scores})
    unsound = table.model[np.isinf(scores) & (table.terms + 1 < len(covariates))].tolist()
    if np.isinf(scores).all():
        return Selection(
            table.iloc[:1].assign(aicc=np.nan, delta=0, weight=1), {}, ModelSet(covariates, counts, [()]), unsound
        )
    table = table.assign(delta=scores - scores.min()).query("delta < @PLAUSIBLE").sort_values("delta", kind="stable")
    table["weight"] = akaike_weights(table.aicc)
    weights = dict.fromkeys(covariates, 0.0) | importance(table.model.tolist(), table.weight.to_numpy())
    kept = (
        table.model.tolist()
        if least_importance is None
        else subsets([name for name in weights if weights[name] >= least_importance])
    )
    return Selection(table, weights, ModelSet(covariates, counts, kept), unsound)
