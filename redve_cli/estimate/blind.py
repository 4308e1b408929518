"""Which blur a photograph has, and whether undoing it is likely to help."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft

from redve_cli.estimate.pyramid import free_kernel
from redve_cli.estimate.regions import Scene
from redve_cli.estimate.sampling import Array
from redve_cli.estimate.support import spread
from redve_cli.operators.kernels import Kernel

Family = Literal["none", "shake", "disk", "gaussian"]


@dataclass(frozen=True)
class PsfEstimate:
    """Family "none" means: leave the image as it is, for the reason in ``note``."""

    kernel: Kernel
    family: Family
    trust: float
    noise: float
    note: str


def estimate_psf(image: Array, noise: float, *, workers: int = 1) -> PsfEstimate:
    if min(image.shape[1:]) < 32 or np.ptp(image, axis=(1, 2)).max() == 0:
        return PsfEstimate(np.ones((1, 1)), "none", 0.0, noise, "too little detail to find a blur")
    with fft.set_workers(workers):
        kernel = free_kernel(Scene(image), noise)
    if spread(kernel) < 1.1:
        return PsfEstimate(np.ones((1, 1)), "none", 1.0, noise, "already sharp")
    return PsfEstimate(kernel, "shake", 0.5, math.hypot(noise, 2.5), "camera shake")
