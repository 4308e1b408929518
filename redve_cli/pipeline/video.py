"""A video's frames through the pipeline: one diagnosis for each shot, and noise averaged over time.

What is restored is the running mean of the frames so far, where they match the latest one
(motion-compensated recursive filtering).
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, islice
from typing import Any

import cv2
import numpy as np

from redve_cli.denoisers.base import Denoiser
from redve_cli.estimate.blur.kernel_ops import kernel_similarity
from redve_cli.estimate.motion.affine import smoothed, translation
from redve_cli.estimate.motion.flow import places_under, sampled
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
_MOST_FRAMES, _SLIGHT = 8, 1.5  # in a mean; and the noise, in grey levels, that needs none
_USUAL, _TOLERANCE = (
    1.3,
    0.8,
)  # of the mismatch's median: what noise gives, and what halves a weight
_MOST_MISMATCH = 0.25  # of the noise's power: more than this, all over a frame, is not noise
_NOISIEST = 0.3  # the share of a frame that may be noisier than the network is told
_FLOW_SIDE = 32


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
        temporal = _RunningMean(treatment, options, denoiser)
        yield from map(temporal.restored, chain(first, shot))  # noqa: B031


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

    treatments = sorted((of(one, options) for one in probes), key=lambda one: one.degradation.noise)
    typical = treatments[(len(treatments) - 1) // 2]
    kernel = typical.degradation.kernel
    if typical.degradation.estimate is None or all(
        kernel_similarity(one.degradation.kernel, kernel) >= _SAME_BLUR for one in treatments
    ):
        return typical
    note = "its frames are blurred differently, so that is left; `redve merge` can mend one of them"
    plain = degradation_of(typical.inputs, options.without_blur(), denoiser)
    return Treatment(
        typical.inputs, None, plain, options.without_blur().blur.psf, plain.faults, (note,)
    )


class _RunningMean:
    """The mean of a shot's last few frames on the latest one's grid, with a count at each pixel."""

    def __init__(self, treatment: Treatment, options: Options, denoiser: Denoiser) -> None:
        self._treatment, self._denoiser = treatment, denoiser
        self._options, found = options.with_psf(treatment.psf), treatment.degradation
        self._noise = found.damage.level(0) if found.damage else found.noise
        self._state: tuple[Planes, Planes] | None = None  # the mean, and its count
        self._flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
        self._flow.setFinestScale(0)
        self._flow.setPatchStride(4)

    def restored(self, frame: Inputs) -> Result:
        treatment, source = self._treatment, frame.source
        found, is_small = treatment.degradation, min(source.pixels.shape[:2]) < _FLOW_SIDE
        if self._noise >= _SLIGHT and not is_small:
            now = np.float32(255 / source.samples.white) * source.pixels
            mean, count, fresh = self._updated(now)
            self._state, usual = (mean, count), float(np.quantile(count[::4, ::4], _NOISIEST))
            if count.max() > 1:
                found = _with_noise(found, float(np.sqrt(1 - fresh + fresh / usual)))
                source = replace(source, pixels=source.samples.pixels(mean.transpose(2, 0, 1)))
        steady = replace(frame, source=source, degradation=found)
        result = run_pipeline(steady, self._options, self._denoiser, Watch())
        if result.stop_reason == "unchanged":  # then no frame is to be changed by a mean
            self._state = None
        return replace(result, found=treatment.found, warnings=treatment.warnings + result.warnings)

    def _updated(self, now: Planes) -> tuple[Planes, Planes, float]:
        """The mean and its count with this frame, and the share of the noise's power that is new.

        A codec repeats its errors from frame to frame, and a mean does not lower those.
        """
        if self._state is None:
            return now, np.ones(now.shape[:2], np.float32), 1.0
        mean, count = self._state
        greys = (cv2.convertScaleAbs(smoothed(_grey(one), 0.8)) for one in (now, mean))
        places = places_under(translation(0, 0), now.shape) + self._flow.calc(*greys, None)
        mean, count = (
            np.atleast_3d(sampled(mean, places, cv2.INTER_LANCZOS4)),
            sampled(count, places),
        )
        change, spread = now - mean, (1 + 1 / count).astype(np.float32)
        power = np.median(_grey(change[::4, ::4] ** 2) / spread[::4, ::4]) / self._noise**2
        fresh = min(1.3 * float(power), 1.0)
        mismatch = smoothed(_grey(np.atleast_3d(smoothed(change, 0.8)) ** 2) / spread, 1.5)
        usual = min(float(np.median(mismatch[::4, ::4])), _MOST_MISMATCH * self._noise**2) + 1e-3
        excess = (mismatch / usual - _USUAL).clip(0) / _TOLERANCE
        is_seen = cv2.inRange(places, (0, 0), tuple(side - 1.0 for side in now.shape[1::-1])) > 0
        most = 1 + (_MOST_FRAMES - 1) * fresh
        count = 1 + is_seen / (1 / np.minimum(count, most - 1 + 1e-3) + excess**2)
        count = count.astype(np.float32)
        return mean + change / count[..., None], count, fresh


def _grey(pixels: Planes) -> Planes:
    return np.asarray(pixels @ np.full(pixels.shape[2], 1 / pixels.shape[2], np.float32))


def _with_noise(found: Degradation, gain: float) -> Degradation:
    damage: Any = found.damage and found.damage.scaled(gain)
    return replace(found, noise=gain * found.noise, damage=damage)
