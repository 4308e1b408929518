"""The diagnosis network: from a picture's pixels and its file to a ``Diagnosis``.

A convolutional encoder and a perceptron describe each 8x8 block, attention pools those over the
picture, and a second perceptron gives the findings (a deep set: Zaheer et al., 2017).
``training/diagnosis_model.py`` is its twin.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from redve_cli.engine.stored import shipped
from redve_cli.estimate.diagnosis.features import (
    block_features,
    file_features,
    on_grid,
    pixel_features,
)
from redve_cli.estimate.diagnosis.findings import Diagnosis
from redve_cli.estimate.diagnosis.noise_map import with_noise_map
from redve_cli.estimate.sampling import Array
from redve_cli.likelihoods.jpeg import blocks
from redve_cli.likelihoods.quantisation import BLOCK, Quantisation

WEIGHTS = Path(__file__).with_name("weights.npz")
POOLS, MOST_ODDS = 20, 7.0
_REACH = 4  # blocks by which the picture wraps around, as it does in training
_CELL = 12  # blocks a side, in the map of the noise
_MOST_BOXED, _FEW = 0.7, 0.01  # shares of the blocks
_LEAST_KURTOSIS = 1.75  # of the gradient: a sine wave's is 1.5, and Gaussian noise's 2


def _outputs(described: Array, file: Array) -> Array:
    """For blocks, as the first perceptron described them."""
    pools = described.reshape(-1, POOLS, described.shape[-1] // POOLS)
    shares = np.exp(MOST_ODDS * np.tanh(pools[..., 0] / MOST_ODDS))
    pooled = np.einsum("bp,bpv->pv", shares / shares.sum(axis=0), pools[..., 1:]).ravel()
    return shipped(WEIGHTS).perceptron("picture", np.concatenate([file, pooled]))


def _outside_boxes(image: Array) -> NDArray[np.bool_]:
    """(rows, columns): the blocks away from areas of one value; or all, if most are near one.

    A box on a photograph says nothing of its noise, but a drawing's fills do.
    """
    is_flat = np.ptp(blocks(image.sum(axis=0), (0, 0)), axis=(2, 3)) == 0
    is_near = ndimage.maximum_filter(ndimage.minimum_filter(is_flat, 3), 5)
    is_drawn = is_near.mean() > _MOST_BOXED or is_flat[~is_near].mean() > _FEW
    return np.asarray(~is_near | is_drawn)


def _has_edges(image: Array) -> bool:
    """Whether its gradients are sparse. If not, as in a sine wave, no blur can show."""
    energy = np.sum(np.square(np.gradient(image.mean(axis=0), axis=(0, 1))), axis=0, dtype=float)
    return bool(np.mean(energy**2) >= _LEAST_KURTOSIS * np.mean(energy) ** 2)


def _by_cell(described: Array, is_grey: bool, jpeg: Quantisation | None) -> Array:
    """(rows, columns, outputs), for squares of about ``_CELL`` blocks a side."""
    down, across = (max(side // _CELL, 1) for side in described.shape[:2])
    file = file_features(is_grey, jpeg, False, (BLOCK * _CELL) ** 2)
    rows = (np.array_split(row, across, 1) for row in np.array_split(described, down))
    return np.array([[_outputs(one, file) for one in row] for row in rows])


def diagnose(image: Array, jpeg: Quantisation | None, is_small: bool = False) -> Diagnosis:
    """One diagnosis for the whole of (1 or 3, H, W) grey levels.

    ``jpeg`` is its quantisation, if that is known. A picture that ``is_small`` is to be enlarged.
    """
    weights, is_grey = shipped(WEIGHTS), len(image) == 1
    aligned = on_grid(image, jpeg.origin if jpeg else (0, 0))
    wrapped = np.pad(pixel_features(aligned), ((0, 0), *[(BLOCK * _REACH,) * 2] * 2), "wrap")
    encoded = weights.network(wrapped)[:, _REACH:-_REACH, _REACH:-_REACH].transpose(1, 2, 0)
    described = weights.perceptron("block", np.dstack([block_features(aligned), encoded]))
    file = file_features(is_grey, jpeg, is_small, image[0].size)
    found, whole = (
        Diagnosis.decoded(_outputs(one, file))
        for one in (described[_outside_boxes(aligned)], described)
    )
    # On a plain ground, a subject's outline may be all that shows it to be sharp.
    found = replace(found, blurs=whole.blurs, blur_spread=whole.blur_spread)
    if not is_small:
        cells = _by_cell(described, is_grey, jpeg)
        found = with_noise_map(found, cells, BLOCK * _CELL, len(image))
    no_blur = {name: float(name == "none") for name in found.blurs}
    return found if _has_edges(aligned) else replace(found, blurs=no_blur)
