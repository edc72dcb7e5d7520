"""The fish at a site, from the falling catches of passes that remove them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from crithab.geometry import Floats

_MAX_MULTIPLE_OF_CATCH = 200  # a search that gets so far has found no answer


class Removal(NamedTuple):
    """`catchability` is the share that one pass takes. All are NaN where the catches give no answer."""

    fish: float = math.nan
    standard_error: float = math.nan
    catchability: float = math.nan


def zippin(catches: Floats) -> Removal:
    """The catchability under which the total would be shared among the passes as it was (Zippin 1958).

    For two and three passes these are Seber's closed forms.

    >>> [round(value, 1) for value in zippin(np.array([79, 28]))]
    [122.4, 8.8, 0.6]
    """
    total, each = catches.sum(), np.arange(len(catches))
    if not total or (mean_pass := catches @ each / total) >= each.mean() - 1e-9:
        return Removal()
    missed = brentq(lambda missed: missed**each @ each / (missed**each).sum() - mean_pass, 0, 1) if mean_pass else 0
    return _with_error(total / (1 - missed ** len(catches)), 1 - missed, len(catches))


def maximum_likelihood(catches: Floats) -> Removal:
    """The whole number of fish that makes the catches likeliest (Van Deventer 1989).

    >>> [round(value, 3) for value in maximum_likelihood(np.array([124, 61, 35, 14]))]
    [249.0, 6.164, 0.501]
    """
    total, passes, fish, chances = _candidates(catches)
    if math.isnan(zippin(catches).fish):
        return Removal()
    orders = np.r_[0, np.cumsum(np.log(fish[1:] / (fish[1:] - total)))]
    best = int(np.argmax(orders + total * np.log(total / chances) + _x_log_share(chances - total, chances)))
    return Removal() if best == len(fish) - 1 else _with_error(fish[best], total / chances[best], passes)


def carle_strub(catches: Floats) -> Removal:
    """The likeliest whole number if every catchability is as likely beforehand (Carle and Strub 1978).

    It has an answer even where the catches do not fall, but that is then little more than a guess.

    >>> [round(value, 3) for value in carle_strub(np.array([38, 26, 12]))]
    [91.0, 9.687, 0.444]
    """
    total, passes, fish, chances = _candidates(catches)
    if not total:
        return Removal()
    later = np.arange(passes)[:, None]
    gain = (fish + 1) / (fish - total + 1) * np.prod((chances - total + 1 + later) / (chances + 2 + later), axis=0)
    best = int(np.argmax(gain <= 1))
    return _with_error(fish[best], total / chances[best], passes) if gain[best] <= 1 else Removal()


def fit_of_passes(catches: Floats) -> float:
    """The p-value of χ² for catches that fall by the same share each time. It takes three passes."""
    found = zippin(catches)
    if len(catches) < 3 or not 0 < found.catchability < 1:
        return math.nan
    expected = found.fish * found.catchability * (1 - found.catchability) ** np.arange(len(catches))
    return float(stats.chi2.sf((np.square(catches - expected) / expected).sum(), len(catches) - 2))


def overdispersion(catches: Floats) -> float:
    """How many times more the passes' shares vary among sites, which are rows, than one catchability allows."""
    catches, each = catches[catches.sum(axis=1) > 0], np.arange(catches.shape[1])
    if len(catches) < 2:
        return 1.0
    shares = catches.sum(axis=0) / catches.sum()
    among = np.square(catches @ (each - shares @ each)).sum() * len(catches) / (len(catches) - 1)
    within = catches.sum() * _variance_of_pass(shares)
    return max(1.0, among / within) if within else 1.0


def logit_error(catches: Floats, catchability: float) -> float:
    """The standard error of the logit of a catchability that sites, which are rows, share."""
    falling = (1 - catchability) ** np.arange(catches.shape[1])
    information = catches.sum() * _variance_of_pass(falling / falling.sum()) * catchability**2
    return float(np.sqrt(overdispersion(catches) / information))


def _variance_of_pass(shares: Floats) -> float:
    """The variance of the number of the pass that takes a fish, given each pass's share of the catch."""
    each = np.arange(len(shares))
    return float(shares @ np.square(each - shares @ each))


def _candidates(catches: Floats) -> tuple[float, int, Floats, Floats]:
    """Each number of fish that there could be, and the times that a fish would have been there to be caught."""
    total, passes = float(catches.sum()), len(catches)
    fish = total + np.arange(min(_MAX_MULTIPLE_OF_CATCH * math.ceil(total), 2_000_000) + 2, dtype=np.float64)
    return total, passes, fish, passes * fish - catches @ np.arange(passes)[::-1]


def _x_log_share(part: Floats, whole: Floats) -> Floats:
    return part * np.log(np.where(part > 0, part / whole, 1))


def _with_error(fish: float, catchability: float, passes: int) -> Removal:
    """By Zippin's large-sample variance."""
    missed = (1 - catchability) ** passes
    information = (1 - missed) ** 2 - (catchability * passes) ** 2 * (1 - catchability) ** (passes - 1)
    error = math.sqrt(fish * (1 - missed) * missed / information) if information > 0 else math.nan
    return Removal(float(fish), error, float(catchability))
