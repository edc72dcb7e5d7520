"""The supply of habitat, where rules may overlap."""

from collections.abc import Callable, Sequence
from itertools import pairwise


def weighted_area(
    ranges: Sequence[tuple[tuple[float, float], float]], area_between: Callable[[float, float], float]
) -> float:
    """Area × suitability over (depth range, suitability) pairs. Water in several ranges counts once, at its best.

    >>> weighted_area([((0, 2), 0.5), ((1, 3), 1.0)], lambda shallow, deep: 100 * (deep - shallow))
    250.0
    """
    total = 0.0
    for shallow, deep in pairwise(sorted({depth for depths, _ in ranges for depth in depths})):
        best = max((weight for (top, bottom), weight in ranges if top <= shallow and deep <= bottom), default=0)
        if best:
            total += best * area_between(shallow, deep)
    return total
