"""Stars and beads, taken out of a picture and restored on their own.

A prior made for scenes cannot rebuild a point thousands of times the noise, and what it misses
comes back as rings. Fitted as sparse light that is never negative, a point cannot ring.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from redve_cli.likelihoods.bounded_fit import BoundedFit
from redve_cli.likelihoods.poisson import Poisson
from redve_cli.operators.kernels import Kernel, cubic, spread_of
from redve_cli.operators.planes import Mask, Planes
from redve_cli.pipeline.measurement.point_scores import WING_ERROR, point_scores
from redve_cli.pipeline.measurement.rendering import rendered
from redve_cli.pipeline.measurement.smoothing import (
    PLANE,
    interpolated,
    local_maximum,
    local_mean,
    weighted_mean,
)

_FWHM = 2.355  # in deviations of a Gaussian
_SMOOTHING = 0.7  # of the PSF's width, before looking for peaks
_SURE = 5.0  # deviations of the noise
_BETTER_THAN_SMOOTH = 4.0
_POINTLIKE = 0.75  # of a point's sharpness: a source 1.4 times as wide is left to the prior
_NEARLY_POINTLIKE, _GLARING = 0.45, 150.0  # unless it is so many deviations high that it would ring
_MOST_HIDDEN = 1000  # times the light that a saturated star shows
_ROUNDS, _STEPS = 7, 8
_SPAN, _RELAXATIONS = 1.7, 10  # in widths; steps
_SATELLITE = 0.05  # beside a source, a point this much fainter is the PSF's error
_LEAST_FWHM = 1.8  # pixels: a narrower star is undersampled, and so not round
_USUAL_SHARE, _MOST_SHARE = 0.4, 0.8  # of the PSF's width
_BESIDE = np.ones((1, 3, 3), bool)
_IN_PLANE = np.pad(_BESIDE, ((1, 1), (0, 0), (0, 0)))


class Separated(NamedTuple):
    """The points, restored; and the layer as it would have been observed without them.

    ``trust`` falls from 1 to 0 where a point outshines the rest.
    """

    points: Planes
    rest: Planes
    trust: Planes

    def put_into(self, scene: Planes) -> Planes:
        """Beside a point the rest is largely the PSF's error, which would ring if sharpened."""
        return self.points + self.rest + self.trust * (scene - self.rest)


def separated(data: Poisson, fwhm: float) -> Separated | None:
    """The points are drawn ``fwhm`` wide. None if there are none. The operator must not enlarge."""
    operator, variance, observed = data.operator, data.variance, data.observed
    frame, spread = operator.frame, spread_of(operator.kernel)
    width = _FWHM * spread
    clipped = None if data.clipped is None else data.clipped > 0
    measured = np.broadcast_to(data.measured, observed.shape).astype(np.float32)
    smooth = _smoothed(frame.crop(observed), spread)
    ridges = _ridges(smooth, spread)
    faint = np.sqrt(variance.at(ridges) / max(4 * np.pi * (_SMOOTHING * spread) ** 2, 1))
    narrow, wide = _peaks(smooth, ridges, faint, operator.kernel)
    scores = point_scores(
        frame.crop(observed), variance.at(smooth), ridges, operator.kernel, narrow | wide
    )
    narrow, wide = (one & (scores > _BETTER_THAN_SMOOTH) for one in (narrow, wide))
    peaks, reach = narrow | wide, max(1.2 * spread, 1.5)
    support = ndimage.binary_dilation(narrow, _disk(reach))
    if wide.any():
        support |= ndimage.binary_dilation(wide, _disk(2 * reach))
    if data.clipped is not None:  # a flat top has no peak
        cores = frame.crop(data.clipped) > 0
        cores = cores & ~ndimage.binary_opening(cores, np.ones((1, 1, round(12 * width)), bool))
        support, peaks = support | cores, peaks | cores
    if not support.any():
        return None
    support = (frame.extended(support) > 0) & (operator.adjoint(measured) > 0.1)
    clear = measured * ~ndimage.maximum_filter(support, 2 * round(1.5 * width) + 1, axes=PLANE)
    sky = weighted_mean(observed, clear, 2 * width)
    points = support * np.maximum(observed - sky, 0.1 * np.sqrt(variance.at(sky)))
    if clipped is not None:
        points = _at_centres(points, clipped, spread)
        points = _scaled_to_wings(points, data, sky, spread)

    glow = np.maximum(operator.forward(points), 0)
    least_sky: Planes | float = -np.inf
    rounds = _ROUNDS if clipped is None or not clipped.any() else 2 * _ROUNDS  # wings say little
    for count in range(rounds):
        weights = measured / variance.at(sky + glow)
        fit = BoundedFit(operator, data.envelope, observed - sky, weights, clipped)
        shares = support * (points + 0.02 * local_mean(points, 3).clip(0))
        points = fit.descended(points, shares, _STEPS)
        glow = np.maximum(operator.forward(points), 0)
        if 2 <= count < rounds - 1:
            support &= _significant(points, glow, variance.at(sky + glow), spread)
            points *= support
        if count == 1:  # a galaxy's bulge is not its nucleus's wing
            wings = (1 + 2 * WING_ERROR) * _smoothed(frame.crop(glow), spread)
            ground = _spanned(smooth - wings, ridges - _ridges(wings, spread), peaks, width)
            least_sky = frame.extended(ground - 3 * faint)
        noise = variance.at(sky)
        trust = noise / (variance.at(sky + glow) + (WING_ERROR * local_maximum(glow)) ** 2)
        sky = weighted_mean(observed - glow, measured * trust, 2 * width)
        if count >= rounds - 3:  # a knot goes on under a star
            sky = np.maximum(interpolated(sky, observed - glow, measured * trust**2, width), sky)
        sky = np.maximum(sky, least_sky)

    # Under a point, what is left over is mostly its own noise and the PSF's error. Its light.
    left = data.residual(sky + glow)
    most = WING_ERROR * local_maximum(glow) + 4 * np.sqrt(
        np.maximum(variance.at(sky + glow) - noise, 0)
    )
    own = np.minimum(left * (1 - trust), most)
    if clipped is not None:
        own = np.where(clipped, left, own)
    # A halo that the PSF lacks would be left as a ring. Fill it, with the point's own light.
    rest = sky + left - own
    level = _smoothed(rest, spread)
    hollow = ndimage.grey_closing(level, footprint=_disk(1.5 * width)) - level
    hollow = np.maximum(hollow - 2 * frame.extended(faint), 0)
    filling = np.minimum(hollow * (1 - trust), WING_ERROR * local_maximum(glow))
    points *= np.maximum(1 + _share_of(own - filling, glow, width), 0)
    if clipped is not None and clipped.any():
        points *= _sharing_gains(points, data, spread)
    points = rendered(frame.crop(points), peaks, fwhm / _FWHM)
    return Separated(points, frame.crop(rest + filling), frame.crop(trust))


def usual_fwhm(kernel: Kernel) -> float:
    """The width at which points are drawn unless the user says, in pixels."""
    own = _FWHM * spread_of(kernel)
    return min(max(_USUAL_SHARE * own, _LEAST_FWHM), _MOST_SHARE * own)


def _share_of(light: Planes, glow: Planes, width: float) -> Planes:
    side = 2 * round(2.5 * width) + 1
    ours, whole = (ndimage.uniform_filter(each, side, axes=PLANE) for each in (light, glow))
    return np.asarray(ours / np.maximum(whole, 1e-12))


def _ridges(smooth: Planes, spread: float) -> Planes:
    """All that a line of a few widths fits under: the sky, filaments, arms and edges."""
    length = 2 * round(2 * _FWHM * spread) + 1
    slant = np.eye(2 * round(0.35 * length) + 1, dtype=bool)
    lines = (np.ones((1, length), bool), np.ones((length, 1), bool), slant, slant[::-1])
    opened = [ndimage.grey_opening(smooth, footprint=line[None]) for line in lines]
    return np.asarray(np.max(opened, axis=0))


def _spanned(rim: Planes, ridges: Planes, peaks: Mask, width: float) -> Planes:
    """A membrane under each peak. On a slope, ``ridges`` would leave a terrace there."""
    under = ndimage.maximum_filter(peaks, footprint=_disk(_SPAN * width))
    ground = np.where(under, ridges, np.minimum(rim, ridges))
    for _ in range(_RELAXATIONS):
        np.copyto(ground, local_mean(ground, max(width, 3)), where=under)
    return np.asarray(np.minimum(ground, ridges))


def _smoothed(planes: Planes, spread: float) -> Planes:
    return np.asarray(ndimage.gaussian_filter(planes, _SMOOTHING * spread, axes=PLANE))


def _sharpened(smooth: Planes, spread: float) -> Planes:
    """In which a star on the shoulder of another has a peak of its own."""
    return smooth - _smoothed(smooth, 1.5 * spread)


def _disk(radius: float) -> Mask:
    offsets = np.arange(-int(radius), int(radius) + 1)
    return np.asarray(np.hypot(offsets[:, None], offsets) <= radius)[None]


def _peaks(smooth: Planes, ridges: Planes, noise: Planes, kernel: Kernel) -> tuple[Mask, Mask]:
    """Those clear of the noise and their ground: as sharp as a point; or wider, but glaring.

    A star that has begun to saturate is of the second kind.
    """
    spread = spread_of(kernel)
    length = 2 * round(2 * _FWHM * spread) + 1
    height = smooth - ridges
    ground = ndimage.grey_opening(smooth, (1, length, length))
    compact = (height > _SURE * noise) & (height > 0.4 * (smooth - ground))
    sharp = _sharpened(smooth, spread)
    point = _smoothed(np.pad(kernel, round(4 * spread))[None].astype(np.float32), spread)
    point_height = (sharp + 2 * noise) * point.max() / _sharpened(point, spread).max()
    peaks = compact & (sharp == local_maximum(sharp)) & (sharp > 2 * noise)
    narrow = point_height > _POINTLIKE * height
    glaring = (point_height > _NEARLY_POINTLIKE * height) & (height > _GLARING * noise)
    return peaks & narrow, peaks & glaring & ~narrow


def _at_centres(points: Planes, clipped: Mask, spread: float) -> Planes:
    """Start each saturated star as one point. A ring of faint ones would fit its wings as well."""
    cores, count = ndimage.label(clipped, _IN_PLANE)
    numbers = np.arange(1, count + 1)
    halo = ndimage.maximum_filter(cores, 2 * round(2 * spread) + 1, axes=PLANE)
    fluxes = ndimage.sum_labels(points, halo, numbers)
    points = np.where(halo > 0, 1e-3 * points, points)
    for centre, flux in zip(ndimage.center_of_mass(clipped, cores, numbers), fluxes, strict=True):
        plane, row, column = round(centre[0]), int(centre[1]), int(centre[2])
        down, across = centre[1] % 1, centre[2] % 1
        shares = np.outer([1 - down, down], [1 - across, across])
        place = points[plane, row : row + 2, column : column + 2]
        place += flux * shares[: place.shape[0], : place.shape[1]]
    return points


def _saturated_stars(data: Poisson, spread: float) -> tuple[np.ndarray, int]:
    """A label on each clipped core and its rim, and their count."""
    assert data.clipped is not None
    rims = ndimage.maximum_filter(data.clipped > 0, 2 * math.ceil(spread) + 1, axes=PLANE)
    stars, count = ndimage.label(rims, _IN_PLANE)
    return stars, count


def _scaled_to_wings(points: Planes, data: Poisson, sky: Planes, spread: float) -> Planes:
    """Give each saturated star the flux that its wings show, or the fit would widen it instead."""
    assert data.seen is not None
    stars, count = _saturated_stars(data, spread)
    seen, expected = (
        ndimage.sum_labels(each * data.seen, stars, np.arange(count + 1))
        for each in (data.observed - sky, data.operator.forward(points))
    )
    gains = (seen / np.maximum(expected, 1e-12)).clip(1, _MOST_HIDDEN).astype(np.float32)
    gains[0] = 1
    return np.asarray(points * gains[stars])


def _sharing_gains(points: Planes, data: Poisson, spread: float) -> Planes:
    """A star that is shared among four pixels has wings that are too wide, and so too little flux.

    Each saturated star's gain is its wings' light as it was fitted, over that of one exact point.
    """
    assert data.seen is not None
    stars, count = _saturated_stars(data, spread)
    numbers, exact, shared = np.arange(count + 1), np.zeros_like(points), np.zeros_like(points)
    for plane, *centre in ndimage.center_of_mass(points + 1e-12, stars, numbers[1:]):
        places = [np.arange(-1, 3) + int(one) for one in centre]
        rows, columns = (one - at for one, at in zip(places, centre, strict=True))
        window = (
            round(plane),
            *np.ix_(*(at % n for at, n in zip(places, stars.shape[1:], strict=True))),
        )
        exact[window] += np.outer(cubic(rows), cubic(columns))
        shared[window] += np.outer((1 - abs(rows)).clip(0), (1 - abs(columns)).clip(0))
    fitted, true = (
        ndimage.sum_labels(data.operator.forward(one) * data.seen, stars, numbers)
        for one in (shared, exact)
    )
    gains = (fitted / np.maximum(true, 1e-12)).clip(1, 1.3).astype(np.float32)
    gains[0] = 1
    return np.asarray(gains[stars])


def _significant(points: Planes, glow: Planes, variances: Planes, spread: float) -> Mask:
    side = 2 * round(1.2 * spread) + 1
    flux = side**2 * ndimage.uniform_filter(points, side, axes=PLANE)
    area = 4 * np.pi * spread**2
    clear = flux > 3 * np.sqrt(variances * area) + _SATELLITE * glow * area / 2
    return np.asarray(ndimage.binary_dilation(clear, _BESIDE))
