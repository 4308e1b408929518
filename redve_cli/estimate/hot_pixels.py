"""Single pixels so far above or below their neighbours that no blurred light can have made them."""

import numpy as np

from redve_cli.operators.planes import Planes

# Each neighbour is as far from the start of this list as its opposite is from the end.
_AROUND = np.array([(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column])
_DEVIATIONS, _LEAST_HEIGHT = 8, 16.0
_STEEPNESS = 4  # a blurred point lifts some neighbour by more than a quarter of its height


def without_hot_pixels(planes: Planes, noise: float) -> Planes:
    """Hot and dead ones take what their neighbours suggest. ``planes`` itself, if it has none."""
    height, mended = max(_DEVIATIONS * noise, _LEAST_HEIGHT), planes
    for index, plane in enumerate(planes):
        bend = np.add(plane[:, :-2], plane[:, 2:], dtype=np.float32)
        bend /= 2
        bend -= plane[:, 1:-1]
        places = np.flatnonzero(np.abs(bend, out=bend) > height)
        if not places.size or len(plane) < 3:
            continue
        rows, columns = np.divmod(places, bend.shape[1]) + np.array([[0], [1]])
        last = len(plane) - 1
        around = plane[last - abs(last - abs(rows + _AROUND[:, :1])), columns + _AROUND[:, 1:]]
        between = (around[:4] + around[:3:-1]) / 2  # a slope cancels in opposite neighbours
        apart = np.abs(plane[rows, columns] - between).min(axis=0)
        hot = apart > np.maximum(height, _STEEPNESS * np.ptp(between, axis=0))
        if hot.any():
            mended = planes.copy() if mended is planes else mended
            mended[index, rows[hot], columns[hot]] = np.median(between[:, hot], axis=0)
    return mended
