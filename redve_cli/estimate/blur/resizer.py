"""Which filter shrank a thumbnail, by linear discriminant analysis of its DCT spectrum.

A box filter lets fine detail alias, and Lanczos lifts the frequencies just below the limit. Taking
either for bicubic costs up to a third of the gain. ``training/train_resizers.py`` fits the weights.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from redve_cli.estimate.sampling import Array, luma, patches

NAMES = ("bicubic", "lanczos", "box")
WEIGHTS = Path(__file__).with_name("resizers.npy")
_PATCH, _SMALLEST_SIDE = 8, 32
_FLAT = 20.0  # squared grey levels: a patch with less power than this counts for little


def spectrum_shape(image: Array) -> NDArray[np.float64]:
    """The log power at each cosine frequency, with every textured patch counting alike; then 1."""
    power = fft.dctn(luma(patches(image, _PATCH, 6000, pitch=2)), axes=(1, 2), norm="ortho") ** 2
    power[:, 0, 0] = 0
    mean = np.mean(power / (power.mean(axis=(1, 2), keepdims=True) + _FLAT), axis=0)
    logs = np.log((mean + mean.T)[np.triu_indices(_PATCH)][1:] + 1e-6)
    return np.append(logs - logs.mean(), 1.0)


def resizer_probabilities(image: Array) -> dict[str, float]:
    """Each filter's probability for a (C, H, W) image. Too small a one is taken for bicubic."""
    if min(image.shape[1:]) < _SMALLEST_SIDE:
        return {"bicubic": 1.0}
    probabilities = special.softmax(spectrum_shape(image) @ np.load(WEIGHTS))
    return dict(zip(NAMES, probabilities.tolist(), strict=True))
