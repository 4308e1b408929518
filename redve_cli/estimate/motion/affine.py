"""The motion of a whole view, or of one object in it, as an affine map."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from redve_cli.operators.planes import Planes

#: 3x3. It takes (x, y, 1) in the chosen frame to the same point's place in another.
Matrix = NDArray[np.float64]
Plane = NDArray[np.float32]

RELATED = 0.4  # the correlation of detail below which two frames show different things
_SIDE, _GOOD, _LEAST_OVERLAP, _MOST_ZOOM = 400, 0.8, 0.25, 2.0


@contextmanager
def opencv_threads(count: int) -> Iterator[None]:
    before = cv2.getNumThreads()
    cv2.setNumThreads(count)
    try:
        yield
    finally:
        cv2.setNumThreads(before)


def translation(x: float, y: float) -> Matrix:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], float)


def smoothed(image: Planes, deviation: float) -> Planes:
    return np.asarray(cv2.GaussianBlur(image, (0, 0), deviation))


def brightness(pixels: NDArray[Any]) -> Plane:
    """Of (H, W, C) pixels, in their own numbers. NaN is taken as the median."""
    colours = 3 if pixels.shape[2] > 2 else 1
    plane = pixels[..., 0].astype(np.float32)
    for channel in range(1, colours):
        plane += pixels[..., channel]
    if pixels.dtype.kind == "f" and not (known := np.isfinite(plane)).all():
        plane[~known] = np.median(plane[known]) if known.any() else 0
    return np.divide(plane, colours, out=plane)


def without_defects(plane: Plane) -> Plane:
    """No pixel outshines all eight neighbours, so that a sensor's hot pixels cannot be followed."""
    ring = np.pad(np.zeros((1, 1), np.uint8), 1, constant_values=1)
    return np.asarray(np.minimum(plane, cv2.dilate(plane, ring)))


def warped(
    image: Planes, matrix: Matrix, shape: tuple[int, ...], kind: int = cv2.INTER_LINEAR
) -> Planes:
    """A frame in the chosen one's view, which has this (h, w). Its edges are repeated."""
    flags, border = kind | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE
    return np.asarray(cv2.warpAffine(image, matrix[:2], (shape[1], shape[0]), None, flags, border))


def covered(size: tuple[int, ...], matrix: Matrix, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """The pixels of that view which a frame of this ``size`` shows."""
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    x, y = (a * columns + b * rows + c for a, b, c in matrix[:2])
    return np.asarray((x > -0.5) & (x < size[1] - 0.5) & (y > -0.5) & (y < size[0] - 0.5))


def as_bytes(plane: Plane, like: Plane) -> NDArray[np.uint8]:
    low, high = np.percentile(like[::2, ::2], [0.2, 99.8])
    return ((plane - low) * (255 / max(high - low, 1e-20))).clip(0, 255).astype(np.uint8)


class Tracker:
    """Finds a ``window`` of the chosen frame in other frames, on thumbnails.

    The best of a few guesses is refined by the enhanced correlation coefficient (Evangelidis and
    Psarakis, 2008), which ignores exposure. Matched corners are tried where that fits badly.
    """

    def __init__(self, chosen: Plane, window: tuple[slice, slice]) -> None:
        rows, columns = window
        self._step = max(round(max(chosen[window].shape) / _SIDE), 1)
        self._step = min(self._step, max(min(chosen[window].shape) // 32, 1))
        self._template = self._thumbnail(chosen[window])
        self._corner = translation(columns.start, rows.start)
        self._enlarging = translation(*[(self._step - 1) / 2] * 2) @ np.diag([self._step] * 2 + [1])
        self._detail = _detail(self._template)

    def _thumbnail(self, plane: Plane) -> Plane:
        height, width = (max(side // self._step, 1) for side in plane.shape)
        whole = without_defects(plane)[: height * self._step, : width * self._step]
        small = cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)
        return np.asarray((small - small.mean()) / (small.std() or 1), np.float32)

    def find(self, frame: Plane, guess: Matrix) -> tuple[Matrix, float]:
        """The motion, and the correlation of the two frames' detail under it."""
        small, inner = self._thumbnail(frame), self._corner @ self._enlarging
        start = np.linalg.inv(self._enlarging) @ guess @ inner

        def best(*matrices: Matrix) -> tuple[Matrix, float]:
            return max(((one, self._fit(small, one)) for one in matrices), key=lambda pair: pair[1])

        found, _ = best(start, self._shifted(small, start))
        found, fit = best(found, self._refined(small, found))
        if fit < _GOOD and (matched := self._matched(small)) is not None:
            found, fit = best(found, matched, self._refined(small, matched))
        return self._enlarging @ found @ np.linalg.inv(inner), fit

    def _fit(self, small: Plane, matrix: Matrix) -> float:
        shape, zooms = self._template.shape, np.linalg.svd(matrix[:2, :2], compute_uv=False)
        seen = covered(small.shape, matrix, shape)
        if seen.mean() < _LEAST_OVERLAP or not 1 / _MOST_ZOOM < zooms[1] <= zooms[0] < _MOST_ZOOM:
            return -1.0
        one, other = self._detail[seen], _detail(warped(small, matrix, shape))[seen]
        return float(one @ other / (np.sqrt((one @ one) * (other @ other)) or 1))

    def _shifted(self, small: Plane, start: Matrix) -> Matrix:
        """By the peak of the cross-correlation of their detail."""
        height, width = self._detail.shape
        seen = _detail(
            warped(
                small, start @ translation(-(width // 2), -(height // 2)), (2 * height, 2 * width)
            )
        )
        x, y = cv2.minMaxLoc(cv2.matchTemplate(seen, self._detail, cv2.TM_CCORR))[3]
        return start @ translation(x - width // 2, y - height // 2)

    def _refined(self, small: Plane, start: Matrix) -> Matrix:
        stop, found = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 15, 1e-4), start.copy()
        with suppress(cv2.error):  # It raises where it does not converge.
            first = start[:2].astype(np.float32)
            found[:2] = cv2.findTransformECC(self._template, small, first, cv2.MOTION_AFFINE, stop)[
                1
            ]
        return found if np.isfinite(found).all() else start

    def _matched(self, small: Plane) -> Matrix | None:
        if min(*small.shape, *self._template.shape) < 32:
            return None
        detector = cv2.ORB.create(edgeThreshold=15, patchSize=21)
        (ours, first), (theirs, second) = (
            detector.detectAndCompute(as_bytes(one, one), None) for one in (self._template, small)
        )
        if min(len(ours), len(theirs)) < 8:
            return None
        pairs = cv2.BFMatcher(cv2.NORM_HAMMING, True).match(first, second)
        points = np.array([[ours[one.queryIdx].pt, theirs[one.trainIdx].pt] for one in pairs])
        return similarity(points[:, 0], points[:, 1], 2.0, 6)


def similarity(
    ours: NDArray[Any], theirs: NDArray[Any], reach: float, fewest: int
) -> Matrix | None:
    """The turn, zoom and shift that at least ``fewest`` pairs of points agree on, by RANSAC."""
    if len(ours) < fewest:
        return None
    points = (np.ascontiguousarray(each, np.float32) for each in (ours, theirs))
    found, agree = cv2.estimateAffinePartial2D(*points, ransacReprojThreshold=reach)
    return None if found is None or agree.sum() < fewest else np.vstack([found, [0, 0, 1]])


def _detail(plane: Plane) -> Plane:
    """A band of frequencies. The root keeps one bright object from outweighing the rest."""
    band = smoothed(plane, 1.5) - smoothed(plane, 5)
    return np.asarray(np.sign(band) * np.sqrt(np.abs(band)))
