"""Taking the models' arguments as arrays of floats, and refusing those that are out of range."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crithab.messages import InputError, listing

Floats = NDArray[np.float64]


def checked(name: str, value: ArrayLike, *, least: float = 0, most: float = np.inf) -> Floats:
    """An argument as floats, provided that all of it is in range."""
    values = np.asarray(value, float)
    outside = ~((least <= values) & (values <= most))
    if outside.any():
        allowed = f"at least {least:g}" if np.isinf(most) else f"from {least:g} to {most:g}"
        raise InputError(f"{name} should be {allowed}, not {values[outside].flat[0]:g}.")
    return values


def positive(name: str, value: ArrayLike) -> Floats:
    """An argument as floats, provided that none of it is 0 or less. NaN, for what is not known, passes."""
    values = np.asarray(value, float)
    if (values <= 0).any():
        raise InputError(f"{name} should be above 0, not {values[values <= 0].flat[0]:g}.")
    return values


def not_negative(name: str, value: ArrayLike) -> Floats:
    """As `positive`, but 0 passes."""
    values = np.asarray(value, float)
    checked(name, values[~np.isnan(values)])
    return values


def chance(name: str, value: float) -> float:
    """A probability that is neither impossible nor certain."""
    if not 0 < value < 1:
        hint = f" If that is a percentage, write {value / 100:g}." if 1 < value < 100 else ""
        raise InputError(f"{name} should be between 0 and 1, not {value:g}.{hint}")
    return value


def where(condition: ArrayLike, these: ArrayLike, others: ArrayLike) -> Floats:
    """NumPy's `where`, which gives a float for floats as its other functions do."""
    return np.where(condition, these, others)[()]


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    if value not in choices:
        raise InputError(f"{name} should be one of {listing(choices)}, not {value!r}.")
    return value


def require_scalars(caller: str, *values: object) -> None:
    """Refuse arrays, for a search or a simulation that can't be broadcast over them."""
    if any(np.ndim(value) for value in values):  # type: ignore[arg-type]
        raise InputError(f"{caller} takes single numbers, not arrays. Call it once for each case.")
