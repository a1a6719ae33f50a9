"""The type of the network's arrays."""

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
