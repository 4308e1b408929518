"""Turn pixels of any depth, channels and size into something a screen can show."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Pixels = NDArray[Any]
Shown = NDArray[np.uint8]
Window = tuple[slice, slice]

# A restoration overshoots white a little; float data past this is on a scale of its own.
_FLOAT_HEADROOM = 2.0
_SEARCH_SIDE = 512


@dataclass(frozen=True)
class Screen:
    """Shows several versions of one image on the same scale of brightness."""

    white: float
    cmyk: bool = False

    @classmethod
    def suiting(cls, image: Pixels, cmyk: bool = False) -> "Screen":
        if image.dtype in (np.uint8, np.uint16):
            return cls(_opaque(image), cmyk)
        peak = float(np.max(image, where=np.isfinite(image), initial=1))
        return cls(1.0 if image.dtype.kind == "f" and peak <= _FLOAT_HEADROOM else peak, cmyk)

    def show(self, image: Pixels, longest_side: int | None = None) -> Shown:
        """8-bit RGB, flattened on white, and shrunk if it is longer than ``longest_side``."""
        planes = _shrunk(image, _step(image, longest_side))
        colour = np.clip(planes / self.white, 0, 1)
        if self.cmyk:
            colour = (1 - colour[..., :3]) * (1 - colour[..., 3:])
        elif planes.shape[2] in (2, 4):
            alpha = np.clip(planes[..., -1:] / _opaque(image), 0, 1)
            colour = 1 - alpha * (1 - colour[..., :-1])
        return np.rint(np.broadcast_to(colour, (*colour.shape[:2], 3)) * 255).astype(np.uint8)


def busiest_window(image: Pixels, height: int, width: int) -> Window:
    """The part of the image, at most this large, that has the most edges."""
    step = _step(image, _SEARCH_SIDE)
    grey = _shrunk(image, step).mean(axis=2)
    edges = ndimage.gaussian_gradient_magnitude(grey, 1.0)
    size = np.minimum((height, width), image.shape[:2])
    busy = ndimage.uniform_filter(edges, np.maximum(size // step, 1), mode="constant")
    centre = np.array(np.unravel_index(np.argmax(busy), busy.shape)) * step
    top, left = np.clip(centre - size // 2, 0, image.shape[:2] - size)
    return slice(int(top), int(top + size[0])), slice(int(left), int(left + size[1]))


def same_window(observed: Pixels, window: Window, scale: int) -> Pixels:
    """What the input holds of a window of the result, each pixel repeated ``scale`` times."""
    rows, columns = (np.arange(part.start, part.stop) // scale for part in window)
    return observed[np.ix_(rows, columns)]


def _opaque(image: Pixels) -> float:
    return float(np.iinfo(image.dtype).max) if image.dtype.kind in "iu" else 1.0


def _step(image: Pixels, longest_side: int | None) -> int:
    height, width = image.shape[:2]
    wanted = math.ceil(max(height, width) / longest_side) if longest_side else 1
    return min(wanted, height, width)


def _shrunk(image: Pixels, step: int) -> NDArray[np.float32]:
    """(H, W, C) means over blocks, made without a full-size float copy."""
    height, width = image.shape[0] // step, image.shape[1] // step
    blocks = image[: height * step, : width * step].reshape(height, step, width, step, -1)
    return np.nan_to_num(blocks.mean(axis=(1, 3), dtype=np.float32), posinf=0, neginf=0)
