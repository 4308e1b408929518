"""Pairs of a damaged patch and its truth: grainy, compressed, resized and small.

Every patch is square and periodic, as the networks' training layers are.
"""

from dataclasses import dataclass

import numpy as np

from redve_cli.denoisers.conditioning import octave_levels
from redve_cli.likelihoods.damage import RESPONSE_FREQUENCIES, Damage
from redve_cli.likelihoods.quantisation import Quantisation
from redve_cli.operators.kernels import Kernel
from training.camera import filters
from training.camera.codecs import Compressed, random_codec, random_jpeg, video_frame
from training.camera.filters import Matrix
from training.camera.grain import grainy
from training.camera.optics import Shake, log_uniform, plain_blur, random_blur
from training.camera.shots import blurred
from training.patches import Patch
from training.scenes import Scene, Scenes

_ENLARGERS = ("bicubic", "bilinear", "lanczos", "sharp cubic")
_VIDEO = 0.12  # of the compressed patches
_UNCHANGED = 0.96  # a correlation of gradients


@dataclass(frozen=True)
class Pair:
    """``jpeg`` is set if the product would know the last compression's tables and grid.

    ``content`` is the scene's. ``blur`` is the family and kernel of one that the truth has too.
    """

    picture: Patch
    truth: Patch
    damage: Damage
    jpeg: Quantisation | None
    content: str | None
    blur: tuple[str, Kernel] | None = None


def _exposed(rng: np.random.Generator, patch: Patch) -> Patch:
    """Grainy pictures are mostly dim ones."""
    if rng.random() < 0.5:
        return patch
    curved = 255 * (patch / 255) ** np.float32(rng.uniform(0.8, 1.6))
    return (curved * np.float32(rng.uniform(0.35, 1.15))).clip(0, 255)


def _edited(rng: np.random.Generator, scene: Scene) -> Scene:
    """Some photographs are sharpened hard, and given more contrast and colour. That is no noise."""
    patch, content = scene
    if content != "photograph" or rng.random() > 0.14:
        return scene
    detail = patch - filters.smoothed(patch, log_uniform(rng, 0.6, 2.5))
    patch = patch + np.float32(rng.uniform(0.3, 1.8)) * detail.mean(axis=0)
    patch = patch + np.float32(rng.uniform(0, 1)) * (patch - patch.mean(axis=0))
    patch = patch + np.float32(rng.uniform(0, 0.5)) * (patch - patch.mean())
    return Scene(patch.clip(0, 255), content)


def _quality(rng: np.random.Generator) -> int:
    if (draw := rng.random()) < 0.68:
        return round(log_uniform(rng, 7, 48))
    return round(rng.uniform(45, 88) if draw < 0.86 else rng.uniform(88, 100))


def stored(
    rng: np.random.Generator, picture: Patch, quality: int, clean: Patch
) -> tuple[Compressed, Patch]:
    """The file, and ``Damage.noise`` of what was put into it. A ``quality`` of 0 is lossless."""
    noise = octave_levels(picture - clean)
    if quality and len(picture) == 3 and not picture.shape[1] % 2 and rng.random() < _VIDEO:
        return video_frame(rng, picture, clean, int(rng.integers(8, 90))), noise
    if quality:
        return random_codec(rng, picture, quality), noise
    return Compressed(picture.round().clip(0, 255), 0.0, None), noise


def _resized_since(
    rng: np.random.Generator, scenes: Scenes, side: int
) -> tuple[Patch, Scene, float]:
    """A picture that was noisy or compressed and then resized, its truth, and the zoom."""
    is_cameras = rng.random() < 0.5  # a digital zoom: through a lens, and mostly from a good JPEG
    zoom = log_uniform(rng, 1.1, 4.2) if rng.random() < 0.8 else rng.uniform(0.6, 0.95)
    zoom = rng.uniform(1.8, 4.4) if is_cameras else zoom
    small = 2 * round(side / zoom / 2)
    truth, content = scenes(rng, max(small, 24), rng.uniform(1, 1.3) if rng.random() < 0.6 else 1)
    small = truth.shape[1]
    if is_cameras:
        truth = filters.smoothed(truth, rng.uniform(0.4, 1.1))
    if zoom > 1.5 and rng.random() < 0.5:  # a camera sharpens before it zooms
        mask = filters.unsharp_mask(small, rng.uniform(0.6, 1.3), rng.uniform(0, 0.7))
        truth = filters.applied(mask, truth).clip(0, 255)
    picture = truth
    if (draw := rng.random()) < 0.5:
        share = 0.3 * rng.random() if is_cameras else min(1, 1.5 * rng.random() ** 2)
        picture = truth + (grainy(rng, truth) - truth) * np.float32(share)
    if 0.35 - 0.2 * is_cameras < draw < 0.7:
        picture = random_jpeg(rng, picture, int(rng.integers(80 if is_cameras else 25, 99))).picture
    shape = "bilinear" if is_cameras and rng.random() < 0.3 else str(rng.choice(_ENLARGERS))
    resizing = filters.resizing(small, side, shape)
    picture, truth = (filters.applied(resizing, one).clip(0, 255) for one in (picture, truth))
    return picture, Scene(truth, content), max(side / small, 1)


def _blurred(rng: np.random.Generator, patch: Patch) -> tuple[Patch, tuple[str, Kernel] | None]:
    """By a camera, in linear light, or by a program.

    A blur that only lowers the contrast, as of a sine wave, leaves no trace and is not named.
    """
    blur = (plain_blur if rng.random() < 0.25 else random_blur)(rng, min(patch.shape[1] / 4, 45))
    gamma, reach = np.float32(rng.choice([1, 2.2])), min(len(blur[1]) // 2 + 1, patch.shape[1] // 3)
    soft = 255 * blurred((patch / 255) ** gamma, blur[1]).clip(0, 1) ** (1 / gamma)
    before, after = (
        np.ravel(np.gradient(one.mean(axis=0)[reach:-reach, reach:-reach])) for one in (patch, soft)
    )
    shows = before @ after < _UNCHANGED * np.linalg.norm(before) * np.linalg.norm(after)
    return soft, blur if shows else None


def noisy_pair(
    rng: np.random.Generator,
    scenes: Scenes,
    side: int,
    *,
    resized: float = 0.08,
    grain: float = 0.44,
    lossless: float = 0.055,
    blurry: float = 0.13,
) -> Pair:
    """For denoising: the truth is as soft or as blurred as the picture.

    The first three keywords are the shares of patches that were last resized, are grainy, and are
    stored as they were. The rest are compressed. Any but the resized may be ``blurry``.
    """
    draw, zoom, blur = rng.random(), 1.0, None
    if draw < resized:
        picture, (truth, content), zoom = _resized_since(rng, scenes, side)
        quality = int(rng.integers(40, 97)) * (rng.random() < 0.45)
    elif draw < resized + grain:
        softness = log_uniform(rng, 1.1, 3.4) if rng.random() < 0.6 else 1
        truth, content = scenes(rng, side, softness)
        truth = _exposed(rng, truth)
        if rng.random() < blurry:
            truth, blur = _blurred(rng, truth)
        picture = grainy(rng, truth)
        if rng.random() < 0.15:  # the camera's own JPEG, before an editor's
            picture = random_codec(rng, picture, int(rng.integers(75, 99))).picture
        quality = int(rng.choice([rng.integers(35, 99), rng.integers(70, 92)]))
        quality *= rng.random() < 0.55
    else:
        softness = log_uniform(rng, 1, 1.5) if rng.random() < 0.12 else 1
        truth, content = _edited(rng, scenes(rng, side, softness))
        if rng.random() < blurry:
            truth, blur = _blurred(rng, truth)
        picture = truth = truth.round()
        if rng.random() < (0.6 if blur else 0.3):  # or slight noise would be a sign of blur
            noise = log_uniform(rng, 0.2, 3 if blur else 2) * rng.standard_normal(
                truth.shape, np.float32
            )
            picture = (truth + noise).clip(0, 255)
        quality = _quality(rng) * (draw < 1 - lossless)
        if quality and rng.random() < 0.07:
            picture = random_codec(rng, picture, _quality(rng)).picture
            quality = int(rng.integers(50, 96))
    file, noise = stored(rng, picture, quality, truth)
    damage = Damage(noise, file.step, Damage.none().response, zoom)
    return Pair(file.picture, truth, damage, file.jpeg, content, blur)


def through_a_camera(rng: np.random.Generator, before: int, after: int) -> Matrix:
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
        return through_a_camera(rng, large, side), 1
    small = round(side / log_uniform(rng, 1.05, 2.2))
    first = (
        through_a_camera(rng, large, small)
        if rng.random() < 0.7
        else filters.resizing(large, small, "bicubic")
    )
    return filters.resizing(small, side, str(rng.choice(_ENLARGERS))) @ first, side / small


def _passed_around(rng: np.random.Generator, scenes: Scenes, side: int, scale: int) -> Pair:
    """Softened, shrunk, sharpened, compressed, resized and compressed again, each by chance."""
    (truth, content), large = scenes(rng, side * scale), side * scale
    middle = min(2 * round(side * log_uniform(rng, 0.6, 1.7) / 2), large)
    first = filters.resizing(large, middle, str(rng.choice([*_ENLARGERS, "bilinear", "box"])))
    first = first @ filters.gaussian(large, scale * rng.uniform(0.05, 0.75))
    if rng.random() < 0.25:
        first = filters.unsharp_mask(middle, rng.uniform(0.6, 1.3), rng.uniform(0, 1)) @ first
    picture = clean = filters.applied(first, truth).clip(0, 255)
    if rng.random() < 0.25:
        picture = clean + (grainy(rng, clean) - clean) * np.float32(rng.uniform(0.1, 0.7))
    if rng.random() < 0.75:
        picture = random_codec(rng, picture, int(rng.integers(45, 96))).picture
    second = filters.resizing(middle, side, str(rng.choice(_ENLARGERS)))
    picture, clean = (filters.applied(second, one).clip(0, 255) for one in (picture, clean))
    file, noise = stored(rng, picture, int(rng.integers(55, 97)) * (rng.random() < 0.75), clean)
    response = filters.gains(second @ first, RESPONSE_FREQUENCIES)
    damage = Damage(noise, file.step, response, max(side / middle, 1))
    return Pair(file.picture, truth, damage, file.jpeg, content)


def small_pair(
    rng: np.random.Generator,
    scenes: Scenes,
    side: int,
    scale: int,
    *,
    passed_around: float = 0.15,
    grain: float = 0.26,
    compressed: float = 0.22,
) -> Pair:
    """For enlargement: the sharp truth is ``scale`` times as wide as the picture's ``side``.

    Of the patches that were not ``passed_around``, these shares have ``grain`` or are only
    ``compressed``.
    """
    if rng.random() < passed_around:
        return _passed_around(rng, scenes, side, scale)
    matrix, zoom = _shrinking(rng, side, scale)
    is_soft = zoom > 1 or rng.random() < 0.3  # a soft subject must not pass for a soft filter
    softness = rng.uniform(1, 1.4 if zoom > 1 else 2.4) if is_soft else 1
    truth, content = scenes(rng, side * scale, softness)
    if content == "photograph" and rng.random() < 0.15:  # nor its own faint grain for damage
        truth = truth + (grainy(rng, truth) - truth) * np.float32(rng.uniform(0.05, 0.2))
    seen, response = truth, filters.gains(matrix, RESPONSE_FREQUENCIES)
    if rng.random() < 0.025:
        extent = rng.uniform(1, 3)
        seen = blurred(truth, Shake.random(rng, extent * scale).kernel())
        response *= np.exp(-((extent * np.array(RESPONSE_FREQUENCIES)) ** 2))
    picture = clean = filters.applied(matrix, seen).clip(0, 255)
    draw, quality = rng.random(), 0
    if draw < grain:
        picture = grainy(rng, clean)
        quality = int(rng.integers(60, 98)) * (rng.random() < 0.65)
    elif draw < grain + compressed:
        quality = int(rng.integers(40, 99) if rng.random() < 0.8 else rng.integers(12, 50))
        if rng.random() < 0.1:
            picture = random_codec(rng, picture, int(rng.integers(40, 96))).picture
    file, noise = stored(rng, picture, quality, clean)
    return Pair(file.picture, truth, Damage(noise, file.step, response, zoom), file.jpeg, content)


def plain_pair(rng: np.random.Generator, scenes: Scenes, side: int, scale: int) -> Pair:
    """A clean thumbnail, as an editor makes it."""
    shape = rng.choice(["bicubic", "lanczos", "box", "bilinear"], p=[0.8, 0.1, 0.07, 0.03])
    matrix = filters.resizing(side * scale, side, str(shape))
    truth, content = scenes(rng, side * scale, rng.uniform(1, 2) if rng.random() < 0.2 else 1)
    clean = filters.applied(matrix, truth).clip(0, 255)
    file, noise = stored(rng, clean, 0, clean)
    damage = Damage(noise, 0, filters.gains(matrix, RESPONSE_FREQUENCIES))
    return Pair(file.picture, truth, damage, None, content)
