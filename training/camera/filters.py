"""Separable filters and resampling on periodic patches, as matrices."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from redve_cli.operators.kernels import RESIZERS
from training.patches import Patch

Matrix = NDArray[np.float32]


def _opencv_cubic(t: NDArray[np.float64]) -> NDArray[np.float64]:
    t = np.abs(t)
    near, far = (1.25 * t - 2.25) * t**2 + 1, -0.75 * (((t - 5) * t + 8) * t - 4)
    return np.where(t < 1, near, np.where(t < 2, far, 0))


_SHAPES: dict[str, Callable[[NDArray[np.float64]], NDArray[np.float64]]] = {
    **{name: shape for name, (_, shape) in RESIZERS.items()},
    "sharp cubic": _opencv_cubic,
    "box": lambda t: np.clip((0.5 - np.abs(t)) * 50 + 0.5, 0, 1),
    "gaussian": lambda t: np.exp(-np.minimum(t * t / 2, 30)),
}


@cache
def _offsets(before: int, after: int) -> NDArray[np.float64]:
    centres = (np.arange(after) + 0.5) * before / after - 0.5
    return (np.arange(before) - centres[:, None] + before / 2) % before - before / 2


def resampling(before: int, after: int, shape: str, width: float, shift: float = 0.0) -> Matrix:
    """(after, before). The filter's unit is ``width`` old pixels, and centres stay aligned."""
    offsets = _offsets(before, after) - shift
    near = np.abs(offsets) < 4 * width + 1
    weights = np.zeros(offsets.shape, np.float32)
    weights[near] = _SHAPES[shape](offsets[near] / width)
    weights[np.abs(weights) < 1e-6] = 0
    return weights / weights.sum(axis=1, keepdims=True)


@cache
def resizing(before: int, after: int, shape: str) -> Matrix:
    """As an image editor does it, with anti-aliasing when it shrinks."""
    return resampling(before, after, shape, max(before / after, 1))


@cache
def _gaussian(side: int, twentieths: int) -> Matrix:
    return resampling(side, side, "gaussian", twentieths / 20)


def gaussian(side: int, std: float) -> Matrix:
    return _gaussian(side, max(round(20 * std), 2))


def unsharp_mask(side: int, std: float, amount: float) -> Matrix:
    return np.float32(1 + amount) * np.eye(side, dtype=np.float32) - np.float32(amount) * gaussian(
        side, std
    )


def applied(matrix: Matrix, patch: Patch) -> Patch:
    """Along both axes of a square patch."""
    return matrix @ patch @ matrix.T


def smoothed(patch: Patch, std: float) -> Patch:
    return gaussian(patch.shape[-2], std) @ patch @ gaussian(patch.shape[-1], std)


def gains(matrix: Matrix, frequencies: tuple[float, ...]) -> NDArray[np.float32]:
    """The matrix's gain at each frequency, in cycles to a new pixel."""
    after, before = matrix.shape
    cycles = np.rint(np.array(frequencies) * after)
    waves = np.exp(2j * np.pi * np.outer(np.arange(before), cycles) / before)
    return np.abs(matrix[:8] @ waves).mean(axis=0).astype(np.float32)
