"""A fluorescence microscope's PSF, from scalar diffraction (Debye's integral).

The objective is taken to be free of aberrations, and the specimen to match its immersion medium.
"""

import math

import numpy as np
from scipy import signal, special

from redve_cli.operators.kernels import Kernel, disk, normalised

_EXCITATION = 0.92  # of the emission's wavelength: a typical Stokes shift
_MOST_SLICES, _MOST_PIXELS = 64, 96  # on each side of the centre
_RINGS = 6  # Airy radii that are kept in focus


def microscope_psf(
    is_confocal: bool,
    aperture: float,
    wavelength: float,
    index: float,
    voxel: tuple[float, float, float],
    shape: tuple[int, int, int],
) -> Kernel:
    """(depth, h, w), summing to 1, as large as matters in a volume of this (Z, H, W) ``shape``.

    ``wavelength`` and the (z, y, x) ``voxel`` are in micrometres. ``index`` is the immersion
    medium's, and above the ``aperture``. A confocal's pinhole is one Airy unit.
    """
    airy, slope = 0.61 * wavelength / aperture, aperture / math.sqrt(index**2 - aperture**2)
    slices = min(shape[0] - 1, _MOST_SLICES)
    if is_confocal:  # its pinhole shuts out the haze
        slices = min(slices, math.ceil(4 * wavelength * index / aperture**2 / voxel[0]))
    reach = _RINGS * airy + (0 if is_confocal else slices * voxel[0] * slope)
    halves = [
        min(math.ceil(reach / pitch), side // 2, _MOST_PIXELS)
        for pitch, side in zip(voxel[1:], shape[1:], strict=True)
    ]
    # Each pixel is the mean of samples that resolve the rings.
    fine = min(math.ceil(3 * max(voxel[1:]) / airy), 16)
    rows, columns = (
        (np.arange((2 * half + 1) * fine) - (half + 0.5) * fine + 0.5) * pitch / fine
        for half, pitch in zip(halves, voxel[1:], strict=True)
    )
    radii, depths = np.hypot(rows[:, None], columns), np.linspace(0, slices * voxel[0], slices + 1)
    planes = _intensity(radii, depths, aperture, wavelength, index)
    if is_confocal:
        pinhole = disk(min(airy * fine / math.sqrt(voxel[1] * voxel[2]), len(rows)))
        planes = signal.fftconvolve(planes, pinhole[None], "same", (1, 2)).clip(0)
        planes *= _intensity(radii, depths, aperture, _EXCITATION * wavelength, index)
    planes = planes.reshape(len(planes), -1, fine, 2 * halves[1] + 1, fine).mean(axis=(2, 4))
    return normalised(np.concatenate([planes[:0:-1], planes]))


def _intensity(
    radii: Kernel, depths: Kernel, aperture: float, wavelength: float, index: float
) -> Kernel:
    """At each depth, of the integral of ``sqrt(cos t) J0(k r sin t) exp(i k z cos t) sin t``."""
    wavenumber, widest = 2 * np.pi * index / wavelength, math.asin(aperture / index)
    phase = wavenumber * (radii.max() * math.sin(widest) + depths.max() * (1 - math.cos(widest)))
    count = int(np.clip(phase, 32, 2000))
    angles = (np.arange(count) + 0.5) / count * widest
    table = np.linspace(0, radii.max(), 4 * count)
    rings = special.j0(wavenumber * np.outer(np.sin(angles), table))
    waves = np.exp(1j * wavenumber * np.outer(depths, np.cos(angles)))
    profiles = np.abs(waves * np.sqrt(np.cos(angles)) * np.sin(angles) @ rings) ** 2
    return np.array([np.interp(radii, table, profile) for profile in profiles])
