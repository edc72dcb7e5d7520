"""Drawing vital rates at random, with a given mean and variance."""

import numpy as np

from crithab.messages import InputError
from crithab.population.arrays import Floats

Seed = int | np.random.Generator


def beta_draws(mean: float, variance: float, size: int, random: np.random.Generator) -> Floats:
    """Probabilities with this mean and variance."""
    if variance == 0:
        return np.full(size, mean)
    concentration = mean * (1 - mean) / variance - 1
    if concentration <= 0:
        raise InputError(
            f"a probability of {mean:g} can't have a variance of {variance:g}. Keep it under {mean * (1 - mean):.3g}."
        )
    return random.beta(mean * concentration, (1 - mean) * concentration, size)


def lognormal_draws(mean: float, variance: float, size: int, random: np.random.Generator) -> Floats:
    """Positive numbers with this mean and variance."""
    log_variance = np.log1p(variance / mean**2)
    return mean * random.lognormal(-log_variance / 2, np.sqrt(log_variance), size)
