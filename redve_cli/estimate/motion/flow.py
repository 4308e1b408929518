"""Where each pixel of a frame lies in the scene, found against an estimate of that scene.

The estimate has no aliasing and no noise to mislead the search, as another frame would have.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from redve_cli.estimate.motion.affine import Matrix, Plane, as_bytes, smoothed
from redve_cli.operators.planes import Planes

FLOW_SIDE = 32  # smaller frames are beyond the pyramid of dense inverse search
_FITTED_PIXELS = 2**14
_BETTER, _COMPARED = 0.7, 2.5


def places_under(matrix: Matrix, shape: tuple[int, ...]) -> Planes:
    """(h, w, 2): the x and y to which the matrix takes each pixel."""
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return np.dstack(
        [(a * columns + c).astype("f") + (b * rows).astype("f") for a, b, c in matrix[:2]]
    )


def sampled(image: Planes, places: Planes, kind: int = cv2.INTER_LINEAR) -> Planes:
    return np.asarray(cv2.remap(image, places, None, kind, borderMode=cv2.BORDER_REPLICATE))


def exposure(frame: Plane, expected: Plane, seen: Plane) -> tuple[float, float]:
    """The gain and the offset that take ``frame`` to ``expected``, fitted robustly where seen."""
    size = (max(frame.shape[1] // 4, 1), max(frame.shape[0] // 4, 1))
    x, y, valid = (
        cv2.resize(one, size, interpolation=cv2.INTER_AREA).ravel()
        for one in (frame, expected, seen)
    )
    x, y = (one[valid > 0.99][:: max(len(one) // 4096, 1)] for one in (x, y))
    if len(x) < 8:
        return 1.0, 0.0
    weights = np.ones_like(x)
    for _ in range(5):
        means = np.array([x, y]) @ weights / weights.sum()
        spreads = np.square([x - means[0], y - means[1]]) @ weights / weights.sum()
        gain = float(np.sqrt((spreads[1] + 4) / (spreads[0] + 4)))  # 1 in a flat view
        offset = float(means[1] - gain * means[0])
        errors = np.square(gain * x + offset - y)
        weights = 1 / (1 + errors / (6 * np.median(errors) + 0.01)) ** 2
    return gain, offset


@dataclass
class Scene:
    """The brightness that a frame should show, on a grid ``scale`` times as fine as its own.

    Places are in the chosen frame's pixels. ``variance`` is that of a frame's noise.
    """

    plane: Plane
    scale: int
    variance: float

    def on_grid(self, places: Planes) -> Planes:
        return places * np.float32(self.scale) + np.float32((self.scale - 1) // 2)

    def sees(self, places: Planes) -> Plane:
        last = tuple(float(side) - 0.51 for side in self.plane.shape[::-1])
        inside = cv2.inRange(self.on_grid(places), (-0.49, -0.49), last)
        return np.asarray(inside > 0, np.float32)

    @cached_property
    def _with_slopes(self) -> Planes:
        slopes = (
            cv2.Sobel(self.plane, -1, *axis, ksize=1, scale=self.scale / 2)
            for axis in ((1, 0), (0, 1))
        )
        return np.dstack([self.plane, *slopes])

    def at(self, places: Planes) -> Plane:
        return sampled(self.plane, self.on_grid(places), cv2.INTER_CUBIC)

    def linearised(self, frame: Plane, places: Planes) -> tuple[Plane, Plane, Plane]:
        """The frame's misfit, and the scene's slopes across and down. All are 0 past its edge."""
        value, across, down = cv2.split(
            sampled(self._with_slopes, self.on_grid(places), cv2.INTER_CUBIC)
        )
        seen = self.sees(places)
        return (frame - value) * seen, across * seen, down * seen

    def fitted(self, frame: Plane, places: Planes) -> Planes:
        """The places after robust Gauss-Newton steps on one affine motion."""
        step = max(round((frame.size / _FITTED_PIXELS) ** 0.5), 1)
        few, values = places[::step, ::step].copy(), frame[::step, ::step]
        middle, reach = few.mean(axis=(0, 1)), np.float32(max(frame.shape))
        basis = np.dstack([(few - middle) / reach, np.ones_like(values)]).reshape(-1, 3)
        total = np.zeros((3, 2), np.float32)
        for _ in range(4):
            moved = few + (basis @ total).reshape(few.shape)
            misfit, across, down = (one.reshape(-1, 1) for one in self.linearised(values, moved))
            expected = self.variance + 0.02 * (across**2 + down**2) + np.median(misfit**2)
            slopes = np.hstack([across * basis, down * basis])
            weighted = slopes / (expected * (1 + misfit**2 / (6 * expected)) ** 2)
            change = np.linalg.solve(weighted.T @ slopes + np.eye(6), weighted.T @ misfit)
            total += change.reshape(2, 3).T
        return np.asarray(places + ((places - middle) / reach) @ total[:2] + total[2])

    def flowed(self, frame: Plane, places: Planes) -> Planes:
        """By dense inverse search (Kroeger et al., 2016), where that fits clearly better."""
        zoom, (height, width) = min(self.scale, 2), frame.shape
        if zoom * min(height, width) < FLOW_SIDE:
            return places
        expected = self.at(places)
        one, other = (
            as_bytes(cv2.resize(each, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_CUBIC), frame)
            for each in (frame, np.where(self.sees(places), expected, frame))
        )
        search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
        search.setFinestScale(0 if self.scale > 1 else 1)
        search.setGradientDescentIterations(12)
        flow = (
            cv2.resize(search.calc(one, other, None), (width, height), interpolation=cv2.INTER_AREA)
            / zoom
        )
        turn = np.array(
            [np.diff(places[::4, ::4], axis=axis).mean(axis=(0, 1)) / 4 for axis in (1, 0)]
        )
        free = places + flow @ turn
        before, after = (
            smoothed((frame - one) ** 2, _COMPARED) + 0.1 * self.variance
            for one in (expected, self.at(free))
        )
        share = smoothed((after < _BETTER * before).astype(np.float32), 1.0)
        return np.where(share[..., None] > 0.5, free, places)
