"""Blurs with a formula, fitted to the spectrum: defocus, a straight streak, lens softness."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from scipy import ndimage

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.spectrum import Spectrum, Values
from redve_cli.operators import kernels
from redve_cli.operators.kernels import Kernel

T = TypeVar("T")

# Even a sharp photograph falls off like a Gaussian blur of about this variance, in pixels.
_NATURAL_SOFTNESS = 0.2
_TROUGHS = 6  # print has troughs of its own, at the width of its strokes


def propose(case: Case) -> list[Candidate]:
    zoom, spectrum = case.zoom, case.spectrum(case.zoom)
    gaussian = gaussian_for(spectrum.unblurred.softness)
    return [
        Candidate.found(fit_streak(spectrum), zoom, "streak"),
        Candidate.found(fit_disk(spectrum), zoom, "disk", "disk"),
        Candidate.found(gaussian, zoom, "gaussian", "gaussian"),
    ]


def fit_disk(spectrum: Spectrum) -> Kernel:
    """The dips of a disk are rings, and its cepstrum has a trough at its diameter."""
    cepstrum = spectrum.cepstrum()
    distance = np.hypot(*(np.indices(cepstrum.shape) - spectrum.size // 2))
    diameters = np.arange(6, 0.4 * spectrum.size, dtype=int)
    rings = ndimage.mean(cepstrum, np.round(distance).astype(int), diameters)
    troughs = diameters[np.argsort(rings * diameters)[:2]]
    # Small disks have too few dips for the cepstrum, so they are all tried.
    radii = [1.2, 1.5, 1.8, 2.2, 2.6, 3.0, 3.4, *(troughs / 2), *(troughs / 2 + 0.4)]
    radius = _likeliest(spectrum, kernels.disk, radii)
    for step in (0.15, 0.06):
        radius = _likeliest(spectrum, kernels.disk, radius + step * np.arange(-1, 2))
    return kernels.disk(radius)


def fit_streak(spectrum: Spectrum) -> Kernel:
    """Steady motion leaves a trough in the cepstrum at its length and direction."""
    cepstrum = ndimage.gaussian_filter(spectrum.cepstrum(), 0.5)
    rows, columns = np.indices(cepstrum.shape) - spectrum.size // 2
    distance = np.hypot(rows, columns)
    depth = np.where((distance >= 4) & (distance < 0.45 * spectrum.size), cepstrum, np.inf)
    depth *= np.sqrt(distance + 1)
    depth[(depth > ndimage.minimum_filter(depth, 3)) | (rows > 0)] = np.inf
    troughs = np.argsort(depth, axis=None)[:_TROUGHS]

    def streak(end: complex) -> Kernel:
        return kernels.motion(abs(end), math.degrees(math.atan2(end.imag, end.real)))

    end = _likeliest(spectrum, streak, columns.flat[troughs] - 1j * rows.flat[troughs])
    for step in (1.0, 0.5, 0.25):
        end = _likeliest(spectrum, streak, end + step * np.array([0, 1, -1, 1j, -1j]))
    return streak(end)


def gaussian_for(softness: Values) -> Kernel:
    """The blur that accounts for the softness beyond a sharp photograph's."""
    variances, axes = np.linalg.eigh(softness)
    across, along = np.sqrt(np.maximum(variances - _NATURAL_SOFTNESS, 0.05))
    row, column = axes[:, 1]
    return kernels.elliptical_gaussian(along, across, math.degrees(math.atan2(-row, column)))


def _likeliest(spectrum: Spectrum, shape: Callable[[T], Kernel], values: Iterable[T]) -> T:
    return min(values, key=lambda value: spectrum.explain(shape(value)).cost)
