"""Pixels on a grid of another size, by a separable filter."""

import math

import numpy as np
from scipy import sparse

from redve_cli.operators.kernels import RESIZERS
from redve_cli.picture.samples import Pixels, Samples

_STRIP_VALUES = 2**21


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


def _shares(old: int, new: int, centred: bool, periodic: bool, resizer: str) -> sparse.csr_array:
    """How much of each old pixel goes into each new one."""
    reach, shape = RESIZERS[resizer]
    width = max(old / new, 1)  # Shrinking must leave out what the new grid cannot hold.
    places = (np.arange(new)[:, None] + centred / 2) * old / new - centred / 2
    taps = math.ceil(reach * width)
    near = np.floor(places).astype(int) + np.arange(1 - taps, taps + 1)
    shares = shape((near - places) / width)
    shares /= shares.sum(axis=1, keepdims=True)
    columns = near % old if periodic else near.clip(0, old - 1)
    rows = np.arange(new).repeat(2 * taps)
    return sparse.csr_array((shares.ravel(), (rows, columns.ravel())), (new, old), np.float32)
