"""Abundance from marking and recapture."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from crithab.messages import InputError
from crithab.population.arrays import Floats, chance, checked, where


class Abundance(NamedTuple):
    estimate: Floats
    standard_error: Floats
    low: Floats
    high: Floats


def chapman(marked: ArrayLike, caught: ArrayLike, recaptured: ArrayLike, *, confidence: float = 0.95) -> Abundance:
    """Abundance from one marking and one recapture: ``(M + 1)(C + 1) / (R + 1) − 1`` (Chapman's estimator).

    The limits put the exact Poisson limits of R into that formula, and are never fewer than the fish seen.
    With no recapture there is no upper limit.

    >>> [round(float(value)) for value in chapman(109, 177, 57)]
    [337, 25, 261, 442]
    """
    m, c, r = checked("marked", marked), checked("caught", caught), checked("recaptured", recaptured)
    if (r > np.minimum(m, c)).any():
        raise InputError("more fish were recaptured than were marked or caught. Check the order of the counts.")
    tail = (1 - chance("confidence", confidence)) / 2
    fewest, most = np.where(r > 0, gammaincinv(np.maximum(r, 1), tail), 0), gammaincinv(r + 1, 1 - tail)
    estimate, variance = chapman_estimate(m, c, r)
    low, high = (chapman_estimate(m, c, count)[0] for count in (most, fewest))
    return Abundance(estimate, np.sqrt(variance), np.maximum(low, m + c - r), where(r > 0, high, np.inf))


def chapman_estimate(marked: Floats, caught: Floats, recaptured: Floats) -> tuple[Floats, Floats]:
    """``(M + 1)(C + 1) / (R + 1) − 1``, and its variance. The counts are not checked, and may be NaN."""
    fish = (marked + 1) * (caught + 1) / (recaptured + 1)
    return fish - 1, fish * (marked - recaptured) * (caught - recaptured) / ((recaptured + 1) * (recaptured + 2))
