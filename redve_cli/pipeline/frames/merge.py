"""Many frames to one picture: register them, estimate their blurs, and run the pipeline."""

from dataclasses import replace
from itertools import count

import numpy as np

from redve_cli.denoisers.base import Denoiser
from redve_cli.estimate.motion.affine import brightness, translation
from redve_cli.estimate.motion.stars import FEWEST_STARS, find_stars
from redve_cli.estimate.sky import has_wide_range
from redve_cli.estimate.star_field import is_star_field
from redve_cli.picture.bars import inside_bars
from redve_cli.picture.holes import ignored_pixels
from redve_cli.picture.layers import Observation
from redve_cli.picture.samples import Pixels
from redve_cli.picture.source import Source
from redve_cli.pipeline.frames.burst import Burst, Frame
from redve_cli.pipeline.frames.estimate import (
    noise_between,
    restored_alone,
    shared_blur,
    with_shakes,
)
from redve_cli.pipeline.frames.selection import Window, registered
from redve_cli.pipeline.frames.stack import stacked
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.letterbox import with_bars
from redve_cli.pipeline.measurement.recognition import is_asked_for, looks_measured
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.photograph.noise import examined
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.run import run_pipeline
from redve_cli.system.blas import one_blas_thread

_GRAIN = 1.6
_CONTEXT = 16  # pixels around a region that are restored with it


def is_measured(source: Source, options: Options, is_video: bool) -> bool:
    """Whether its frames are stacked. A planet's video is not, since the air bends each frame."""
    picture = Observation(source, source.layout(options.colour), None)
    if is_asked_for(picture, options):
        return True
    is_measurement = not source.raw and looks_measured(picture, options)
    return is_measurement and (not is_video or is_star_field(source.pixels))


def _inside_bars(source: Source, options: Options, is_video: bool) -> Window | None:
    """Bars stay where they are when the scene moves, so a photograph's are left out."""
    is_plain = not (source.raw or options.fractional_scale)
    if not (is_plain and source.samples.bounded) or is_measured(source, options, is_video):
        return None
    return inside_bars(source.pixels, source.samples.white)


def merge_frames(
    source: Source,
    frames: list[Frame],
    region: Window | None,
    is_video: bool,
    options: Options,
    denoiser: Denoiser,
    watch: Watch,
) -> tuple[Result, dict[int, float]]:
    """The picture, or its ``region``, and the weight of each frame that was used, by its number.

    ``source`` is the first of the ``frames``, whose view is kept. The rest are in order of merit.
    """
    whole = source
    if inside := None if region else _inside_bars(source, options, is_video):
        source = Inputs(source).cropped(inside).source
        frames = [one.cropped(inside) for one in frames]
    height, width, _ = source.pixels.shape
    followed = region or np.s_[0:height, 0:width]
    rows, columns = (
        slice(max(span.start - _CONTEXT, 0), span.stop + _CONTEXT) for span in followed
    )
    is_stack, done = is_measured(source, options, is_video), count()

    def on_frame() -> None:
        watch.on_progress(f"registering frame {next(done) + 1} of {len(frames) - 1}", 0)

    with one_blas_thread():
        has_stars = is_stack and has_wide_range(source.pixels)
        stars = find_stars(brightness(source.pixels)) if has_stars else np.zeros((0, 2))
        by_stars = stars if len(stars) >= FEWEST_STARS else None
        found = {
            one.number: one for one in registered(frames[0], frames, followed, by_stars, on_frame)
        }
        used = [frames[0], *(found[one.number] for one in frames if one.number in found)]
        part = Inputs(source).cropped((rows, columns)).source
        if len(used) == 1:
            result, totals = restored_alone(part, options, denoiser, watch), np.ones(1)
        elif is_stack:
            mean, totals = stacked(
                used, source.pixels, stars, lambda _: watch.on_progress("stacking", 0)
            )
            measured = replace(options, scene="measurement")
            result = restored_alone(
                replace(part, pixels=mean[rows, columns]), measured, denoiser, watch
            )
            result = replace(result, observed=part.pixels)
        else:
            corner = translation(columns.start, rows.start)
            used = [replace(one, motion=one.motion @ corner) for one in used]
            sites = source.sensor and source.sensor.sites
            result, burst = _merged(part, used, sites, is_video, options, denoiser, watch)
            used, totals = burst.frames, burst.totals
    if region:
        result = _within(
            result,
            region,
            (rows.start, columns.start),
            options.fractional_scale or options.blur.scale,
        )
    if inside:
        result = with_bars(whole, inside, options.blur.scale, result)
    shares = (totals / totals.sum()).tolist()
    return result, dict(zip((frame.number for frame in used), shares, strict=True))


def _merged(
    source: Source,
    frames: list[Frame],
    sites: Pixels | None,
    is_video: bool,
    options: Options,
    denoiser: Denoiser,
    watch: Watch,
) -> tuple[Result, Burst]:
    options = replace(options, blur=replace(options.blur, varying="off"))
    if not (source.raw or is_measured(source, options, False)):
        source, options = source.on_standard_scale(), replace(options, scene="photo")
    alone = replace(options, depth="float", fractional_scale=None)
    first = Watch(lambda *_: watch.on_progress("restoring the chosen frame", 0))
    single = restored_alone(source, alone, denoiser, first)
    curved = replace(source.layout(options.colour), linear=False)
    picture = Observation(source, curved, ignored_pixels(source.pixels, None))
    damage = single.degradation.damage or examined(picture).damage
    noise = damage.level(0)
    if single.psf_family not in (None, "zoom") and (
        source.lossy or not damage.is_white(curved.colours)
    ):
        # Undoing a blur magnifies a camera's coarse grain, and kernels would be fitted to it.
        noise = _GRAIN * max(noise, single.degradation.noise)
    if options.noise.level is not None:
        noise = options.noise.level * source.samples.gain
    watch.on_progress("measuring each frame's blur", 0)
    is_given = options.blur.is_given
    shaken = None if is_given else with_shakes(frames, picture, single, noise, alone, denoiser)
    if not shaken and options.noise.level is None:
        noise = max(noise, noise_between(frames, picture))
        # An estimated kernel's error is the same in every frame, and does not average out.
        noise *= len(frames) ** (0.25 * (single.psf_trust is not None))
    frames, kernels = shaken or (frames, [shared_blur(single, options)])
    is_compressed = is_video and source.lossy
    burst = Burst(
        frames,
        kernels,
        single.image,
        noise**2,
        is_compressed,
        sites if picture.sensor else None,
        np.zeros(len(frames)),
    )
    found = replace(single.degradation, psf=kernels[0], burst=burst, detector=None, is_zoomed=False)
    if noise > (found.deviation or found.noise) or shaken:
        found = replace(found, noise=noise, deviation=None)
    if shaken:
        found = replace(found, estimate=None)
    result = run_pipeline(Inputs(source, degradation=found), options, denoiser, watch)
    return result, burst


def _within(result: Result, region: Window, corner: tuple[int, int], scale: float) -> Result:
    def cut(pixels: Pixels, scale: float) -> Pixels:
        spans = (
            (span.start - first, span.stop - span.start)
            for span, first in zip(region, corner, strict=True)
        )
        return pixels[
            *(
                slice(int(start * scale), int(start * scale) + int(length * scale + 0.5))
                for start, length in spans
            )
        ]

    return replace(result, image=cut(result.image, scale), observed=cut(result.observed, 1))
