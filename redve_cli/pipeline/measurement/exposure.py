"""A measurement's whole picture, with the pixels that are missing or saturated."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from redve_cli.estimate.sky import has_wide_range, saturation_of
from redve_cli.estimate.star_field import has_bright_stars
from redve_cli.operators.planes import Mask, Planes
from redve_cli.picture.layers import Observation, mask_for


@dataclass(frozen=True)
class Exposure:
    """``unusable`` is (1, H, W) or has the planes' shape. The rest are as in ``Detector``."""

    planes: Planes
    unusable: Mask | None
    saturation: float | None
    has_high_dynamic_range: bool

    @classmethod
    def of(cls, picture: Observation) -> "Exposure":
        source, planes = picture.source, picture.layout.split(picture.planes())[0]
        pixels = source.pixels[..., : picture.layout.colours]
        top = saturation_of(pixels, source.saturation)
        clipped = None if top is None else mask_for(planes, pixels >= top, np.any)
        masks = [m for m in (mask_for(planes, picture.ignored, np.all), clipped) if m is not None]
        planes = picture.sensor.measured(planes) if picture.sensor else planes
        signs = (has_wide_range, has_bright_stars)
        has_high_dynamic_range = not source.raw and any(
            sign(pixels, picture.ignored) for sign in signs
        )
        return cls(
            planes, reduce(np.logical_or, masks) if masks else None, top, has_high_dynamic_range
        )
