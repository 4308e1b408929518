"""Random blur kernels of the kinds that users bring."""

import numpy as np
from scipy import ndimage, signal

from redve_cli.operators import kernels
from redve_cli.operators.kernels import Kernel


def shake(rng: np.random.Generator, extent: float) -> Kernel:
    """A hand's tremor: a path with inertia and uneven speed, ``extent`` pixels across."""
    tremor = ndimage.gaussian_filter1d(rng.standard_normal((2, 300)), rng.uniform(6, 40), axis=1)
    drift = rng.standard_normal((2, 1)) * tremor.std() * rng.uniform(0, 0.8)
    path = np.cumsum(tremor + drift, axis=1)
    path -= path.mean(axis=1, keepdims=True)
    path *= extent / np.ptp(path, axis=1).max()
    lens = kernels.gaussian(rng.uniform(0.2, 0.65), 3)
    return kernels.normalised(signal.convolve2d(kernels.trace(path[0], path[1]), lens))


def blur(rng: np.random.Generator) -> Kernel:
    draw = rng.random()
    if draw < 0.46:
        return shake(rng, rng.uniform(4, 23))
    if draw < 0.51:
        return kernels.motion(rng.uniform(3, 21), rng.uniform(0, 180))
    if draw < 0.66:
        return kernels.gaussian(rng.uniform(0.6, 2.6))
    if draw < 0.72:
        return kernels.elliptical_gaussian(
            rng.uniform(1, 3), rng.uniform(0.5, 2), rng.uniform(0, 180)
        )
    if draw < 0.85:
        return kernels.box(int(rng.integers(3, 13)))
    if draw < 0.95:
        return kernels.disk(rng.uniform(1, 7))
    return kernels.gaussian(rng.uniform(0.1, 0.6))


def shrinking(rng: np.random.Generator, scale: int) -> Kernel:
    """An anti-aliasing filter, centre-aligned more often than not."""
    between, draw = scale % 2 == 0 and rng.random() < 0.7, rng.random()
    if draw < 0.45:
        return kernels.gaussian(scale * rng.uniform(0.3, 0.7), between=between)
    if draw < 0.53:
        return kernels.box(scale)
    return kernels.resizer(
        rng.choice(["bicubic", "lanczos", "bilinear"], p=[0.7, 0.2, 0.1]), scale, between
    )
