"""Fitted points, drawn as sources: each with its light, its centre and its width.

A fit to a source a little wider than the PSF piles its light at the rim of the pixels allowed to
it, and one source would pass for four.
"""

import numpy as np
from scipy import ndimage

from redve_cli.operators.planes import Mask, Planes

_PAIR = 0.12  # of its length squared: a source no thicker than this is two points
_LEAST_PAIR = 0.5  # pixels squared
_LEAST_VARIANCE = 0.2  # pixels squared: the samples of a narrower Gaussian lose its centre
_AT_ONCE = 2**21  # values


def rendered(points: Planes, peaks: Mask, width: float) -> Planes:
    """The light nearest to each peak is one source. It is widened by a Gaussian of ``width``."""
    return np.stack([_plane(*pair, width) for pair in zip(points, peaks, strict=True)])


def _plane(points: Planes, peaks: Mask, width: float) -> Planes:
    places = np.argwhere(points > 0)
    if not len(places) or not peaks.any():
        return points
    nearest = ndimage.distance_transform_edt(~peaks, return_distances=False, return_indices=True)
    at = tuple(places.T)
    _, owners = np.unique(
        ndimage.label(peaks)[0][nearest[0][at], nearest[1][at]], return_inverse=True
    )
    light = points[at].astype(float)
    fluxes = np.bincount(owners, light)

    def mean(values: np.ndarray) -> np.ndarray:
        sums = [np.bincount(owners, light * each) for each in values.reshape(len(light), -1).T]
        return (np.transpose(sums) / fluxes[:, None]).reshape(-1, *values.shape[1:])

    centres = mean(places)
    offsets, parts = places - centres[owners], centres % 1
    # A point between pixels is shared among four of them, which is no width of its own.
    spread = mean(offsets[:, :, None] * offsets[:, None]) - (parts * (1 - parts))[:, None] * np.eye(
        2
    )
    variances, axes = np.linalg.eigh(spread)
    thin, long = variances.T
    is_pair = (long > _LEAST_PAIR) & (thin < _PAIR * long)

    image = np.zeros_like(points)
    image[at] = light * is_pair[owners]
    image = ndimage.gaussian_filter(image, width)
    variances = np.maximum(variances.clip(0) + width**2, _LEAST_VARIANCE)
    reaches = np.ceil(3 * np.sqrt(variances[:, 1])).astype(int)
    for reach in np.unique(reaches):
        chosen = np.flatnonzero((reaches == reach) & ~is_pair)
        for some in np.array_split(chosen, len(chosen) * (2 * reach + 1) ** 2 // _AT_ONCE + 1):
            _draw(image, fluxes[some], centres[some], variances[some], axes[some], reach)
    return np.asarray(image)


def _draw(
    image: Planes,
    fluxes: np.ndarray,
    centres: np.ndarray,
    variances: np.ndarray,
    axes: np.ndarray,
    reach: int,
) -> None:
    """Gaussians, sampled about their centres."""
    offsets = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
    pixels = np.rint(centres).astype(int)[:, None] + offsets
    exponents = (((pixels - centres[:, None]) @ axes) ** 2 / variances[:, None]).sum(axis=2) / 2
    stamps = np.exp(exponents.min(axis=1, keepdims=True) - exponents)
    stamps *= (fluxes / stamps.sum(axis=1))[:, None]
    rows, columns = pixels.clip(0, np.subtract(image.shape, 1)).T
    np.add.at(image, (rows, columns), stamps.T.astype(np.float32))
