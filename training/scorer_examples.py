"""Training examples for the kernel scorer: a crop of a photograph, with right and wrong kernels."""

import numpy as np

from redve_cli.estimate.blur.candidates.parametric import ellipse_like, gaussian_like
from redve_cli.estimate.blur.kernel_ops import (
    NO_BLUR,
    enlarged,
    extent,
    framed,
    kernel_similarity,
    reach,
    shrunk,
)
from redve_cli.estimate.blur.pyramid import ImagePyramid, Tiles
from redve_cli.estimate.blur.scorer import GAIN_UNIT, WIDEST, score_for
from redve_cli.estimate.blur.scorer_features import ScorerFeatures
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel, disk, motion, normalised
from training.camera.mistakes import GROSS_ERRORS, SMALL_ERRORS, misjudged, spoiled
from training.camera.optics import log_uniform
from training.camera.shots import Shot
from training.expected_gain import expected_gains
from training.prefetch import Arrays

KERNELS = 6
# How much more a pixel in focus counts than the soft ground. With far more, the attention learns
# to seek out whatever looks sharp, and a whole frame always has something that does.
_SUBJECT_WEIGHT = 5


def _squared(kernel: Kernel) -> Kernel:
    return np.pad(kernel, [((max(kernel.shape) - side) // 2,) * 2 for side in kernel.shape])


def _wrong(rng: np.random.Generator, kernel: Kernel) -> Kernel:
    kernel, draw = _squared(kernel), rng.random()
    if len(kernel) == 1:  # a sharp picture must not be thought the better for a little sharpening
        if rng.random() < 0.4:  # nor may a dot or a dash pass for a blurred point
            size = log_uniform(rng, 1.5, 12)
            return (
                disk(size)
                if rng.random() < 0.6
                else motion(2 * size, rng.choice([0, 90, 45, rng.uniform(0, 180)]))
            )
        how = rng.choice(["gaussian", "gaussian", "unrelated", "ghosted"])
        return spoiled(rng, np.pad(kernel, 2), str(how), rng.random())
    if rng.random() < 0.2:  # a parametric fit of the wrong size or family
        size = log_uniform(rng, 0.7, 1.5)
        resized = enlarged(kernel, size) if size > 1 else shrunk(kernel, size)
        return (resized, ellipse_like(kernel, size), gaussian_like(kernel, size))[rng.integers(3)]
    if draw < 0.3:
        return spoiled(rng, kernel, str(rng.choice([*GROSS_ERRORS, "none"])), rng.random())
    if draw < 0.6:
        return misjudged(rng, kernel, rng.uniform(0.3, 1))
    return spoiled(rng, kernel, str(rng.choice(SMALL_ERRORS)), rng.uniform(0.2, 1))


def _corner(rng: np.random.Generator, pixels: Array, side: int) -> tuple[int, int]:
    """Mostly the busier of two crops, since busy parts decide a whole picture's score."""
    corners = [rng.integers(np.subtract(pixels.shape, side - 1)) for _ in range(2)]
    top, left = max(corners, key=lambda at: pixels[at[0] :, at[1] :][:side:3, :side:3].std())
    return int(top), int(left)


def _chosen(rng: np.random.Generator, shot: Shot, found: list[Kernel]) -> list[Kernel]:
    # The estimators' first kernel is their best try, and the hardest to tell from the truth.
    found = [normalised(one.astype(np.float64)) for one in found]
    found = found if shot.ground is None else [shot.ground, *found]
    chosen = [*found[:1], *(found[i] for i in 1 + rng.permutation(max(len(found) - 1, 0))[:3])]
    if rng.random() < 0.8:
        chosen.append(shot.kernel)
    if shot.kernel.size > 1 and rng.random() < 0.6:
        chosen.append(NO_BLUR)  # its score says whether to search at all
    while len(chosen) < KERNELS:
        chosen.append(_wrong(rng, shot.kernel))
    return chosen


def example(
    rng: np.random.Generator, shot: Shot, pyramid: ImagePyramid, found: list[Kernel], side: int
) -> Arrays:
    """A crop of this side at some zoom, under ``KERNELS`` kernels, of which some were ``found``.

    Two planes are ``shared`` by all of them, and two are each one's ``own``. Each has two
    ``targets``: its score, and its gain.
    """
    zooms = [1, 1, 0.7, 0.7, 0.5, 0.5, 0.35, 0.25]
    zoom = float(rng.choice([one for one in zooms if min(pyramid.shape) * one >= side]))
    tiles = pyramid.whole(zoom)
    top, left = _corner(rng, tiles.pixels[0], side)
    kernels = [framed(shrunk(kernel, zoom)) for kernel in _chosen(rng, shot, found)]
    kernels = [kernel if extent(kernel) <= 1.3 * WIDEST else NO_BLUR for kernel in kernels]

    far = max(max(reach(kernel)) for kernel in kernels)
    margin = min(far + 8, 40)
    up, back = min(top, margin), min(left, margin)
    near = np.s_[:, top - up : top + side + margin, left - back : left + side + margin]
    # A whole picture's deviation differs from a crop's.
    features = ScorerFeatures(
        Tiles(tiles.pixels[near], tiles.clipped[near]), far, log_uniform(rng, 0.6, 1.7)
    )
    window = np.s_[up : up + side, back : back + side]
    planes = np.concatenate([features.planes(kernel, window) for kernel in kernels])
    planes = np.moveaxis(planes.astype(np.float16), 3, 1)

    corner = [(top / zoom, left / zoom)]
    (sharp,) = ImagePyramid(shot.truth).cut(corner, (side, side), zoom).pixels
    noise = float(np.hypot(zoom * shot.sensor.grain, 0.5))

    def targets(right: Kernel) -> Array:
        right = shrunk(right, zoom)
        scores = [score_for(kernel_similarity(kernel, right)) for kernel in kernels]
        gains = np.arcsinh(expected_gains(sharp, noise, right, kernels) / GAIN_UNIT)
        return np.column_stack([scores, gains]).astype(np.float32)

    wanted = targets(shot.kernel)
    if shot.subject is not None and shot.ground is not None:
        rows, columns = (slice(int(at / zoom), int((at + side) / zoom)) for at in (top, left))
        area = float(shot.subject[0, rows, columns].mean())
        share = _SUBJECT_WEIGHT * area / (_SUBJECT_WEIGHT * area + 1 - area)
        wanted = share * wanted + (1 - share) * targets(shot.ground)
    return {"shared": planes[0, ::3], "own": planes[:, 1:3], "targets": wanted}
