"""Single pixels so far above or below their neighbours that no blurred light can have made them."""

import numpy as np
from numpy.typing import NDArray

from redve_cli.operators.planes import Planes

# Each neighbour is as far from the start of this list as its opposite is from the end.
_AROUND = np.array([(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column])
_DEVIATIONS, _LEAST_HEIGHT = 8, 16.0
_STEEPNESS = 4  # a blurred point lifts some neighbour by more than a quarter of its height
_BAND = 32  # rows, which stay in cache


def _suspects(plane: Planes, top: int, height: float) -> NDArray[np.intp]:
    """(2, N) rows and columns, in one band: the pixels that pass the test across and down."""
    last = len(plane) - 1
    band = plane[last - abs(last - abs(np.arange(top - 1, min(top + _BAND, len(plane)) + 1)))]
    band = band.astype(np.float32, copy=False)
    across, down = (band[1:-1, :-2] + band[1:-1, 2:]) / 2, (band[:-2, 1:-1] + band[2:, 1:-1]) / 2
    least = np.maximum(_STEEPNESS * np.abs(across - down), height)
    places = np.flatnonzero(np.abs(band[1:-1, 1:-1] - across) > least)
    return np.asarray(np.divmod(places, least.shape[1]) + np.array([[top], [1]]))


def without_hot_pixels(planes: Planes, noise: float) -> Planes:
    """Hot and dead ones take what their neighbours suggest. ``planes`` itself, if it has none."""
    height, mended = max(_DEVIATIONS * noise, _LEAST_HEIGHT), planes
    for index, plane in enumerate(planes):
        if min(plane.shape) < 3:
            continue
        found = (_suspects(plane, top, height) for top in range(0, len(plane), _BAND))
        rows, columns = np.concatenate(list(found), axis=1)
        last = len(plane) - 1
        around = plane[last - abs(last - abs(rows + _AROUND[:, :1])), columns + _AROUND[:, 1:]]
        between = (around[:4] + around[:3:-1]) / 2  # a slope cancels in opposite neighbours
        apart = np.abs(plane[rows, columns] - between).min(axis=0)
        hot = apart > np.maximum(height, _STEEPNESS * np.ptp(between, axis=0))
        if hot.any():
            mended = planes.copy() if mended is planes else mended
            mended[index, rows[hot], columns[hot]] = np.median(between[:, hot], axis=0)
    return mended
