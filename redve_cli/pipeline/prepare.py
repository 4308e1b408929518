"""From the inputs as given to the picture that is solved, and from its result back again."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from redve_cli.errors import ImageError
from redve_cli.picture.alpha import is_cut_out
from redve_cli.picture.holes import ignored_pixels
from redve_cli.picture.layers import Observation
from redve_cli.picture.source import Source
from redve_cli.pipeline import any_scale, letterbox, padding, region
from redve_cli.pipeline.inputs import Inputs
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.scoring import reference_for
from redve_cli.pipeline.simulation import simulated


class Prepared(NamedTuple):
    """``undo`` gives a result the size and the frame that the inputs asked for."""

    picture: Observation
    reference: Source | None
    options: Options
    undo: Callable[[Result], Result]


def prepare(inputs: Inputs, options: Options) -> Prepared:
    """Its region on a grid of a whole scale, without bars or padding, and degraded if simulated."""
    _check(inputs.source, options)
    undos = []
    for change in (
        region.within_region,
        any_scale.on_whole_grid,
        letterbox.without_bars,
        padding.without_padding,
    ):
        if changed := change(inputs, options):
            inputs, options, undo = changed
            undos.append(undo)
    source, blur, mask = inputs.source, options.blur, inputs.mask
    reference: Source | None
    if options.simulate:
        source, reference, noise = simulated(source, blur, options.noise, options.colour)
        options = replace(options, noise=noise)
    else:
        reference = reference_for(source, inputs.reference, blur.scale)
    if options.preprocessing.content and not options.has_blur:  # only a blur mixes in hidden colour
        colour = replace(options.colour, straight_alpha=True, is_cut_out=is_cut_out(source))
        options = replace(options, colour=colour)
    ignored = mask if source.is_volume else ignored_pixels(source.pixels, mask)
    return Prepared(
        Observation(source, source.layout(options.colour), ignored),
        reference,
        options,
        lambda result: reduce(lambda result, undo: undo(result), reversed(undos), result),
    )


def _check(source: Source, options: Options) -> None:
    if source.is_volume and (options.blur.scale > 1 or options.simulate):
        raise ImageError(
            "A volume is only deblurred. To enlarge or to simulate, give a PSF of one plane, which "
            "serves each slice."
        )
    height, width = source.size_at(options.fractional_scale or options.blur.scale)
    if height * width > (most := options.resources.max_pixels) and not options.simulate:
        raise ImageError(
            f"The result would be {width}x{height}, over the limit of {most:,} "
            "pixels. Raise --max-pixels, or lower --scale."
        )
