"""The learned judge of kernels. A verdict is ``log(1.03 - likeness^2)``, so lower is better.

It predicts a kernel's likeness to the true one from what undoing the kernel does to the picture.
A right kernel scores about -2.5 to -3.5, and a wrong one -1.5 to 0.
"""

import copy
import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from redve_cli.estimate.blur.kernel_ops import extent, framed, reach, shrunk
from redve_cli.estimate.blur.regions import Scene, View
from redve_cli.estimate.blur.witness import Witness
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

WEIGHTS = Path(__file__).with_name("judge.npz")
WIDEST = 80  # pixels: it has seen no wider kernel
CELL = 16  # pixels a side
_SMALLEST_SIDE = 64
_OCTAVES = 3
_BAND = 40_000  # numbers in the windows that are multiplied at once, to stay in cache


def verdict_for(likeness: float) -> float:
    return math.log(1.03 - min(likeness, 1) ** 2)


def likeness_for(verdict: float) -> float:
    return math.sqrt(np.clip(1.03 - math.exp(min(verdict, 0)), 0, 1))


class Cells(NamedTuple):
    """A verdict for each cell of each tile, (N, H / CELL, W / CELL), and the log of its weight."""

    verdicts: Array
    weights: Array

    @property
    def verdict(self) -> float:
        shares = np.exp(self.weights - self.weights.max())
        return float(np.sum(shares * self.verdicts) / shares.sum())


@cache
def _layers() -> list[tuple[Array, Array]]:
    with np.load(WEIGHTS) as stored:
        count = sum(name.startswith("bias") for name in stored.files)
        return [
            (stored[f"filters{n}"].astype(np.float32), stored[f"bias{n}"]) for n in range(count)
        ]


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


def _convolved_back(slope: Array, filters: Array, shape: tuple[int, ...]) -> Array:
    """The adjoint of ``_convolved``, for features of this ``shape``."""
    count, height, width, channels = shape
    stride = 1 + (slope.shape[3] != channels)
    padded = np.zeros((count, height + 2, width + 2, channels), np.float32)
    for row, column in np.ndindex(3, 3):
        part = slope.reshape(-1, slope.shape[3]) @ filters[row, column].T
        padded[:, row : row + height : stride, column : column + width : stride] += part.reshape(
            *slope.shape[:3], channels
        )
    return padded[:, 1:-1, 1:-1]


def cells_of(planes: Array, changes: list[Array] | None = None) -> Cells:
    """The network of ``training/judge_model.py``, on a witness's planes.

    Each layer's output is added to ``changes``, if that is given.
    """
    *layers, (last, last_bias) = _layers()
    for filters, bias in layers:
        halves = filters.shape[2] != filters.shape[3]
        change = _convolved(planes, filters, 1 + halves)
        change += bias
        np.maximum(change, 0, out=change)
        planes = change if halves else planes + change
        if changes is not None:
            changes.append(change)
    return Cells(*np.moveaxis(planes @ last[0, 0] + last_bias, -1, 0))


def slope_of(planes: Array) -> Array:
    """The gradient of the verdict with respect to a witness's planes."""
    changes: list[Array] = []
    cells = cells_of(planes, changes)
    *layers, (last, _) = _layers()
    shares = np.exp(cells.weights - cells.weights.max())
    shares /= shares.sum()
    slope = np.stack([shares, shares * (cells.verdicts - cells.verdict)], axis=-1) @ last[0, 0].T
    shapes = [planes.shape, *(change.shape for change in changes[:-1])]
    for (filters, _), change, shape in reversed(list(zip(layers, changes, shapes, strict=True))):
        before = _convolved_back(slope * (change > 0), filters, shape)
        slope = before + slope if shape == change.shape else before
    return slope


class Bench:
    """Judges kernels on one view, whose pixels are theirs."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._witnesses: dict[int, Witness] = {}

    def cells(self, kernel: Kernel) -> Cells:
        room = 24 * (max(reach(kernel)) // 24 + 1)
        if room not in self._witnesses:
            self._witnesses[room] = Witness(self._view, room)
        return cells_of(self._witnesses[room].planes(kernel))

    def verdict(self, kernel: Kernel) -> float:
        return self.cells(kernel).verdict if extent(kernel) <= 1.25 * WIDEST else 0.0


class Judge:
    """Judges kernels on the picture's own grid, at ``zoom`` and at the two octaves below it."""

    def __init__(self, scene: Scene, zoom: float = 1.0) -> None:
        self._scene, self.zoom = scene, zoom
        self._benches: dict[float, Bench] = {}
        self._verdicts: dict[tuple[bytes, float], float] = {}

    @property
    def zooms(self) -> list[float]:
        octaves = [self.zoom / 2**octave for octave in range(1, _OCTAVES)]
        side = min(self._scene.shape)
        return [self.zoom, *(zoom for zoom in octaves if side * zoom >= _SMALLEST_SIDE)]

    def coarser(self) -> "Judge":
        """An octave down. The two share their verdicts."""
        judge = copy.copy(self)
        judge.zoom /= 2
        return judge

    def at(self, kernel: Kernel, zoom: float) -> float:
        key = kernel.tobytes(), zoom
        if key not in self._verdicts:
            if zoom not in self._benches:
                self._benches[zoom] = Bench(self._scene.view(zoom))
            self._verdicts[key] = self._benches[zoom].verdict(framed(shrunk(kernel, zoom)))
        return self._verdicts[key]

    def __call__(self, kernel: Kernel) -> float:
        return float(np.mean([self.at(kernel, zoom) for zoom in self.zooms]))
