"""A video's frames through the pipeline: one diagnosis for each shot, and noise removed over time.

The denoising network is shown the last result and the next frame, both moved by the optical flow
onto the frame's own grid (a frame-recurrent network: Sajjadi et al., 2018).
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, islice, pairwise

import cv2
import numpy as np

from redve_cli.denoisers.base import Denoiser
from redve_cli.estimate.blur.kernel_ops import kernel_similarity
from redve_cli.estimate.motion.neighbours import aligned, flow_between, inverted
from redve_cli.operators.planes import Planes
from redve_cli.pipeline.degradation import Degradation
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.mending import Treatment, degradation_of, treatment_for
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.run import run_pipeline

_LOOK_AHEAD, _PROBES = 7, 3  # frames at the start of a shot; and those of them that are diagnosed
_SAME_BLUR = 0.9  # the similarity of two frames' kernels
_CUT, _THUMBNAIL = 0.55, (48, 48)  # a correlation of successive frames, at this size
_LEFT_TO_ENLARGE, _LEFT_TO_DEBLUR = 0.12, 0.4  # of a frame's noise, once it is denoised


def restored_frames(
    frames: Iterable[Inputs], options: Options, denoiser: Denoiser
) -> Iterator[Result]:
    """A result for each frame, in order. It holds only a few at a time."""
    options = replace(
        options, scene="photo", depth="same", blur=replace(options.blur, varying="off")
    )
    for _, shot in groupby(frames, _ShotCounter()):
        first = list(islice(shot, _LOOK_AHEAD))
        treatment = _for_shot(first[:: max(len(first) // _PROBES + 1, 1)], options, denoiser)
        for result in _restored(chain(first, shot), treatment, options, denoiser):
            warnings = treatment.warnings + result.warnings
            yield replace(result, found=treatment.found, warnings=warnings)


def _restored(
    shot: Iterable[Inputs], treatment: Treatment, options: Options, denoiser: Denoiser
) -> Iterator[Result]:
    """A noisy shot that is to be deblurred or enlarged is denoised first."""
    found, options = treatment.degradation, options.with_psf(treatment.psf)
    if found.damage and options.blur.scale == 1 and not (found.is_zoomed or found.is_left):
        return (result for _, result in _denoised(shot, found, options, denoiser))
    is_changed = (not found.is_left or options.blur.scale > 1) and not found.found_no_blur
    if is_changed and "noise" in found.faults and denoiser.restorers and not found.is_models:
        plain = options.in_place()
        noise = degradation_of(treatment.inputs, plain, denoiser)
        shot = (
            replace(frame, source=replace(frame.source, pixels=result.image))
            for frame, result in _denoised(shot, noise, plain, denoiser)
        )
        damage = found.damage and found.damage.scaled(_LEFT_TO_ENLARGE)
        found = replace(found, noise=_LEFT_TO_DEBLUR * found.noise, damage=damage, jpeg=None)
    return (
        run_pipeline(replace(one, degradation=found), options, denoiser, Watch()) for one in shot
    )


def _denoised(
    shot: Iterable[Inputs], found: Degradation, options: Options, denoiser: Denoiser
) -> Iterator[tuple[Inputs, Result]]:
    """Each frame and its result. Where a shot has no neighbour, the frame itself stands in."""
    last: tuple[Planes, Planes] | None = None  # a result, and the flow from it to this frame
    for frame, following in pairwise(chain(shot, [None])):
        assert frame
        now, gain = frame.source.pixels.astype(np.float32), 255 / frame.source.samples.white
        past = aligned(now, last[0], inverted(last[1])) if last else now
        coming, flow = now, None
        if following:
            coming = following.source.pixels.astype(np.float32)
            flow = flow_between(gain * now, gain * coming)
            coming = aligned(now, coming, flow)
        shown = replace(frame, degradation=found, neighbours=(past, coming))
        result = run_pipeline(shown, options, denoiser, Watch())
        last = None if flow is None else (result.image.astype(np.float32), flow)
        yield frame, result


class _ShotCounter:
    """Numbers the shots. After a cut, a frame is unlike the last at any small shift."""

    def __init__(self) -> None:
        self._last: tuple[Planes, tuple[int, ...]] | None = None
        self._count = 0

    def __call__(self, frame: Inputs) -> int:
        pixels = frame.source.pixels
        small = cv2.resize(pixels, _THUMBNAIL, interpolation=cv2.INTER_AREA)
        small = np.atleast_3d(small).mean(axis=2, dtype=np.float32)
        if self._last is not None:
            last, shape = self._last
            fit = cv2.matchTemplate(last, small[6:-6, 6:-6], cv2.TM_CCOEFF_NORMED).max()
            self._count += bool(fit < _CUT or shape != pixels.shape)
        self._last = small, pixels.shape
        return self._count


def _for_shot(probes: list[Inputs], options: Options, denoiser: Denoiser) -> Treatment:
    """That of the frame with the median noise. A blur is removed only if all of them have it."""

    def of(frame: Inputs, options: Options) -> Treatment:
        if options.mend:
            return treatment_for(frame, options, denoiser, Watch(), finds_scratches=False)
        found = degradation_of(frame, options, denoiser)
        return Treatment(frame, None, found, options.blur.psf, found.faults)

    plain = options.without_blur()
    probes = sorted(probes, key=lambda one: degradation_of(one, plain, denoiser).noise)
    typical = of(probes.pop((len(probes) - 1) // 2), options)
    found = typical.degradation
    if (
        found.estimate is None
        or found.found_no_blur
        or all(
            kernel_similarity(of(one, options).degradation.kernel, found.kernel) >= _SAME_BLUR
            for one in probes
        )
    ):
        return typical
    note = "its frames are blurred differently, so that is left; `redve merge` can mend one of them"
    found = degradation_of(typical.inputs, plain, denoiser)
    return Treatment(typical.inputs, None, found, plain.blur.psf, found.faults, (note,))
