"""Damaged pictures with known answers. None of this is shared with the training simulator."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from benchmarks.common import data, load

Pixels = NDArray[np.uint8]
RECIPES = ("clean", "JPEG", "grainy")


def photographs() -> list[Pixels]:
    """The colour images of the RED papers and of Set5, cropped to sides that divide by 12.

    None is in the training data. CBSD68 would not do: it is decoded JPEG.
    """
    paths = [*sorted(data("paper", "images").iterdir()), *sorted(data("eval", "set5").iterdir())]
    images = (one for one in map(load, paths) if one.ndim == 3)
    return [one[: len(one) // 12 * 12, : one.shape[1] // 12 * 12] for one in images]


def real_pairs(folder: str, damaged: str, clean: str) -> Iterator[tuple[Image.Image, Pixels]]:
    """The first, third and so on by name may guide design. The others are for checking."""
    for path in sorted(data("damaged", folder).glob(f"*_{damaged}.*")):
        yield (
            Image.open(path),
            load(path.with_name(path.name.replace(f"_{damaged}.", f"_{clean}."))),
        )


def saved(pixels: Pixels, format: str = "JPEG", **options: Any) -> Image.Image:
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, format, **options)
    return Image.open(stream)


def resized(pixels: Any, ratio: float, resizer: str = "bicubic") -> Pixels:
    image = Image.fromarray(np.asarray(pixels))
    size = round(image.width * ratio), round(image.height * ratio)
    return np.asarray(image.resize(size, Image.Resampling[resizer.upper()]))


def with_bayer_noise(pixels: NDArray[Any], level: float, seed: int = 0) -> Pixels:
    """White noise, taken as a Bayer mosaic and demosaiced bilinearly."""
    white = level * np.random.default_rng(seed).standard_normal(pixels.shape[:2])
    colour = np.add.outer(*(np.arange(side) % 2 for side in white.shape))
    tent, cross = np.outer([1, 2, 1], [1, 2, 1]), np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]])
    noise = [
        ndimage.convolve(white * (colour == index), taps / 4, mode="mirror")
        for index, taps in enumerate((tent, cross, tent))
    ]
    return (pixels + np.dstack(noise)).round().clip(0, 255).astype(np.uint8)


def thumbnail(pixels: Pixels, scale: int, recipe: str) -> Image.Image:
    """Shrunk by Pillow's bicubic filter, or else by the one that ``recipe`` names."""
    small = resized(pixels, 1 / scale, "bicubic" if recipe in RECIPES else recipe)
    if recipe == "grainy":
        return saved(with_bayer_noise(small, 12), quality=90)
    return saved(small, quality=60) if recipe == "JPEG" else Image.fromarray(small)
