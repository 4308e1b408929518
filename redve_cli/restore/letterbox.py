"""A picture between bars is restored alone, and put back between them."""

from dataclasses import replace

from redve_cli.groups import Recipe
from redve_cli.operators.kernel_field import KernelField
from redve_cli.picture.bars import inside_bars
from redve_cli.picture.samples import Pixels
from redve_cli.restore.inputs import Inputs
from redve_cli.restore.result import Result

Window = tuple[slice, slice]


def letterbox(inputs: Inputs, recipe: Recipe) -> Window | None:
    """Bars that are masked are to be filled in, and so are not left out."""
    source, psf = inputs.source, recipe.blur.psf
    if recipe.simulate or recipe.blur.periodic or not source.samples.bounded:
        return None
    window = inside_bars(source.pixels, source.samples.white)
    if window is None or inputs.mask is not None:
        return None
    if isinstance(psf, KernelField) and psf.size != source.pixels[window].shape[:2]:
        return None
    scaled = tuple(recipe.blur.scale * side for side in source.pixels.shape[:2])
    return window if inputs.reference is None or inputs.reference.shape[:2] == scaled else None


def _scaled(window: Window, scale: int) -> tuple[slice, ...]:
    return tuple(slice(scale * span.start, scale * span.stop) for span in window)


def cut_out(inputs: Inputs, window: Window, scale: int) -> Inputs:
    source, reference = inputs.source, inputs.reference
    jpeg = source.jpeg and source.jpeg.cropped(window[0].start, window[1].start)
    return replace(
        inputs,
        source=replace(source, pixels=source.pixels[window], jpeg=jpeg),
        mask=None if inputs.mask is None else inputs.mask[window],
        reference=None if reference is None else reference[_scaled(window, scale)],
    )


def put_back(result: Result, whole: Pixels, window: Window, scale: int) -> Result:
    def framed(image: Pixels) -> Pixels:
        frame = whole.repeat(scale, 0).repeat(scale, 1).astype(image.dtype, copy=False)
        frame[_scaled(window, scale)] = image
        return frame

    snapshots = {iteration: framed(image) for iteration, image in result.snapshots.items()}
    return replace(result, image=framed(result.image), observed=whole, snapshots=snapshots)
