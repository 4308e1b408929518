"""The colour space in which the denoisers work."""

import numpy as np

#: Orthonormal, so white noise stays white: brightness, then two colour differences.
OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype("f")
