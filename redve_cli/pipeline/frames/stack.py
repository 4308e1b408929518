"""A measurement's frames as their clipped mean, which is linear in the light and so keeps it."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.typing import NDArray

from redve_cli.estimate.motion.affine import brightness, covered, smoothed, warped
from redve_cli.estimate.motion.flow import exposure
from redve_cli.estimate.motion.stars import FEWEST_STARS, Points
from redve_cli.operators.planes import Planes
from redve_cli.picture.samples import Pixels
from redve_cli.picture.tiles import Tiling, plan_tiles
from redve_cli.pipeline.frames.burst import Frame

_SAMPLES = 2**21  # of all frames, that are held at once
_DEVIATIONS, _SEEING = 4.5, 0.5  # the misfit allowed: in noise, and in the local contrast
_APERTURE = 15
_NEAR = np.ones((3, 3), np.uint8)


def stacked(
    frames: list[Frame], chosen: Pixels, stars: Points, on_progress: Callable[[float], None]
) -> tuple[Pixels, NDArray[np.float64]]:
    """The (H, W, C) mean on the ``chosen`` frame's grid and scale, and each frame's weight.

    Frames are weighed by their noise. A pixel far from the median of all, such as a cosmic ray or
    a satellite's trail, is left out with its neighbours.
    """
    ours = brightness(chosen)
    gains, skies, noises = np.array(
        [_calibration(frame, ours, stars) for frame in frames], np.float32
    ).T
    mean, totals = np.empty(chosen.shape, np.result_type(chosen, np.float32)), np.zeros(len(frames))
    side = max(round((_SAMPLES / len(frames)) ** 0.5), 32)
    tiles = plan_tiles(chosen.shape, Tiling((4, 4), 1, 0, 0), 1, side)
    for count, tile in enumerate(tiles):
        on_progress(count / len(tiles))
        own = tile.cut(chosen)
        for channel in range(chosen.shape[2]):
            cube = np.stack(
                [_aligned(frame, tile.corner, own.shape[:2], channel) for frame in frames]
            )
            cube = gains[:, None, None] * cube + skies[:, None, None]
            weights = _kept(cube, noises) / (noises[:, None, None] / noises[0]) ** 2
            total = weights.sum(axis=0)
            merged = np.nansum(weights * cube, axis=0) / np.maximum(total, 1e-20)
            merged = np.where(total > 0, merged, own[..., channel])
            mean[..., channel][tile.target(1)] = tile.kept(merged[None], 1)[0]
            totals += tile.kept(weights, 1).sum(axis=(1, 2))
    return mean, totals


def _aligned(frame: Frame, corner: tuple[int, int], shape: tuple[int, ...], channel: int) -> Planes:
    """NaN where it has no data."""
    window, motion = frame.window(corner, shape, 5)
    plane = frame.read()[*window, channel].astype(np.float32)
    if not plane.size:
        return np.full(shape, np.nan, np.float32)
    is_whole = np.array_equal(motion, motion.round())
    aligned = warped(plane, motion, shape, cv2.INTER_NEAREST if is_whole else cv2.INTER_LANCZOS4)
    return np.where(covered(plane.shape, motion, shape) & np.isfinite(aligned), aligned, np.nan)


def _calibration(frame: Frame, ours: Planes, stars: Points) -> tuple[float, float, float]:
    """The gain and offset that give it the chosen frame's fluxes and sky, and its noise then."""
    plane = brightness(frame.read())
    theirs, seen = (
        warped(plane, frame.motion, ours.shape),
        covered(plane.shape, frame.motion, ours.shape),
    )
    stars = stars[seen[*stars.round().astype(int).T[::-1]]][:30]
    if len(stars) >= FEWEST_STARS:
        fluxes = np.array([[_flux(one, star) for star in stars] for one in (ours, theirs)]).clip(
            1e-30
        )
        gain = float(np.median(fluxes[0] / fluxes[1]))
    else:
        unit = np.float32(50 / (ours.std() or 1))
        gain = exposure(
            unit * smoothed(theirs, 2), unit * smoothed(ours, 2), seen.astype(np.float32)
        )[0]
    differences = (ours - gain * theirs)[seen][:: ours.size // 2**18 + 1]
    sky = differences.clip(*np.percentile(differences, [10, 90])).mean() if seen.any() else 0
    steps = np.abs(np.diff(plane[:: len(plane) // 512 + 1].ravel()))
    noise = 0.9 * steps.clip(0, np.percentile(steps, 95)).mean()
    return gain, float(sky), float(gain * max(noise, 1e-6 * plane.std(), 1e-30))


def _flux(plane: Planes, star: Points) -> float:
    patch = cv2.getRectSubPix(plane, (_APERTURE + 6,) * 2, tuple(star))
    return float(
        (patch[3:-3, 3:-3] - np.median([patch[0], patch[-1], patch[:, 0], patch[:, -1]])).sum()
    )


def _kept(cube: Planes, noises: Planes) -> Planes:
    """Ones where a sample is believed. Of two that differ, that is the lower."""
    known = np.isfinite(cube)
    middle = np.maximum(known.sum(axis=0, keepdims=True) - 1, 0) // 2
    median = np.nan_to_num(np.take_along_axis(np.sort(cube, axis=0), middle, 0)[0])
    # A star's shape changes with the seeing, and clipping its core would lose light.
    contrast = cv2.morphologyEx(cv2.medianBlur(median, 3), cv2.MORPH_GRADIENT, _NEAR, iterations=2)
    misfit = np.abs(np.nan_to_num(cube - median))
    spread = smoothed(1.5 * np.median(misfit, axis=0), 1.5)  # photon noise grows with the light
    allowed = np.hypot(_DEVIATIONS * np.maximum(noises[:, None, None], spread), _SEEING * contrast)
    outliers = np.stack([cv2.dilate(one, _NEAR) for one in (misfit > allowed).astype(np.uint8)])
    return np.asarray(known & ((outliers == 0) | (cube == median)), np.float32)
