"""Pairs of a picture that was once enlarged, or only looks so, and its sharp scene."""

import numpy as np

from redve_cli.likelihoods.damage import Damage
from redve_cli.pipeline.photograph.estimate import LEAST_ZOOM
from training.camera import filters
from training.camera.codecs import random_jpeg
from training.camera.damage import Pair, stored, through_a_camera
from training.camera.grain import grainy
from training.camera.optics import log_uniform
from training.patches import Patch
from training.scenes import Scenes

_SHRINKERS = {"bicubic": 0.55, "lanczos": 0.2, "box": 0.15, "bilinear": 0.1}
_ENLARGERS = {"bicubic": 0.45, "bilinear": 0.2, "lanczos": 0.2, "sharp cubic": 0.15}
_ROUNDING = np.array([0.1, 0.4, 0.8])  # what it leaves in each octave of an enlarged picture
_OUT_OF_FOCUS = 0.25  # of the photographs: that softness is their own, and stays
_GAUSSIAN_PER_ZOOM = 0.45  # the deviation of the Gaussian that looks most like a zoom of 1


def _any_of(rng: np.random.Generator, shares: dict[str, float]) -> str:
    return str(rng.choice([*shares], p=[*shares.values()]))


def _enlarged(
    rng: np.random.Generator, truth: Patch, zoom: float, by_camera: bool
) -> tuple[Patch, Patch]:
    """Made small, perhaps spoiled there, and enlarged again; and the same unspoiled."""
    side = truth.shape[1]
    small = 2 * round(side / zoom / 2)
    shrinking = (
        through_a_camera(rng, side, small)
        if by_camera
        else filters.resizing(side, small, _any_of(rng, _SHRINKERS))
    )
    picture = clean = filters.applied(shrinking, truth).clip(0, 255)
    if rng.random() < (0.6 if by_camera else 0.2):
        picture = clean + (grainy(rng, clean) - clean) * np.float32(rng.random() ** 2)
    if rng.random() < (0.45 if by_camera else 0.2):
        picture = random_jpeg(rng, picture, int(rng.integers(80 if by_camera else 40, 99))).picture
    enlarging = filters.resizing(small, side, _any_of(rng, _ENLARGERS))
    spoiled, plain = (filters.applied(enlarging, x).clip(0, 255) for x in (picture.round(), clean))
    return spoiled, plain


def zoomed_pair(rng: np.random.Generator, scenes: Scenes, side: int, scale: int = 1) -> Pair:
    """An editor's enlargement or a camera's digital zoom, which may have been compressed since.

    Some are what the diagnosis can mistake for one: a Gaussian blur, or a soft scene as it is.
    """
    draw, zoom, lowest, softness = rng.random(), log_uniform(rng, 1.6, 4.3), 55, 0.0
    if draw < 0.1:
        truth, content = Scenes(scenes.sources, {"soft": 1})(rng, side)
        picture = clean = truth = filters.smoothed(truth, rng.uniform(0.3, 1))
        lowest = 12
    else:
        truth, content = scenes(rng, side, rng.uniform(1, 1.8) if rng.random() < 0.4 else 1)
        if content == "photograph" and rng.random() < _OUT_OF_FOCUS:
            softness = log_uniform(rng, 0.8, 3.5)
            truth = filters.smoothed(truth, softness)
        if draw < 0.2:
            zoom *= 1.25
            clean = filters.smoothed(truth, _GAUSSIAN_PER_ZOOM * zoom)
            picture = clean + log_uniform(rng, 0.1, 1.5) * rng.standard_normal(clean.shape, "f")
        else:
            picture, clean = _enlarged(rng, truth, zoom, by_camera=draw < 0.5)
    if rng.random() < 0.1:  # printed and scanned since
        picture = picture + grainy(rng, clean) - clean
    shift = rng.integers(side, size=2)  # so that neither grid keeps to the network's cells
    picture, clean, truth = (np.roll(one, shift, (1, 2)) for one in (picture, clean, truth))
    quality = int(rng.integers(lowest, 98)) * (rng.random() < (0.6 if draw < 0.1 else 0.35))
    file, noise = stored(rng, picture, quality, clean)
    # As the diagnosis errs. It reads a crisp enlargement as a smaller one, and cannot tell rounding
    # from no noise, which would give away the scenes that are to be left.
    told = max(
        np.hypot(zoom, softness / 2) * float(np.exp(rng.normal(-0.2 * (draw > 0.5), 0.13))),
        LEAST_ZOOM,
    )
    noise = np.maximum(noise - _ROUNDING, 0) + rng.uniform(-0.3, 0.3, (2, 3)).clip(0)
    damage = Damage(noise.astype(np.float32), file.step, Damage.none().response, told)
    return Pair(file.picture, truth, damage, file.jpeg, content)
