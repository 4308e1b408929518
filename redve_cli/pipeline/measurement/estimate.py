"""A measurement's degradation: its detector, and its PSF as given, from its stars, or blind."""

from dataclasses import replace

import numpy as np

from redve_cli.denoisers.base import Denoiser
from redve_cli.errors import ImageError
from redve_cli.estimate.blur.stars import StarPsf, measure_psf
from redve_cli.estimate.softness import softness_of
from redve_cli.operators import Psf
from redve_cli.operators.channels import ChannelKernels
from redve_cli.operators.kernels import spread_of
from redve_cli.operators.volume import VolumeKernel
from redve_cli.picture.layers import Observation
from redve_cli.pipeline.degradation import Degradation, Detector
from redve_cli.pipeline.fields import fit_field_to_image
from redve_cli.pipeline.kernel_choice import given_kernel, on_fine_grid
from redve_cli.pipeline.measurement.detector import detector_of
from redve_cli.pipeline.measurement.exposure import Exposure
from redve_cli.pipeline.measurement.points import usual_fwhm
from redve_cli.pipeline.measurement.recognition import is_asked_for, looks_measured
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.photograph.blur import find_degradation

_FEWEST_UNASKED, _LEAST_TRUST = 3, 0.4
_SOFT_SKY = 0.6  # of the PSF's width
_FAINT = 2.0  # in contrast


def estimate_measurement(
    picture: Observation, options: Options, denoiser: Denoiser
) -> Degradation | None:
    """None for a photograph."""
    if not (is_asked_for(picture, options) or looks_measured(picture, options)):
        return None
    exposure, source, blur = Exposure.of(picture), picture.source, options.blur
    if (psf := given_kernel(blur)) is not None:
        found = Degradation(fit_field_to_image(psf, source.pixels.shape, blur), 0, False)
    elif stars := _stars(picture, exposure, options):
        found = _from_stars(stars, exposure, options)
        exposure = replace(exposure, has_high_dynamic_range=not source.raw)
    else:
        may_be_night = len(exposure.planes) > 1 or source.developed
        if exposure.has_high_dynamic_range and may_be_night and not is_asked_for(picture, options):
            return None
        found = _blind(picture, options)
    detector = detector_of(picture, exposure, options, allowance=found.noise)
    if not (options.solver.is_richardson_lucy or source.is_volume):
        may_be_soft = blur.scale == 1 and not source.raw  # a camera's softness is defocus
        detector = replace(detector, softness=_softness(exposure, found, detector, may_be_soft))
        if detector.has_high_dynamic_range and blur.scale == 1:
            detector = replace(detector, star_fwhm=blur.target_fwhm or usual_fwhm(found.kernel))
    model = "poisson" if detector.variance.slope else "gaussian"
    return replace(
        found, noise=detector.noise, noise_was_given=False, noise_model=model, detector=detector
    )


def stars_in(picture: Observation, options: Options) -> StarPsf | None:
    """The PSF that a restoration would take from the picture's stars, if it would."""
    is_measured = is_asked_for(picture, options) or looks_measured(picture, options)
    if not is_measured:
        return None
    stars = _stars(picture, exposure := Exposure.of(picture), options)
    estimate = stars and _from_stars(stars, exposure, options).estimate
    return replace(stars, kernel=estimate.kernel) if stars and estimate else None


def _blind(picture: Observation, options: Options) -> Degradation:
    """As for a photograph, on its tone curve. Its noise is what covers the kernel's error."""
    if picture.ignored is not None and picture.ignored.ndim == 3:  # the search masks whole pixels
        whole = replace(picture.source, pixels=picture.samples.pixels(picture.planes()))
        picture = replace(picture, source=whole, ignored=None)
    source = picture.source.on_standard_scale()
    curved = Observation(source, replace(picture.layout, linear=False), picture.ignored)
    uniform, threads = replace(options.blur, varying="off"), options.resources.threads
    found = find_degradation(
        curved, uniform, options.noise, threads, sees_grain=False, fits_curve=False
    )
    return replace(found, noise=found.noise * picture.samples.gain / source.samples.gain)


def _stars(picture: Observation, exposure: Exposure, options: Options) -> StarPsf | None:
    """Unless ``--psf stars`` asked for it, an uncertain PSF is None."""
    is_asked = isinstance(options.blur.psf, str) and options.blur.psf == "stars"
    if not (is_asked or exposure.has_high_dynamic_range or options.scene == "measurement"):
        return None
    planes, hidden = exposure.planes, _hidden(exposure)
    if not picture.source.is_volume:
        planes, hidden = planes.mean(0), hidden.max(0)
    stars = measure_psf(planes, hidden)
    if stars is None and is_asked:
        raise ImageError(
            "No isolated, unsaturated star or bead was found in it. Give the PSF as a file or a "
            "formula, such as --psf gaussian:1.5."
        )
    is_sure = stars and stars.count >= _FEWEST_UNASKED and stars.trust >= _LEAST_TRUST
    return stars if is_asked or is_sure else None


def _hidden(exposure: Exposure) -> np.ndarray:
    return np.broadcast_to(
        False if exposure.unusable is None else exposure.unusable, exposure.planes.shape
    )


def _from_stars(stars: StarPsf, exposure: Exposure, options: Options) -> Degradation:
    """By their mean; or by the ``--candidate`` that stands for it."""
    from redve_cli.estimate.blur.star_candidates import star_estimate

    number = options.blur.candidate or 1
    chosen = star_estimate(stars, number)
    if number > 1:
        psf = on_fine_grid(chosen.kernel, options.blur) if options.blur.scale > 1 else chosen.kernel
    else:
        psf = _psf_of(stars, exposure, options)
    return Degradation(psf, 0, False, chosen, stars)


def _psf_of(stars: StarPsf, exposure: Exposure, options: Options) -> Psf:
    """Each channel gets its own."""
    if stars.kernel.ndim == 3:
        return VolumeKernel(stars.kernel)
    kernels = [stars.kernel]
    if len(exposure.planes) > 1:
        each = map(measure_psf, exposure.planes, _hidden(exposure))
        kernels = [(one or stars).kernel for one in each]
    if options.blur.scale > 1:
        kernels = [on_fine_grid(kernel, options.blur) for kernel in kernels]
    return kernels[0] if len(kernels) == 1 else ChannelKernels.of(kernels)


def _softness(
    exposure: Exposure, found: Degradation, detector: Detector, may_be_soft: bool
) -> float:
    if exposure.has_high_dynamic_range:  # the stars hide the spectrum of what lies between them
        return _SOFT_SKY * spread_of(found.kernel)
    middle, is_faint = exposure.planes[len(exposure.planes) // 2], detector.contrast < _FAINT
    return (
        softness_of(middle, found.kernel, detector.variance, is_faint=is_faint)
        if may_be_soft
        else 0
    )
