"""What a measurement says of its detector and its sky: the noise, the floor and the ceiling."""

from dataclasses import astuple, replace

import numpy as np

from redve_cli.estimate.noise.photons import Transfer, measure_transfer, squares_of
from redve_cli.likelihoods.variance import Variance
from redve_cli.operators.planes import Mask, Planes
from redve_cli.picture.layers import Observation
from redve_cli.picture.samples import Samples
from redve_cli.pipeline.degradation import Detector
from redve_cli.pipeline.measurement.exposure import Exposure
from redve_cli.pipeline.options import NoiseOptions, Options

_QUIET_SKY = 0.1  # of the range: a quarter of the picture lies this near its darkest
_DEEPEST = 3.0  # deviations: more than noise alone takes one pixel in a hundred below the sky
_MOST_COARSENESS = 6.0
_DEMOSAICED_STRIDE = 3  # past the neighbours that share noise, and through every filter
_PIXELS_TO_A_SAMPLE = 4  # so the coarse noise, which deblurring magnifies, is that much stronger


def detector_of(
    picture: Observation, exposure: Exposure, options: Options, allowance: float = 0.0
) -> Detector:
    """``allowance`` is the noise, on the file's tone curve, that covers an estimated kernel."""
    noise, squares = options.noise, _usable_squares(exposure.planes, exposure.unusable)
    is_left_to_us = noise.level is None and noise.gain is None and noise.model != "gaussian"
    if picture.source.raw and is_left_to_us:
        variance = _of_camera(exposure, picture)
    else:
        variance = _variance(
            measure_transfer(squares), picture.samples, noise, exposure.has_high_dynamic_range
        )
    detector = _described(exposure.planes, squares, variance, exposure.has_high_dynamic_range)
    detector = replace(
        detector,
        saturation=exposure.saturation,
        has_high_dynamic_range=exposure.has_high_dynamic_range,
    )
    if noise.level is not None:
        return detector
    if picture.layout.linear:  # the curve is nearly a square root, so even noise on it is photons'
        variance = replace(variance, slope=variance.slope + 4 * allowance**2 / 255)
    else:
        variance = replace(variance, base=variance.base + max(allowance**2 - detector.noise**2, 0))
    return replace(detector, variance=variance)


def _usable_squares(planes: Planes, unusable: Mask | None) -> Planes:
    squares = squares_of(np.moveaxis(planes, 0, 2))
    if unusable is not None:
        marks = np.moveaxis(np.broadcast_to(unusable, planes.shape), 0, 2)
        whole = ~squares_of(marks).any(axis=(1, 2))
        # Under a mosaic's mask, the filled planes are all there is to go by.
        if whole.any() or not unusable.max(axis=0).all():
            squares = squares[whole]
    return np.asarray(squares, np.float32)


def _of_camera(exposure: Exposure, picture: Observation) -> Variance:
    """The mean of the colours' own, which white balance has set far apart."""
    unusable = None if exposure.unusable is None else exposure.unusable.max(axis=0)
    lattices, share = [np.s_[::_DEMOSAICED_STRIDE, ::_DEMOSAICED_STRIDE]] * 3, _PIXELS_TO_A_SAMPLE
    if picture.sensor:
        lattices, share = picture.sensor.lattices(), 1
    lines = [
        measure_transfer(
            _usable_squares(plane[own][None], None if unusable is None else unusable[own][None])
        ).nearest_line()
        for plane, own in zip(exposure.planes, lattices, strict=False)
    ]
    slope, base = share * np.mean([astuple(line) for line in lines], axis=0)
    return Variance(max(float(slope), picture.samples.step), float(base))


def _described(
    planes: Planes, squares: Planes, variance: Variance, has_high_dynamic_range: bool
) -> Detector:
    levels = squares.mean(axis=(1, 2)) if len(squares) > 16 else planes.ravel()
    darkest, low, typical, bright = np.percentile(levels, [0.5, 25, 50, 99.5]).tolist()
    has_sky = has_high_dynamic_range or low - darkest < _QUIET_SKY * (bright - darkest)
    if has_sky:
        # A dark feature that is narrower than a square shows only in the pixels themselves.
        deepest = np.percentile(squares if len(squares) else planes, 1).item()
        floor = min(darkest, deepest + _DEEPEST * variance.deviation(darkest))
    elif darkest > -variance.deviation(0) / 2:
        floor = max(min(variance.zero, darkest - variance.deviation(darkest)), 0)
    else:  # a signed quantity, or one whose sky was taken away
        floor = float(planes.min())
    return Detector(variance, floor, typical, max(bright, floor))


def _variance(
    transfer: Transfer, samples: Samples, noise: NoiseOptions, has_high_dynamic_range: bool
) -> Variance:
    if noise.level is not None:
        return Variance(0, (noise.level * samples.gain) ** 2)
    counted, line, transfer = transfer.counted(), transfer.line(), transfer.of_noise()
    if (
        has_high_dynamic_range and not transfer.is_white
    ):  # resampling has smoothed the finest of the noise away
        coarseness = transfer.coarseness.clip(1, _MOST_COARSENESS)
        transfer = replace(transfer, variances=transfer.variances * coarseness)
    if noise.model == "gaussian":
        return Variance(0, max(transfer.level()[1], samples.step**2 / 12))
    if noise.gain is not None:
        photon = 255 / samples.white / noise.gain
        if noise.read is not None:
            return _with_read_noise(transfer, photon, noise.read)
        return transfer.with_slope(photon)
    if found := counted or line:
        return found
    level, variance = transfer.level()
    if not variance:
        return Variance(samples.step, 0)
    # The noise shows at one level only, so its slope has to be assumed.
    if (
        noise.model == "poisson"
        or has_high_dynamic_range
        or (level > 0 and len(transfer.signals) < 3)
    ):
        return transfer.through_origin()
    return Variance(0, variance)


def _with_read_noise(transfer: Transfer, photon: float, read: float) -> Variance:
    """Unless the picture's own noise shows that it has an offset, or has had its sky taken away."""
    stated, seen = Variance(photon, (read * photon) ** 2), transfer.with_slope(photon)
    level = transfer.level()[0]
    agrees = 0.8 < stated.deviation(level) / seen.deviation(level) < 1.25
    return stated if agrees or not transfer.is_white else seen
