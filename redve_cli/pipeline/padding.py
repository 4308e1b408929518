"""A deep picture's zero padding is left out of the restoration, and comes back as zeros."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from redve_cli.picture.holes import ignored_pixels
from redve_cli.picture.padding import zero_padding
from redve_cli.picture.samples import Pixels
from redve_cli.pipeline.inputs import Inputs
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.result import Result


def without_padding(
    inputs: Inputs, options: Options
) -> tuple[Inputs, Options, Callable[[Result], Result]] | None:
    """The inputs with the padding masked, and how to put it back. None if there is none."""
    source, blur, pixels = inputs.source, options.blur, inputs.source.pixels
    is_modelled = options.simulate or blur.periodic
    if is_modelled or not options.has_blur or pixels.itemsize == 1 or source.raw:
        return None
    if all(edge.all() for edge in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1])):
        return None
    planes = np.moveaxis(pixels, 2, 0) if source.is_volume else [np.abs(pixels).max(axis=2)]
    found = [zero_padding(plane) for plane in planes]
    if all(one is None for one in found):
        return None
    zeros = np.dstack([np.zeros(pixels.shape[:2], bool) if one is None else one for one in found])
    mask = ndimage.maximum_filter(zeros, (3, 3, 1))  # the rim is interpolated with the zeros
    given = inputs.mask if source.is_volume else ignored_pixels(pixels, inputs.mask)
    merged = mask if given is None else mask | np.atleast_3d(given)
    if merged.all():
        return None

    def padded(image: Pixels) -> Pixels:
        rim, plain = (one.repeat(blur.scale, 0).repeat(blur.scale, 1) for one in (mask, pixels))
        return np.where(rim, plain.astype(image.dtype), image)

    def put_back(result: Result) -> Result:
        if result.psf_family == "none" and blur.scale == 1 and given is None:
            return replace(result, image=pixels.copy(), stop_reason="unchanged", algorithm="none")
        return result.with_images(padded)

    return replace(inputs, mask=merged), options, put_back
