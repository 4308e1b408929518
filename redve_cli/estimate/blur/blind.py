"""Which blur a photograph has, and whether undoing it is likely to help."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from redve_cli.estimate.blur.choice import NO_BLUR, Choice, Family, choose
from redve_cli.estimate.blur.pyramid import free_kernel
from redve_cli.estimate.blur.regions import Scene
from redve_cli.estimate.blur.support import centred, enlarged, spread
from redve_cli.estimate.noise.level import white_noise
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

_SMALLEST_SIDE = 48
# A kernel's error leaves a residue in proportion to the picture's contrast; a wide one, more.
_KERNEL_ERROR = {"shake": 0.04, "disk": 0.02, "gaussian": 0.02}
_DOUBTFUL = 0.4
_CURE = "if you know the blur, give it with --psf"


@dataclass(frozen=True)
class PsfEstimate:
    """The blur found in an image.

    Attributes:
        kernel: Sums to 1, with its centroid at index ``size // 2``.
        family: "none" means that the image is best left as it is.
        trust: From 0 (a guess) to 1. With "none", the trust that the image is sharp.
        noise: The level to restore with, which allows for the kernel's error.
        note: What the user should be told; empty when all is well.
    """

    kernel: Kernel
    family: Family
    trust: float
    noise: float
    note: str


def estimate_psf(image: Array, noise: float, *, workers: int = 1) -> PsfEstimate:
    """Find one blur for the whole of ``image``, whose noise level is ``noise``."""
    if min(image.shape[1:]) < _SMALLEST_SIDE:
        note = f"a blur cannot be estimated with a side under {_SMALLEST_SIDE} pixels; {_CURE}"
        return PsfEstimate(NO_BLUR.copy(), "none", 0.0, noise, note)
    scene = Scene(image)
    if scene.contrast < max(0.3 * noise, 0.05):
        note = f"the image has too little detail to estimate a blur from; {_CURE}"
        return PsfEstimate(NO_BLUR.copy(), "none", 0.0, noise, note)

    # Compression error sits on the edges and hardly disturbs finding them, unlike grain.
    grain = min(noise, math.hypot(white_noise(image), 0.4 * noise))
    with fft.set_workers(workers):
        free, level = free_kernel(scene, grain)
        choice = choose(free, level, noise * level.zoom)
    kernel, family, trust, caution = choice
    if family == "none":
        return PsfEstimate(kernel.copy(), family, trust, noise, _note(choice))
    if level.zoom < 1:
        kernel = centred(enlarged(kernel, 1 / level.zoom))
    allowance = (
        _KERNEL_ERROR[family] * scene.contrast * math.sqrt(np.clip(spread(kernel) / 5, 1, 3))
    )
    return PsfEstimate(kernel, family, trust, caution * math.hypot(noise, allowance), _note(choice))


def _note(choice: Choice) -> str:
    if choice.family == "none" and choice.trust > 0:
        return f"the image is already sharp, so no blur is removed; {_CURE}"
    if choice.family == "none":
        return f"no blur could be estimated with confidence, so none is removed; {_CURE}"
    if choice.trust < _DOUBTFUL:
        return f"the estimated blur is uncertain, so check the result; {_CURE}"
    return ""
