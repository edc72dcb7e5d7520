"""How long a depleted population takes to reach its target (Vélez-Espino and Koops 2008)."""

import numpy as np

from crithab.population.arrays import Floats, chance, checked, require_scalars
from crithab.population.draws import Seed
from crithab.population.stages import StageModel


def recovery_probability(
    states: StageModel,
    *,
    survival_gain: float = 0,
    fertility_gain: float = 0,
    start_share: float = 0.1,
    years: int = 200,
    replicates: int = 5_000,
    seed: Seed = 1,
) -> Floats:
    """The chance that the adults have reached their target by each year, from year 0.

    Each year takes one of `states` at random, with its rates raised by the gains. The population starts with
    `start_share` of the target, in the states' mean stable stages. There is no density dependence, so the size of the
    target does not matter (Vélez-Espino and Koops 2008).

    >>> doubling = StageModel(fertility=20, yoy_survival=0.1, adult_survival=0.5, adult_years=1)
    >>> recovery_probability(doubling, years=4).tolist()  # a tenth, doubled four times, is past the target
    [0.0, 0.0, 0.0, 0.0, 1.0]
    """
    require_scalars("recovery_probability", survival_gain, fertility_gain, start_share)
    checked("start_share", start_share, least=1e-9, most=1)
    checked("replicates", replicates, least=1)
    matrices = states.changed(survival=survival_gain, fertility=fertility_gain).matrix().reshape(-1, 3, 3)
    shares = np.array([np.mean(share) for share in states.stable_stages()])
    fish = np.tile(start_share * shares / shares[-1], (replicates, 1))
    random, waiting = np.random.default_rng(seed), np.zeros(years + 1)
    for year in range(years + 1):
        fish = fish[fish[:, -1] < 1]
        waiting[year] = len(fish)
        fish = np.einsum("nij,nj->ni", matrices[random.integers(len(matrices), size=len(fish))], fish)
    return 1 - waiting / replicates


def years_to_recovery(probability: Floats, *, confidence: float = 0.95) -> float:
    """The first year in which the chance of recovery reaches `confidence`, or NaN if none does.

    >>> years_to_recovery(np.array([0, 0.5, 0.96, 1]))
    2.0
    """
    reached = np.flatnonzero(np.asarray(probability) >= chance("confidence", confidence))
    return float(reached[0]) if len(reached) else np.nan
