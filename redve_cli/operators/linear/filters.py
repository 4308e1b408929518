"""Blur and shrinking, with periodic borders."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from redve_cli.errors import SettingsError
from redve_cli.operators import kernels
from redve_cli.operators.blur import wrapped
from redve_cli.operators.linear.base import Array, Fitted, LinearMap, along, image_axes
from redve_cli.operators.linear.sampling import Mask

_STEP = 1.5  # over the largest between neighbouring lines


class Blur(LinearMap):
    """Convolution with a 2-D or 3-D ``kernel``, as it is given, about index ``size // 2``."""

    def __init__(self, kernel: ArrayLike) -> None:
        self._kernel = np.asarray(kernel)
        if self._kernel.ndim not in (2, 3) or self._kernel.dtype.kind not in "buif":
            raise SettingsError("Blur takes its kernel as a real 2-D or 3-D array.")
        self._spectra: dict[tuple[int, ...], Array] = {}

    def _axes(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return image_axes(shape) if self._kernel.ndim == 2 else (0, 1, 2)

    def _spectrum(self, shape: tuple[int, ...]) -> Array:
        if shape not in self._spectra:
            canvas = wrapped(self._kernel.astype(float), [shape[n] for n in self._axes(shape)])
            self._spectra[shape] = along(fft.rfftn(canvas), shape)
        return self._spectra[shape]

    def _filtered(self, x: Array, response: Array) -> Array:
        if np.iscomplexobj(x):
            return self._filtered(x.real, response) + 1j * self._filtered(x.imag, response)
        axes = self._axes(x.shape)
        spectrum = fft.rfftn(x, axes=axes) * response
        return np.asarray(fft.irfftn(spectrum, [x.shape[axis] for axis in axes], axes))

    def forward(self, x: Array) -> Array:
        return self._filtered(x, self._spectrum(x.shape))

    def adjoint(self, y: Array) -> Array:
        return self._filtered(y, self._spectrum(y.shape).conj())

    def fitted_to(self, y: Array) -> Fitted:
        """A periodic blur leaves no step where the picture wraps. Else its borders are left out."""
        if y.ndim < self._kernel.ndim:
            return Fitted(self, y)
        kept = np.ones([y.shape[axis] for axis in self._axes(y.shape)], bool)
        for number, (axis, side) in enumerate(
            zip(self._axes(y.shape), self._kernel.shape, strict=True)
        ):
            lines = np.moveaxis(y, axis, 0)
            steps = np.abs(lines - np.roll(lines, 1, 0)).reshape(len(lines), -1).mean(axis=1)
            if 1 < side < len(lines) // 2 and steps[0] > _STEP * steps[1:].max():
                margin = np.moveaxis(kept, number, 0)
                margin[: side // 2] = margin[-(side // 2) :] = False
        if kept.all():
            return Fitted(self, y)
        note = "The blur does not wrap around, so the data near the borders was left out."
        return Fitted(Mask(kept) @ self, y * along(kept, y.shape), (note,))

    def regularised(self, b: Array, rho: float) -> Array:
        return self._filtered(b, 1 / (np.abs(self._spectrum(b.shape)) ** 2 + rho))


class Shrink(LinearMap):
    """By a whole ``scale``, which must divide the sides.

    ``filter`` is bicubic, lanczos, bilinear or box, as an image editor's. With none, the first
    pixel of each cell is kept.
    """

    def __init__(self, scale: int, filter: str = "bicubic") -> None:
        names = (*kernels.RESIZERS, "box", "none")
        if not isinstance(scale, int | np.integer) or scale < 1 or filter not in names:
            raise SettingsError(f"Shrink takes a whole scale, and a filter of {', '.join(names)}.")
        self._scale, self._first = int(scale), 0 if filter == "none" else (scale - 1) // 2
        if filter in kernels.RESIZERS:
            self._blur = Blur(kernels.resizer(filter, scale, between=scale % 2 == 0))
        else:
            self._blur = Blur(kernels.box(scale if filter == "box" else 1))

    def _kept(self, shape: tuple[int, ...]) -> tuple[slice, ...]:
        return (slice(None),) * image_axes(shape)[0] + (slice(self._first, None, self._scale),) * 2

    def forward(self, x: Array) -> Array:
        if any(x.shape[axis] % self._scale for axis in image_axes(x.shape)):
            raise SettingsError(
                f"Shrink({self._scale}) needs sides that it divides, not {x.shape}."
            )
        return self._blur.forward(x)[self._kept(x.shape)]

    def adjoint(self, y: Array) -> Array:
        axes = image_axes(y.shape)
        spread = np.zeros(
            [side * self._scale ** (n in axes) for n, side in enumerate(y.shape)], y.dtype
        )
        spread[self._kept(y.shape)] = y
        return self._blur.adjoint(spread)
