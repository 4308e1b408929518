"""Turn pixels of any depth, channels and size into something a screen can show."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from redve_cli.estimate.sky import has_wide_range, sample_of
from redve_cli.picture.samples import Pixels, Samples, as_pixels

Shown = NDArray[np.uint8]
Window = tuple[slice, slice]

_SEARCH_SIDE = 512
_BLOCKS_AT_ONCE = 16


@dataclass(frozen=True)
class DisplayScale:
    """Shows several versions of one image on the same scale of brightness.

    With a ``knee``, values that far above black and more are compressed, by an inverse sinh.
    """

    white: float
    cmyk: bool = False
    black: float = 0.0
    knee: float | None = None

    @classmethod
    def stretching(cls, image: Pixels) -> "DisplayScale":
        """For a measurement, whose sky's noise and brightest source must both show."""
        pixels = as_pixels(image)
        dark, low, sky, bright = np.percentile(sample_of(pixels), [0.1, 16, 50, 99.9]).tolist()
        if not has_wide_range(pixels):
            return cls(max(bright, dark + 1e-30) + 0.1 * (bright - dark), black=dark)
        top = float(pixels.max(where=np.isfinite(pixels), initial=sky))
        noise = max(sky - low, 1e-4 * (top - sky))
        # The few brightest burn out, or the rest would be dark.
        white = sky + math.sqrt((top - sky) * max(bright - sky, 30 * noise))
        return cls(white, black=max(dark - noise / 2, sky - 4 * noise), knee=2 * noise)

    @classmethod
    def spanning(cls, image: Pixels) -> "DisplayScale":
        """For a volume's projection, in which the shape of the brightest source must show."""
        black, white = np.percentile(sample_of(as_pixels(image)), [1, 99.98]).tolist()
        return cls(white, black=black, knee=(white - black) / 5)

    @classmethod
    def suiting(cls, image: Pixels, cmyk: bool = False) -> "DisplayScale":
        return cls(Samples.of(as_pixels(image)).white, cmyk)

    def show(self, image: Pixels, longest_side: int | None = None) -> Shown:
        """8-bit RGB, flattened on white, and shrunk if it is longer than ``longest_side``."""
        colour, span = (
            _shrunk(image, _step(image, longest_side)) - self.black,
            self.white - self.black,
        )
        if self.knee:
            colour, span = np.arcsinh(colour / self.knee), math.asinh(span / self.knee)
        colour = np.clip(colour / (span or 1), 0, 1)
        if self.cmyk:
            colour = (1 - colour[..., :3]) * (1 - colour[..., 3:])
        elif colour.shape[2] in (2, 4):
            colour = 1 - colour[..., -1:] * (1 - colour[..., :-1])
        return np.rint(np.broadcast_to(colour, (*colour.shape[:2], 3)) * 255).astype(np.uint8)


def most_changed_window(observed: Pixels, image: Pixels, height: int, width: int) -> Window:
    """The part of the result, at most this large, that differs most from the input."""
    step, strips = _step(image, _SEARCH_SIDE), []
    bottom = image.shape[0] // step * step
    for top in range(0, bottom, step * _BLOCKS_AT_ONCE):
        strip = slice(top, min(top + step * _BLOCKS_AT_ONCE, bottom)), slice(0, image.shape[1])
        # At full size, since sharpening hardly changes a block's mean.
        change = np.subtract(image[strip], input_under(observed, image, strip), dtype=np.float32)
        strips.append(_shrunk(np.nan_to_num(np.abs(change), posinf=0), step).mean(axis=2))
    changes = np.concatenate(strips)
    if not changes.any():
        return busiest_window(image, height, width)
    return _heaviest(changes, step, image, height, width)


def input_under(
    observed: Pixels, image: Pixels, window: Window, corner_aligned: bool = False
) -> Pixels:
    """What the input holds of a window of the result, its pixels repeated to the same size.

    If they are ``corner_aligned``, their first pixels have the same centre.
    """
    rows, columns = (
        np.minimum(
            (2 * np.arange(part.start, part.stop) * small + (large if corner_aligned else small))
            // (2 * large),
            small - 1,
        )
        for part, small, large in zip(window, observed.shape, image.shape, strict=False)
    )
    return observed[rows][:, columns]


def busiest_window(image: Pixels, height: int, width: int) -> Window:
    """The part of the image, at most this large, that has the most edges."""
    step = _step(image, _SEARCH_SIDE)
    edges = ndimage.gaussian_gradient_magnitude(_shrunk(image, step).mean(axis=2), 1.0)
    return _heaviest(edges, step, image, height, width)


def _heaviest(weights: NDArray, step: int, image: Pixels, height: int, width: int) -> Window:
    size = np.minimum((height, width), image.shape[:2])
    # The middle counts for more, so that a small detail is centred and not just included.
    half = np.maximum(size // step // 2, 1)
    for _ in range(2):
        weights = ndimage.uniform_filter(weights, half, mode="constant")
    centre = np.array(np.unravel_index(np.argmax(weights), weights.shape)) * step
    top, left = np.clip(centre - size // 2, 0, image.shape[:2] - size)
    return slice(int(top), int(top + size[0])), slice(int(left), int(left + size[1]))


def _step(image: Pixels, longest_side: int | None) -> int:
    height, width = image.shape[:2]
    wanted = math.ceil(max(height, width) / longest_side) if longest_side else 1
    return min(wanted, height, width)


def _shrunk(image: Pixels, step: int) -> NDArray[np.float32]:
    """(H, W, C) means over blocks, made without a full-size float copy."""
    height, width = image.shape[0] // step, image.shape[1] // step
    blocks = image[: height * step, : width * step].reshape(height, step, width, step, -1)
    return np.nan_to_num(blocks.mean(axis=(1, 3), dtype=np.float32), posinf=0, neginf=0)
