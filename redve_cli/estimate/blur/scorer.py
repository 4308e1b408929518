"""The kernel scorer: a CNN that predicts a kernel's similarity to the true one.

It sees what deconvolving with the kernel does to the image. A score is
``log(1.03 - similarity^2)``: about -2.5 to -3.5 for a right kernel, and -1.5 to 0 for a wrong one.

It runs in NumPy. The engine has no 3x3 convolution of stride 2, takes one tile a call, which is
slower on small ones, and keeps no activations for ``score_gradient``.
"""

import math
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from redve_cli.estimate.blur.kernel_ops import extent, framed, reach, shrunk
from redve_cli.estimate.blur.pyramid import ImagePyramid, Tiles
from redve_cli.estimate.blur.scorer_features import ScorerFeatures
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

WEIGHTS = Path(__file__).with_name("scorer.npz")
WIDEST = 80  # pixels: it was trained on no wider kernel
CELL = 16  # pixels a side, to each score of a map
_SMALLEST_SIDE = 64
_BAND = 40_000  # numbers in the windows that are multiplied at once, to stay in cache


def score_for(similarity: float) -> float:
    """The score that the network is trained to give at this kernel similarity."""
    return math.log(1.03 - min(similarity, 1) ** 2)


def similarity_for(score: float) -> float:
    """The inverse of ``score_for``, within 0..1."""
    return math.sqrt(np.clip(1.03 - math.exp(min(score, 0)), 0, 1))


class ScoreMap(NamedTuple):
    """(N, H / CELL, W / CELL) local scores, and the logits of their attention weights."""

    scores: Array
    logits: Array

    @property
    def pooled(self) -> float:
        """One score for all the tiles, by attention pooling."""
        weights = np.exp(self.logits - self.logits.max())
        return float(np.sum(weights * self.scores) / weights.sum())


@cache
def _layers() -> list[tuple[Array, Array]]:
    with np.load(WEIGHTS) as stored:
        count = sum(name.startswith("bias") for name in stored.files)
        return [(stored[f"filters{n}"].astype("f"), stored[f"bias{n}"]) for n in range(count)]


def _convolved(features: Array, filters: Array, stride: int) -> Array:
    count, _, _, channels = features.shape
    padded = np.pad(features, ((0, 0), (1, 1), (1, 1), (0, 0)))
    windows = sliding_window_view(padded, (3, 3, channels), (1, 2, 3))[:, ::stride, ::stride, 0]
    _, height, width = windows.shape[:3]
    matrix, rows = filters.reshape(9 * channels, -1), max(_BAND // (width * 9 * channels), 1)
    result = np.empty((count, height * width, matrix.shape[1]), np.float32)
    for tile in range(count):
        for top in range(0, height, rows):
            band = windows[tile, top : top + rows].reshape(-1, len(matrix))
            np.matmul(band, matrix, out=result[tile, top * width : (top + rows) * width])
    return result.reshape(count, height, width, -1)


def _convolved_adjoint(gradient: Array, filters: Array, shape: tuple[int, ...]) -> Array:
    count, height, width, channels = shape
    stride = 1 + (gradient.shape[3] != channels)
    padded = np.zeros((count, height + 2, width + 2, channels), np.float32)
    for row, column in np.ndindex(3, 3):
        part = gradient.reshape(-1, gradient.shape[3]) @ filters[row, column].T
        target = padded[:, row : row + height : stride, column : column + width : stride]
        target += part.reshape(target.shape)
    return padded[:, 1:-1, 1:-1]


def score_map(planes: Array, activations: list[Array] | None = None) -> ScoreMap:
    """Run the network of ``training/scorer_model.py`` on ``ScorerFeatures.planes``.

    Each layer's output is appended to ``activations``, if that is given.
    """
    *layers, (last, last_bias) = _layers()
    for filters, bias in layers:
        halves = filters.shape[2] != filters.shape[3]
        output = _convolved(planes, filters, 1 + halves)
        output += bias
        np.maximum(output, 0, out=output)
        planes = output if halves else planes + output
        if activations is not None:
            activations.append(output)
    return ScoreMap(*np.moveaxis(planes @ last[0, 0] + last_bias, -1, 0))


def score_gradient(planes: Array) -> Array:
    """The gradient of the pooled score with respect to the planes, by backpropagation."""
    activations = [planes]
    local, (*layers, (last, _)) = score_map(planes, activations), _layers()
    weights = np.exp(local.logits - local.logits.max())
    weights /= weights.sum()
    gradient = np.stack([weights, weights * (local.scores - local.pooled)], -1) @ last[0, 0].T
    for filters, _ in reversed(layers):
        output = activations.pop()
        before = _convolved_adjoint(gradient * (output > 0), filters, activations[-1].shape)
        gradient = before + gradient if before.shape == output.shape else before
    return gradient


class TileScorer:
    """Scores kernels on tiles, at the tiles' own zoom."""

    def __init__(self, tiles: Tiles) -> None:
        self._features = cache(partial(ScorerFeatures, tiles))

    def map(self, kernel: Kernel) -> ScoreMap:
        """The kernel's local scores."""
        return score_map(self._features(24 * (max(reach(kernel)) // 24 + 1)).planes(kernel))

    def __call__(self, kernel: Kernel) -> float:
        return self.map(kernel).pooled if extent(kernel) <= 1.25 * WIDEST else 0.0


class KernelScorer:
    """Scores full-size kernels: the mean over a zoom and the two octaves below it."""

    def __init__(self, pyramid: ImagePyramid) -> None:
        self._side = min(pyramid.shape)
        self._scorer = cache(lambda zoom: TileScorer(pyramid.tiles(zoom)))
        self._scores: dict[tuple[bytes, tuple[int, ...], float], float] = {}

    def _at(self, kernel: Kernel, zoom: float) -> float:
        if (key := (kernel.tobytes(), kernel.shape, zoom)) not in self._scores:
            self._scores[key] = self._scorer(zoom)(framed(shrunk(kernel, zoom)))
        return self._scores[key]

    def __call__(self, kernel: Kernel, zoom: float = 1.0) -> float:
        coarser = (one for one in (zoom / 2, zoom / 4) if self._side * one >= _SMALLEST_SIDE)
        return float(np.mean([self._at(kernel, one) for one in (zoom, *coarser)]))
