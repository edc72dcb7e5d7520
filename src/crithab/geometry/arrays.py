"""The array types that the rest of the program is written in."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Shapes = NDArray[np.object_]
