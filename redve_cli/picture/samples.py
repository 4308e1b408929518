"""Between an array's own numbers and float32 (C, H, W) grey levels, 0 to 255."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redve_cli.denoisers.base import Planes
from redve_cli.errors import ImageError

Pixels = NDArray[Any]

_FLOAT_OVERSHOOT = 2.0  # noise and ringing pass 1.0 a little; counts pass it by far
_DARK = 1 / 8
_SAMPLE, _OUTLIERS = 2**20, 5e-4  # values; and the share at each end, such as hot pixels


def as_pixels(image: Any, name: str = "image") -> Pixels:
    """(H, W, C), with 1 to 4 channels."""
    array = np.asarray(image)
    if array.dtype.kind not in "buif":
        raise ImageError(f"The {name} holds {array.dtype}. Give an array of integers or floats.")
    if array.ndim not in (2, 3) or array.size == 0 or np.atleast_3d(array).shape[2] > 4:
        raise ImageError(
            f"The {name} has shape {array.shape}. Give (height, width) or "
            "(height, width, channels), with 1 to 4 channels."
        )
    return np.atleast_3d(array)


def nominal_white(dtype: np.dtype[Any]) -> float:
    return float(np.iinfo(dtype).max) if dtype.kind in "iu" else 1.0


@dataclass(frozen=True)
class Samples:
    """How one image's numbers map to the grey levels that the denoisers are made for.

    ``black`` becomes 0, and ``white`` more than that 255. ``gain`` is how much that raises a dark
    or flat image's contrast, and so its noise. ``bounded`` data cannot go below black or above
    white.
    """

    dtype: np.dtype[Any]
    white: float
    gain: float
    bounded: bool
    black: float = 0.0

    @classmethod
    def of(cls, pixels: Pixels) -> "Samples":
        dtype, white = pixels.dtype, nominal_white(pixels.dtype)
        if dtype.itemsize == 1 and dtype.kind != "i":
            return cls(dtype, white, 1.0, True)
        finite = np.isfinite(pixels) if dtype.kind == "f" else True
        low, high = (
            float(pixels.min(where=finite, initial=0)),
            float(pixels.max(where=finite, initial=0)),
        )
        peak = max(high, -low)
        # Wide and signed integers are counts, or 8-bit values in NumPy's default type.
        if dtype.kind == "i" or (dtype.kind == "u" and dtype.itemsize > 2):
            return cls(dtype, max(peak, 255) if dtype.itemsize > 1 else white, 1.0, False)
        if peak > _FLOAT_OVERSHOOT * white:
            return cls(dtype, peak, 1.0, False)
        if 0 < peak < _DARK * white:
            return cls(dtype, peak, white / peak, False)
        return cls(dtype, white, 1.0, low >= 0 and high <= white)

    def standard(self, pixels: Pixels) -> "Samples":
        """With the picture's own range as black and white, unless it is on its type's scale.

        An offset or a change of units then makes no difference to its grey levels.
        """
        if self.dtype.itemsize == 1 and self.bounded:
            return self
        stride = math.ceil(math.sqrt(pixels.size / _SAMPLE))
        values = pixels[::stride, ::stride].astype(float)
        if not (values := values[np.isfinite(values)]).size:
            return self
        low, high = np.quantile(values, [_OUTLIERS, 1 - _OUTLIERS]).tolist()
        is_nominal = self.gain == 1 and self.white in (255, nominal_white(self.dtype))
        if high == low or (is_nominal and high - low >= _DARK * self.white > -low / 4):
            return self
        return Samples(self.dtype, high - low, self.gain * self.white / (high - low), False, low)

    @property
    def step(self) -> float:
        """The distance between neighbouring values, in grey levels."""
        return 0.0 if self.dtype.kind == "f" else 255 / self.white

    def in_floats(self) -> "Samples":
        """On the same scale, but not rounded."""
        return self if self.dtype.kind == "f" else replace(self, dtype=np.dtype(np.float32))

    def planes(self, pixels: Pixels) -> Planes:
        planes = np.empty((pixels.shape[2], *pixels.shape[:2]), np.float32)
        exact = np.float32 if pixels.itemsize <= 2 else np.float64
        pixels = np.subtract(pixels, self.black, dtype=exact) if self.black else pixels
        return np.multiply(pixels.transpose(2, 0, 1), exact(255 / self.white), out=planes)

    def pixels(self, planes: Planes) -> Pixels:
        exact = np.float32 if self.dtype.itemsize <= 2 else np.float64
        values = planes.transpose(1, 2, 0) * exact(self.white / 255)
        values += exact(self.black)
        if self.dtype.kind == "b":
            return np.ascontiguousarray(values > 0.5)
        if self.dtype.kind == "f":
            most = float(np.finfo(self.dtype).max)
            low, high = (0.0, self.white) if self.bounded else (-most, most)
            return values.clip(low, high).astype(self.dtype, order="C")
        limits = np.iinfo(self.dtype)
        # The largest 64-bit integers have no float; the next one down keeps the cast in range.
        top = np.nextafter(float(limits.max), 0) if self.dtype.itemsize == 8 else limits.max
        return np.rint(values, out=values).clip(limits.min, top).astype(self.dtype, order="C")
