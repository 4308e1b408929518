"""Small pictures to restore, and a blur that owes nothing to the product's own operators."""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy import signal

from benchmarks.damage.recipes import with_bayer_noise

SAMPLES = Path(__file__).parents[1] / "sample_images"


def rocket(side=96):
    picture = np.asarray(Image.open(SAMPLES / "rocket.png").convert("RGB"))
    height, width = picture.shape[:2]
    top, left = height - side - 10, (width - side) // 2
    return picture[top : top + side, left : left + side].copy()


def coins(side=64):
    return np.asarray(Image.open(SAMPLES / "coins.png").convert("L"))[
        20 : 20 + side, 20 : 20 + side
    ].copy()


def l_shape(arm=5):
    kernel = np.zeros((arm, arm))
    kernel[:, 0] = kernel[-1, :] = 1
    return kernel / kernel.sum()


def photographed(scene, kernel, noise=1.0):
    """The part of the blurred scene that does not touch its edge, and the same part, sharp."""
    taps = kernel.reshape(kernel.shape + (1,) * (scene.ndim - 2))
    blurred = signal.fftconvolve(scene.astype(float), taps, "valid", axes=(0, 1))
    blurred += noise * np.random.default_rng(0).standard_normal(blurred.shape)
    top, left = ((side - 1) // 2 for side in kernel.shape)
    sharp = scene[top : top + blurred.shape[0], left : left + blurred.shape[1]]
    return blurred.round().clip(0, 255).astype(np.uint8), sharp.clip(0, 255)


def psnr(image, truth):
    return 10 * np.log10(255**2 / max(np.mean((image.astype(float) - truth) ** 2), 1e-10))


def portrait(side=128):
    """A face, from a photograph that was never JPEG."""
    picture = np.asarray(Image.open(SAMPLES / "astronaut.png"))
    return picture[30 : 30 + side, 130 : 130 + side].copy()


def grainy(scene, level):
    """With noise that demosaicing has clumped."""
    return with_bayer_noise(scene, level)
