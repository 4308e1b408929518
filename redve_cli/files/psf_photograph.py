"""Tells a picture from a kernel, since it is easy to name the wrong file."""

import numpy as np

from redve_cli.errors import SettingsError

_SMALLEST_PICTURE = 48
_BLOCKS = 8
_LIT = 0.1  # Of the mean block.
_MOSTLY = 0.7
_SYMMETRIC = 0.85
_FLAT = 0.005


def check_not_a_photograph(kernel: np.ndarray, name: str) -> None:
    """A kernel that lights its whole frame, such as a disk, looks the same upside down.

    A shake does not, but leaves most of its frame dark. A picture is neither.
    """
    if min(kernel.shape) < _SMALLEST_PICTURE:
        return
    down, across = (_block_shares(side) for side in kernel.shape)
    blocks = down @ kernel @ across.T
    blocks /= blocks.mean()
    if np.mean(blocks > _LIT) < _MOSTLY or blocks.std() < _FLAT:
        return
    if np.corrcoef(blocks.ravel(), blocks.ravel()[::-1])[0, 1] < _SYMMETRIC:
        height, width = kernel.shape
        raise SettingsError(
            f"{name} looks like a picture, not a blur: its light fills all of {width}x{height} "
            "pixels. A PSF is the image of one point, on black. Leave out --psf to have the blur "
            "estimated."
        )


def _block_shares(side: int) -> np.ndarray:
    """How much of each pixel falls in each block."""
    edges = np.linspace(0, side, _BLOCKS + 1)[:, None] - np.arange(side)
    return np.diff(edges.clip(0, 1), axis=0)
