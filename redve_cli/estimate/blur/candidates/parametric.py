"""Parametric kernels: linear motion, defocus disks and ellipses, and Gaussians."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from scipy import ndimage

from redve_cli.estimate.blur.context import Candidate, SearchContext
from redve_cli.estimate.blur.kernel_ops import centroid, extent, framed, kernel_similarity, reach
from redve_cli.estimate.blur.spectrum import PowerSpectrum
from redve_cli.operators import kernels
from redve_cli.operators.kernels import Kernel

T = TypeVar("T")

# Even a sharp photograph falls off like a Gaussian blur of about this variance, in pixels.
_NATURAL_VARIANCE = 0.2
_TROUGHS = 6  # print has troughs of its own, at the width of its strokes
_ROUND, _MOST_ASPECT = 1.2, 1.6
_SIZES = (1, 1.2, 1.4)  # edge-based methods find as little as two thirds of a Gaussian's width
_FILLED = 0.7  # a thin stroke's similarity to the ellipse around it is less than this


def from_spectrum(context: SearchContext) -> list[Candidate]:
    """A linear motion, a disk and a Gaussian, each fitted by the spectrum's likelihood.

    The first two start from troughs of the cepstrum (Cannon, 1976).
    """
    zoom, spectrum = context.zoom, context.spectrum(context.zoom)
    return [
        Candidate.from_zoom(_fit_motion(spectrum), zoom, "motion"),
        Candidate.from_zoom(_fit_disk(spectrum), zoom, "disk", "disk"),
        Candidate.from_zoom(_fit_gaussian(spectrum), zoom, "gaussian", "gaussian"),
    ]


def lens_shapes(context: SearchContext) -> list[Candidate]:
    """Uniform ellipses and Gaussians with the best free-form kernel's moments, if that is filled.

    Off the axis an aperture is elliptical, so no disk fits its zeros, and a code's modules hide
    the falloff of a wide Gaussian. A free-form kernel finds the outline, but fills it with ripples.
    """
    best = next((one.kernel for one in context.ranked if one.family == "shake"), None)
    if best is None:
        return []
    found = [Candidate(ellipse_like(best, size), "disk", "ellipse") for size in (0.88, 1.0)]
    found += [Candidate(gaussian_like(best, size), "gaussian", "moments") for size in _SIZES]
    return [one for one in found if kernel_similarity(one.kernel, best) >= _FILLED]


def resized(context: SearchContext) -> list[Candidate]:
    """The best kernel a little narrower and wider, if it is a Gaussian: no zeros fix its width."""
    best = context.ranked[0]
    sizes = (0.92, 1.08) if best.family == "gaussian" else ()
    return [Candidate(gaussian_like(best.kernel, size), "gaussian", "moments") for size in sizes]


def is_aperture(kernel: Kernel, disk: Kernel) -> bool:
    """Whether a free-form kernel is this disk after all. Small kernels all look alike."""
    return extent(disk) >= 16 and kernel_similarity(kernel, disk) > 0.93


def _fit_disk(spectrum: PowerSpectrum) -> Kernel:
    """The zeros of a disk are rings, and its cepstrum has a trough at its diameter."""
    cepstrum = spectrum.cepstrum()
    distance = np.hypot(*(np.indices(cepstrum.shape) - spectrum.size // 2))
    diameters = np.arange(6, 0.4 * spectrum.size, dtype=int)
    rings = ndimage.mean(cepstrum, np.round(distance).astype(int), diameters)
    troughs = diameters[np.argsort(rings * diameters)[:2]]
    # Small disks have too few zeros for the cepstrum, so they are all tried.
    radii = [1.2, 1.5, 1.8, 2.2, 2.6, 3.0, 3.4, *(troughs / 2), *(troughs / 2 + 0.4)]
    return kernels.disk(refined_radius(spectrum, _likeliest(spectrum, kernels.disk, radii)))


def refined_radius(spectrum: PowerSpectrum, radius: float) -> float:
    """The likeliest disk near this one."""
    for step in (0.15, 0.06):
        radius = _likeliest(spectrum, kernels.disk, radius + step * np.arange(-1, 2))
    return radius


def _fit_motion(spectrum: PowerSpectrum) -> Kernel:
    """Linear motion leaves a trough in the cepstrum at its length and direction."""
    cepstrum = ndimage.gaussian_filter(spectrum.cepstrum(), 0.5)
    rows, columns = np.indices(cepstrum.shape) - spectrum.size // 2
    distance = np.hypot(rows, columns)
    depth = np.where((distance >= 4) & (distance < 0.45 * spectrum.size), cepstrum, np.inf)
    depth *= np.sqrt(distance + 1)
    depth[(depth > ndimage.minimum_filter(depth, 3)) | (rows > 0)] = np.inf
    troughs = np.argsort(depth, axis=None)[:_TROUGHS]
    end = _likeliest(spectrum, line, columns.flat[troughs] - 1j * rows.flat[troughs])
    return line(refined_line(spectrum, end))


def line(end: complex) -> Kernel:
    """Linear motion by this vector, whose imaginary part points up."""
    return kernels.motion(abs(end), math.degrees(math.atan2(end.imag, end.real)))


def refined_line(spectrum: PowerSpectrum, end: complex) -> complex:
    """The likeliest ``line`` near this one."""
    for step in (1.0, 0.5, 0.25):
        end = _likeliest(spectrum, line, end + step * np.array([0, 1, -1, 1j, -1j]))
    return end


def _fit_gaussian(spectrum: PowerSpectrum) -> Kernel:
    """The blur that accounts for the falloff beyond a sharp photograph's."""
    variances, axes = np.linalg.eigh(spectrum.unblurred.covariance)
    across, along = np.sqrt(np.maximum(variances - _NATURAL_VARIANCE, 0.05))
    row, column = axes[:, 1]
    return kernels.elliptical_gaussian(along, across, math.degrees(math.atan2(-row, column)))


def _moments(kernel: Kernel) -> tuple[Kernel, Kernel]:
    """Its deviations along its two axes, the smaller first, and those axes as columns."""
    places = np.indices(kernel.shape).reshape(2, -1).T - np.add(reach(kernel), centroid(kernel))
    variances, axes = np.linalg.eigh(places.T * kernel.ravel() @ places)
    return np.sqrt(np.maximum(variances, 0.25)), axes


def gaussian_like(kernel: Kernel, size: float) -> Kernel:
    """The Gaussian with ``size`` times the kernel's deviations. A nearly round one is round."""
    (across, along), axes = _moments(kernel)
    mean, aspect = math.sqrt(across * along), min(along / across, _MOST_ASPECT)
    stretch, (row, column) = math.sqrt(aspect) if aspect > _ROUND else 1, axes[:, 1]
    angle = math.degrees(math.atan2(-row, column))
    return framed(kernels.elliptical_gaussian(size * mean * stretch, size * mean / stretch, angle))


def ellipse_like(kernel: Kernel, size: float) -> Kernel:
    """A uniform disk of radius r has a deviation of r / 2. Depth and colour soften its rim."""
    deviations, axes = _moments(kernel)
    radii = 2 * size * deviations
    radius, aspect = math.sqrt(radii.prod()), min(radii[1] / radii[0], _MOST_ASPECT)
    half, rim = math.ceil(1.5 * radius + 1), max(0.24 * radius, 1)
    grid = np.moveaxis(np.indices((2 * half + 1,) * 2) - half, 0, -1) @ axes
    distance = np.linalg.norm(grid * aspect ** np.array([0.5, -0.5]), axis=-1)
    return framed(kernels.normalised(np.clip(0.5 + (radius - distance) / rim, 0, 1)))


def _likeliest(spectrum: PowerSpectrum, shape: Callable[[T], Kernel], values: Iterable[T]) -> T:
    return min(values, key=lambda value: spectrum.fit(shape(value)).cost)
