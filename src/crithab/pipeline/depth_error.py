"""What the error of an interpolated bed means for the areas between depths."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from crithab.lake.validation import HeldOut


def with_area_limits(
    layer: pd.DataFrame, ranges_m: Iterable[tuple[float, float] | None], held_out: HeldOut, hypsometry: pd.DataFrame
) -> pd.DataFrame:
    """Each feature's area if both its depths were off by the error near them, inward and outward."""

    def deeper_m2(depth_m: float, direction: int) -> float:
        if math.isinf(depth_m):
            return 0
        moved_m = depth_m + direction * held_out.error_at_m(depth_m)
        return float(np.interp(moved_m, hypsometry.depth_m, hypsometry.area_m2))

    def factors(shallow_m: float, deep_m: float) -> list[float]:
        low, middle, high = (deeper_m2(shallow_m, inward) - deeper_m2(deep_m, -inward) for inward in (1, 0, -1))
        return [max(low, 0) / middle, high / middle] if middle > 0 else [math.nan] * 2

    limits = np.reshape([factors(*depths_m) if depths_m else [math.nan] * 2 for depths_m in ranges_m], (-1, 2))
    return layer.assign(area_low_m2=layer.area_m2 * limits[:, 0], area_high_m2=layer.area_m2 * limits[:, 1])
