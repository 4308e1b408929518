"""Each frame's own shake, by multichannel blind deconvolution.

It alternates between the picture that all frames show, under a denoiser, and non-negative kernels
fitted to that picture's gradients.
"""

from collections.abc import Callable, Sequence

import cv2
import numpy as np
from scipy import fft, ndimage

from redve_cli.estimate.motion.affine import Matrix, Plane, covered, smoothed, warped
from redve_cli.estimate.motion.flow import Scene, exposure, places_under
from redve_cli.likelihoods.frames import WeightedFrames
from redve_cli.operators.frames import FrameBlurs
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes

_ROUNDS, _FIRST_LEVEL, _LAST_LEVEL, _WEIGHT = 12, 9.0, 4.0, 0.4
_FIT_STEPS, _FAINT, _SMALL, _MOMENTUM = 40, 0.04, 0.04, 0.6


def estimate_shakes(
    frames: Sequence[Plane],
    motions: Sequence[Matrix],
    first: Plane,
    start: Kernel,
    reach: int,
    noise: float,
    denoise: Callable[..., Planes],
) -> tuple[list[Kernel], list[Matrix]]:
    """A kernel for each frame, of side ``2 reach + 1``, and the motions refined to suit them.

    ``first`` is an estimate of the picture under the kernel ``start``, and ``motions`` take its
    pixels to each frame's. The first frame's kernel is centred, so that the picture keeps its view.
    """
    start = np.pad(start, reach)[
        *(slice(side // 2, side // 2 + 2 * reach + 1) for side in start.shape)
    ]
    kernels = np.repeat([start / start.sum()], len(frames), axis=0).astype(np.float32)
    size, motions = first.shape, list(motions)
    blurs = FrameBlurs(list(kernels), size)
    x, variance = blurs.extended(first[None]), noise**2 + 0.5
    observed, weights = np.zeros((2, len(frames), 1, *blurs.shape), np.float32)
    for step, level in enumerate(np.geomspace(_FIRST_LEVEL, _LAST_LEVEL, _ROUNDS).tolist()):
        expected = blurs.crop(blurs.forward(x))[:, 0]
        for n, frame in enumerate(frames if step in (0, 1, 3, 6, 9) else ()):
            if step and n:
                motions[n] = _realigned(frame, motions[n], expected[n], variance)
            seen = covered(frame.shape, motions[n], size).astype(np.float32)
            aligned = warped(frame, motions[n], size, cv2.INTER_LANCZOS4)
            ours, theirs = (
                smoothed(one, 1 if step else reach / 2) for one in (aligned, expected[n])
            )
            gain, offset = exposure(ours, theirs, seen) if n else (1, 0)
            blurs.crop(observed)[n] = aligned = gain * aligned + offset
            errors = smoothed((aligned - expected[n]) ** 2, 3)
            trust = (
                1 / (1 + (errors / (6 * np.median(errors) + variance)) ** 2) if step and n else 1
            )
            blurs.crop(weights)[n] = seen * trust
        last, kernels = kernels, _fitted(kernels, blurs, x, observed, weights, variance)
        if 1 < step < _ROUNDS - 2:
            kernels = _cleaned(kernels + _MOMENTUM * (kernels - last))
        blurs = FrameBlurs(list(kernels), size)
        data = WeightedFrames(blurs, observed, weights / np.float32(variance), x)
        x = denoise(data.solve(x, _WEIGHT / level**2, 0.1 * level), level, step)
    drift = reach - np.array(ndimage.center_of_mass(kernels[0]))
    kernels = ndimage.shift(kernels, (0, *drift), order=3)
    return [kernel / kernel.sum() for kernel in kernels.astype(float)], motions


def _realigned(frame: Plane, motion: Matrix, expected: Plane, variance: float) -> Matrix:
    aligned, grid = (
        warped(frame, motion, expected.shape, cv2.INTER_CUBIC),
        places_under(np.eye(3), expected.shape),
    )
    seen = covered(frame.shape, motion, expected.shape)
    gain, offset = exposure(aligned, expected, seen.astype(np.float32))
    places = Scene(expected, 1, variance).fitted(
        np.where(seen, gain * aligned + offset, expected), grid
    )
    origin = places[0, 0]
    across, down = (
        (places[0, -1] - origin) / (grid.shape[1] - 1),
        (places[-1, 0] - origin) / (len(grid) - 1),
    )
    return motion @ np.linalg.inv(np.vstack([np.column_stack([across, down, origin]), [0, 0, 1]]))


def _fitted(
    kernels: Planes,
    blurs: FrameBlurs,
    x: Planes,
    observed: Planes,
    weights: Planes,
    variance: float,
) -> Planes:
    """By accelerated projected gradients, on the exact slope and a Toeplitz Hessian.

    The Hessian includes the variance of x under a Gaussian prior on gradients (Levin et al., 2011).
    Without that, a kernel makes up for the detail that x lacks by being too sharp.
    """
    side, shape = kernels.shape[1], blurs.shape
    misfit, inside = (observed - blurs.forward(x))[:, 0], blurs.crop(x)[0]
    weights = ndimage.minimum_filter(weights[:, 0], (1, 3, 3), mode="wrap")
    pull = power = np.zeros(1, np.float32)
    for axis in (-1, -2):
        slopes = fft.rfft2(x[0] - np.roll(x[0], 1, axis))
        pull = pull + slopes.conj() * fft.rfft2(weights * (misfit - np.roll(misfit, 1, axis)))
        power = power + np.abs(fft.rfft2(np.diff(inside, axis=axis), shape)) ** 2

    down, across = (
        np.sin(np.pi * fft.fftfreq(shape[0]))[:, None],
        np.sin(np.pi * fft.rfftfreq(shape[1])),
    )
    rough = (4 * (down**2 + across**2)).astype(np.float32)
    steepness = 1 + sum(np.mean(np.diff(inside, axis=axis) ** 2) for axis in (0, 1)) / 2
    known = np.sum(np.abs(blurs.spectra) ** 2, axis=0) / variance + rough / steepness
    uncertain = inside.size * rough / known

    def lags(spectrum: Planes, reach: int) -> Planes:
        rows, columns = (np.arange(-reach, reach + 1) % length for length in shape)
        return np.asarray(fft.irfft2(spectrum, shape)[..., rows[:, None], columns])

    small = (fft.next_fast_len(2 * side - 1, True),) * 2
    hessian, unknown = (
        fft.rfft2(
            np.roll(np.pad(lags(one, side - 1), (0, small[0] - 2 * side + 1)), 1 - side, (0, 1))
        )
        for one in (power + uncertain, uncertain)
    )

    def applied(spectrum: Planes, kernels: Planes) -> Planes:
        return np.asarray(fft.irfft2(spectrum * fft.rfft2(kernels, small), small)[:, :side, :side])

    slope = lags(pull, side // 2) - applied(unknown, kernels)
    length, fitted, ahead = np.float32(1 / np.abs(hessian).max()), kernels, kernels
    for step in range(_FIT_STEPS):
        bent = applied(hessian, ahead - kernels)
        last, fitted = fitted, _on_simplex(np.asarray(ahead + length * (slope - bent), np.float32))
        ahead = fitted + np.float32(step / (step + 3)) * (fitted - last)
    return _cleaned(fitted)


def _on_simplex(kernels: Planes) -> Planes:
    """The nearest that are not negative and sum to 1. Clipping alone would gather a haze."""
    falling = -np.sort(-kernels.reshape(len(kernels), -1))
    cuts = (falling.cumsum(axis=1) - 1) / np.arange(1, falling.shape[1] + 1, dtype=np.float32)
    return np.maximum(kernels - cuts.max(axis=1)[:, None, None], 0)


def _cleaned(kernels: Planes) -> Planes:
    """Without the faint or small islands that noise leaves."""
    kernels = kernels.clip(0)
    for kernel in kernels:
        near = ndimage.gaussian_filter(kernel, 1)
        islands = ndimage.label(near > _FAINT * near.max(), np.ones((3, 3)))[0]
        masses = np.bincount(islands.ravel(), (kernel * (islands > 0)).ravel())
        kernel *= masses[islands] > _SMALL * masses.max()
    return np.asarray(kernels / kernels.sum(axis=(1, 2), keepdims=True))
