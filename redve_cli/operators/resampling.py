"""Resizing of (C, H, W) planes by separable filters, as sparse matrices."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from redve_cli.operators.kernels import RESIZERS, Kernel
from redve_cli.operators.planes import Planes

_RESPONSE_REACH = 6  # small pixels: the bicubic filter's 2, and at most 4 of another


@dataclass(frozen=True, eq=False)
class SeparableShrink:
    """By a whole ``scale``, with ``taps`` centred on each new pixel and the edge repeated."""

    taps: Kernel
    scale: int

    def forward(self, planes: Planes) -> Planes:
        def matrix(old: int) -> sparse.csr_array:
            first = np.arange(0, old, self.scale)[:, None] + (self.scale - len(self.taps)) // 2
            columns = (first + np.arange(len(self.taps))).clip(0, old - 1)
            return _matrix(np.broadcast_to(self.taps, columns.shape), columns, old)

        return planes if self.scale == 1 else _separably(planes, *map(matrix, planes.shape[1:]))

    def back_projected(self, misfit: Planes, rho: float) -> Planes:
        """The bicubic enlargement that ``forward`` takes to ``misfit``, as far as ``rho`` allows.

        Enlarging and shrinking again is a symmetric filter, which the DCT turns into gains.
        """
        lags = np.arange(-_RESPONSE_REACH, _RESPONSE_REACH + 1)
        impulse = (lags == 0).astype(np.float32)[None, :, None]
        response = self.forward(bicubic(impulse, self.scale)).ravel()
        down, across = (
            np.cos(np.pi / side * np.outer(np.arange(side), lags)) @ response
            for side in misfit.shape[1:]
        )
        gains = np.outer(down, across).astype(np.float32)
        spectrum = fft.dctn(misfit, axes=(1, 2)) * (gains / (gains * gains + np.float32(rho)))
        return bicubic(fft.idctn(spectrum, axes=(1, 2)), self.scale)


def resized(planes: Planes, size: tuple[int, ...]) -> Planes:
    """At ``size``, by the bicubic filter."""
    if size == planes.shape[1:]:
        return planes
    pairs = zip(planes.shape[1:], size, strict=True)
    return _separably(planes, *(resizing_matrix(*pair, True, False, "bicubic") for pair in pairs))


def bicubic(planes: Planes, scale: int) -> Planes:
    return resized(planes, (scale * planes.shape[1], scale * planes.shape[2]))


def shrunk(planes: Planes, scale: int) -> Planes:
    """Padded to whole multiples of ``scale``, and shrunk by the bicubic filter."""
    if scale == 1:
        return planes
    padded = np.pad(planes, [(0, 0), *((0, -side % scale) for side in planes.shape[1:])], "edge")
    return resized(padded, (padded.shape[1] // scale, padded.shape[2] // scale))


def _separably(planes: Planes, down: sparse.csr_array, across: sparse.csr_array) -> Planes:
    """Rows are resampled at the smaller height, since that pass has to transpose."""
    if down.shape[0] < down.shape[1]:
        return np.stack([down @ plane @ across.T for plane in planes])
    return np.stack([down @ np.ascontiguousarray(plane @ across.T) for plane in planes])


def _matrix(shares: Kernel, columns: NDArray[np.int64], old: int) -> sparse.csr_array:
    new, taps = columns.shape
    rows = np.arange(new).repeat(taps)
    return sparse.csr_array((shares.ravel(), (rows, columns.ravel())), (new, old), np.float32)


def resizing_matrix(
    old: int, new: int, centred: bool, periodic: bool, resizer: str
) -> sparse.csr_array:
    """How much of each old pixel goes into each new one."""
    reach, shape = RESIZERS[resizer]
    width = max(old / new, 1)  # Shrinking must leave out what the new grid cannot hold.
    places = (np.arange(new)[:, None] + centred / 2) * old / new - centred / 2
    taps = math.ceil(reach * width)
    near = np.floor(places).astype(int) + np.arange(1 - taps, taps + 1)
    shares = shape((near - places) / width)
    shares /= shares.sum(axis=1, keepdims=True)
    return _matrix(shares, near % old if periodic else near.clip(0, old - 1), old)
