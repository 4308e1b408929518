"""The parallel-beam Radon transform, as a sparse matrix."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, sparse

from redve_cli.errors import SettingsError
from redve_cli.operators.linear.base import Array, Fitted, LinearMap
from redve_cli.operators.linear.geometry import rotation_axis

_MOST_ENTRIES = 4 * 10**8


def in_degrees(angles: ArrayLike) -> Array:
    """``angles`` as ``Radon`` takes them."""
    given = np.asarray(angles, float)
    is_whole = given.ndim < 2 and given.size and np.isfinite(given).all()
    if not is_whole or not (given.ndim or 1 <= given <= _MOST_ENTRIES / 1000):
        raise SettingsError("Radon takes a list of angles in degrees, or a count of them.")
    if not given.ndim:
        return np.arange(int(given)) * 180 / int(given)
    return np.degrees(given) if len(given) >= 6 and np.ptp(given) < 6.3 else given


class Radon(LinearMap):
    """From an image to its sinogram of (detectors, views), laid out as scikit-image's ``radon``.

    Rays are integrated by Joseph's method. A volume gives (Z, detectors, views).

    Args:
        angles: Of the views, in degrees; or their count, spread evenly over 180. Six or more that
            span no more than 2 pi are taken as radians.
        shape: The image's (H, W). It turns about the pixel at ``side // 2``.
        detectors: Their count, each a pixel wide. By default they span the diagonal.
        axis: The detector's index on the rotation axis. By default it is ``detectors // 2``, unless
            ``solve`` finds another in the data.
    """

    def __init__(
        self,
        angles: ArrayLike,
        shape: tuple[int, ...],
        detectors: int | None = None,
        axis: float | None = None,
    ) -> None:
        self._degrees, self._axis = in_degrees(angles), axis
        self._image = height, width = int(shape[-2]), int(shape[-1])
        if 2 * len(self._degrees) * height * width > _MOST_ENTRIES:
            raise SettingsError(
                f"{len(self._degrees)} views of {width}x{height} pixels are too many for Radon's "
                "matrix. Give solve a projector of your own."
            )
        count = detectors or math.ceil(math.sqrt(2) * max(height, width))
        self._sinogram = count, len(self._degrees)

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        """In double precision, as its vectors are: SciPy would else convert it in every product."""
        (height, width), count, parts = self._image, self._sinogram[0], []
        rows, columns = (np.indices((height, width)).reshape(2, -1).T - (height // 2, width // 2)).T
        axis = count // 2 if self._axis is None else self._axis
        for angle in np.radians(self._degrees):
            cos, sin = math.cos(angle), math.sin(angle)
            place, reach = axis + columns * cos - rows * sin, max(abs(cos), abs(sin))
            bins = np.floor(place).astype(np.int32) + np.array([[0], [1]], np.int32)
            shares = (1 - np.abs(bins - place) / reach) / reach
            used = (shares > 0) & (bins >= 0) & (bins < count)
            entries = shares[used], (bins[used], np.nonzero(used)[1].astype(np.int32))
            parts.append(sparse.csr_array(entries, (count, height * width)))
        return sparse.vstack(parts, "csr")

    def preconditioner(self, rho: float) -> Callable[[Array], Array] | None:
        """A ramp filter on each view; or None for many views, which depend on each other."""
        detectors, views = self._sinogram
        if views > max(self._image) / 3:
            return None
        # A ray meets itself along its chord, and the other views at low frequencies.
        size = 2 * detectors
        frequencies = np.maximum(fft.rfftfreq(size), 0.5 / detectors)
        own = max(self._image) * np.sinc(frequencies) ** 2
        ramp = 1 / (np.maximum(own, views / (np.pi * frequencies)) + rho)[:, None]
        return lambda y: fft.irfft(ramp * fft.rfft(y, size, -2), size, -2)[..., :detectors, :]

    def fitted_to(self, y: Array) -> Fitted:
        if self._axis is not None or y.shape[-2:] != self._sinogram:
            return Fitted(self, y)
        if (axis := rotation_axis(y, self._degrees)) is None:
            return Fitted(self, y)
        note = f"The rotation axis was found at detector {axis:.1f}. --axis sets another."
        return Fitted(Radon(self._degrees, self._image, self._sinogram[0], axis), y, (note,))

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
