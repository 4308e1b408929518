"""Maps that keep some of an image's pixels, colours or frequencies."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from redve_cli.errors import SettingsError
from redve_cli.operators.linear.base import Array, Fitted, LinearMap, along, image_axes, is_colour
from redve_cli.operators.linear.coils import coil_maps

_ASYMMETRY = 0.2  # of a spectrum's norm: more than noise leaves in that of a real image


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
        mask: (H, W) or (Z, H, W), in the data's order. ``solve`` finds whether that is the order of
            ``numpy.fft`` or is centred, as scanners keep it.
        coils: Each receiver's complex sensitivity, (coils, ...). The data then has that axis first.
            ``solve`` finds them from the data, if that has the axis and they are not given.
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
        opposite = _opposite(self._mask, tuple(range(self._mask.ndim)))
        gains, axes = along((self._mask * 1.0 + opposite) / 2, b.shape), self._axes(b.shape)
        return np.asarray(fft.ifftn(fft.fftn(b, axes=axes) / (gains + rho), axes=axes).real)

    def fitted_to(self, y: Array) -> Fitted:
        """Finds the order of the samples, whether the object has a phase, and the coils' maps."""
        if y.ndim < self._mask.ndim or not np.iscomplexobj(y):
            return Fitted(self, y)
        axes, mask, coils = self._axes(y.shape), self._mask, self._coils
        if tuple(y.shape[axis] for axis in axes) != mask.shape:
            return Fitted(self, y)
        peak = np.unravel_index(np.abs(y).argmax(), y.shape)
        if all(0.25 < peak[axis] / y.shape[axis] < 0.75 for axis in axes):
            # The object is centred too, which in FFT order is a ramp in the phase.
            y, mask = fft.ifftshift(y, axes), fft.ifftshift(mask)
            cycles = np.meshgrid(*(fft.fftfreq(n) * (n // 2) for n in mask.shape), indexing="ij")
            y = y * along(np.exp(-2j * np.pi * sum(cycles)), y.shape)
        if coils is None and self._is_of_coils(y):
            note = f"Its first axis was taken for {len(y)} coils, whose maps were estimated."
            return Fitted(Fourier(mask, coil_maps(y, mask)), y, (note,), has_phase=True)
        paired = y * along(mask & _opposite(mask, tuple(range(mask.ndim))), y.shape)
        asymmetry = np.linalg.norm(paired - _opposite(paired, axes).conj())
        has_phase = coils is None and asymmetry > _ASYMMETRY * np.linalg.norm(paired)
        return Fitted(Fourier(mask, coils), y, has_phase=bool(has_phase))

    def _is_of_coils(self, y: Array) -> bool:
        """Whether a stack is one slice seen by several coils, and not several real slices."""
        if y.ndim != 3 or self._mask.ndim != 2 or is_colour(y.shape):
            return False
        centre = y[:, 0, 0]
        return bool(np.linalg.norm(centre.imag) > _ASYMMETRY * np.linalg.norm(centre))


def _opposite(spectrum: Array, axes: tuple[int, ...]) -> Array:
    """The value at -f, for each f in FFT order."""
    return np.roll(np.flip(spectrum, axes), 1, axes)
