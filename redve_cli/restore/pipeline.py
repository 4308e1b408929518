"""Arrays in, result out."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from redve_cli.config import Settings
from redve_cli.denoisers import load_denoiser
from redve_cli.denoisers.base import Denoiser
from redve_cli.errors import ImageError
from redve_cli.machine import one_blas_thread, threads
from redve_cli.picture.holes import ignored_pixels
from redve_cli.picture.samples import Pixels
from redve_cli.picture.source import Source
from redve_cli.restore.degradation import find_degradation
from redve_cli.restore.kernel_choice import given_kernel
from redve_cli.restore.restoration import Restoration
from redve_cli.restore.result import Result
from redve_cli.restore.scoring import reference_for
from redve_cli.restore.simulation import (
    cropped_to_scale,
    degraded,
    simulated_kernel,
    simulated_noise,
)

if TYPE_CHECKING:
    from redve_cli.estimate.blur.blind import PsfEstimate


def _denoiser(settings: Settings) -> Denoiser:
    return load_denoiser(settings.denoiser, settings.weights, threads(settings), settings.device)


def prepare(settings: Settings) -> None:
    """Raise now whatever SettingsError the PSF or the denoiser would raise on every image."""
    (simulated_kernel if settings.simulate else given_kernel)(settings)
    _denoiser(settings)


def restore(
    image: Any,
    settings: Settings,
    *,
    cmyk: bool = False,
    jpeg: bool = False,
    snapshots: Collection[int] = (),
    exact_cost: bool = False,
    on_progress: Callable[[float], None] | None = None,
) -> Result:
    """Restore an (H, W) or (H, W, C) array. ``jpeg`` says that it came from a lossy file.

    ``snapshots`` are the iterations whose images to keep. ``exact_cost``, like ``--log``, spends
    extra calls on the cost of the learned steps.
    """
    source, denoiser = Source.of(image, cmyk), _denoiser(settings)
    _check_result_size(source, settings)
    reference: Source | None
    with one_blas_thread():
        if settings.simulate:
            reference = replace(source, pixels=cropped_to_scale(source.pixels, settings.scale or 1))
            source, jpeg = _simulated(reference, settings), False
            settings = replace(settings, noise=simulated_noise(settings))
        else:
            reference = reference_for(source, settings)
        ignored = ignored_pixels(source.pixels, settings)
        degradation = find_degradation(source, settings, ignored, jpeg)
        job = Restoration(source, settings, denoiser, degradation, ignored, reference)
        result = job.run(
            snapshots, exact_cost or settings.log is not None, on_progress or (lambda _: None)
        )
    if np.ndim(image) == 3:
        return result
    flat = {iteration: picture[..., 0] for iteration, picture in result.snapshots.items()}
    return replace(
        result, image=result.image[..., 0], observed=result.observed[..., 0], snapshots=flat
    )


def _check_result_size(source: Source, settings: Settings) -> None:
    height, width = (side * (settings.scale or 1) for side in source.pixels.shape[:2])
    if not settings.simulate and height * width > settings.max_pixels:
        raise ImageError(
            f"The result would be {width}x{height}, over the limit of {settings.max_pixels:,} "
            "pixels. Raise --max-pixels, or lower --scale."
        )


def _simulated(sharp: Source, settings: Settings) -> Source:
    samples = sharp.samples
    if settings.color == "luma" and sharp.pixels.shape[2] == 1:  # the paper leaves grey unrounded
        unrounded = replace(samples, dtype=np.dtype(np.float32), bounded=False)
        return Source(degraded(sharp, settings, unrounded), samples, sharp.cmyk)
    return replace(sharp, pixels=degraded(sharp, settings, samples))


def degrade(image: Any, settings: Settings, *, cmyk: bool = False) -> Pixels:
    """Blur, shrink and add noise. The image is first cropped to a multiple of the scale."""
    source = Source.of(image, cmyk)
    sharp = replace(source, pixels=cropped_to_scale(source.pixels, settings.scale or 1))
    pixels = degraded(sharp, settings, source.samples)
    return pixels if np.ndim(image) == 3 else pixels[..., 0]


def estimate_kernel(
    image: Any, settings: Settings, *, cmyk: bool = False, jpeg: bool = False
) -> "PsfEstimate":
    source, settings = Source.of(image, cmyk), replace(settings, psf="auto", scale=1)
    with one_blas_thread():
        estimate = find_degradation(
            source, settings, ignored_pixels(source.pixels, settings), jpeg
        ).estimate
    assert estimate is not None
    return estimate
