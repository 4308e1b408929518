"""Degrade a sharp image with the model that restoration assumes."""

from dataclasses import replace

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.errors import ImageError, SettingsError
from redve_cli.operators import Psf, typical_kernel
from redve_cli.operators.blur import PeriodicBlur
from redve_cli.operators.channels import ChannelKernels
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.volume import VolumeKernel
from redve_cli.picture.colour import ColourOptions
from redve_cli.picture.samples import Pixels, Samples
from redve_cli.picture.source import Source
from redve_cli.pipeline.fields import blurred_by, fit_field_to_image
from redve_cli.pipeline.kernel_choice import given_kernel
from redve_cli.pipeline.options import BlurOptions, NoiseOptions

DEFAULT_NOISE = 2.0


def simulated_kernel(blur: BlurOptions) -> Kernel:
    kernel = given_kernel(blur)
    if kernel is None:
        raise SettingsError("To blur an image, say how: give --psf, such as --psf gaussian:1.6.")
    if isinstance(kernel, VolumeKernel):
        raise SettingsError("A volume cannot be degraded. Give a PSF of one plane, for each slice.")
    return kernel


def cropped_to_scale(source: Source, scale: int) -> Source:
    height, width = source.pixels.shape[:2]
    if min(height, width) < scale:
        raise ImageError(f"A {width}x{height} image cannot be shrunk by {scale}. Lower --scale.")
    return replace(source, pixels=source.pixels[: height - height % scale, : width - width % scale])


def degrade(
    source: Source, blur: BlurOptions, noise: NoiseOptions, colour: ColourOptions
) -> Pixels:
    """Blur, shrink and add noise. The image is first cropped to a multiple of the scale."""
    return _degraded(cropped_to_scale(source, blur.scale), blur, noise, colour, source.samples)


def simulated(
    source: Source, blur: BlurOptions, noise: NoiseOptions, colour: ColourOptions
) -> tuple[Source, Source, NoiseOptions]:
    """The degraded copy, the sharp image that it was made from, and the noise that was added."""
    sharp, stored = cropped_to_scale(source, blur.scale), source.samples
    if colour.color == "luma" and sharp.pixels.shape[2] == 1:  # the paper leaves grey unrounded
        stored = replace(stored, dtype=np.dtype(np.float32), bounded=False)
    observed = replace(
        sharp,
        pixels=_degraded(sharp, blur, noise, colour, stored),
        lossy=False,
        jpeg=None,
        sensor=None,
    )
    if noise.model == "poisson":
        return observed, sharp, replace(noise, gain=_gain(noise, stored), read=noise.read or 0)
    return observed, sharp, replace(noise, level=_level(noise))


def _gain(noise: NoiseOptions, samples: Samples) -> float:
    """Unless it is given, white is 255 photons."""
    return noise.gain or 255 / samples.white


def _of_each(psf: Psf, count: int) -> list[Psf]:
    if not isinstance(psf, ChannelKernels):
        return [psf] * count
    return list(psf.kernels) if len(psf.kernels) == count else [typical_kernel(psf)] * count


def _level(noise: NoiseOptions) -> float:
    return DEFAULT_NOISE if noise.level is None else noise.level


def _blurred(plane: Planes, kernel: Kernel | KernelField, blur: BlurOptions) -> Planes:
    """With open borders the scene is taken to go on as its mirror image."""
    if isinstance(kernel, KernelField):
        return blurred_by(kernel, plane, blur)
    margin = 0 if blur.periodic else -(-(max(kernel.shape) // 2 + 1) // blur.scale)
    padded = np.pad(plane, margin * blur.scale, "symmetric")
    shape = (padded.shape[0], padded.shape[1])
    small = PeriodicBlur(kernel, shape, blur.scale, blur.offset).forward(padded)
    return small[margin : small.shape[0] - margin, margin : small.shape[1] - margin]


def _degraded(
    sharp: Source, blur: BlurOptions, noise: NoiseOptions, colour: ColourOptions, samples: Samples
) -> Pixels:
    """Blur, shrink and add noise, then store as ``samples``. Alpha gets no noise."""
    layout, scale = sharp.whole_layout(colour), blur.scale
    size = tuple(side // scale for side in sharp.pixels.shape[:2])
    kernel = fit_field_to_image(simulated_kernel(blur), size, blur)
    planes = np.nan_to_num(sharp.samples.planes(sharp.pixels), copy=False, posinf=0, neginf=0)
    layers = [
        np.stack(
            [
                _blurred(*pair, blur)
                for pair in zip(layer, _of_each(kernel, len(layer)), strict=True)
            ]
        )
        for layer in layout.split(planes)
    ]
    small = layout.join(layers, planes[:, scale // 2 :: scale, scale // 2 :: scale]).copy()
    rng, level = np.random.default_rng(noise.seed), _level(noise) * sharp.samples.gain
    for plane in small[: len(small) - layout.alpha]:
        if noise.model == "poisson":
            photon = 255 / samples.white / _gain(noise, samples)
            plane[:] = photon * rng.poisson(np.maximum(plane, 0, dtype=float) / photon)
            level = photon * (noise.read or 0)
        plane += level * rng.standard_normal(plane.shape, np.float32)
    return samples.pixels(small)
