"""A sensor's mosaic: each of the four colours in its 2x2 filter is restored as a picture."""

from dataclasses import replace
from itertools import product

import numpy as np

from redve_cli.denoisers.base import Denoiser
from redve_cli.errors import ImageError
from redve_cli.operators.kernels import Kernel, normalised
from redve_cli.picture.holes import ignored_pixels
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.kernel_choice import given_kernel
from redve_cli.pipeline.mending import restore
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.scoring import merged, reference_for

_PHASES = [np.s_[row::2, column::2] for row, column in product((0, 1), repeat=2)]


def restore_mosaic(inputs: Inputs, options: Options, denoiser: Denoiser, watch: Watch) -> Result:
    source, psf = inputs.source, given_kernel(options.blur)
    one_kernel = psf is None or isinstance(psf, np.ndarray)
    if (
        options.blur.scale > 1
        or options.simulate
        or not one_kernel
        or inputs.region is not None
        or min(source.pixels.shape[:2]) < 2
    ):
        raise ImageError(
            "It is a colour mosaic (BAYERPAT), which can only be deblurred whole, with one kernel. "
            "Demosaic it first."
        )
    if psf is not None:
        options = replace(options, blur=replace(options.blur, psf=_every_other(psf)))
    ignored = None if inputs.mask is None else ignored_pixels(source.pixels, inputs.mask)
    reference_for(source, inputs.reference, 1)  # it checks the size
    results = []
    for count, phase in enumerate(_PHASES):
        colour = Inputs(
            replace(source, pixels=source.pixels[phase]),
            None if ignored is None else ignored[phase][..., None],
            None if inputs.reference is None else inputs.reference[phase],
            inputs.degradation and inputs.degradation[count],
        )
        results.append(restore(colour, options, denoiser, watch.share(count, 4)))
    image = np.empty(source.pixels.shape, np.result_type(*(each.image for each in results)))
    for phase, result in zip(_PHASES, results, strict=True):
        image[phase] = result.image
    history = merged([each.history for each in results], [each.image.size for each in results])
    return replace(
        results[1],  # green, in the usual patterns
        image=image,
        degradation=[each.degradation for each in results],
        observed=source.pixels,
        history=history,
        psnr=history[-1].psnr,
        warnings=tuple(text for each in results for text in each.warnings),
    )


def _every_other(kernel: Kernel) -> Kernel:
    """Its taps at even distances from the centre: the blur among the pixels of one colour."""
    kernel = np.pad(kernel, [(0, 1 - side % 2) for side in kernel.shape])
    taps = kernel[tuple(slice(side // 2 % 2, None, 2) for side in kernel.shape)]
    return normalised(taps) if taps.sum() > 0 else np.ones((1, 1))
