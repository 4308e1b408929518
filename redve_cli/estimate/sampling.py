"""A bounded sample of an image's patches, so that an estimate costs the same at any size."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[np.float32]

WHITE = 255.0
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def luma(image: Array) -> Array:
    """Brightness as JPEG defines it, from an array whose first axis is the channel."""
    return np.tensordot(_LUMA, image, axes=1) if len(image) == 3 else image.mean(axis=0)


def patches(image: Array, size: int, most: float, *, pitch: int = 1) -> Array:
    """About ``most`` evenly spread squares, (C, N, size, size), at multiples of ``pitch``."""
    windows = sliding_window_view(image, (size, size), axis=(1, 2))[:, ::pitch, ::pitch]
    channels, rows, columns = windows.shape[:3]
    stride = math.ceil(math.sqrt(rows * columns / most))
    # A thin strip has too few rows or columns to skip, so its long side skips more.
    stride = max(stride, math.ceil(max(rows, columns) / most))
    return np.array(windows[:, ::stride, ::stride], np.float32).reshape(channels, -1, size, size)


def clipped_share(squares: Array) -> Array:
    """For each of ``patches``, the share of its samples that sit at black or white."""
    return ((squares == 0) | (squares == WHITE)).mean(axis=(0, 2, 3), dtype=np.float32)
