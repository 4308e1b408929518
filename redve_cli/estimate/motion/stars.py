"""The motion of a star field, from matched triangles of its brightest stars (Groth, 1986)."""

from itertools import combinations

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from redve_cli.estimate.motion.affine import Matrix, Plane, similarity, smoothed

Points = NDArray[np.float64]
FEWEST_STARS = 4
_MOST_STARS, _MATCHED, _NEIGHBOURS, _REACH = 200, 40, 5, 5


def find_stars(plane: Plane) -> Points:
    """(N, 2): the x and y of its stars' centroids, brightest first."""
    plane = (plane - np.median(plane[::3, ::3])) / (plane.std() or 1)
    clean = cv2.medianBlur(plane, 3)  # A cosmic ray is thinner than a star.
    band = smoothed(clean, 1.2) - smoothed(clean, 5)
    least = 8 * np.median(np.abs(band[::3, ::3]))
    peaks = (band == cv2.dilate(band, np.ones((9, 9), np.uint8))) & (band > least)
    places = np.argwhere(peaks[_REACH:-_REACH, _REACH:-_REACH]) + _REACH
    places = places[np.argsort(-band[*places.T])[:_MOST_STARS]]
    offsets = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1).T
    light = plane[*np.moveaxis(places[:, None] + offsets, 2, 0)]
    light = (light - np.median(light, axis=1, keepdims=True)).clip(0)
    centres = np.zeros(places.shape)
    for _ in range(12):  # a centroid under a Gaussian window that follows it
        weights = light * np.exp(-np.sum((offsets - centres[:, None]) ** 2, axis=2) / 8) + 1e-20
        centres = weights @ offsets / weights.sum(axis=1, keepdims=True)
    return np.asarray((places + centres)[:, ::-1])


def match_stars(ours: Points, theirs: Points) -> Matrix | None:
    """At any turn and shift. None if too few are the same stars."""
    if min(len(ours), len(theirs)) < FEWEST_STARS:
        return None
    (first, shapes), (second, others) = _triangles(ours), _triangles(theirs)
    distances, nearest = KDTree(others).query(shapes)
    alike = distances < 1.5
    pairs = np.unique(np.stack([first[alike].ravel(), second[nearest[alike]].ravel()]), axis=1)
    if (rough := similarity(ours[pairs[0]], theirs[pairs[1]], 1.5, FEWEST_STARS)) is None:
        return None
    distances, nearest = KDTree(theirs).query(ours @ rough[:2, :2].T + rough[:2, 2])
    close = distances < 2
    if close[:_MATCHED].sum() < min(len(ours), len(theirs), _MATCHED) / 4:
        return None
    reach = max(2.5 * float(np.median(distances[close])), 0.05)
    exact = similarity(ours[close], theirs[nearest[close]], reach, FEWEST_STARS)
    return rough if exact is None else exact


def _triangles(stars: Points) -> tuple[NDArray[np.int64], Points]:
    """Those among near neighbours: their corners and their sides, both by the sides' lengths."""
    stars = stars[:_MATCHED]
    groups = KDTree(stars).query(stars, min(_NEIGHBOURS + 1, len(stars)))[1]
    corners = np.unique(
        [three for group in groups for three in combinations(sorted(group), 3)], axis=0
    )
    sides = np.linalg.norm(stars[np.roll(corners, 1, 1)] - stars[np.roll(corners, 2, 1)], axis=2)
    order = np.argsort(sides, axis=1)
    return np.take_along_axis(corners, order, 1), np.take_along_axis(sides, order, 1)
