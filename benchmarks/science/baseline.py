"""scikit-image's Richardson-Lucy, stopped where it is nearest to the truth."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from skimage.restoration import richardson_lucy

from tests.skies import best_richardson_lucy


class Best(NamedTuple):
    score: float
    steps: int
    cpu_seconds: float


def at_its_best(
    counts: np.ndarray,
    psf: np.ndarray,
    score: Callable[[np.ndarray], float],
    most: int,
    mirrored: bool = True,
) -> Best:
    """It takes the scene to be dark past the frame. If it is not, mirroring gains it several dB."""
    _, steps = best_richardson_lucy(counts, psf, score, most, mirrored)
    if steps == most:
        raise SystemExit(f"Richardson-Lucy is still gaining after {most} steps.")
    margins = [side // 2 * mirrored for side in psf.shape]
    padded = np.pad(counts.astype(np.float32), np.transpose([margins] * 2), "symmetric")
    began = time.process_time()
    image = richardson_lucy(padded, psf, steps, clip=False)
    seconds = time.process_time() - began
    inner = tuple(slice(at, at + side) for at, side in zip(margins, counts.shape, strict=True))
    return Best(score(image[inner]), steps, seconds)
