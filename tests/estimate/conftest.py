import numpy as np
import pytest
from scipy import ndimage, signal


@pytest.fixture(scope="session")
def leaves():
    """Makes a scene of overlapping discs, whose edges and spectrum are like a photograph's."""

    def make(side=176, seed=0, channels=1):
        rng = np.random.default_rng(seed)
        fine = np.full((channels, 2 * side, 2 * side), 128, np.float32)
        rows, columns = np.ogrid[: 2 * side, : 2 * side]
        for radius in np.sort(8 / np.sqrt(rng.uniform(0.008, 1, side**2 // 100)))[::-1]:
            row, column = rng.uniform(0, 2 * side, 2)
            inside = (rows - row) ** 2 + (columns - column) ** 2 < radius**2
            fine[:, inside] = rng.uniform(40, 210) + rng.uniform(-15, 15, (channels, 1))
        return ndimage.uniform_filter(fine, (1, 2, 2))[:, 1::2, 1::2]

    return make


@pytest.fixture(scope="session")
def photograph():
    """Blurs a scene that goes on past the frame, adds noise, and rounds to 8 bits."""

    def take(scene, kernel, noise):
        blurred = signal.fftconvolve(scene, kernel[None], "valid", axes=(1, 2))
        blurred += noise * np.random.default_rng(1).standard_normal(blurred.shape)
        return blurred.round().clip(0, 255).astype(np.float32)

    return take
