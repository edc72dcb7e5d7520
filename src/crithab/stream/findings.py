"""What was repaired in a network, or left in doubt."""

from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from crithab.grid import Floats

Kind = Literal[
    "duplicate line",
    "T-junction",
    "gap closed",
    "gap to lake closed",
    "line reversed",
    "point snapped",
    "gap left open",
    "lines cross",
    "extra outlet",
    "braid guessed",
    "lake clipped",
    "direction unknown",
    "point left out",
]


class Finding(NamedTuple):
    """Places of one kind, as rows of x and y, with a distance for each if one applies."""

    kind: Kind
    xy: Floats
    distance_m: ArrayLike = float("nan")
    subject: str = ""
