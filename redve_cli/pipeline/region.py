"""``--region``: one part is restored by itself, and blended into the picture as it was."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from redve_cli.errors import ImageError
from redve_cli.operators.kernel_field import KernelField
from redve_cli.picture.holes import ignored_pixels
from redve_cli.picture.samples import Pixels
from redve_cli.pipeline.inputs import Inputs
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.scoring import reference_for

_FEATHER = 4  # pixels, inside the region's outline


def within_region(
    inputs: Inputs, options: Options
) -> tuple[Inputs, Options, Callable[[Result], Result]] | None:
    """The box around the region, with the rest of it masked, and how to put its result back."""
    source, region, blur = inputs.source, inputs.region, options.blur
    if region is None:
        return None
    if blur.scale > 1 or options.simulate or source.is_volume or isinstance(blur.psf, KernelField):
        raise ImageError(
            "--region restores part of a picture in place, so it takes no --scale, --simulate, "
            "volume or field of kernels. Crop the picture instead."
        )
    reference_for(source, inputs.reference, 1)  # it checks the size
    (window,) = ndimage.find_objects(region.astype(np.uint8))
    ignored = ignored_pixels(source.pixels, inputs.mask)
    mask = np.atleast_3d(False if ignored is None else ignored[window])
    if options.has_blur:  # what is sharp outside would ring
        mask = mask | ~region[window][..., None]
    near = tuple(slice(max(span.start - 1, 0), span.stop + 1) for span in window)
    depth = _FEATHER if region.all() else ndimage.distance_transform_edt(region[near])
    share = np.zeros(region.shape, np.float32)
    share[near] = np.minimum(depth / _FEATHER, 1)

    def blended(image: Pixels) -> Pixels:
        whole = source.pixels.astype(image.dtype)
        old = np.where(np.isfinite(whole[window]), whole[window], image)
        mixed = old + share[window][..., None] * (image.astype(float) - old)
        whole[window] = mixed if image.dtype.kind == "f" else np.rint(mixed)
        return whole

    def put_back(result: Result) -> Result:
        if result.psf_family == "none" and ignored is None:
            result = replace(
                result, image=result.observed, stop_reason="unchanged", algorithm="none"
            )
        return replace(result.with_images(blended), observed=source.pixels)

    inner = replace(inputs.cropped(window), mask=mask if mask.any() else None)
    return inner, replace(options, blur=replace(blur, boundary="open", in_region=True)), put_back
