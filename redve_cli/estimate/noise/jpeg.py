"""How coarsely an image was compressed, read from its pixels.

JPEG rounds each cosine coefficient of each 8x8 block to a multiple of a step, and decoding
leaves the coefficients near those multiples. So the step survives a conversion to PNG.
"""

import itertools

import numpy as np
from scipy import fft

from redve_cli.estimate.sampling import Array, clipped_share, luma, patches

_BLOCK = 8
_LOW_FREQUENCIES = ((0, 1), (1, 0), (1, 1), (0, 2), (2, 0))
_ZERO = 1.5  # a coefficient under this is only rounding


def quantiser_step(image: Array) -> float:
    """The typical step of the lowest frequencies (5 at quality 80), or 0 if none shows."""
    height, width = image.shape[1:]
    if min(height, width) < 2 * _BLOCK:
        return 0.0
    # Turning a picture upright can move the grid's origin to any corner.
    origins = itertools.product({0, height % _BLOCK}, {0, width % _BLOCK})
    return max(_step_on_grid(image[:, top:, left:]) for top, left in origins)


def _step_on_grid(image: Array) -> float:
    blocks = patches(image, _BLOCK, 1500, pitch=_BLOCK)
    spectra = fft.dctn(luma(blocks)[clipped_share(blocks) == 0], axes=(1, 2), norm="ortho")
    return float(np.median([lattice_step(spectra[:, u, v]) for u, v in _LOW_FREQUENCIES]))


def is_measurable(values: Array) -> bool:
    """Whether enough of them are off zero, which is a multiple of everything."""
    return bool(np.count_nonzero(np.abs(values) > _ZERO) >= 20)


def lattice_step(values: Array, largest: int = 127) -> float:
    """The largest step whose multiples the values keep to."""
    if not is_measurable(values):
        return 0.0
    values = np.abs(values[np.abs(values) > _ZERO])
    steps = np.arange(2, min(largest, 2 * values.max()) + 1, dtype=np.float32)
    phases = values / steps[:, None]
    fit = np.where(phases > 0.5, np.cos(np.float32(2 * np.pi) * phases), 0).mean(axis=1)
    if fit.max() < 0.3 + 2 / np.sqrt(len(values)):
        return 0.0
    return float(steps[fit.argmax()])
