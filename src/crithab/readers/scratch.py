"""Room for grids too large to keep in memory."""

import tempfile
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crithab.grid import Values, in_memory

MAX_NODES_IN_MEMORY = 16_000_000


def allocate(shape: tuple[int, int]) -> Values:
    return in_memory(shape) if shape[0] * shape[1] <= MAX_NODES_IN_MEMORY else _OnDisk(shape)


class _OnDisk:
    """A grid in a temporary file. It is mapped anew for each window, so only that window stays in memory."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self._file = tempfile.TemporaryFile(prefix="crithab-")  # noqa: SIM115
        self._file.truncate(4 * shape[0] * shape[1])
        weakref.finalize(self, self._file.close)

    def __getitem__(self, window: tuple[slice, slice], /) -> NDArray[Any]:
        return np.array(self._mapped()[window])

    def __setitem__(self, window: tuple[slice, slice], values: NDArray[Any], /) -> None:
        self._mapped()[window] = values

    def _mapped(self) -> NDArray[Any]:
        return np.memmap(self._file, np.float32, "r+", shape=self.shape)
