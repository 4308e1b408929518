"""JPEG as a likelihood: each DCT coefficient lay within half a step of the one that was stored."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redve_cli.likelihoods.quantisation import BLOCK, Quantisation

Floats = NDArray[np.float32]

YCBCR = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
_BASIS = fft.dct(np.eye(BLOCK), axis=0, norm="ortho").astype(np.float32)
_DCT = np.kron(_BASIS, _BASIS)


def luma(image: Floats) -> Floats:
    """(1 or 3, H, W) to the (H, W) plane that JPEG codes as Y."""
    return np.tensordot(YCBCR[0], image, 1) if len(image) == 3 else image[0]


def blocks(plane: Floats, origin: tuple[int, int]) -> Floats:
    """A (rows, columns, 8, 8) view of the plane's whole blocks."""
    plane = plane[origin[0] % BLOCK :, origin[1] % BLOCK :]
    rows, columns = (side // BLOCK for side in plane.shape)
    whole = plane[: rows * BLOCK, : columns * BLOCK]
    return whole.reshape(rows, BLOCK, columns, BLOCK).swapaxes(1, 2)


def coefficients(squares: Floats) -> Floats:
    """(..., 8, 8) blocks to (N, 64) DCT coefficients."""
    return squares.reshape(-1, BLOCK * BLOCK) @ _DCT.T


def project(change: Floats, jpeg: Quantisation, width: float, noise: float) -> None:
    """Cut a change to a decoded picture, in place, to what its quantisation of luma allows.

    Each coefficient may move by ``width`` steps, and by what ``noise`` put into it before that.
    This is projection onto the quantisation constraint set (Zakhor, 1992).
    """
    limit = np.where(jpeg.luma > 0, width * jpeg.luma + noise, np.inf).astype(np.float32).ravel()
    squares = blocks(luma(change), jpeg.origin)
    moved = coefficients(squares)
    excess = ((moved - moved.clip(-limit, limit)) @ _DCT).reshape(squares.shape)
    for plane in change:
        blocks(plane, jpeg.origin)[...] -= excess
