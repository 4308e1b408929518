"""An input image, with what must be known to turn any part of it into layers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.config import Settings
from redve_cli.picture.colour import Layout
from redve_cli.picture.samples import Pixels, Samples, as_pixels


@dataclass(frozen=True)
class Source:
    """``pixels`` is (H, W, C)."""

    pixels: Pixels
    samples: Samples
    cmyk: bool = False

    @classmethod
    def of(cls, image: Any, cmyk: bool = False) -> "Source":
        pixels = as_pixels(image)
        return cls(pixels, Samples.of(pixels), cmyk)

    def whole_layout(self, settings: Settings) -> Layout:
        """The layout that leaves no channel out."""
        channels = self.pixels.shape[2]
        return Layout(
            colours=3 if channels >= 3 else 1,
            alpha=channels % 2 == 0 and not self.cmyk,
            black=channels == 4 and self.cmyk,
            linear=settings.linear_light and not self.cmyk,
        )

    def layout(self, settings: Settings) -> Layout:
        whole = self.whole_layout(settings)
        if whole.colours == 1 or self.cmyk:
            return whole
        red, green, blue = (self.pixels[..., channel] for channel in range(3))
        neutral = np.array_equal(red, green) and np.array_equal(red, blue)
        luma, rounded = settings.color == "luma", self.samples.step == 1
        return Layout(3, whole.alpha, False, neutral, luma, rounded, whole.linear)


def companion(value: Any, name: str, settings: Settings) -> Pixels:
    """A reference or a mask, given as an array or as the path of a file."""
    if isinstance(value, str):
        from redve_cli.files.images import read_picture

        value = read_picture(Path(value), settings.max_pixels).pages[0].pixels
    return as_pixels(value, name)
