"""How sharp a frame is, and whether two frames are blurred alike. Neither needs exact motion."""

import cv2
import numpy as np

from redve_cli.estimate.motion.affine import Plane, smoothed

_BLOCK = 24
_NOISE_GAIN = 1.29  # of ``_slopes`` at a deviation of 1, in energy


def _slopes(plane: Plane, deviation: float) -> list[Plane]:
    """Along four directions."""
    soft = smoothed(plane, deviation)
    across, down = (cv2.Sobel(soft, -1, *axis) for axis in ((1, 0), (0, 1)))
    return [across, down, (across + down) / 2**0.5, (across - down) / 2**0.5]


def sharpness(plane: Plane) -> float:
    """The energy of its slopes over its variance, so that exposure does not count.

    It is the geometric mean over directions, which a shake along any one of them lowers.
    What noise adds to the energy is taken off, and counts against it.
    """
    step = max(round(min(plane.shape) / 1000), 1)
    plane = cv2.resize(plane, None, fx=1 / step, fy=1 / step, interpolation=cv2.INTER_AREA)
    plane = (plane - plane.mean()) / (plane.std() or 1)
    finest = cv2.filter2D(plane, -1, np.outer([1, -2, 1], [1, -2, 1]).astype(np.float32) / 6)
    noise = _NOISE_GAIN * (np.median(np.abs(finest)) / 0.6745) ** 2  # Immerkaer, 1996
    energy = np.exp(np.log([np.mean(slope**2) + 1e-12 for slope in _slopes(plane, 1.0)]).mean())
    return float(max(energy - noise, energy / 100) ** 2 / (energy + noise))


def blur_difference(one: Plane, other: Plane) -> float:
    """Of two registered frames: the largest log ratio of their slopes' energies in one direction.

    Each is the median over textured blocks, so that an object that moves does not count.
    """
    size = tuple(max(side // _BLOCK, 1) for side in one.shape[::-1])
    first, second = (
        np.array(
            [
                cv2.resize(slope**2, size, interpolation=cv2.INTER_AREA).ravel()
                for slope in _slopes(plane, 1.0)
            ]
        )
        + 1e-6
        for plane in (one, other)
    )
    energy = np.sqrt(first * second).mean(axis=0)
    ratios = np.log(first / second)[:, energy >= np.median(energy)]
    return float(np.abs(np.median(ratios, axis=1)).max())
