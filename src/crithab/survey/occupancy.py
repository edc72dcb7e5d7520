"""The share of sites that hold the fish, allowing for visits that miss it (MacKenzie et al. 2002)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import brentq, minimize_scalar
from scipy.special import xlog1py, xlogy

from crithab.geometry import Floats
from crithab.survey.totals import Interval

_EDGE = 1e-6
_LOG_LIKELIHOOD_DROP = stats.chi2.ppf(0.95, 1) / 2  # at the 95% limits of a profile


class Occupancy(NamedTuple):
    """Limits are those of the profile likelihood. A standard error is NaN where an estimate is 0 or 1."""

    occupied: Interval
    detection: Interval
    aic: float


def occupancy(detections: Floats, visits: Floats) -> Occupancy:
    """With one chance ψ that a site is occupied, and one chance p that a visit to such a site finds the fish.

    It takes some detection, and some site with two visits.

    >>> found = occupancy(np.repeat([3, 2, 1, 0], [1, 3, 3, 9]), np.full(16, 3))
    >>> round(found.occupied.estimate, 3), round(found.detection.estimate, 3)
    (0.5, 0.5)
    """
    (found, tried), sites = np.unique([detections, visits], axis=1, return_counts=True)

    def log_likelihood(occupied: float, detection: float) -> float:
        if_there = np.exp(xlogy(found, detection) + xlog1py(tried - found, -detection))
        return float(sites @ np.log(np.maximum(occupied * if_there + (1 - occupied) * (found == 0), 1e-300)))

    def occupied_profile(occupied: float) -> float:
        return _maximum(lambda detection: log_likelihood(occupied, detection))[1]

    def detection_profile(detection: float) -> float:
        return _maximum(lambda occupied: log_likelihood(occupied, detection))[1]

    detection, most = _maximum(detection_profile)
    best = np.array([_maximum(lambda occupied: log_likelihood(occupied, detection))[0], detection])
    errors = _standard_errors(log_likelihood, best)
    intervals = (
        Interval(round(float(value), 6), float(error), *_profile_limits(profile, value, most))
        for profile, value, error in zip((occupied_profile, detection_profile), best, errors, strict=True)
    )
    return Occupancy(next(intervals), next(intervals), 4 - 2 * most)


def visits_needed(detection: float) -> int:
    """How many visits would find the fish at 95% of the sites that hold it: ``ln 0.05 / ln(1 − p)``.

    >>> visits_needed(0.5)
    5
    """
    return max(1, math.ceil(math.log(0.05) / math.log1p(-min(detection, 1 - _EDGE))))


def _maximum(function: Callable[[float], float]) -> tuple[float, float]:
    """Where a function of a share is greatest, and its value there."""
    found = minimize_scalar(lambda share: -function(share), bounds=(0, 1), method="bounded", options={"xatol": 1e-9})
    return float(found.x), -float(found.fun)


def _profile_limits(profile: Callable[[float], float], best: float, most: float) -> tuple[float, float]:
    def excess(share: float) -> float:
        return profile(share) - most + _LOG_LIKELIHOOD_DROP

    low, high = (round(end) if excess(end) >= 0 else brentq(excess, end, best, xtol=1e-6) for end in (_EDGE, 1 - _EDGE))
    return float(low), float(high)


def _standard_errors(log_likelihood: Callable[[float, float], float], best: Floats) -> Floats:
    """From the curvature, for those that are not at an end of their range."""
    errors, free = np.full(2, np.nan), np.flatnonzero((best > 1e-3) & (best < 1 - 1e-3))
    steps = 1e-4 * np.eye(2)[free]
    curvature = [
        [
            sum(a * b * log_likelihood(*(best + a * one + b * other)) for a in (1, -1) for b in (1, -1))
            for other in steps
        ]
        for one in steps
    ]
    if len(free) and (np.linalg.eigvalsh(information := -np.array(curvature) / 4e-8) > 0).all():
        errors[free] = np.sqrt(np.diag(np.linalg.inv(information)))
    return errors
