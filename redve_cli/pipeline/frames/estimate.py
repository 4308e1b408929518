"""A burst's degradation: its noise, the blur that its frames share, and each one's own shake."""

from dataclasses import replace

import cv2
import numpy as np

from redve_cli.denoisers.base import Denoiser
from redve_cli.estimate.blur.burst import estimate_shakes
from redve_cli.estimate.blur.kernel_ops import extent
from redve_cli.estimate.motion.affine import (
    Plane,
    brightness,
    covered,
    smoothed,
    translation,
    warped,
)
from redve_cli.estimate.motion.flow import exposure
from redve_cli.estimate.motion.sharpness import blur_difference
from redve_cli.operators.kernels import Kernel, resizer
from redve_cli.picture.layers import Observation
from redve_cli.picture.source import Source
from redve_cli.pipeline.frames.burst import Frame
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.kernel_choice import on_fine_grid
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.priors import with_dihedrals
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.run import run_pipeline

MOST_SHAKEN = 16  # frames, since each costs its own convolutions
_SIDE, _LEAST_SIDE = 384, 96  # of the window in which shakes are found
_UNLIKE, _SHAKEN_SHARE = (0.14, 0.35), 0.4  # Aliasing makes frames to be enlarged differ more.
_LIKE_BICUBIC = 0.18  # of the response: half the way to a box filter's
_WIDE = 12  # pixels: under noise, such a shake can pass for defocus
_REACHES = 16, 32


def restored_alone(source: Source, options: Options, denoiser: Denoiser, watch: Watch) -> Result:
    """What ``superres`` or ``deblur`` gives; or ``denoise``, where that finds no blur."""
    result = run_pipeline(Inputs(source), options, denoiser, watch)
    if result.stop_reason != "unchanged":
        return result
    return run_pipeline(Inputs(source), options.with_psf("none"), denoiser, watch)


def shared_blur(single: Result, options: Options) -> Kernel:
    """That which the chosen frame was restored from, on the result's grid."""
    damage, blur = single.degradation.damage, options.blur
    if damage and blur.scale > 1 and damage.unlike_bicubic < _LIKE_BICUBIC:
        # Many filters have this response at three frequencies, and the frames tell them apart.
        return resizer("bicubic", blur.scale, blur.between_pixels)
    return np.ones((1, 1)) if single.psf_family == "zoom" else single.psf


def noise_between(frames: list[Frame], picture: Observation) -> float:
    """The noise in a few frames' differences, in grey levels, extrapolated to no detail.

    One small frame can pass its noise off as detail. Two cannot. Aliasing adds to each
    difference, so the least is taken.
    """
    source, unit = picture.source, np.float32(255 / picture.samples.white)
    window = _most_detailed(brightness(source.pixels))
    green = int(picture.layout.colours == 3)
    chosen, levels = unit * brightness(source.pixels[window][..., [green]]), []
    detail = smoothed(np.square(np.gradient(smoothed(chosen, 1))).sum(axis=0), 2)
    for frame in frames[1:9]:
        part, motion = frame.window((window[0].start, window[1].start), chosen.shape, 4)
        if (pixels := frame.read()[part]).size:
            other = warped(
                unit * brightness(pixels[..., [green]]), motion, chosen.shape, cv2.INTER_CUBIC
            )
            change = chosen - other - smoothed(chosen - other, 3)
            energy = smoothed(change**2, 2)
            known = covered(pixels.shape, motion, chosen.shape) & (energy > 1e-2)  # not clipped
            if known.sum() >= 256:
                order = np.argsort(detail[known])[: known.sum() * 2 // 3]
                x, y = (
                    [*map(np.median, np.array_split(one[known][order], 6))]
                    for one in (detail, energy)
                )
                line = np.polyfit(x, y, 1, w=np.reciprocal(y)) if np.ptp(x) > 1e-3 else y
                levels.append(np.sqrt(np.clip(line[-1], 0, min(y)) / 1.7))
    return float(min(levels, default=0))


def with_shakes(
    frames: list[Frame],
    picture: Observation,
    single: Result,
    noise: float,
    options: Options,
    denoiser: Denoiser,
) -> tuple[list[Frame], list[Kernel]] | None:
    """The first ``MOST_SHAKEN`` frames with a kernel each. None if they are blurred alike."""
    source, unit = picture.source, np.float32(255 / picture.samples.white)
    if min(source.pixels.shape[:2]) < _LEAST_SIDE:
        return None
    window = _most_detailed(brightness(source.pixels))
    corner, shape = (window[0].start, window[1].start), source.pixels[window].shape[:2]
    frames, planes, motions, origins = frames[:MOST_SHAKEN], [], [], []
    for frame in frames:
        part, motion = frame.window(corner, shape, 8)
        if covered(frame.read()[part].shape, motion, shape).mean() > 0.5:
            planes.append(unit * brightness(frame.read()[part]))
            motions.append(motion)
            origins.append((frame, translation(part[1].start, part[0].start)))
    chosen, *others = (
        warped(*pair, shape, cv2.INTER_CUBIC) for pair in zip(planes, motions, strict=True)
    )
    gains = [
        exposure(smoothed(one, 6), smoothed(chosen, 6), np.ones_like(one))[0] for one in others
    ]
    unlike = [
        blur_difference(gain * one, chosen) > _UNLIKE[options.blur.scale > 1]
        for gain, one in zip(gains, others, strict=True)
    ]
    # A shake gets a kernel for each frame, even where noise hides their difference.
    is_wide = single.psf_family not in (None, "zoom") and extent(single.psf) > _WIDE
    may_be_shaken = is_wide or single.psf_family == "shake"
    if not others or (np.mean(unlike) < _SHAKEN_SHARE and not may_be_shaken):
        return None
    first = single.image[window]
    if options.blur.scale > 1:
        plain = replace(options, blur=replace(options.blur, scale=1, psf=None))
        single = restored_alone(
            replace(source, pixels=source.pixels[window], jpeg=None, sensor=None),
            plain,
            denoiser,
            Watch(),
        )
        first = single.image
    reach = min(int(np.clip(0.6 * extent(single.psf), *_REACHES)), min(shape) // 5)
    kernels, motions = estimate_shakes(
        planes,
        motions,
        unit * brightness(first),
        single.psf,
        reach,
        noise,
        with_dihedrals(denoiser),
    )
    inward = translation(-corner[1], -corner[0])
    shaken = [
        replace(frame, motion=origin @ motion @ inward, blur=n)
        for n, ((frame, origin), motion) in enumerate(zip(origins, motions, strict=True))
    ]
    return shaken, [
        on_fine_grid(one, options.blur) if options.blur.scale > 1 else one for one in kernels
    ]


def _most_detailed(plane: Plane) -> tuple[slice, slice]:
    def detail(window: tuple[slice, slice]) -> float:
        return float(np.abs(cv2.Laplacian(smoothed(plane[window], 3), -1)).mean())

    tops, lefts = (
        np.unique(np.linspace(0, max(side - _SIDE, 0), 5, dtype=int)) for side in plane.shape
    )
    return max(
        (np.s_[top : top + _SIDE, left : left + _SIDE] for top in tops for left in lefts),
        key=detail,
    )
