"""Kernels as a blind estimate gets them wrong."""

import numpy as np
from scipy import ndimage, signal

from redve_cli.operators import kernels
from redve_cli.operators.kernels import Kernel
from training.camera.optics import Shake, random_blur, softened

SMALL_ERRORS = ("thickened", "thinned", "cut", "warped", "ghosted", "speckled", "spiked", "uneven")
GROSS_ERRORS = ("turned", "unrelated", "gaussian", "none")


def _field(rng: np.random.Generator, shape: tuple[int, ...], width: float) -> Kernel:
    field = ndimage.gaussian_filter(rng.standard_normal(shape), width)
    return np.asarray(field / (field.std() + 1e-9))


def _slipped(rng: np.random.Generator, kernel: Kernel, how: str, severity: float) -> Kernel:
    side = len(kernel)
    match how:
        case "thickened":
            return softened(kernel, 0.3 + 1.8 * severity)
        case "thinned":
            return np.maximum(kernel - 0.8 * severity * np.sum(kernel**2), 0)
        case "cut":
            along = np.tensordot(rng.standard_normal(2), np.indices(kernel.shape), 1)
            limit = np.quantile(along, 1 - 0.6 * severity, weights=kernel, method="inverted_cdf")
            return kernel * np.where(along <= limit, 1, rng.uniform(0, 0.4))
        case "warped":
            kernel = np.pad(kernel, side // 4 + 1)
            matrix, middle = np.eye(2) + rng.normal(0, 0.22 * severity, (2, 2)), len(kernel) // 2
            offset = middle - matrix @ (middle, middle)
            return np.asarray(ndimage.affine_transform(kernel, matrix, offset, order=1))
        case "ghosted":
            echo = Shake.random(rng, rng.uniform(3, 4 + side / 2)).kernel() * 0.9 * severity
            echo[len(echo) // 2, len(echo) // 2] += 1
            return np.maximum(signal.fftconvolve(kernel, echo), 0)
        case "speckled":
            kernel = np.pad(kernel, 2)
            specks = np.maximum(_field(rng, kernel.shape, 0.8) - rng.uniform(0, 1.5), 0)
            return kernel + 0.6 * severity * specks / (specks.sum() + 1e-9)
        case "spiked":
            spike = np.zeros_like(kernel)
            spike.flat[rng.choice(kernel.size, p=kernel.ravel())] = 0.7 * severity**2
            return kernel + ndimage.gaussian_filter(spike, rng.uniform(0.3, 0.9))
    return kernel * np.exp(1.2 * severity * _field(rng, kernel.shape, rng.uniform(0.7, 3)))


def spoiled(rng: np.random.Generator, kernel: Kernel, how: str, severity: float) -> Kernel:
    """``kernel`` is square and odd. ``severity``, from 0 to 1, grades the errors."""
    match how:
        case "turned":
            return kernel[::-1, ::-1]
        case "unrelated":
            return random_blur(rng, max(1.3 * len(kernel), rng.uniform(7, 20)))[1]
        case "gaussian":
            return kernels.gaussian(0.5 + severity * max(len(kernel) / 8, 1))
        case "none":
            return np.ones((1, 1))
    wrong = _slipped(rng, kernel, how, severity)
    return kernels.normalised(wrong) if wrong.any() else kernel


def misjudged(rng: np.random.Generator, kernel: Kernel, severity: float) -> Kernel:
    """A few errors at once, which leave the kernel where it was."""
    for how in rng.choice(SMALL_ERRORS, 3, replace=False):
        kernel = spoiled(rng, kernel, how, severity * rng.random())
    return kernel
