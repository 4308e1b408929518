"""A picture between bars is restored alone, and put back between them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from redve_cli.operators.kernel_field import KernelField
from redve_cli.picture.bars import inside_bars
from redve_cli.picture.resampling import resampled
from redve_cli.picture.samples import Pixels
from redve_cli.picture.source import Source
from redve_cli.pipeline.inputs import Inputs
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.result import Result


def _inside(inputs: Inputs, options: Options) -> tuple[slice, slice] | None:
    """Bars that are masked are to be filled in, and so are not left out."""
    source, psf = inputs.source, options.blur.psf
    if options.simulate or options.blur.periodic:
        return None
    if getattr(inputs.degradation, "burst", None):  # Its motions are those of the whole frame.
        return None
    if source.is_volume or (options.scene != "photo" and not source.samples.bounded):
        return None
    if options.blur.scale > 1 and not options.has_blur:  # a caption in a bar is enlarged too
        return None
    window = inside_bars(source.pixels, source.samples.white)
    if window is None or inputs.mask is not None:
        return None
    if isinstance(psf, KernelField) and psf.size != source.pixels[window].shape[:2]:
        return None
    scaled = tuple(options.blur.scale * side for side in source.pixels.shape[:2])
    return window if inputs.reference is None or inputs.reference.shape[:2] == scaled else None


def without_bars(
    inputs: Inputs, options: Options
) -> tuple[Inputs, Options, Callable[[Result], Result]] | None:
    """The picture between the bars, and how to put its result back. None if there are none."""
    source, scale = inputs.source, options.blur.scale
    if (window := _inside(inputs, options)) is None:
        return None
    return inputs.cropped(window, scale), options, partial(with_bars, source, window, scale)


def with_bars(source: Source, window: tuple[slice, slice], scale: int, result: Result) -> Result:
    """The result for this ``window`` of the ``source``, put back between its bars."""
    bars = pixels = source.pixels
    if scale > 1:  # Without the picture, which the filter would spread into them.
        bars = pixels.copy()
        bars[window] = pixels[0, 0]
        bars = resampled(bars, source.samples, source.size_at(scale))
    scaled = tuple(slice(scale * span.start, scale * span.stop) for span in window)

    def framed(image: Pixels) -> Pixels:
        frame = bars.astype(image.dtype)
        frame[scaled] = image
        return frame

    return replace(result.with_images(framed), observed=pixels)
