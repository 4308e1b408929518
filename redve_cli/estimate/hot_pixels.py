"""Single pixels so far above their neighbours that no blurred light can have made them."""

import numpy as np

from redve_cli.operators.planes import Planes

_AROUND = np.array([(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column])
_DEVIATIONS, _LEAST_HEIGHT = 8, 16.0
_STEEPNESS = 4  # a blurred point lifts some neighbour by more than a quarter of its height


def without_hot_pixels(planes: Planes, noise: float) -> Planes:
    """Each takes the median of its neighbours. ``planes`` itself, if it has none."""
    height, mended = max(_DEVIATIONS * noise, _LEAST_HEIGHT), planes
    for index, plane in enumerate(planes):
        rise = np.maximum(plane[:, :-2], plane[:, 2:])
        places = np.flatnonzero(np.subtract(plane[:, 1:-1], rise, out=rise) > height)
        if not places.size or len(plane) < 3:
            continue
        rows, columns = np.divmod(places, rise.shape[1]) + np.array([[0], [1]])
        last = len(plane) - 1
        around = plane[last - abs(last - abs(rows + _AROUND[:, :1])), columns + _AROUND[:, 1:]]
        above = plane[rows, columns] - around.max(axis=0)
        hot = above > np.maximum(height, _STEEPNESS * np.ptp(around, axis=0))
        if hot.any():
            mended = planes.copy() if mended is planes else mended
            mended[index, rows[hot], columns[hot]] = np.median(around[:, hot], axis=0)
    return mended
