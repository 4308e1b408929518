"""What the restoration networks are told besides the damage: a few numbers and two planes.

Training and inference share these definitions, so changing one needs a new weight format.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redve_cli.engine.colours import OPPONENT, to_opponent
from redve_cli.likelihoods.damage import OCTAVE_SHARES
from redve_cli.likelihoods.quantisation import BLOCK, PERIOD, Quantisation

Floats = NDArray[np.float32]

#: The lengths of ``Damage.encoded()`` and of ``known()``, and the planes that a network sees.
ESTIMATED, KNOWN, PLANES = 11, 6, 5
#: A video's network also sees the last result and the next frame, as three planes each.
NEIGHBOURS = 2
_NEIGHBOUR_ODDS = 0.1  # where the network's output for it is 0


def known(grey: bool, jpeg: Quantisation | None) -> Floats:
    """What need not be estimated, as ``KNOWN`` numbers."""
    if jpeg is None:
        return np.array([grey, 0, 0, 0, 0, 0], np.float32)
    steps = np.log1p(np.array([jpeg.step, jpeg.middle_step / 3.5, jpeg.chroma_step / 1.8]) / 2)
    return np.array([grey, 1, *steps, np.log2(np.prod(jpeg.subsampling)) / 2], np.float32)


def network_input(image: Floats, jpeg: Quantisation | None) -> Floats:
    """(1 or 3, H, W) grey levels as (5, H, W): opponent colours, brightness, and JPEG's grid.

    The grid's origin is taken to be the first pixel.
    """
    planes = np.zeros((PLANES, *image.shape[1:]), np.float32)
    if len(image) == 3:
        np.matmul(OPPONENT, image.reshape(3, -1), out=planes[:3].reshape(3, -1))
    else:
        planes[0] = image[0]
    np.multiply(planes[0], np.float32(1 / (64 * np.sqrt(len(image)))), out=planes[3])
    planes[3] -= 2
    if jpeg is not None:
        down, across = map(_block_phase, image.shape[1:], jpeg.subsampling)
        np.add.outer(down, across, out=planes[4])
    return planes


def neighbour_planes(image: Floats, neighbours: Sequence[Floats]) -> Floats:
    """How each differs from the (1 or 3, H, W) image, as three planes of opponent colours."""
    return np.concatenate([to_opponent(one - image) for one in neighbours])


def fused(change: Any, odds: Any, differences: Any) -> Any:
    """The weighted mean of a (..., C, H, W) change and each neighbour's C planes of differences.

    ``odds`` has a plane for each neighbour. These may be arrays or tensors.
    """
    channels, total = change.shape[-3], 1
    for number in range(NEIGHBOURS):
        weight = _NEIGHBOUR_ODDS * odds[..., number : number + 1, :, :]
        own = differences[..., number * channels : (number + 1) * channels, :, :]
        change, total = change + weight * own, total + weight
    return change / total


def _block_phase(length: int, subsampling: int) -> Floats:
    """Peaks between blocks, and is the same when a whole number of periods is reversed."""
    angles = 2 * np.pi * (np.arange(length) + 0.5)
    chroma = 0.5 * np.cos(angles / PERIOD) * (subsampling > 1)
    return np.asarray(np.cos(angles / BLOCK) + chroma, np.float32)


def octave_levels(noise: Floats) -> Floats:
    """``Damage.noise`` of (1 or 3, H, W) noise, by Haar's wavelets. H and W divide by 4."""
    planes = np.tensordot(OPPONENT, noise, 1) if len(noise) == 3 else noise
    powers = []
    for _ in range(3):
        powers.append(np.mean(planes * planes, axis=(1, 2)))
        height, width = (side // 2 * 2 for side in planes.shape[1:])
        rows = planes[:, :height:2] + planes[:, 1:height:2]
        planes = (rows[..., :width:2] + rows[..., 1:width:2]) / 4
    octaves = np.stack([powers[0] - powers[1], powers[1] - powers[2], powers[2]], 1).clip(0)
    colour = octaves[1:].mean(axis=0) if len(noise) == 3 else 0 * octaves[0]
    return np.sqrt(np.stack([octaves[0], colour]) / OCTAVE_SHARES, dtype=np.float32)
