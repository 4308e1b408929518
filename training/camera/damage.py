"""Pairs of a damaged patch and its truth: grainy, compressed, resized and small.

Every patch is square and periodic, as the networks' training layers are.
"""

from dataclasses import dataclass

import numpy as np

from redve_cli.denoisers.conditioning import octave_levels
from redve_cli.likelihoods.damage import RESPONSE_FREQUENCIES, Damage
from redve_cli.likelihoods.quantisation import Quantisation
from training.camera import filters, props
from training.camera.codecs import Compressed, random_codec, random_jpeg
from training.camera.filters import Matrix
from training.camera.grain import grainy
from training.camera.optics import Shake, log_uniform, random_blur
from training.camera.shots import blurred
from training.patches import Patch, Photographs, drawing, seamless, striped

_ENLARGERS = ("bicubic", "bilinear", "lanczos", "sharp cubic")


@dataclass(frozen=True)
class Pair:
    """``jpeg`` is set if the product would know the last compression's tables and grid."""

    picture: Patch
    truth: Patch
    damage: Damage
    jpeg: Quantisation | None


def scene(
    rng: np.random.Generator,
    photographs: Photographs,
    side: int,
    zoom: float = 1,
    drawn: float = 0.035,
) -> Patch:
    """A sharp patch, which is a drawing with the chance ``drawn``.

    A camera's pixels are softer than a photo set's, which ``zoom`` imitates.
    """
    grey, small = rng.random() < 0.1, max(round(side / zoom), 24)
    if rng.random() < drawn:
        patch = drawing(rng, (small, small), grey)
    else:
        # Of two crops the busier one is favoured: plain sky teaches little.
        count = 1 + (rng.random() < 0.5)
        crops = [photographs.crop(rng, (small, small), grey, 0.2) for _ in range(count)]
        patch = max(crops, key=lambda crop: float(np.abs(np.diff(crop[:, ::4, ::2])).mean()))
        if (draw := rng.random()) < 0.015:
            patch = striped(rng, patch)
        elif draw < 0.03:
            patch = props.specks(rng, patch)
        elif draw < 0.13:  # saturated, for sharp edges in colour
            patch = patch + np.float32(rng.uniform(0.2, 1.2)) * (patch - patch.mean(axis=0))
        if rng.random() < 0.5:
            patch = seamless(patch)
    if small != side:
        patch = filters.applied(filters.resizing(small, side, "lanczos"), patch)
    return np.ascontiguousarray(patch.clip(0, 255), np.float32)


def _exposed(rng: np.random.Generator, patch: Patch) -> Patch:
    """Grainy pictures are mostly dim ones."""
    if rng.random() < 0.5:
        return patch
    curved = 255 * (patch / 255) ** np.float32(rng.uniform(0.8, 1.6))
    return (curved * np.float32(rng.uniform(0.35, 1.15))).clip(0, 255)


def _quality(rng: np.random.Generator) -> int:
    if (draw := rng.random()) < 0.68:
        return round(log_uniform(rng, 7, 48))
    return round(rng.uniform(45, 88) if draw < 0.86 else rng.uniform(88, 100))


def _stored(
    rng: np.random.Generator, picture: Patch, quality: int, clean: Patch
) -> tuple[Compressed, Patch]:
    """The file, and ``Damage.noise`` of what was put into it. A ``quality`` of 0 is lossless."""
    noise = octave_levels(picture - clean)
    if quality:
        return random_codec(rng, picture, quality), noise
    return Compressed(picture.round().clip(0, 255), 0.0, None), noise


def _resized_since(
    rng: np.random.Generator, photographs: Photographs, side: int
) -> tuple[Patch, Patch, float]:
    """A picture that was noisy or compressed and then resized, its truth, and the zoom."""
    zoom = log_uniform(rng, 1.1, 4) if rng.random() < 0.7 else rng.uniform(0.6, 0.95)
    small = 2 * round(side / zoom / 2)
    truth = picture = scene(rng, photographs, small, rng.uniform(1, 1.3))
    if zoom > 1.5 and rng.random() < 0.6:  # a camera sharpens before it zooms
        mask = filters.unsharp_mask(small, rng.uniform(0.6, 1.3), rng.uniform(0, 0.7))
        truth = picture = filters.applied(mask, truth).clip(0, 255)
    if (draw := rng.random()) < 0.65:
        picture = truth + (grainy(rng, truth) - truth) * np.float32(min(1, 1.5 * rng.random()))
    if 0.4 < draw < 0.9:
        picture = random_jpeg(rng, picture, int(rng.integers(25, 96))).picture
    resizing = filters.resizing(small, side, str(rng.choice(_ENLARGERS)))
    picture, truth = (filters.applied(resizing, one).clip(0, 255) for one in (picture, truth))
    return picture, truth, max(side / small, 1)


def noisy_pair(
    rng: np.random.Generator, photographs: Photographs, side: int, is_resized: bool = False
) -> Pair:
    """For denoising: the truth is as soft or as blurred as the picture."""
    draw, zoom = rng.random(), 1.0
    if is_resized or draw < 0.08:
        picture, truth, zoom = _resized_since(rng, photographs, side)
        quality = int(rng.integers(40, 97)) * (rng.random() < 0.45)
    elif draw < 0.52:
        softness = log_uniform(rng, 1.1, 3.4) if rng.random() < 0.72 else 1
        truth = _exposed(rng, scene(rng, photographs, side, softness, drawn=0.1))
        if rng.random() < 0.2:
            truth = blurred(truth, random_blur(rng, 26)[1]).clip(0, 255)
        picture = grainy(rng, truth)
        if rng.random() < 0.15:  # the camera's own JPEG, before an editor's
            picture = random_codec(rng, picture, int(rng.integers(75, 99))).picture
        quality = int(rng.choice([rng.integers(35, 99), rng.integers(70, 92)])) * (
            rng.random() < 0.6
        )
    else:
        truth = scene(
            rng, photographs, side, log_uniform(rng, 1, 1.8) if rng.random() < 0.15 else 1
        )
        if rng.random() < 0.07:
            truth = blurred(truth, random_blur(rng, 26)[1]).clip(0, 255)
        picture = truth = truth.round()
        quality = _quality(rng) * (draw < 0.945)
        if quality and rng.random() < 0.07:
            picture = random_codec(rng, picture, _quality(rng)).picture
            quality = int(rng.integers(50, 96))
    file, noise = _stored(rng, picture, quality, truth)
    return Pair(
        file.picture, truth, Damage(noise, file.step, Damage.none().response, zoom), file.jpeg
    )


def _camera(rng: np.random.Generator, before: int, after: int) -> Matrix:
    """A lens, pixels that gather light over their area, and sharpening."""
    lens = filters.resampling(before, after, "gaussian", rng.uniform(0.35, 0.8) * before / after)
    amount = rng.uniform(0, 1) * (rng.random() < 0.75)
    return filters.unsharp_mask(after, rng.uniform(0.6, 1.3), amount) @ lens


def _shrinking(rng: np.random.Generator, side: int, scale: int) -> tuple[Matrix, float]:
    """The matrix that makes a picture small, and by how much that one has been enlarged."""
    large, draw = side * scale, rng.random()
    if draw < 0.79:
        shape = rng.choice(["bicubic", "lanczos", "box", "bilinear"], p=[0.68, 0.16, 0.1, 0.06])
        return filters.resizing(large, side, str(shape)), 1
    if draw < 0.84:  # no filter: one of the pixels nearest the centre, which no picture reveals
        shift = rng.choice([-0.5, 0.5]) * (scale % 2 == 0)
        return filters.resampling(large, side, "box", 1, shift), 1
    if draw < 0.86:  # interpolation without anti-aliasing
        return filters.resampling(large, side, str(rng.choice(_ENLARGERS)), 1), 1
    if draw < 0.91:
        return _camera(rng, large, side), 1
    small = round(side / log_uniform(rng, 1.05, 2.2))
    first = (
        _camera(rng, large, small)
        if rng.random() < 0.7
        else filters.resizing(large, small, "bicubic")
    )
    return filters.resizing(small, side, str(rng.choice(_ENLARGERS))) @ first, side / small


def small_pair(rng: np.random.Generator, photographs: Photographs, side: int, scale: int) -> Pair:
    """For enlargement: the sharp truth is ``scale`` times as wide as the picture's ``side``."""
    matrix, zoom = _shrinking(rng, side, scale)
    is_soft = zoom > 1 or rng.random() < 0.12  # a soft subject must not pass for a soft filter
    softness = rng.uniform(1, 1.4 if zoom > 1 else 2) if is_soft else 1
    truth = seen = scene(rng, photographs, side * scale, softness)
    response = filters.gains(matrix, RESPONSE_FREQUENCIES)
    if rng.random() < 0.025:
        extent = rng.uniform(1, 3)
        seen = blurred(truth, Shake.random(rng, extent * scale).kernel())
        response *= np.exp(-((extent * np.array(RESPONSE_FREQUENCIES)) ** 2))
    picture = clean = filters.applied(matrix, seen).clip(0, 255)
    draw, quality = rng.random(), 0
    if draw < 0.26:
        picture = grainy(rng, clean)
        quality = int(rng.integers(60, 98)) * (rng.random() < 0.65)
    elif draw < 0.48:
        quality = int(rng.integers(40, 99) if rng.random() < 0.8 else rng.integers(12, 50))
        if rng.random() < 0.1:
            picture = random_codec(rng, picture, int(rng.integers(40, 96))).picture
    file, noise = _stored(rng, picture, quality, clean)
    return Pair(file.picture, truth, Damage(noise, file.step, response, zoom), file.jpeg)


def plain_pair(rng: np.random.Generator, photographs: Photographs, side: int, scale: int) -> Pair:
    """A clean thumbnail, as an editor makes it."""
    shape = rng.choice(["bicubic", "lanczos", "box", "bilinear"], p=[0.8, 0.1, 0.07, 0.03])
    matrix = filters.resizing(side * scale, side, str(shape))
    truth = scene(rng, photographs, side * scale, rng.uniform(1, 1.5) if rng.random() < 0.08 else 1)
    clean = filters.applied(matrix, truth).clip(0, 255)
    file, noise = _stored(rng, clean, 0, clean)
    return Pair(
        file.picture, truth, Damage(noise, 0, filters.gains(matrix, RESPONSE_FREQUENCIES)), None
    )
