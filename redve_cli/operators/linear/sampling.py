"""Maps that keep some of an image's pixels, colours or frequencies."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from redve_cli.errors import SettingsError
from redve_cli.operators.linear.base import Array, LinearMap, along, image_axes, is_colour


class Mask(LinearMap):
    """Keeps the pixels where ``kept`` is not zero. The data has the image's shape, with zeros."""

    def __init__(self, kept: ArrayLike) -> None:
        self._kept = np.asarray(kept) != 0

    def forward(self, x: Array) -> Array:
        return x * along(self._kept, x.shape)

    def adjoint(self, y: Array) -> Array:
        return self.forward(y)

    def regularised(self, b: Array, rho: float) -> Array:
        return b / (along(self._kept, b.shape) + rho)


class Mosaic(LinearMap):
    """A colour filter array, from (H, W, 3) to (H, W). ``pattern`` reads its 2x2 cell by rows."""

    def __init__(self, pattern: str = "RGGB") -> None:
        letters = pattern.upper() if isinstance(pattern, str) else ""
        if len(letters) != 4 or set(letters) != set("RGB"):
            raise SettingsError(f"A mosaic is four of R, G and B, as in RGGB, not {pattern!r}.")
        self._cell = np.eye(3, dtype=bool)[["RGB".index(one) for one in letters]].reshape(2, 2, 3)

    def _sites(self, shape: tuple[int, ...]) -> Array:
        return np.tile(self._cell, (shape[0] // 2 + 1, shape[1] // 2 + 1, 1))[
            : shape[0], : shape[1]
        ]

    def forward(self, x: Array) -> Array:
        if not is_colour(x.shape):
            raise SettingsError(f"A mosaic takes an image of shape (H, W, 3), not {x.shape}.")
        return np.asarray(np.einsum("hwc,hwc->hw", x, self._sites(x.shape)))

    def adjoint(self, y: Array) -> Array:
        return y[..., None] * self._sites(y.shape)

    def regularised(self, b: Array, rho: float) -> Array:
        return b / (self._sites(b.shape) + rho)


class Fourier(LinearMap):
    """The unitary DFT, where ``mask`` is not zero; the data has zeros elsewhere.

    Args:
        mask: (H, W) or (Z, H, W), in the order of ``numpy.fft``, with zero frequency first.
        coils: Each receiver's complex sensitivity, (coils, ...). The data then has that axis first.
    """

    def __init__(self, mask: ArrayLike, coils: ArrayLike | None = None) -> None:
        self._mask, self._coils = (
            np.asarray(mask) != 0,
            None if coils is None else np.asarray(coils),
        )
        if self._mask.ndim not in (2, 3):
            raise SettingsError(f"Fourier takes a 2-D or 3-D mask, not {self._mask.shape}.")

    def _axes(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return image_axes(shape) if self._mask.ndim == 2 else (-3, -2, -1)

    def forward(self, x: Array) -> Array:
        seen = x if self._coils is None else self._coils * x
        spectrum = fft.fftn(seen, axes=self._axes(seen.shape), norm="ortho")
        return np.asarray(spectrum * along(self._mask, seen.shape))

    def adjoint(self, y: Array) -> Array:
        seen = fft.ifftn(y * along(self._mask, y.shape), axes=self._axes(y.shape), norm="ortho")
        return np.asarray(seen if self._coils is None else (self._coils.conj() * seen).sum(axis=0))

    def regularised(self, b: Array, rho: float) -> Array | None:
        if self._coils is not None:
            return None
        # A real image's spectrum is known at -f wherever it is known at f.
        opposite = np.roll(np.flip(self._mask), 1, tuple(range(self._mask.ndim)))
        gains, axes = along((self._mask * 1.0 + opposite) / 2, b.shape), self._axes(b.shape)
        return np.asarray(fft.ifftn(fft.fftn(b, axes=axes) / (gains + rho), axes=axes).real)
