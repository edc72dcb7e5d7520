"""Binomial regression, for many weightings of the same sites at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, gammaln

from crithab.population.arrays import Floats

_ITERATIONS = 25
_TOLERANCE = 1e-8


class Counts(NamedTuple):
    successes: Floats
    trials: Floats


class Fit(NamedTuple):
    """Each has the weightings along its first axis. A fit that is not `sound` ran off to infinity, or is not unique."""

    coefficients: Floats
    log_likelihood: Floats
    sound: NDArray[np.bool_]


def fit(design: Floats, counts: Counts, weights: Floats | None = None) -> Fit:
    """By Newton's method. `design` has a row for each site, and `weights` say how often each is counted.

    >>> found = fit(np.ones((2, 1)), Counts(np.array([1.0, 2]), np.array([6.0, 6])))
    >>> round(float(expit(found.coefficients[0, 0])), 6)
    0.25
    """
    weights = np.ones((1, len(design))) if weights is None else weights
    (successes, trials), terms = counts, design.shape[1]
    # Columns of one size keep the tolerances meaningful in any units.
    scale = np.maximum(abs(design).max(axis=0), 1e-300)
    x = design / scale
    pairs = (x[:, :, None] * x[:, None]).reshape(len(x), -1)
    coefficients, sound = np.zeros((len(weights), terms)), np.zeros(len(weights), bool)
    ridge, active = 1e-10 * np.eye(terms), np.arange(len(weights))
    for _ in range(_ITERATIONS):
        chance, own = expit(coefficients[active] @ x.T), weights[active]
        curvature = ((own * trials * chance * (1 - chance)) @ pairs).reshape(-1, terms, terms) + ridge
        step = np.linalg.solve(curvature, ((own * (successes - trials * chance)) @ x)[..., None])[..., 0]
        coefficients[active] += step
        done = abs(step).max(axis=1) < _TOLERANCE
        sound[active[done]] = np.linalg.eigvalsh(curvature[done])[:, 0] > 1e-7
        if not len(active := active[~done]):
            break
    odds = coefficients @ x.T
    ways = gammaln(trials + 1) - gammaln(successes + 1) - gammaln(trials - successes + 1)
    log_likelihood = (weights * (ways + successes * odds - trials * np.logaddexp(0, odds))).sum(axis=1)
    return Fit(coefficients / scale, log_likelihood, sound)


def covariance(design: Floats, counts: Counts, coefficients: Floats) -> Floats:
    """The covariance matrix of fitted coefficients: the inverse of the Fisher information."""
    chance = expit(design @ coefficients)
    return np.linalg.inv(design.T * (counts.trials * chance * (1 - chance)) @ design)


def cooks_distance(design: Floats, counts: Counts, coefficients: Floats) -> Floats:
    """How far each site sways the fit."""
    chance = expit(design @ coefficients)
    variance = counts.trials * chance * (1 - chance)
    leverage = variance * np.einsum("ij,jk,ik->i", design, covariance(design, counts, coefficients), design)
    pearson = (counts.successes - counts.trials * chance) ** 2 / variance
    return pearson * leverage / (design.shape[1] * np.maximum(1 - leverage, 1e-12) ** 2)
