"""Degrade a sharp image with the model that restoration assumes."""

import numpy as np

from redve_cli.config import Settings
from redve_cli.denoisers.base import Planes
from redve_cli.errors import ImageError, SettingsError
from redve_cli.operators.blur import PeriodicBlur
from redve_cli.operators.kernels import Kernel
from redve_cli.picture.samples import Pixels, Samples
from redve_cli.picture.source import Source
from redve_cli.restore.kernel_choice import given_kernel, sample_offset

DEFAULT_NOISE = 2.0


def simulated_noise(settings: Settings) -> float:
    return DEFAULT_NOISE if isinstance(settings.noise, str) else settings.noise


def simulated_kernel(settings: Settings) -> Kernel:
    kernel = given_kernel(settings)
    if kernel is None:
        raise SettingsError("To blur an image, say how: give --psf, such as --psf gaussian:1.6.")
    return kernel


def cropped_to_scale(pixels: Pixels, scale: int) -> Pixels:
    height, width = pixels.shape[:2]
    if min(height, width) < scale:
        raise ImageError(f"A {width}x{height} image cannot be shrunk by {scale}. Lower --scale.")
    return pixels[: height - height % scale, : width - width % scale]


def _blurred(plane: Planes, kernel: Kernel, settings: Settings) -> Planes:
    """With open borders the scene is taken to go on as its mirror image."""
    scale = settings.scale or 1
    margin = 0 if settings.boundary == "periodic" else -(-(max(kernel.shape) // 2 + 1) // scale)
    padded = np.pad(plane, margin * scale, "symmetric")
    blur = PeriodicBlur(kernel, (padded.shape[0], padded.shape[1]), scale, sample_offset(settings))
    small = blur.forward(padded)
    return small[margin : small.shape[0] - margin, margin : small.shape[1] - margin]


def degraded(sharp: Source, settings: Settings, samples: Samples) -> Pixels:
    """Blur, shrink and add noise, then store as ``samples``. Alpha gets no noise."""
    kernel, layout = simulated_kernel(settings), sharp.whole_layout(settings)
    planes = np.nan_to_num(sharp.samples.planes(sharp.pixels), copy=False, posinf=0, neginf=0)
    layers = [
        np.stack([_blurred(one, kernel, settings) for one in layer])
        for layer in layout.split(planes)
    ]
    scale = settings.scale or 1
    small = layout.join(layers, planes[:, scale // 2 :: scale, scale // 2 :: scale]).copy()
    rng, noise = (
        np.random.default_rng(settings.seed),
        simulated_noise(settings) * sharp.samples.gain,
    )
    for plane in small[: len(small) - layout.alpha]:
        plane += noise * rng.standard_normal(plane.shape, np.float32)
    return samples.pixels(small)
