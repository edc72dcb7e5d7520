"""The supply of habitat to each life stage, where stages may want the same ground."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from crithab.grid import Floats


@dataclass(frozen=True)
class Supply:
    """Water as patches that do not overlap, with the suitability of each to each life stage. NaN is unknown."""

    area_m2: Floats
    suitability: Mapping[str, Floats]

    def weighted_m2(self, stage: str) -> float:
        return float(self.area_m2 @ self.suitability[stage])

    def mean_suitability(self, stage: str) -> float:
        """Over the water that suits the stage at all. 1 if none does."""
        suitable_m2 = self.area_m2[self.suitability[stage] > 0].sum()
        return self.weighted_m2(stage) / suitable_m2 if suitable_m2 else 1.0

    def is_shared(self, stages: Sequence[str]) -> bool:
        """Whether any water suits more than one of these stages."""
        return bool(self.area_m2[np.sum([self.suitability[stage] > 0 for stage in stages], axis=0) > 1].any())

    def least_shortfall_m2(self, required_m2: Mapping[str, float]) -> float:
        """The weighted area that is still missing when the stages share out the patches as well as can be.

        >>> pond = Supply(np.array([100.0]), {"yoy": np.array([1.0]), "adult": np.array([1.0])})
        >>> round(pond.least_shortfall_m2({"yoy": 70, "adult": 60}))
        30
        """
        required = np.array(list(required_m2.values()))
        met = self._best(required_m2, np.eye(len(required)), worth=required / required.sum(), most=1)
        return float(required @ np.where(met > 1 - 1e-9, 0, 1 - met))

    def greatest_multiple(self, required_m2: Mapping[str, float]) -> float:
        """How many times over all the requirements can be met, each on ground of its own."""
        return float(self._best(required_m2, np.ones((len(required_m2), 1)), worth=np.ones(1), most=None)[0])

    def _best(self, required_m2: Mapping[str, float], counts: Floats, *, worth: Floats, most: float | None) -> Floats:
        """Maximise ``worth @ x``, where each stage gets at least ``counts @ x`` times its requirement."""
        gains = np.array([self.area_m2 * self.suitability[stage] / need for stage, need in required_m2.items()])
        if np.isnan(gains).any():
            return np.full(len(worth), np.nan)
        # The unknowns are x, and then each stage's share of each patch.
        stages, patches = gains.shape
        limits = sparse.block_array(
            [
                [sparse.coo_array(counts), -sparse.block_diag(gains[:, None])],
                [None, sparse.hstack([sparse.eye_array(patches)] * stages)],
            ]
        )
        bounds = [(0, most)] * len(worth) + [(0, 1)] * gains.size
        best = linprog(
            np.r_[-worth, np.zeros(gains.size)], limits, np.r_[np.zeros(stages), np.ones(patches)], bounds=bounds
        )
        return best.x[: len(worth)] + 0.0


def depth_patches(
    ranges: Sequence[tuple[float, float]], area_between: Callable[[float, float], float]
) -> tuple[Floats, np.ndarray]:
    """The areas between the ends of some depth ranges, and which of those areas each range covers.

    >>> depth_patches([(0, 2), (1, 3)], lambda shallow, deep: 100 * (deep - shallow))[1].astype(int).tolist()
    [[1, 1, 0], [0, 1, 1]]
    """
    slices = list(pairwise(sorted({depth for depths in ranges for depth in depths})))
    covers = np.array([[top <= shallow and deep <= bottom for shallow, deep in slices] for top, bottom in ranges])
    return np.array([area_between(*depths) for depths in slices], float), covers
