"""Simulated pictures of every kind, each with what the diagnosis should say of it."""

from dataclasses import replace

import numpy as np

from redve_cli.denoisers.conditioning import ESTIMATED, octave_levels
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, enlarged, kernel_similarity, shrunk
from redve_cli.estimate.diagnosis.features import block_features, file_features, pixel_features
from redve_cli.estimate.diagnosis.findings import BLURS, CONTENTS
from redve_cli.likelihoods.damage import SIZES, Damage
from redve_cli.operators.kernels import spread_of
from training.camera import filters, presentation
from training.camera.codecs import random_codec, random_jpeg
from training.camera.damage import Pair, noisy_pair, small_pair
from training.camera.phone import shoot_by_day
from training.camera.scratches import scratched
from training.camera.shots import shoot
from training.patches import Patch
from training.prefetch import Arrays
from training.scenes import Scenes, Sources

SIDE, SMALL_SIDE, UNKNOWN = 192, 96, -1
_SHARES = {
    **{"photograph": 46, "texture": 20, "specimen": 3, "sky": 2, "clip art": 8, "cel": 4},
    **{"soft": 26, "print": 7, "screen": 4, "pattern": 7, "pixel art": 3.5, "dither": 3.5},
    "chart": 5,
}
_SMALL_SHARES = {
    **{"photograph": 56, "soft": 12, "texture": 5},
    **{"clip art": 15, "cel": 6, "print": 8, "screen": 3, "chart": 2},
}
_HARD_EDGED = ("dither", "pixel art")
_SHARP, _PLAIN_ZOOM = 0.93, 1.5  # a kernel's similarity to none; a ratio
_PLAIN_SHAKE = 1.6  # a kernel's spread, in pixels


def _shot(rng: np.random.Generator, scenes: Scenes) -> Pair:
    """By a whole camera, whose noise is not known; then perhaps resized, sharpened and saved."""
    side = int(SIDE * rng.choice([1, 3 / 2, 2 / 3, 1 / 2], p=[0.42, 0.3, 0.12, 0.16]))
    patch = scenes(rng, side).patch
    shot = shoot_by_day(rng, patch) if rng.random() < 0.4 else shoot(rng, patch, share=1 / 4)
    picture, zoom = shot.picture.astype(np.float32), SIDE / side
    kernel = (enlarged if zoom > 1 else shrunk)(shot.kernel, zoom)
    sharpening = filters.unsharp_mask(SIDE, rng.uniform(0.5, 1), max(rng.uniform(-1, 0.8), 0))
    picture = filters.applied(sharpening @ filters.resizing(side, SIDE, "lanczos"), picture)
    picture, step, jpeg = picture.round().clip(0, 255), np.nan, None
    if rng.random() < 0.6:
        picture, step, jpeg = random_jpeg(rng, picture, int(rng.integers(65, 93)))
    unknown = Damage(
        np.full((2, 3), np.nan, np.float32), step, Damage.none().response, max(zoom, 1)
    )
    # In an enlarged picture, only a plain shake is not the zoom's own softness.
    is_shaken = shot.family in ("shake", "streak") and spread_of(shot.kernel) > _PLAIN_SHAKE
    blur = (shot.family, kernel) if shot.kernel.size > 1 and (zoom <= 1 or is_shaken) else None
    return Pair(picture, picture, unknown, jpeg, None, blur)


def _restyled(rng: np.random.Generator, pair: Pair) -> Pair:
    """A lossless pair, toned or with other levels, and perhaps compressed since."""
    if (draw := rng.random()) < 0.6:
        change = presentation.tint(rng)
        picture, truth = change(pair.picture).round(), change(pair.truth)
    else:
        gain = np.float32(rng.uniform(0.3, 1))
        black = np.float32(rng.uniform(0, 255) * (1 - gain))
        picture, truth = gain * pair.picture + black, gain * pair.truth + black
        picture = picture.round() if draw < 0.8 else picture
    damage, jpeg = replace(pair.damage, noise=octave_levels(picture - truth)), None
    if rng.random() < 0.25:
        picture, step, jpeg = random_codec(rng, picture, int(rng.integers(50, 98)))
        damage = replace(damage, step=step)
    return replace(pair, picture=picture, truth=truth, damage=damage, jpeg=jpeg)


def _blur_label(pair: Pair) -> tuple[int, float]:
    if pair.blur and pair.content == "sky":  # any star may be as wide as that
        return UNKNOWN, np.nan
    if pair.blur and kernel_similarity(pair.blur[1], NO_BLUR) < _SHARP:
        family, kernel = pair.blur
        return BLURS.index(family.replace("streak", "shake")), np.log(spread_of(kernel))
    if pair.damage.zoom > _PLAIN_ZOOM:
        return BLURS.index("zoom"), np.nan
    return (0 if pair.damage.zoom == 1 and not pair.blur else UNKNOWN), np.nan


def _labelled(pair: Pair, picture: Patch, is_small: bool, scratches: float) -> Arrays:
    """Its features and labels. A label of NaN or ``UNKNOWN`` is left out of the loss."""
    damage, content = pair.damage, pair.content
    code, deviation = damage.encoded(), damage.deviation(len(picture))
    # The ramps are where mending begins to show.
    noise, compression = (
        np.interp(deviation, (1.5, 3), (0, 1)),
        np.interp(damage.step, (2, 4), (0, 1)),
    )
    if content == "sky":  # it has a noise of its own
        code[: SIZES - 1] = noise = np.nan
    if content in _HARD_EDGED and (pair.blur or damage.zoom != 1 or noise or compression):
        content = None
    is_shrunk = pair.picture.shape != pair.truth.shape
    if is_small and not is_shrunk:
        code[SIZES:ESTIMATED] = np.nan
    blur, spread = (UNKNOWN, np.nan) if is_shrunk else _blur_label(pair)
    return {
        "pixels": pixel_features(picture).astype(np.float16),
        "spectra": block_features(picture).astype(np.float16).transpose(2, 0, 1),
        "file": file_features(len(picture) == 1, pair.jpeg, is_small, picture[0].size),
        "code": code.astype(np.float32),
        "faults": np.array([noise, compression, scratches], np.float32),
        "blur": np.array(blur),
        "content": np.array(CONTENTS.index(content) if content else UNKNOWN),
        "spread": np.array(spread, np.float32),
    }


def small_example(rng: np.random.Generator, sources: Sources) -> Arrays:
    """A picture of ``SMALL_SIDE`` that is to be enlarged."""
    if rng.random() < 0.15:  # as it was drawn
        drawn = Scenes(sources, {"pixel art": 5, "dither": 1, "screen": 2, "print": 1, "cel": 1})
        pair = noisy_pair(rng, drawn, SMALL_SIDE, resized=0, grain=0, lossless=0.85, blurry=0)
    else:
        scale = int(rng.choice([2, 2, 2, 3, 4]))
        pair = small_pair(rng, Scenes(sources, _SMALL_SHARES), SMALL_SIDE, scale, passed_around=0.2)
    return _labelled(pair, pair.picture, True, 0)


def example(rng: np.random.Generator, sources: Sources) -> Arrays:
    """A picture of ``SIDE``."""
    if (draw := rng.random()) < 0.3:
        pair = _shot(rng, Scenes(sources, {"photograph": 8, "soft": 1, "print": 1}))
    elif draw < 0.35:  # a smooth limb looks like a blurred one, and is far more often sharp
        planets = Scenes(sources, {"specimen": 1})
        pair = noisy_pair(rng, planets, SIDE, resized=0, grain=0.15, lossless=0.7, blurry=0)
    elif draw < 0.4:  # and blurred texture looks like a film's grain
        busy = Scenes(sources, {"texture": 2, "photograph": 3})
        pair = noisy_pair(rng, busy, SIDE, resized=0, grain=0, lossless=0.8, blurry=1)
    else:
        shares = {"resized": 0.28, "grain": 0.27, "lossless": 0.29, "blurry": 0.28}
        pair = noisy_pair(rng, Scenes(sources, _SHARES), SIDE, **shares)
    if pair.damage.step == 0 and pair.damage.zoom == 1 and rng.random() < 0.2:
        pair = _restyled(rng, pair)
    picture, scratches = pair.picture, 0.0
    if pair.content == "photograph" and not pair.jpeg and rng.random() < 0.2:
        picture = scratched(rng, picture).round()
        marked = np.mean(np.abs(picture - pair.picture).max(axis=0) > 12)
        scratches = 1.0 if marked > 0.002 else np.nan
        if not pair.damage.step and rng.random() < 0.5:
            picture, step, jpeg = random_codec(rng, picture, int(rng.integers(70, 98)))
            pair = replace(pair, damage=replace(pair.damage, step=step), jpeg=jpeg)
    if rng.random() < 0.07:
        picture = presentation.frame(rng, SIDE)(picture)
    return _labelled(pair, picture, False, scratches)
