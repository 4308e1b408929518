"""A picture's noise, compression, shrinking filter and zoom, from its blocks' cosine spectra.

A perceptron describes each 8x8 block, attention pools those over the picture, and a second
perceptron gives the ``Damage`` (a deep set: Zaheer et al., 2017). ``training/train_damage.py``
trains them.
"""

from functools import cache
from pathlib import Path

import numpy as np

from redve_cli.denoisers.conditioning import known
from redve_cli.engine.colours import OPPONENT
from redve_cli.estimate.sampling import Array
from redve_cli.likelihoods.damage import SIZES, Damage
from redve_cli.likelihoods.jpeg import blocks, coefficients
from redve_cli.likelihoods.quantisation import BLOCK, PERIOD, Quantisation

WEIGHTS = Path(__file__).with_name("damage.npz")
POOLS, MOST_ODDS = 8, 7.0
_REGION, _NOISIER = 16, 0.7  # blocks a side, and a quantile


def _bands(*groups: int) -> Array:
    """(64, bands): the mean over each unordered pair of groups of frequencies, but for DC."""
    low, high = np.minimum.outer(groups, groups), np.maximum.outer(groups, groups)
    labels = (BLOCK * low + high).ravel()
    members = labels[:, None] == np.unique(labels)[1:]
    return np.asarray(members / members.sum(axis=0), np.float32)


_NARROW, _WIDE = _bands(0, 1, 2, 3, 3, 4, 4, 5), _bands(0, 1, 2, 2, 3, 3, 3, 3)


def _log_powers(planes: Array, luma_bands: Array) -> Array:
    """(rows, columns, bands), for brightness and then for colour."""
    squares = np.stack([blocks(plane, (0, 0)) for plane in planes])
    power = coefficients(squares).reshape(3, *squares.shape[1:3], -1) ** 2
    powers = power[0] @ luma_bands, (power[1] + power[2]) @ _WIDE / 2
    return np.log(np.concatenate(powers, axis=-1) + np.float32(0.1)) / 3 - 0.7


def block_features(image: Array, origin: tuple[int, int] = (0, 0)) -> Array:
    """(rows, columns, features) of (1 or 3, H, W) grey levels, on the grid with this ``origin``.

    They are each block's spectrum, that of its surroundings at half size, and its tone.
    """
    for axis, first in enumerate(origin, 1):
        side = image.shape[axis]
        kept = np.arange(first, side - (side - first) % PERIOD)
        if not len(kept):
            kept = np.pad(np.arange(side), (0, -side % PERIOD), "symmetric")
        image = image.take(kept, axis)
    planes = np.tensordot(OPPONENT if len(image) == 3 else np.eye(3, 1, dtype="f"), image, 1)
    rows = planes[:, ::2] + planes[:, 1::2]
    coarse = _log_powers((rows[..., ::2] + rows[..., 1::2]) / 2, _WIDE).repeat(2, 0).repeat(2, 1)
    tones = (
        image.mean(axis=0) / 64 - 2,
        np.ptp(image, axis=0) / 64,
        ((image <= 0) | (image >= 255)).mean(axis=0, dtype=np.float32) * 2,
        np.float32(2) * (np.diff(planes[0], axis=1, prepend=np.float32(np.nan)) == 0),
    )
    means = np.stack([blocks(one, (0, 0)).mean(axis=(2, 3)) for one in tones], axis=-1)
    return np.concatenate([_log_powers(planes, _NARROW), coarse, means.clip(-4, 4)], axis=-1)


def context(image: Array, jpeg: Quantisation | None, is_small: bool) -> Array:
    """What the second perceptron is told besides. A picture that ``is_small`` is to be enlarged."""
    size = np.log(np.clip(image[0].size, 48**2, 256**2) / 128**2) / 2
    return np.append(known(len(image) == 1, jpeg), [is_small, size]).astype(np.float32)


@cache
def _weights() -> dict[str, Array]:
    with np.load(WEIGHTS) as stored:
        return dict(stored)


def _perceptron(name: str, inputs: Array) -> Array:
    weights = _weights()
    for layer in (0, 2, 4):
        inputs = np.maximum(inputs, 0) if layer else inputs
        inputs = inputs @ weights[f"{name}.{layer}.weight"].T + weights[f"{name}.{layer}.bias"]
    return inputs


def _code(described: Array, told: Array) -> Array:
    """``Damage.encoded`` for the blocks that the first perceptron has so described."""
    described = described.reshape(-1, described.shape[-1])
    shares = np.exp(MOST_ODDS * np.tanh(described[:, :POOLS] / MOST_ODDS))
    values = described[:, POOLS:].reshape(len(described), POOLS, -1)
    pooled = np.einsum("bp,bpv->pv", shares / shares.sum(axis=0), values).ravel()
    return _perceptron("picture", np.concatenate([pooled, told]))


def estimate_damage(image: Array, jpeg: Quantisation | None, is_small: bool = False) -> Damage:
    """One description for the whole of (1 or 3, H, W) grey levels.

    A camera's noise varies over the frame. A network can spare a part that is cleaner than it was
    told, but leaves noise that it was not told of, so the noisier regions count too.
    """
    described = _perceptron("block", block_features(image, jpeg.origin if jpeg else (0, 0)))
    code = _code(described, context(image, jpeg, is_small))
    down, across = (max(side // _REGION, 1) for side in described.shape[:2])
    if not is_small and down * across > 1:
        told = context(image[:, : BLOCK * _REGION, : BLOCK * _REGION], jpeg, is_small)
        rows = np.array_split(described, down)
        codes = [_code(one, told) for row in rows for one in np.array_split(row, across, 1)]
        noise = slice(SIZES - 1)
        code[noise] = np.maximum(code, np.quantile(codes, _NOISIER, axis=0))[noise]
    return Damage.decoded(code)
