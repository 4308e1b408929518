"""From the inputs as given to the picture that is solved, and from its result back again."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from redve_cli.errors import ImageError, SettingsError
from redve_cli.picture.alpha import is_cut_out
from redve_cli.picture.holes import ignored_pixels
from redve_cli.picture.layers import Observation
from redve_cli.picture.source import Source
from redve_cli.picture.tint import tint_of
from redve_cli.pipeline import any_scale, letterbox, padding, region
from redve_cli.pipeline.inputs import Inputs
from redve_cli.pipeline.measurement.recognition import is_asked_for, looks_measured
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
    """The picture in standard form: what follows cannot tell how it was stored.

    That is its region, on a grid of a whole scale, with no offset, bars, padding or tint. If it is
    simulated, it is degraded.
    """
    _check(inputs.source, options)
    if inputs.start is not None:
        options = replace(options, scene="photo")
        _check_start(inputs, options)
    undos = []
    for change in (
        region.within_region,
        any_scale.on_whole_grid,
        _on_standard_scale,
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
    if not options.has_blur:  # only a blur mixes in hidden colour
        colour = replace(options.colour, straight_alpha=True, is_cut_out=is_cut_out(source))
        options = replace(options, colour=colour)
    ignored = mask if source.is_volume else ignored_pixels(source.pixels, mask)
    layout = source.layout(options.colour)
    is_colour = layout.colours == 3 and not (layout.neutral or layout.luma or layout.linear)
    is_mosaic = ignored is not None and ignored.ndim == 3
    if is_colour and not (source.is_volume or source.cmyk or reference or is_mosaic):
        tint = tint_of(source.pixels[..., :3], source.samples)
        layout = replace(layout, neutral=bool(tint), tint=tint)
    return Prepared(
        Observation(source, layout, ignored, inputs.start, inputs.neighbours),
        reference,
        options,
        lambda result: reduce(lambda result, undo: undo(result), reversed(undos), result),
    )


def _on_standard_scale(
    inputs: Inputs, options: Options
) -> tuple[Inputs, Options, Callable[[Result], Result]] | None:
    """A deep photograph without its offset. A measurement keeps its zero, which photons need."""
    source = inputs.source
    if options.simulate or source.is_volume or source.raw or source.samples.dtype == np.uint8:
        return None
    ignored = ignored_pixels(source.pixels, inputs.mask)
    picture = Observation(source, source.layout(options.colour), ignored)
    if is_asked_for(picture, options) or looks_measured(picture, options):
        return None
    standard = replace(inputs, source=source.on_standard_scale())
    return standard, replace(options, scene="photo"), lambda result: result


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


def _check_start(inputs: Inputs, options: Options) -> None:
    source, start = inputs.source, inputs.start
    assert start is not None
    picture = Observation(source, source.layout(options.colour), None)
    if options.fractional_scale or is_asked_for(picture, options):
        raise SettingsError(
            "A file as --start is for a photograph at a whole scale, or for solve. Leave it out."
        )
    size = source.size_at(1 if options.simulate else options.blur.scale)
    shape, dtype = (*size, source.pixels.shape[2]), source.pixels.dtype
    if (start.shape, start.dtype) != (shape, dtype) or not np.isfinite(start).all():
        raise ImageError(
            f"The start is {start.dtype} of shape {start.shape}. Give --start a whole image like "
            f"the result: {dtype} of shape {shape}."
        )
