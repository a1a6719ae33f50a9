"""Array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

# What a method has learned: arrays, numbers and strings, which HDF5 can hold.
State = dict[str, Any]
