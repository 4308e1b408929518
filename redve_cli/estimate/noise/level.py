"""The noise level of one image.

Texture can only add to what is measured, so each measurement here is an upper bound, taken
where the scene is quietest: in flat patches, in colour differences, in the blur's nulls.
"""

import math

import numpy as np
from scipy import fft, ndimage

from redve_cli.denoisers.base import OPPONENT
from redve_cli.estimate.noise.jpeg import quantiser_step
from redve_cli.estimate.sampling import Array, clipped_share, patches
from redve_cli.operators.kernels import Kernel, is_lopsided

_PATCH = 8
_TILE = 48
_FLOOR = 0.1
_MEASURED_KERNEL_ERROR = 1.2
_JPEG_NOISE_PER_STEP = 0.6
_MOST_ERASED_PER_STEP = 2.2  # grain stronger than this many quantiser steps survives JPEG
_UNSEEN_JPEG_NOISE = 0.8
# A camera smooths colour noise more than brightness noise, but seldom by more than this.
_BRIGHTNESS_OVER_COLOUR_NOISE = 1.5

_FREQUENCY = np.add.outer(np.arange(_PATCH), np.arange(_PATCH))
_COARSE, _FINE = (_FREQUENCY > 0) & (_FREQUENCY < 10), _FREQUENCY >= 10


def estimate_noise(
    image: Array,
    *,
    kernel: Kernel | None = None,
    jpeg: bool = False,
    step: float = 1.0,
    care: float = 1.0,
) -> float:
    """The standard deviation, in grey levels, of all that the blur does not explain.

    That includes JPEG's error, a measured kernel's, and rounding to ``step`` (0 for floats).
    ``kernel`` is the blur on this image's own pixel grid; ``jpeg`` says the file was lossy.
    ``care`` is the share of the usual number of patches to measure.
    """
    floor = max(step / math.sqrt(12), _FLOOR)
    if min(image.shape[1:]) < _PATCH:
        return max(floor, _UNSEEN_JPEG_NOISE * jpeg)
    level = white_noise(image, care)
    if kernel is not None and min(image.shape[1:]) >= _TILE:
        level = min(level, _in_nulls(image, kernel, care))
    if kernel is not None:
        floor = max(floor, _kernel_error(image, kernel))
    quantiser = quantiser_step(image)
    if kernel is not None and (jpeg or quantiser):
        level = max(level, _grain_under_jpeg(image, quantiser, care))
    compression = max(_JPEG_NOISE_PER_STEP * quantiser, _UNSEEN_JPEG_NOISE * jpeg)
    return max(math.hypot(level, compression), floor)


def _kernel_error(image: Array, kernel: Kernel) -> float:
    """A lopsided kernel was measured, so it is a little wrong however clean the capture is."""
    if not is_lopsided(kernel):
        return 0.0
    return min(_MEASURED_KERNEL_ERROR, 0.03 * float(patches(image, 1, 4000).std()))


def _opponent(squares: Array) -> Array:
    """Brightness first, then the colour differences if there is any colour."""
    if len(squares) != 3 or np.ptp(squares, axis=0).max() < 1e-3:
        return squares[:1]
    return np.tensordot(OPPONENT, squares, axes=1)


def _least_clipped(squares: Array) -> Array:
    """Clipping hides noise, so keep the squares with none, or else those with least."""
    share = clipped_share(squares)
    return squares[:, share <= np.quantile(share, 0.2)]


def white_noise(image: Array, care: float = 1.0) -> float:
    """The level of the finest grain in the flattest patches; compression is not counted."""
    squares = patches(image, _PATCH, 16000 * care)
    blank = np.ptp(squares, axis=(2, 3)).max(axis=0) == 0
    if blank.all():
        return 0.0
    # Blank areas are a frame around a noisy picture, or the paper of a noiseless drawing.
    # Only in a drawing are neighbouring pixels often equal elsewhere too.
    if blank.mean() > 0.2 and np.mean(np.diff(squares[:, ~blank]) == 0) > 0.4:
        return 0.0
    planes = _opponent(_least_clipped(squares[:, ~blank]))
    power, *colours = (_quietest_power(plane) for plane in planes)
    if colours:
        power = min(power, _BRIGHTNESS_OVER_COLOUR_NOISE**2 * float(np.mean(colours)))
    return math.sqrt(power)


def _quietest_power(squares: Array) -> float:
    """The fine power of the flattest squares.

    They are picked by coarse power, which is independent of white noise's fine power, so the
    picking does not bias the level.
    """
    power = fft.dctn(squares, axes=(1, 2), norm="ortho") ** 2
    coarse, fine = power[:, _COARSE].mean(axis=1), power[:, _FINE].mean(axis=1)
    flattest = np.argsort(coarse)[: max(40, len(coarse) // 20)]
    median_over_mean = (1 - 2 / (9 * int(_FINE.sum()))) ** 3  # of a chi-squared variable
    return float(np.median(fine[flattest])) / median_over_mean


def _grain_under_jpeg(image: Array, quantiser: float, care: float) -> float:
    """JPEG erases the finest grain and that in colour, but keeps the middle frequencies.

    Deblurring magnifies just those. In a sharp picture they would be mostly texture.
    """
    if min(image.shape[1:]) < 4 * _PATCH:
        return 0.0
    squares = _opponent(_least_clipped(patches(image, 2 * _PATCH, 4000 * care)))[0]
    squares = squares[np.ptp(squares, axis=(1, 2)) > 0]
    if not len(squares):
        return 0.0
    power = fft.dctn(squares, axes=(1, 2), norm="ortho") ** 2
    frequency = np.add.outer(*[np.arange(2 * _PATCH)] * 2)
    coarse = np.log1p(power[:, (frequency > 0) & (frequency < 9)]).mean(axis=1)
    flattest = power[np.argsort(coarse)[: max(20, len(coarse) // 10)]]
    middle, fine = (
        math.sqrt(np.median(flattest[:, band].mean(axis=1)))
        for band in ((frequency >= 9) & (frequency < 15), frequency >= 20)
    )
    return min(middle, _MOST_ERASED_PER_STEP * max(quantiser, 1) + fine)


def _in_nulls(image: Array, kernel: Kernel, care: float) -> float:
    """The level at the frequencies where the blur leaves least of the scene."""
    tiles = _opponent(_least_clipped(patches(image, _TILE, 150 * care)))[0]
    tiles = tiles[np.ptp(tiles, axis=(1, 2)) > 0]
    if not len(tiles):
        return math.inf
    taper = np.hanning(_TILE + 2)[1:-1].astype(np.float32)
    window = np.outer(taper, taper) / np.sum(taper**2)
    tiles = tiles - tiles.mean(axis=(1, 2), keepdims=True)
    power = np.abs(fft.fft2(tiles * window)) ** 2

    finer = max(2, math.ceil(max(kernel.shape) / _TILE))
    size = finer * _TILE
    gain = np.abs(fft.fft2(kernel, (size, size))) ** 2
    # The window smears each frequency over its neighbours.
    gain = ndimage.gaussian_filter(gain, 0.6 * finer, mode="wrap")[::finer, ::finer]
    squared = fft.fftfreq(_TILE) ** 2
    scene = (gain + 1e-6) / (np.add.outer(squared, squared) + 1e-9) ** 1.5
    nulls = scene <= np.quantile(scene, 0.08)
    return math.sqrt(np.median(power[:, nulls].mean(axis=1)))
