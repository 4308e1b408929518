"""Simulated galaxies, knots and nebulae, among stars: does the result hold peaks that are false?

python -m benchmarks.science.galaxies [COUNT]
"""

import sys

import numpy as np
from scipy import ndimage, signal

import redve_cli
from benchmarks.common import across_cores, print_table
from tests.skies import profile

SIDE = 160


def smooth_light(rng: np.random.Generator, fwhm: float) -> np.ndarray:
    """A spiral with knots of 1.5 to 4 times the PSF's width, on a nebula with filaments."""
    rows, columns = np.indices((SIDE, SIDE)) - rng.uniform(50, 110, (2, 1, 1))
    place = (columns + 1j * rows) * np.exp(1j * rng.uniform(0, np.pi))
    place = place.real + 1j * place.imag / rng.uniform(0.4, 1)
    radius = np.hypot(np.abs(place), 2 * fwhm)
    arms = 1 + 0.7 * np.cos(2 * np.angle(place) + 5 * np.log(radius)) * np.abs(place) / radius
    light = 10 ** rng.uniform(2.5, 4) * np.exp(-radius / rng.uniform(12, 30)) * arms
    for row, column in rng.normal(0, 25, (25, 2)):
        width = fwhm * rng.uniform(1.5, 4)
        light += (
            10 ** rng.uniform(1.5, 3.3) * width**2 * profile(rows - row, columns - column, width)
        )
    cloud = ndimage.gaussian_filter(rng.normal(size=light.shape), 3 * fwhm)
    return light + 10 ** rng.uniform(1, 2.8) * np.exp(-((cloud / cloud.std()) ** 2) * 3)


def highest_false_peak(seed: int) -> float:
    """Over the 5x5 median, less the truth's own, in deviations of the noise, away from stars."""
    rng, (rows, columns) = np.random.default_rng([31, seed]), np.indices((SIDE, SIDE))
    fwhm, beta, sky = rng.uniform(2.5, 4.5), rng.choice([None, 3.5]), 10 ** rng.uniform(1.5, 3)
    truth, psf = sky + smooth_light(rng, fwhm), profile(*np.ogrid[-15:16, -15:16], fwhm, beta)
    light = signal.fftconvolve(np.pad(truth, 15, "reflect"), psf / psf.sum(), "valid")
    is_far = np.ones(light.shape, bool)
    for row, column in rng.uniform(0, SIDE, (12, 2)):
        light += 10 ** rng.uniform(3.5, 5.5) * profile(rows - row, columns - column, fwhm, beta)
        is_far &= np.hypot(rows - row, columns - column) > 2 * fwhm
    counts = rng.poisson(light).astype(np.float32)
    image = redve_cli.deblur(counts, config="astronomy", psf=psf, jobs=1).image
    found, true = (one - ndimage.median_filter(one, 5) for one in (image, truth))
    return float(((found - true.clip(0)) / np.sqrt(light))[is_far].max())


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 20  # lower seeds guided the design
    peaks = np.array(across_cores(highest_false_peak, range(200, 200 + count)))
    row = [len(peaks), int(np.sum(peaks > 5)), float(np.median(peaks)), float(peaks.max())]
    print_table("The highest false peak", ["Fields", "Over 5 sigma", "Median", "Highest"], [row])
