"""A picture's sides at another scale. Importing this loads no NumPy."""

import math


def enlarged_side(side: int, scale: float) -> int:
    return math.floor(side * scale + 0.5)


def shrunk_side(side: int, scale: float) -> int:
    """The most small pixels that, enlarged again, fit in ``side``."""
    return math.ceil((side + 0.5) / scale) - 1
