"""The arrays that operators work on."""

import numpy as np
from numpy.typing import NDArray

Planes = NDArray[np.float32]
Mask = NDArray[np.bool_]


def dot(left: Planes, right: Planes) -> float:
    """Summed by rows in float32 and then in float64: fast, and right to about 1e-7."""
    return float(np.vecdot(left, right).sum(dtype=np.float64))
