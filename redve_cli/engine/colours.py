"""The colour space in which the denoisers work."""

import numpy as np
from numpy.typing import NDArray

#: Orthonormal, so white noise stays white: brightness, then two colour differences.
OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype("f")


def to_opponent(image: NDArray[np.float32]) -> NDArray[np.float32]:
    """(1 or 3, H, W) grey or RGB as three opponent planes. Grey is the first alone."""
    return np.tensordot(OPPONENT if len(image) == 3 else np.eye(3, 1, dtype=np.float32), image, 1)
