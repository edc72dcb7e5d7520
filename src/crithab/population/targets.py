"""How many adults there should be, and the share of a lake that they need (Hatfield 2009)."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crithab.population.arrays import Floats, checked, not_negative, one_of, positive

RULE_OF_THUMB_ADULTS = 7_000  # Reed et al. 2003


class LakeSize(NamedTuple):
    area_m2: ArrayLike
    perimeter_m: ArrayLike


def genetic_target(effective_size: ArrayLike = 1_000, effective_ratio: ArrayLike = 0.1) -> Floats:
    """The adults that give an effective population size: ``N = N_e / (N_e:N)`` (Hatfield 2009).

    >>> round(float(genetic_target()))
    10000
    """
    return positive("effective_size", effective_size) / checked("effective_ratio", effective_ratio, least=1e-9, most=1)


def scaled_to_lake(
    quantity: ArrayLike, *, zone: Literal["littoral", "pelagic"], surveyed: LakeSize, lake: LakeSize
) -> Floats:
    """An abundance or area of a surveyed lake, carried to another: by perimeter if littoral, by area if pelagic.

    It is ``quantity × size / surveyed size`` (Hatfield 2009).

    >>> float(scaled_to_lake(100, zone="littoral", surveyed=LakeSize(1e4, 400), lake=LakeSize(4e4, 800)))
    200.0
    """
    measures = {"littoral": "perimeter_m", "pelagic": "area_m2"}
    measure = measures[one_of("zone", zone, measures)]
    return np.multiply(quantity, np.divide(getattr(lake, measure), getattr(surveyed, measure)))


def critical_share(target: ArrayLike, abundance: ArrayLike) -> Floats:
    """The share of a lake's habitat that the target needs: ``min(1, target / abundance)`` (Hatfield 2009).

    >>> round(float(critical_share(7_000, 11_319)), 3)
    0.618
    """
    return positive("target", target) / np.maximum(target, not_negative("abundance", abundance))
