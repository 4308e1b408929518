"""The empirical PSF: a robust mean of centred stamps of isolated, unsaturated stars or beads."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from redve_cli.estimate.star_field import is_star_field
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Mask

Values = NDArray[Any]

_MOST_PIXELS = 2**23  # searched, about the middle
_SKY_SIDE = 25
_PEAK, _STAR = 5, 12  # deviations: enough to disturb a star, and enough to be one
_MOST_TRIED, _MOST_USED, _ENOUGH = 300, 60, 5
_HOT_PIXEL = 1.25  # pixels wide
_WIDTH_TOLERANCE = 0.2  # in width
_REACH, _ISOLATION = 4.0, 2.5  # in widths: the kernel's radius, and that which must be free
_SHAPE_ERROR = 0.05
_MAD = 1.4826


@dataclass(frozen=True)
class StarPsf:
    """``fwhm`` is the width across the picture, in pixels. ``kernel`` has the image's axes."""

    kernel: Kernel
    count: int
    fwhm: float
    trust: float


def measure_psf(image: Values, unusable: Mask) -> StarPsf | None:
    """The PSF of a plane or a volume, or None if no star is fit to use.

    ``unusable`` marks the pixels that are saturated or missing.
    """
    stars = _measured(image, unusable, crowded=False)
    if image.ndim == 2 and (stars is None or stars.count < _ENOUGH):
        # Neighbours lie at random, so among many stars the average drops them.
        many = _measured(image, unusable, crowded=True) if is_star_field(image[..., None]) else None
        stars = many if many and many.count >= 2 * (stars.count if stars else 3) else stars
    return stars


def _measured(image: Values, unusable: Mask, crowded: bool) -> StarPsf | None:
    share = min(math.sqrt(_MOST_PIXELS / image.size), 1)
    middle: tuple[Any, ...] = (
        ...,
        *(slice(int(n * (1 - share) / 2), int(n * (1 + share) / 2)) for n in image.shape[-2:]),
    )
    image, unusable = image[middle], unusable[middle]
    peaks, heights = _peaks(image, crowded)
    masked = ndimage.maximum_filter(unusable, 5)[tuple(peaks.T)]
    tried = np.flatnonzero((heights > _STAR) & ~masked)[:_MOST_TRIED]
    widths = np.array([_widths(image, peaks[each]) for each in tried]).reshape(-1, image.ndim)
    resolved = widths.min(axis=1) > _HOT_PIXEL
    tried, widths = tried[resolved], widths[resolved]
    if not len(tried):
        return None
    # Galaxies, clumps and pairs are wider than a star, and nothing is narrower.
    sizes = np.exp(np.log(widths).mean(axis=1))
    stellar = _narrowest_cluster(sizes[:_MOST_USED], heights[tried][:_MOST_USED])
    alike = np.abs(sizes / stellar - 1) < _WIDTH_TOLERANCE
    fwhm = np.median(widths[alike][:_MOST_USED], axis=0)
    reach = np.minimum(np.ceil(_REACH * fwhm), (np.array(image.shape) - 1) // 2).astype(int)
    stamps = []
    for star in tried[alike]:
        offsets = (peaks - peaks[star]) / fwhm
        near = np.flatnonzero(np.linalg.norm(offsets, axis=1) <= 2 * _REACH)
        neighbours = [(offsets[n], heights[n]) for n in near if n != star]
        inside = np.minimum(peaks[star], image.shape - peaks[star] - 1) >= 1.5 * fwhm
        if inside.all() and _is_isolated(heights[star], neighbours, crowded):
            stamps.append(_stamp(image, unusable, peaks[star], reach, fwhm, neighbours))
        if len(stamps) == _MOST_USED:
            break
    if not stamps:
        return None
    kernel = _cleaned(*_averaged(stamps), _radii(reach, fwhm))
    if not kernel.sum() > 0:
        return None
    trust = len(stamps) / (len(stamps) + 2) * math.sqrt(alike[:_MOST_USED].mean())
    across = _widths(kernel, reach)[-2:]
    return StarPsf(kernel / kernel.sum(), len(stamps), float(np.sqrt(across.prod())), trust)


def _peaks(image: Values, crowded: bool) -> tuple[Values, Values]:
    """Their places, highest first, and their heights in deviations of the sky."""
    smooth = ndimage.gaussian_filter(image, 1.0)
    residual = smooth - ndimage.uniform_filter(image, _SKY_SIDE)
    sample = residual.ravel()[:: max(residual.size // 50_000, 1)]
    # The upper half, since a bright star lowers the sky that is reckoned round it.
    deviation = max(
        np.diff(np.quantile(sample, [0.6, 0.85]))[0] / 0.78, 1e-4 * residual.max(), 1e-20
    )
    if crowded:  # that is the stars' own spread, and the noise shows only between neighbours
        deviation = max(
            np.quantile(np.abs(np.diff(image[::3], 2)), 0.25) / 2, 1e-4 * residual.max()
        )
    places = np.argwhere(
        (residual > _PEAK * deviation) & (smooth == ndimage.maximum_filter(smooth, 5))
    )
    heights = residual[tuple(places.T)] / deviation
    order = np.argsort(-heights)
    return places[order], heights[order]


def _narrowest_cluster(sizes: Values, heights: Values) -> float:
    """The width that the brighter and narrower sources agree on."""
    together = np.abs(np.log(sizes[:, None] / sizes)) < _WIDTH_TOLERANCE / 2
    votes = together @ np.sqrt(heights)
    chosen = np.argmin(np.where(votes >= 0.4 * votes.max(), sizes, np.inf))
    return float(np.median(sizes[together[chosen]]))


def _widths(image: Values, peak: Values) -> Values:
    """At half height, along each axis. Zero where it does not fall that far on both sides."""
    around = image[tuple(slice(max(at - _SKY_SIDE, 0), at + _SKY_SIDE + 1) for at in peak)]
    half = (image[tuple(peak)] + np.median(around)) / 2
    widths = np.zeros(image.ndim)
    for axis, at in enumerate(peak):
        line = image[(*peak[:axis], slice(None), *peak[axis + 1 :])]
        for side in (line[at:], line[at::-1]):
            first = int(np.argmax(side < half))
            if not first:
                return np.zeros(image.ndim)
            widths[axis] += first - (half - side[first]) / (side[first - 1] - side[first])
    return widths


def _is_isolated(height: float, neighbours: list[tuple[Values, float]], crowded: bool) -> bool:
    distances = ((np.linalg.norm(offset), other / height) for offset, other in neighbours)
    if crowded:
        return not any(far < _ISOLATION and ratio > 0.1 * far for far, ratio in distances)
    return not any(
        (far < _ISOLATION and ratio > 0.02) or (far < _REACH + 1 and ratio > 3)
        for far, ratio in distances
    )


def _radii(reach: Values, fwhm: Values, centre: Values | float = 0.0) -> Values:
    """Each pixel's distance from ``centre``, in widths."""
    axes = np.ogrid[tuple(slice(-far, far + 1) for far in reach)]
    parts = zip(axes, fwhm, np.broadcast_to(centre, len(fwhm)), strict=True)
    return np.sqrt(sum((axis / width - at) ** 2 for axis, width, at in parts))


@dataclass(frozen=True)
class _Stamp:
    """One star, centred, less its sky, over the light in its core. NaN where it is hidden."""

    values: Values
    noise: float


def _stamp(
    image: Values,
    unusable: Mask,
    peak: Values,
    reach: Values,
    fwhm: Values,
    neighbours: list[tuple[Values, float]],
) -> _Stamp:
    lines = [np.arange(at - far, at + far + 1) for at, far in zip(peak, reach, strict=True)]
    within = [line.clip(0, side - 1) for line, side in zip(lines, image.shape, strict=True)]
    values, hidden = image[np.ix_(*within)].astype(float), unusable[np.ix_(*within)]
    for past_the_edge in np.ix_(*(a - b for a, b in zip(lines, within, strict=True))):
        hidden |= past_the_edge != 0
    radii = _radii(reach, fwhm)
    for offset, height in neighbours:
        hidden |= (_radii(reach, fwhm, offset) < 0.6 + 0.6 * math.log10(height)) & (radii > 1.5)
    outer = values[(radii >= np.quantile(radii[~hidden], 0.6)) & ~hidden]
    sky = np.median(outer)
    values -= sky
    offsets = np.indices(values.shape).reshape(image.ndim, -1) - reach[:, None]
    centre = np.zeros(image.ndim)
    for _ in range(8):
        light = (values * np.exp(-2 * _radii(reach, fwhm, centre / fwhm) ** 2)).ravel()
        centre = np.clip(offsets @ light / max(light.sum(), 1e-20), -fwhm / 2, fwhm / 2)
    values = ndimage.shift(values, -centre, order=5, mode="nearest")
    flux = max(values[radii < 1].sum(), 1e-20)
    noise = _MAD * np.median(np.abs(outer - sky)) or outer.std()
    return _Stamp(np.where(hidden, np.nan, values / flux), max(noise / flux, 1e-7))


def _averaged(stamps: list[_Stamp]) -> tuple[Values, Values]:
    """The mean and its error. Bright stars count for more, and what one alone shows is dropped."""
    values = np.ma.masked_invalid(np.array([stamp.values for stamp in stamps]))
    noise = np.array([stamp.noise for stamp in stamps]).reshape(-1, *[1] * (values.ndim - 1))
    mean = np.ma.median(values[: max(5, len(values) // 2)], axis=0).filled(0)
    for _ in range(3):
        variances = noise**2 + (_SHAPE_ERROR * mean) ** 2
        outlyingness = np.maximum((values - mean).filled(np.inf) ** 2 / variances / 9, 1)
        weights = 1 / variances / outlyingness**2
        total = weights.sum(axis=0) + 1e-20
        mean = (weights * values.filled(0)).sum(axis=0) / total
    return mean, 1 / np.sqrt((~np.ma.getmaskarray(values) / noise**2).sum(axis=0) + 1e-20)


def _cleaned(mean: Values, error: Values, radii: Values) -> Kernel:
    """The mean where it stands clear of its noise, and beyond that a wing that falls as r^-4.

    Fitting the wing also gives back what was taken for sky.
    """
    outer = radii > 2
    wing = np.zeros_like(mean)
    if outer.sum() > 16:
        shapes = np.stack([radii[outer] ** -4.0, np.ones(outer.sum())], axis=1)
        fit = np.linalg.lstsq(shapes / error[outer, None], (mean / error)[outer], rcond=None)
        height, sky = fit[0]
        if height > 0:
            mean, wing = mean - sky, height * np.maximum(radii, 2) ** -4.0
    clear = ndimage.uniform_filter(mean, 3) > 3 * error / 3 ** (mean.ndim / 2)
    clear = ndimage.binary_propagation(radii < 1, mask=clear | (radii < 1))
    return np.asarray(np.where(clear, np.maximum(mean, 0), wing) * (radii <= _REACH + 0.5))
