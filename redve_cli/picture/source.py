"""An input image, with what must be known to turn any part of it into layers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from redve_cli.likelihoods.quantisation import Quantisation
from redve_cli.operators.sensor import Sensor
from redve_cli.picture.colour import ColourOptions, Layout
from redve_cli.picture.samples import Pixels, Samples, as_pixels
from redve_cli.picture.sides import enlarged_side


@dataclass(frozen=True)
class Source:
    """``pixels`` is (H, W, C). ``lossy`` says that a codec such as JPEG has been at them.

    A ``raw`` picture is linear once sRGB's curve is undone. A volume's C is its depth. One that
    is ``developed`` has a colour profile or a camera's EXIF, and so most likely a tone curve.
    ``jpeg`` is the quantisation that its file states, and ``sensor`` the mosaic behind a raw one.
    ``codec_step`` is the ``Damage.step`` that a video's file states.
    """

    pixels: Pixels
    samples: Samples
    cmyk: bool = False
    lossy: bool = False
    raw: bool = False
    saturation: float | None = None
    is_volume: bool = False
    developed: bool = False
    jpeg: Quantisation | None = None
    sensor: Sensor | None = None
    codec_step: float = 0.0

    @classmethod
    def of(cls, image: Any, cmyk: bool = False, lossy: bool = False) -> "Source":
        pixels = as_pixels(image)
        return cls(pixels, Samples.of(pixels), cmyk, lossy)

    def on_standard_scale(self) -> "Source":
        """See ``Samples.standard``. Alpha is on its type's scale, so a picture with it stays."""
        has_alpha = self.pixels.shape[2] % 2 == 0
        return self if has_alpha else replace(self, samples=self.samples.standard(self.pixels))

    def size_at(self, scale: float) -> tuple[int, int]:
        """(H, W) when enlarged, to the nearest pixel."""
        height, width = (enlarged_side(side, scale) for side in self.pixels.shape[:2])
        return height, width

    def whole_layout(self, colour: ColourOptions) -> Layout:
        """The layout that leaves no channel out."""
        channels = self.pixels.shape[2]
        if self.is_volume:
            return Layout(channels)
        has_extra, is_plain = channels % 2 == 0, self.cmyk or colour.straight_alpha
        return Layout(
            colours=3 if channels >= 3 else 1,
            alpha=has_extra and not is_plain,
            black=has_extra and is_plain,
            linear=(colour.linear_light or self.raw) and not self.cmyk,
            is_cut_out=has_extra and colour.is_cut_out,
        )

    def layout(self, colour: ColourOptions) -> Layout:
        whole = self.whole_layout(colour)
        if whole.colours == 1 or self.cmyk or self.is_volume:
            return whole
        red, green, blue = (self.pixels[..., channel] for channel in range(3))
        neutral = np.array_equal(red, green) and np.array_equal(red, blue)
        luma, rounded = colour.color == "luma", self.samples.step == 1
        return replace(whole, neutral=neutral, luma=luma, rounded=rounded)
