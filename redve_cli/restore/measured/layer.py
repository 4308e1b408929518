"""A measurement's planes, with the pixels that are missing or saturated."""

from dataclasses import dataclass

import numpy as np

from redve_cli.estimate.sky import has_wide_range, saturation_of
from redve_cli.estimate.star_field import has_bright_stars
from redve_cli.operators.planes import Mask, Planes
from redve_cli.picture.layers import Layered


@dataclass(frozen=True)
class Layer:
    """The masks are (1, H, W) or have the planes' shape."""

    planes: Planes
    ignored: Mask | None
    clipped: Mask | None
    is_wide: bool
    is_raw: bool = False

    @property
    def unusable(self) -> Mask | None:
        if self.ignored is None or self.clipped is None:
            return self.clipped if self.ignored is None else self.ignored
        return self.ignored | self.clipped


def layer_of(picture: Layered, planes: Planes) -> Layer:
    source = picture.source
    pixels = source.pixels[..., : picture.layout.colours]
    ignored = None if picture.ignored is None else np.moveaxis(np.atleast_3d(picture.ignored), 2, 0)
    if ignored is not None and len(ignored) != len(planes):
        ignored = ignored.min(axis=0, keepdims=True)
    top = saturation_of(pixels, source.saturation)
    clipped = None if top is None else np.moveaxis(pixels >= top, 2, 0)
    if clipped is not None and len(clipped) != len(planes):
        clipped = clipped.max(axis=0, keepdims=True)
    signs = (has_wide_range, has_bright_stars)
    is_wide = not source.raw and any(sign(pixels, picture.ignored) for sign in signs)
    return Layer(planes, ignored, clipped, is_wide, source.raw)
