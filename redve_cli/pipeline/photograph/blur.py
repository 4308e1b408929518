"""A picture's blur and white noise: as given, or estimated."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from redve_cli.estimate.blur.kernel_ops import extent
from redve_cli.estimate.diagnosis import Diagnosis
from redve_cli.likelihoods.model_error import ModelError, recalibrated, uncertainty_in_frame
from redve_cli.operators import typical_kernel
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel, is_lopsided
from redve_cli.operators.planes import Mask, Planes
from redve_cli.operators.tone_curve import ToneCurve
from redve_cli.picture.layers import Observation
from redve_cli.pipeline.degradation import Degradation
from redve_cli.pipeline.fields import fit_field_to_image
from redve_cli.pipeline.kernel_choice import (
    given_kernel,
    likely_resizer,
    on_fine_grid,
)
from redve_cli.pipeline.options import BlurOptions, NoiseOptions
from redve_cli.pipeline.photograph.noise import Grain, examined, grain_of
from redve_cli.system.together import together

if TYPE_CHECKING:
    from redve_cli.estimate.blur.blind import PsfEstimate, RankedKernel

_GIVEN_UNCERTAINTY = 0.1  # whoever does not know the noise is unlikely to know the kernel exactly
_SHAKE_UNCERTAINTY = 0.5  # a lopsided kernel for a camera's file can only be someone's estimate
_GAUSSIAN_RELIEF = 0.45  # a kernel with no zeros causes no echoes if it is wrong
_SETTLED = 0.03  # a probability of blur, at which no kernel could be trusted
_HIDING_GRAIN = 4.0  # grey levels
_FITTED_UP_TO = (1e6, 4e6)  # pixels: in a larger frame, the tiles say little of the rest
_EVEN_BLUR = (0.2, 0.25), (1, 0.68)  # gains, and factors there: only an even blur has such zeros


def find_degradation(
    picture: Observation,
    blur: BlurOptions,
    noise: NoiseOptions,
    threads: int,
    sees_grain: bool = True,
    fits_curve: bool = True,
) -> Degradation:
    """Unless it ``sees_grain``, the noise is white; unless it ``fits_curve``, there is no curve."""
    size, given = picture.source.pixels.shape, noise.level is not None
    psf = fit_field_to_image(given_kernel(blur), size, blur)
    level = (noise.level or 0) * picture.samples.gain
    if psf is not None and given:
        return Degradation(psf, level, given, uncertainty=blur.uncertainty or 0)

    from redve_cli.estimate.noise import estimate_noise

    def noise_under(kernel: Kernel | None, layer: Planes) -> float:
        if given:
            return level
        jpeg, step = picture.source.lossy, picture.samples.step
        return estimate_noise(_blanked(layer, picture.ignored), kernel=kernel, jpeg=jpeg, step=step)

    def measured() -> tuple[Planes, float]:
        layer = np.ascontiguousarray(picture.layout.split(picture.planes())[0])
        on_grid = psf is not None and blur.scale == 1 and picture.ignored is None
        return layer, noise_under(typical_kernel(psf) if on_grid else None, layer)

    first, seen = together(threads, measured, partial(examined, picture))
    layer, level = first
    grain = grain_of(seen, picture.layout.linear) if sees_grain and not given else Grain()
    level = max(level, grain.level)

    def curve_under(psf: Kernel | KernelField, level: float, error: ModelError) -> ToneCurve:
        from redve_cli.pipeline.photograph.tone import fitted_curve

        is_curved = fits_curve and not picture.layout.linear and blur.scale == 1
        if not is_curved or blur.effort == "fast" or blur.periodic or picture.ignored is not None:
            return ToneCurve()
        return fitted_curve(layer, psf, level, error, threads)

    def described(found: Degradation) -> Degradation:
        found = replace(found, diagnosis=seen.diagnosis)
        if grain.level < found.noise / 1.2 or grain.name == "gaussian":
            return found
        return replace(found, noise_model=grain.name, deviation=grain.deviation)

    if blur.is_resizer:
        from redve_cli.estimate.blur.resizer import resizer_probabilities

        return described(
            Degradation(likely_resizer(resizer_probabilities(layer), blur.scale), level, given)
        )
    if psf is not None:
        is_estimated = picture.source.lossy and is_lopsided(typical_kernel(psf))
        uncertainty = _SHAKE_UNCERTAINTY if is_estimated else _GIVEN_UNCERTAINTY
        # Strong grain hides a kernel's errors, and uncertainty then only costs detail.
        uncertainty = max(
            uncertainty / (1 + (grain.level / _HIDING_GRAIN) ** 4), _GIVEN_UNCERTAINTY
        )
        found = Degradation(psf, level, given, uncertainty=uncertainty * (blur.scale == 1))
        is_cameras = picture.source.lossy or picture.source.developed
        if is_cameras and isinstance(psf, np.ndarray) and psf.ndim == 2 and psf.size > 1:
            found = replace(found, curve=curve_under(psf, level, ModelError(uncertainty)))
        return described(found)

    estimate, field = _searched(layer, level, seen.diagnosis, blur, threads)
    psf = on_fine_grid(estimate.kernel, blur) if blur.scale > 1 else estimate.kernel
    if field is not None:
        psf = fit_field_to_image(field, size, blur)
    if estimate.family == "none":
        return described(Degradation(psf, level if given else estimate.noise, given, estimate))
    # Once the picture is known to be blurred, more noise can be seen.
    level = max(noise_under(estimate.kernel, layer), grain.level)
    uncertainty = uncertainty_of(estimate, layer[0].size, level)
    error = ModelError(uncertainty)
    curve = ToneCurve() if estimate.source == "subject" else curve_under(psf, level, error)
    level = level if given else error.effective_noise(level)
    estimate = replace(estimate, noise=level)
    return described(Degradation(psf, level, given, estimate, uncertainty=uncertainty, curve=curve))


def uncertainty_of(found: "RankedKernel", pixels: int, noise: float) -> float:
    """What the learned steps are told of an estimated kernel, in a picture of so many pixels."""
    uncertainty = uncertainty_in_frame(found.similarity, pixels)
    uncertainty -= _GAUSSIAN_RELIEF * (found.family == "gaussian")
    if features := found.trust_features:
        gain, is_disk = features.likelihood_gain, found.family == "disk"
        fitted = recalibrated(uncertainty, gain, is_disk, extent(found.kernel), noise)
        large = uncertainty * np.interp(gain, *_EVEN_BLUR)
        uncertainty = float(np.interp(pixels, _FITTED_UP_TO, (fitted, large)))
    return max(uncertainty, _GIVEN_UNCERTAINTY)


def _searched(
    layer: Planes, level: float, diagnosis: Diagnosis, blur: BlurOptions, threads: int
) -> "tuple[PsfEstimate, KernelField | None]":
    """Unasked, a field does not replace a kernel that the user chose, or slow a fast run.

    A picture that is plainly sharp is searched only for a blurred subject.
    """
    from redve_cli.estimate.blur import blind, field
    from redve_cli.estimate.blur.pyramid import ImagePyramid
    from redve_cli.pipeline.photograph.polish import polished

    noise, effort = max(level, 0.1), blur.effort
    blur_probability = 1 - diagnosis.blurs["none"] - diagnosis.blurs["zoom"]
    if blur.varying == "on":  # the diagnosis calls a sharp subject on a soft ground sharp
        blur_probability = max(blur_probability, 0.5)
    is_sharp = blur_probability < _SETTLED and not (blur.is_insisted_on or blur.in_region)
    estimate = blind.unsearched(noise, blur_probability)
    if blur.preview or not is_sharp:
        estimate = blind.estimate_psf(
            layer,
            noise,
            workers=threads,
            effort=effort,
            candidate=blur.candidate,
            is_certain=blur.is_certain,
            blur_probability=blur_probability,
            families=diagnosis.blurs,
            is_print=diagnosis.content == "print",
        )
    if blur.varying == "off" or (blur.varying == "auto" and (effort == "fast" or blur.candidate)):
        return polished(layer, estimate, level, threads, effort), None
    if is_sharp:
        return field.with_subject(ImagePyramid(layer), estimate, noise)
    # Both at once, since a kernel worth polishing seldom varies.
    better, over_frame = together(
        threads,
        partial(polished, layer, estimate, level, threads, effort),
        partial(
            field.estimate_field, layer, estimate, noise, blur.varying == "on", not blur.in_region
        ),
    )
    varied, found = over_frame
    return better if found is None and varied.family == "shake" else varied, found


def _blanked(layer: Planes, holes: Mask | None) -> Planes:
    """A wide hole is filled in smoothly, and would pass for a picture with no noise."""
    if holes is None:
        return layer
    from scipy import ndimage

    return np.where(ndimage.maximum_filter(ndimage.minimum_filter(holes, 5), 5), 0, layer)
