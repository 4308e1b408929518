"""Pixels on a grid of another size, by a separable filter."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from redve_cli.operators.kernels import RESIZERS, Kernel
from redve_cli.operators.planes import Planes
from redve_cli.picture.samples import Pixels, Samples

_STRIP_VALUES = 2**21
_RESPONSE_REACH = 6  # small pixels: the bicubic filter's 2, and at most 4 of another


def resampled(
    pixels: Pixels,
    samples: Samples,
    size: tuple[int, int],
    *,
    centred: bool = True,
    periodic: bool = False,
    resizer: str = "lanczos",
) -> Pixels:
    """(H, W, C) at ``size``. The frames coincide if ``centred``, and else the first pixels do."""
    down, across = (
        _shares(old, new, centred, periodic, resizer)
        for old, new in zip(pixels.shape[:2], size, strict=True)
    )
    result = np.empty((*size, pixels.shape[2]), samples.dtype)
    step = max(1, _STRIP_VALUES // max(pixels[0].size, result[0].size))
    for top in range(0, size[0], step):
        strip = down[top : top + step]
        used = np.unique(strip.indices)
        planes = [strip[:, used] @ plane @ across.T for plane in samples.planes(pixels[used])]
        result[top : top + step] = samples.pixels(np.stack(planes))
    return result


def resampled_planes(planes: Planes, size: tuple[int, int]) -> Planes:
    """(C, H, W) at ``size``, by the bicubic filter."""
    pairs = zip(planes.shape[1:], size, strict=True)
    return _separably(planes, *(_shares(old, new, True, False, "bicubic") for old, new in pairs))


def filtered_down(planes: Planes, taps: Kernel, scale: int) -> Planes:
    """(C, H, W) shrunk by a whole scale, with a filter whose taps are centred on each new pixel."""

    def shares(old: int) -> sparse.csr_array:
        first = np.arange(0, old, scale)[:, None] + (scale - len(taps)) // 2
        columns = (first + np.arange(len(taps))).clip(0, old - 1)
        return _matrix(np.broadcast_to(taps, columns.shape), columns, old)

    return _separably(planes, *map(shares, planes.shape[1:]))


def shrunk(planes: Planes, scale: int) -> Planes:
    """(C, H, W), padded to whole multiples of ``scale`` and shrunk by the bicubic filter."""
    if scale == 1:
        return planes
    padded = np.pad(planes, [(0, 0), *((0, -side % scale) for side in planes.shape[1:])], "edge")
    return resampled_planes(padded, (padded.shape[1] // scale, padded.shape[2] // scale))


def back_projected(misfit: Planes, taps: Kernel, scale: int, rho: float) -> Planes:
    """The bicubic enlargement that ``filtered_down`` takes to ``misfit``, as far as ``rho`` allows.

    Enlarging and shrinking again is a symmetric filter, which the DCT turns into gains.
    """
    impulse = np.zeros((1, 2 * _RESPONSE_REACH + 1, 1), np.float32)
    impulse[0, _RESPONSE_REACH] = 1
    enlarged = resampled_planes(impulse, (scale * impulse.shape[1], scale))
    response, lags = filtered_down(enlarged, taps, scale).ravel(), np.arange(impulse.shape[1])
    down, across = (
        np.cos(np.pi / side * np.outer(np.arange(side), lags - _RESPONSE_REACH)) @ response
        for side in misfit.shape[1:]
    )
    gains = np.outer(down, across).astype(np.float32)
    spectrum = fft.dctn(misfit, axes=(1, 2)) * (gains / (gains * gains + np.float32(rho)))
    size = scale * misfit.shape[1], scale * misfit.shape[2]
    return resampled_planes(fft.idctn(spectrum, axes=(1, 2)), size)


def _separably(planes: Planes, down: sparse.csr_array, across: sparse.csr_array) -> Planes:
    """Rows are resampled at the smaller height, since that pass has to transpose."""
    if down.shape[0] < down.shape[1]:
        return np.stack([down @ plane @ across.T for plane in planes])
    return np.stack([down @ np.ascontiguousarray(plane @ across.T) for plane in planes])


def _matrix(shares: Kernel, columns: NDArray[np.int64], old: int) -> sparse.csr_array:
    new, taps = columns.shape
    rows = np.arange(new).repeat(taps)
    return sparse.csr_array((shares.ravel(), (rows, columns.ravel())), (new, old), np.float32)


def _shares(old: int, new: int, centred: bool, periodic: bool, resizer: str) -> sparse.csr_array:
    """How much of each old pixel goes into each new one."""
    reach, shape = RESIZERS[resizer]
    width = max(old / new, 1)  # Shrinking must leave out what the new grid cannot hold.
    places = (np.arange(new)[:, None] + centred / 2) * old / new - centred / 2
    taps = math.ceil(reach * width)
    near = np.floor(places).astype(int) + np.arange(1 - taps, taps + 1)
    shares = shape((near - places) / width)
    shares /= shares.sum(axis=1, keepdims=True)
    return _matrix(shares, near % old if periodic else near.clip(0, old - 1), old)
