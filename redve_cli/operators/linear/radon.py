"""The parallel-beam Radon transform, as a sparse matrix."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from redve_cli.errors import SettingsError
from redve_cli.operators.linear.base import Array, LinearMap

_MOST_ENTRIES = 4 * 10**8


class Radon(LinearMap):
    """From an image to its sinogram of (detectors, views), laid out as scikit-image's ``radon``.

    Rays are integrated by Joseph's method. A volume gives (Z, detectors, views).

    Args:
        angles: Of the views, in degrees; or their count, spread evenly over 180.
        shape: The image's (H, W). It turns about the pixel at ``side // 2``.
        detectors: Their count, each a pixel wide. By default they span the diagonal.
    """

    def __init__(
        self, angles: ArrayLike, shape: tuple[int, ...], detectors: int | None = None
    ) -> None:
        given = np.asarray(angles, float)
        if (
            given.ndim > 1
            or not given.size
            or not np.isfinite(given).all()
            or (not given.ndim and given < 1)
        ):
            raise SettingsError("Radon takes a list of angles in degrees, or a count of them.")
        self._image = height, width = int(shape[-2]), int(shape[-1])
        views = given.size if given.ndim else int(given)
        if 2 * views * height * width > _MOST_ENTRIES:
            raise SettingsError(
                f"{views} views of {width}x{height} pixels are too many for Radon's matrix. "
                "Give solve a projector of your own."
            )
        count = detectors or math.ceil(math.sqrt(2) * max(height, width))
        self._sinogram = count, views
        rows, columns = (np.indices((height, width)).reshape(2, -1).T - (height // 2, width // 2)).T
        parts = []
        for angle in np.radians(given if given.ndim else np.arange(views) * 180 / views):
            cos, sin = math.cos(angle), math.sin(angle)
            place, reach = count // 2 + columns * cos - rows * sin, max(abs(cos), abs(sin))
            bins = np.floor(place).astype(np.int32) + np.array([[0], [1]], np.int32)
            shares = (1 - np.abs(bins - place) / reach) / reach
            used = (shares > 0) & (bins >= 0) & (bins < count)
            entries = (
                shares[used].astype(np.float32),
                (bins[used], np.nonzero(used)[1].astype(np.int32)),
            )
            parts.append(sparse.csr_array(entries, (count, height * width)))
        self._matrix = sparse.vstack(parts, "csr")

    def forward(self, x: Array) -> Array:
        if x.shape[-2:] != self._image:
            raise SettingsError(f"This Radon takes images of shape {self._image}, not {x.shape}.")
        views = (self._matrix @ x.reshape(-1, math.prod(self._image)).T).T
        return np.asarray(views.reshape(*x.shape[:-2], *self._sinogram[::-1]).swapaxes(-1, -2))

    def adjoint(self, y: Array) -> Array:
        if y.shape[-2:] != self._sinogram:
            raise SettingsError(
                f"This Radon gives (detectors, views) of {self._sinogram}, not {y.shape}."
            )
        views = y.swapaxes(-1, -2).reshape(-1, math.prod(self._sinogram))
        return np.asarray((self._matrix.T @ views.T).T.reshape(*y.shape[:-2], *self._image))
