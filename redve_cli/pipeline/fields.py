"""A field of kernels in the pipeline: laid on the picture, and left out where it does not hold."""

from dataclasses import replace

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.errors import ImageError
from redve_cli.operators import Grid, Psf, operator_for
from redve_cli.operators.kernel_field import KernelField, padded
from redve_cli.picture.holes import filled
from redve_cli.picture.layers import TileLayer
from redve_cli.pipeline.kernel_choice import between_pixels, on_fine_grid
from redve_cli.pipeline.options import BlurOptions

_UNHELD = 0.02


def fit_field_to_image(psf: Psf, size: tuple[int, ...], blur: BlurOptions) -> Psf:
    """For an observed picture of this size. A field's own size says which grid its kernels are on.

    A field of one kernel suits any picture, and any other PSF is returned as it is.
    """
    if not isinstance(psf, KernelField):
        return psf
    height, width = size[:2]
    uniform = psf.nodes == (1, 1) and psf.hold is None
    if blur.scale > 1 and psf.size == (height, width):
        field = _without_hold(psf).mapped(lambda kernel: on_fine_grid(kernel, blur))
    elif uniform or (height, width) == tuple(side // blur.scale for side in psf.size):
        field = _without_hold(psf) if blur.scale > 1 else psf
        field = field.mapped(between_pixels) if blur.between_pixels else field
    else:
        raise ImageError(
            f"It is {width}x{height}, but the PSF's field of kernels is for a picture of "
            f"{psf.size[1]}x{psf.size[0]}. Give this picture's own field, or a single kernel."
        )
    return field.kernels[0, 0] if uniform else field


def _without_hold(field: KernelField) -> KernelField:
    """An enlargement has no input to go back to, so it takes those parts to be sharp."""
    places = (
        np.linspace(0, n - 1, count) for n, count in zip(field.size, field.nodes, strict=True)
    )
    holds = field.held(*places)[..., None, None] >= 0.5
    sharp = padded(np.ones((1, 1)), field.kernels.shape[2:])
    return replace(field, kernels=np.where(holds, field.kernels, sharp), hold=None)


def _hold_on(psf: Psf, layer: TileLayer) -> Planes | None:
    if not isinstance(psf, KernelField) or psf.hold is None:
        return None
    spans = zip(layer.tile.extents, psf.size, strict=True)
    return psf.held(*(np.array(span.seen) % length for span, length in spans))


def mask_unmodelled_pixels(psf: Psf, layer: TileLayer) -> TileLayer:
    """Pixels that no kernel explains are holes to the solver, or they would ring far and wide."""
    hold = _hold_on(psf, layer)
    if hold is None or not 0 < np.mean(holes := hold < _UNHELD) < 1:
        return layer
    ignored = holes[None] if layer.ignored is None else holes | layer.ignored
    return replace(layer, planes=filled(layer.planes, holes), ignored=ignored)


def blend_by_validity(psf: Psf, restored: Planes, layer: TileLayer) -> Planes:
    """The restored layer, blended back to the input where no kernel holds."""
    hold = _hold_on(psf, layer)
    return restored if hold is None else layer.planes + hold * (restored - layer.planes)


def blurred_by(field: KernelField, plane: Planes, blur: BlurOptions) -> Planes:
    """With open borders the scene is taken to go on as its mirror image."""
    shape = (1, *(side // blur.scale for side in plane.shape))
    operator = operator_for(field, Grid(shape, blur.scale, blur.offset, blur.periodic))
    margins = np.multiply(operator.frame.margins, blur.scale)
    observed = operator.forward(np.pad(plane, margins, "symmetric")[None])
    return replace(operator.frame, scale=1).crop(observed)[0]
