"""Simulated measurements, with a blur that owes nothing to the product's own operators."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal


def profile(rows, columns, fwhm, beta=None):
    """A Gaussian's light, or a Moffat's. It sums to 1 over the whole plane."""
    squared = rows**2 + columns**2
    if beta is None:
        variance = (fwhm / 2.3548) ** 2
        return np.exp(-squared / (2 * variance)) / (2 * np.pi * variance)
    core = fwhm**2 / (4 * (2 ** (1 / beta) - 1))
    return (beta - 1) / (np.pi * core) * (1 + squared / core) ** -beta


@dataclass(frozen=True)
class Field:
    counts: np.ndarray
    psf: np.ndarray
    places: np.ndarray
    fluxes: np.ndarray
    sky: float
    sigma: float
    fwhm: float

    def measure(self, image):
        """Each star's flux over the truth, its peak over the input's, and how far it is out."""
        rows, columns = np.indices(image.shape)
        found = []
        for (row, column), flux in zip(self.places, self.fluxes, strict=True):
            within = np.hypot(rows - row, columns - column) <= 2 * self.fwhm
            light = (image - self.sky) * within
            moved = np.subtract(ndimage.center_of_mass(light), (row, column))
            peak = light.max() / ((self.counts - self.sky) * within).max()
            found.append((light.sum() / flux, peak, np.hypot(*moved)))
        return np.transpose(found)

    def deepest(self, image):
        """In deviations of the sky's noise, below the sky."""
        return (self.sky - image.min()) / self.sigma

    def highest_elsewhere(self, image):
        rows, columns = np.indices(image.shape)
        far = np.min([np.hypot(rows - r, columns - c) for r, c in self.places], 0) > 2 * self.fwhm
        return (image[far].max() - self.sky) / self.sigma


def star_field(side=128, fwhm=4.0, beta=None, sky=200.0, fluxes=(1e4, 1e6), read=0.0, seed=0):
    """Stars on a shaken grid, at any fraction of a pixel, with photon noise."""
    rng, pitch = np.random.default_rng(seed), 7 * fwhm
    line = np.arange(0.6 * pitch, side - 0.4 * pitch, pitch)
    places = np.stack(np.meshgrid(line, line), -1).reshape(-1, 2)
    places += rng.uniform(-fwhm, fwhm, places.shape)
    bright = rng.permutation(np.geomspace(*fluxes, len(places)))
    rows, columns = np.indices((side, side))
    stars = zip(places, bright, strict=True)
    light = sky + sum(f * profile(rows - r, columns - c, fwhm, beta) for (r, c), f in stars)
    counts = rng.poisson(light) + read * rng.standard_normal(light.shape)
    reach = round(fwhm * (5 if beta else 2.5))
    psf = profile(*np.ogrid[-reach : reach + 1, -reach : reach + 1], fwhm, beta)
    sigma = np.sqrt(sky + read**2)
    return Field(counts.astype(np.float32), psf / psf.sum(), places, bright, sky, sigma, fwhm)


def strewn(side, count, fluxes, fwhm=3.5, beta=3.5, seed=0):
    """The light of stars that lie anywhere, on top of each other too."""
    rng, (rows, columns) = np.random.default_rng(seed), np.indices((side, side))
    stars = zip(*rng.uniform(0, side, (2, count)), np.geomspace(*fluxes, count), strict=True)
    return sum(flux * profile(rows - r, columns - c, fwhm, beta) for r, c, flux in stars)


def counted(scene, psf, peak, seed=0):
    """Photons from a scene that goes on past the frame, and the scene in the same units."""
    scene = scene.astype(float) * peak / scene.max()
    padded = np.pad(scene, [(side // 2, side // 2) for side in psf.shape], "symmetric")
    light = signal.fftconvolve(padded, psf, "valid").clip(0)
    return np.random.default_rng(seed).poisson(light).astype(np.uint16), scene


def cone(shape=(15, 15, 15), lateral=1.1, axial=2.0):
    """A microscope's PSF, which widens away from the focus."""
    depth, rows, columns = np.ogrid[tuple(slice(-(n // 2), n - n // 2) for n in shape)]
    variance = lateral**2 * (1 + (depth / (2 * axial)) ** 2)
    psf = np.exp(-(rows**2 + columns**2) / (2 * variance) - (depth / axial) ** 2 / 2) / variance
    return psf / psf.sum()


def cells(shape=(20, 40, 40), seed=0):
    """Balls and shells of several sizes, on a faint ground."""
    rng, grid = np.random.default_rng(seed), np.ogrid[tuple(map(slice, shape))]
    volume = np.full(shape, 0.03, np.float32)
    for count in range(max(int(np.prod(shape)) // 3000, 4)):
        centre, radius = rng.uniform(3, np.array(shape) - 3), rng.uniform(2, 5)
        near = tuple(slice(max(int(at) - 6, 0), int(at) + 7) for at in centre)
        axes = (np.moveaxis(np.moveaxis(a, n, 0)[near[n]], 0, n) for n, a in enumerate(grid))
        far = np.sqrt(sum((axis - at) ** 2 for axis, at in zip(axes, centre, strict=True)))
        inside = (far < radius) & (far > (radius - 1.5) * (count % 2))
        volume[near][inside] = rng.uniform(0.4, 1)
    return volume


def decibels(image, truth):
    return 10 * np.log10(truth.max() ** 2 / np.mean((image - truth) ** 2))


def best_richardson_lucy(counts, psf, score, most=60, mirrored=True):
    """scikit-image's iteration: its best score, and the steps to that.

    The frame is mirrored first, since its zeros past the edge would cost it several dB.
    """
    widths = [(side // 2 * mirrored,) * 2 for side in psf.shape]
    inner = tuple(
        slice(before, before + n) for (before, _), n in zip(widths, counts.shape, strict=True)
    )
    padded, mirror = np.pad(counts.astype(float), widths, "symmetric"), np.flip(psf)
    image, scores = np.full(padded.shape, 0.5), []
    for _ in range(most):
        ratio = padded / (signal.convolve(image, psf, "same") + 1e-12)
        image = image * signal.convolve(ratio, mirror, "same")
        scores.append(score(image[inner]))
        if len(scores) > 1.2 * np.argmax(scores) + 5:
            break
    return max(scores), int(np.argmax(scores)) + 1
