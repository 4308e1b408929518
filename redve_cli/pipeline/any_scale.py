"""Scales that are not whole: the picture is solved at the next whole one, and then resampled.

The blur of shrinking is as wide as a small pixel whatever the scale, so the problem is the same.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from redve_cli.errors import ImageError, SettingsError
from redve_cli.operators.kernels import RESIZERS, Kernel
from redve_cli.picture.layers import Observation
from redve_cli.picture.resampling import resampled
from redve_cli.picture.samples import Pixels
from redve_cli.picture.sides import enlarged_side, shrunk_side
from redve_cli.picture.source import Source
from redve_cli.pipeline import simulation
from redve_cli.pipeline.inputs import Inputs
from redve_cli.pipeline.kernel_choice import given_kernel
from redve_cli.pipeline.options import BlurOptions, Options
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.scoring import psnr_for, reference_for


def on_whole_grid(
    inputs: Inputs, options: Options
) -> tuple[Inputs, Options, Callable[[Result], Result]] | None:
    """The same at the next whole scale, and how to resample its result. None if it is whole.

    The history's costs and scores are those on the finer grid.
    """
    scale, blur, source = options.fractional_scale, options.blur, inputs.source
    if scale is None:
        return None
    sharp: Source | None
    if options.simulate:
        sharp, small = _cropped(source, scale)
        finer = replace(inputs, source=_on_fine_grid(sharp, small, blur))
    else:
        sharp, small = reference_for(source, inputs.reference, scale), source.size_at(1)
        reference = _on_fine_grid(sharp, small, blur).pixels if sharp else None
        finer = replace(inputs, reference=reference)
    whole = replace(options, blur=_stretched_blur(blur, scale))
    return finer, whole, lambda result: _at_scale(result, source, sharp, options, scale)


def degrade(source: Source, options: Options) -> Pixels:
    blur = options.blur
    if scale := options.fractional_scale:
        source, blur = _on_fine_grid(*_cropped(source, scale), blur), _stretched_blur(blur, scale)
    return simulation.degrade(source, blur, options.noise, options.colour)


def _at_scale(
    result: Result, source: Source, sharp: Source | None, options: Options, scale: float
) -> Result:
    blur, samples = options.blur, source.samples
    if result.image.dtype != samples.dtype:
        samples = replace(samples, dtype=result.image.dtype, bounded=False)
    observed = replace(source, pixels=result.observed, samples=samples)
    size = observed.size_at(scale)
    centre = (np.array(result.psf.shape) - blur.between_pixels) / 2
    result = replace(
        result,
        image=_resized(result.image, observed, size, blur),
        snapshots={n: _resized(each, observed, size, blur) for n, each in result.snapshots.items()},
        psf=_stretched(
            result.psf, scale / blur.scale, centre if blur.between_pixels else centre // 1
        ),
    )
    if sharp is None:
        return result
    layout = observed.layout(options.colour)
    score = psnr_for(sharp, Observation(observed, layout, None), options.colour, (slice(None),))
    assert score is not None
    plain = _resized(np.nan_to_num(result.observed), observed, size, blur, "bicubic")
    before, after = (score(layout.split(samples.planes(each))[0]) for each in (plain, result.image))
    return replace(result, input_psnr=before, psnr=after)


def _resized(
    pixels: Pixels, like: Source, size: tuple[int, int], blur: BlurOptions, resizer: str = "lanczos"
) -> Pixels:
    centred, periodic = blur.align == "center", blur.periodic
    return resampled(
        pixels, like.samples, size, centred=centred, periodic=periodic, resizer=resizer
    )


def _cropped(sharp: Source, scale: float) -> tuple[Source, tuple[int, int]]:
    """The part that a whole number of small pixels covers, and that number."""
    height, width = sharp.pixels.shape[:2]
    rows, columns = (shrunk_side(side, scale) for side in (height, width))
    if not rows * columns:
        raise ImageError(f"A {width}x{height} image cannot be shrunk by {scale:g}. Lower --scale.")
    height, width = enlarged_side(rows, scale), enlarged_side(columns, scale)
    return replace(sharp, pixels=sharp.pixels[:height, :width]), (rows, columns)


def _on_fine_grid(sharp: Source, small: tuple[int, int], blur: BlurOptions) -> Source:
    size = (small[0] * blur.scale, small[1] * blur.scale)
    return replace(sharp, pixels=_resized(sharp.pixels, sharp, size, blur))


def _stretched_blur(blur: BlurOptions, scale: float) -> BlurOptions:
    """A PSF is given in the result's pixels. Words such as ``bicubic`` follow the grid."""
    is_formula = isinstance(blur.psf, str)
    if blur.psf is None or (is_formula and ":" not in blur.psf):
        return blur
    kernel = given_kernel(replace(blur, scale=1))
    if not isinstance(kernel, np.ndarray):
        raise SettingsError(f"This kind of PSF needs a whole --scale, not {scale:g}.")
    shape = np.array(kernel.shape[-2:])
    centre = (shape - 1) / 2 if is_formula else shape // 2
    return replace(blur, psf=_stretched(kernel, blur.scale / scale, centre))


def _stretched(kernel: Kernel, ratio: float, centre: Kernel) -> Kernel:
    """The same blur on a grid ``ratio`` times as fine, with ``centre`` on the middle pixel."""
    reach, shape = RESIZERS["lanczos"]
    width = max(ratio, 1)

    def shares(side: int, middle: float) -> Kernel:
        old = (np.arange(side) - middle) * ratio
        half = math.floor(np.abs(old).max() + reach * width)
        spread = shape((np.arange(-half, half + 1)[:, None] - old) / width)
        return spread / spread.sum(axis=0)

    down, across = map(shares, kernel.shape[-2:], centre)
    return down @ kernel @ across.T
