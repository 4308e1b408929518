"""What the diagnosis network is shown: high-passed pixels, and each 8x8 block's cosine spectrum.

Training and inference share these definitions, so changing one needs new weights.
"""

from typing import Any

import numpy as np

from redve_cli.denoisers.conditioning import known
from redve_cli.engine.colours import to_opponent
from redve_cli.estimate.sampling import Array
from redve_cli.likelihoods.jpeg import blocks, coefficients
from redve_cli.likelihoods.quantisation import BLOCK, PERIOD, Quantisation


def _bands(*groups: int) -> Array:
    """(64, bands): the mean over each unordered pair of groups of frequencies, but for DC."""
    low, high = np.minimum.outer(groups, groups), np.maximum.outer(groups, groups)
    labels = (BLOCK * low + high).ravel()
    members = labels[:, None] == np.unique(labels)[1:]
    return np.asarray(members / members.sum(axis=0), np.float32)


_NARROW, _WIDE = _bands(0, 1, 2, 3, 3, 4, 4, 5), _bands(0, 1, 2, 2, 3, 3, 3, 3)


def on_grid(image: Array, origin: tuple[int, int]) -> Array:
    """(C, H, W) cropped to whole periods of a JPEG grid with this origin, or padded to one."""
    for axis, first in enumerate(origin, 1):
        side = image.shape[axis]
        kept = np.arange(first, side - (side - first) % PERIOD)
        if not len(kept):
            kept = np.pad(np.arange(side), (0, -side % PERIOD), "symmetric")
        image = image.take(kept, axis)
    return image


def pixel_features(image: Array) -> Array:
    """(4, H, W) of (1 or 3, H, W) grey levels: compressed detail in opponent colours, and tone."""
    planes = to_opponent(image)
    smooth = np.pad(planes, ((0, 0), (2, 2), (2, 2)), "symmetric")
    for _ in range(2):
        smooth = smooth[:, :-2] + smooth[:, 1:-1] + smooth[:, 2:]
        smooth = smooth[..., :-2] + smooth[..., 1:-1] + smooth[..., 2:]
    detail = np.arcsinh((planes - smooth / 81) / 2) / np.float32(1.5)
    return np.concatenate([detail, image.mean(axis=0, keepdims=True) / 64 - 2])


def _log_powers(planes: Array, luma_bands: Array) -> Array:
    """(rows, columns, bands), for brightness and then for colour."""
    squares = np.stack([blocks(plane, (0, 0)) for plane in planes])
    power = coefficients(squares).reshape(3, *squares.shape[1:3], -1) ** 2
    powers = power[0] @ luma_bands, (power[1] + power[2]) @ _WIDE / 2
    return np.log(np.concatenate(powers, axis=-1) + np.float32(0.1)) / 3 - 0.7


def block_features(image: Array) -> Array:
    """(rows, columns, features) of an image that is ``on_grid``.

    They are each block's spectrum, that of its surroundings at half size, and its tone.
    """
    planes = to_opponent(image)
    rows = planes[:, ::2] + planes[:, 1::2]
    halved: Any = (rows[..., ::2] + rows[..., 1::2]) / 2
    coarse = _log_powers(halved, _WIDE).repeat(2, 0).repeat(2, 1)
    tones = (
        image.mean(axis=0) / 64 - 2,
        np.ptp(image, axis=0) / 64,
        ((image <= 0) | (image >= 255)).mean(axis=0, dtype=np.float32) * 2,
        np.float32(2) * (np.diff(planes[0], axis=1, prepend=np.float32(np.nan)) == 0),
    )
    means = np.stack([blocks(one, (0, 0)).mean(axis=(2, 3)) for one in tones], axis=-1)
    return np.concatenate([_log_powers(planes, _NARROW), coarse, means.clip(-4, 4)], axis=-1)


def file_features(grey: bool, jpeg: Quantisation | None, is_small: bool, pixels: int) -> Array:
    """What the file tells. A picture that ``is_small`` is to be enlarged."""
    size = np.log(np.clip(pixels, 48**2, 256**2) / 128**2) / 2
    return np.append(known(grey, jpeg), [is_small, size]).astype(np.float32)
