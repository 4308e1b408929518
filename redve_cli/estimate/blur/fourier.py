"""Periodic operators on (N, H, W) tiles. Spectra are the half spectra of ``rfft2``."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redve_cli.engine.fft import rfft2
from redve_cli.estimate.blur.kernel_ops import reach
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel


def fast_shape(sides: Iterable[int]) -> tuple[int, int]:
    """The smallest grid, with at least these two sides, on which the FFT is fast."""
    rows, columns = (fft.next_fast_len(int(side), real=True) for side in sides)
    return rows, columns


def otf(kernel: Kernel, shape: tuple[int, int]) -> NDArray[Any]:
    """The optical transfer function of a kernel or a stack on this grid, in single precision."""
    down, across = reach(kernel)
    grid = np.zeros((*kernel.shape[:-2], *shape), np.float32)
    grid[..., np.arange(-down, down + 1)[:, None], np.arange(-across, across + 1)] = kernel
    return rfft2(grid)


def laplacian(shape: tuple[int, int]) -> Array:
    """The squared frequency response of forward differences on this grid."""
    rows, columns = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    return (4 * np.sin(np.pi * rows) ** 2 + 4 * np.sin(np.pi * columns) ** 2).astype(np.float32)


def near_origin(periodic: Array, down: int, across: int) -> Kernel:
    """The samples within this many rows and columns of the origin, as a centred kernel."""
    rows = periodic.take(np.arange(-down, down + 1), axis=-2, mode="wrap")
    return rows.take(np.arange(-across, across + 1), axis=-1, mode="wrap").astype(np.float64)


def edge_tapered(tiles: Array, shape: tuple[int, int]) -> Array:
    """Each tile, padded to ``shape`` with ramps from its last row and column to its first."""
    for axis, size in enumerate(shape, start=1):
        last, first = tiles.take(-1, axis), tiles.take(0, axis)
        ramp = np.linspace(last, first, size - tiles.shape[axis], axis=axis, dtype=np.float32)
        tiles = np.concatenate([tiles, ramp], axis)
    return tiles
