"""Whole photographs, each with the picture that a steady, flawless camera would have taken."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from redve_cli.estimate.blur.kernel_ops import NO_BLUR
from redve_cli.operators.blur import kernel_spectrum
from redve_cli.operators.kernels import Kernel
from training.camera import props
from training.camera.city import after_dark
from training.camera.codecs import jpeg
from training.camera.graphics import blurred_share, graphic
from training.camera.optics import Shake, lens_disc, log_uniform, plain_blur, random_blur, softened
from training.camera.sensor import Sensor
from training.patches import Patch


@dataclass(frozen=True)
class Shot:
    """``kernel`` is the blur worth undoing: none, if the subject is sharp.

    ``family`` is shake, streak, disk, gaussian, sharp or partly sharp. In the last, ``subject`` is
    1 on what is sharp, and ``ground`` is the blur of the rest.
    """

    picture: Patch
    truth: Patch
    kernel: Kernel
    family: str
    sensor: Sensor
    subject: Patch | None = None
    ground: Kernel | None = None


def blurred(light: Patch, kernel: Kernel) -> Patch:
    """With borders that wrap around."""
    shape = light.shape[1:]
    return np.asarray(fft.irfft2(fft.rfft2(light) * kernel_spectrum(kernel, shape), shape))


def openly_blurred(light: Patch, kernel: Kernel) -> Patch:
    """The scene goes on past the frame as its mirror image."""
    reach, (_, height, width) = max(kernel.shape) // 2, light.shape
    rest = [fft.next_fast_len(side + 2 * reach, True) - side - reach for side in (height, width)]
    padded = np.pad(light, [(0, 0), *((reach, after) for after in rest)], "symmetric")
    return blurred(padded, kernel)[:, reach : reach + height, reach : reach + width]


def shaken(light: Patch, shake: Shake, lens: float, nodes: int = 6) -> Patch:
    """Under a blur that varies, blended from the kernels at ``nodes`` places a side."""
    _, height, width = light.shape
    total = np.zeros_like(light)
    for down, across in np.ndindex(nodes, nodes):
        rows, columns = (
            np.maximum(1 - np.abs(np.linspace(0, nodes - 1, side) - node), 0).astype(np.float32)
            for side, node in ((height, down), (width, across))
        )
        y, x = down / (nodes - 1), across / (nodes - 1)
        kernel = softened(shake.kernel((y - 0.5) * height, (x - 0.5) * width, y), lens)
        reach = len(kernel) // 2
        near = tuple(
            slice(max(used[0] - reach, 0), used[-1] + reach + 1)
            for used in map(np.flatnonzero, (rows, columns))
        )
        part = openly_blurred(light[:, near[0], near[1]], kernel)
        total[:, near[0], near[1]] += part * np.outer(rows[near[0]], columns[near[1]])
    return total


def _exposed(rng: np.random.Generator, light: Patch, widest: float) -> tuple[Any, ...]:
    """The light that reaches the sensor, the kernel and the family; then subject and ground."""
    draw = rng.random()
    if draw < 0.1:
        return openly_blurred(light, softened(NO_BLUR, rng.uniform(0.2, 0.55))), NO_BLUR, "sharp"
    if draw < 0.18:
        # A panning camera streaks the ground; an open lens melts it.
        panned = rng.random() < 0.25
        kernel = random_blur(rng, 30)[1] if panned else lens_disc(rng, log_uniform(rng, 2, 12))
        inside = props.subject(rng, light.shape)
        exposure = inside * light + (1 - inside) * openly_blurred(light, kernel)
        return exposure, NO_BLUR, "partly sharp", inside, kernel
    if draw < 0.36:
        extent, lens = log_uniform(rng, 6, widest), rng.uniform(0.3, 0.9)
        degrees = np.degrees(rng.uniform(0.05, 0.5) * extent / max(light.shape))
        shake = Shake.random(rng, extent, degrees, rng.uniform(0, 0.2) * (rng.random() < 0.3))
        return shaken(light, shake, lens, nodes=3), softened(shake.kernel(), lens), "shake"
    family, kernel = random_blur(rng, widest)
    return openly_blurred(light, kernel), kernel, family


def shoot(
    rng: np.random.Generator, scene: Patch, widest: float = 170, share: float = 1 / 6
) -> Shot:
    """A random photograph of ``scene``, with a blur of up to this ``share`` of its side."""
    sensor, printed = Sensor.random(rng), rng.random() < 0.1
    light = sensor.light(props.page(rng, scene.shape) if printed else scene)
    if not printed and (draw := rng.random()) < 0.35:
        light = after_dark(rng, light) if draw < 0.15 else props.at_night(rng, light)
    elif rng.random() < 0.4:  # a scene's white is seldom the brightest that it was
        light *= 1 + rng.uniform(0, 3) * np.clip((light - 0.8) / 0.2, 0, 1) * (not printed)
    exposure, kernel, family, *rest = _exposed(
        rng, light, min(widest, min(scene.shape[1:]) * share)
    )
    picture, truth = sensor.recorded(rng, exposure), sensor.rendered(light)
    if rng.random() < 0.06:
        colour, opacity = props.caption(rng, picture.shape)
        picture, truth = (one + opacity * (colour - one) for one in (picture, truth))
    if rng.random() < 0.03:
        picture = props.hot_pixels(rng, picture)
    return Shot(picture.round(), truth, kernel, family, sensor, *rest)


def shoot_graphic(rng: np.random.Generator, side: int) -> Shot:
    """A graphic as it was made, or perhaps blurred; and then perhaps with noise, or as a JPEG."""
    (truth, kind), family, kernel = graphic(rng, side), "sharp", NO_BLUR
    picture = truth
    if rng.random() < blurred_share(kind):
        family, kernel = random_blur(rng, side / 5)
        if rng.random() < 0.35:  # as an editor or a scanner's belt blurs
            family, kernel = plain_blur(rng, side / 5)
        picture = openly_blurred(truth, kernel)
    return _stored(rng, picture, truth, kernel, family)


def _stored(
    rng: np.random.Generator, picture: Patch, truth: Patch, kernel: Kernel, family: str
) -> Shot:
    grain = 0.0
    if rng.random() < (0.15 if family == "sharp" else 0.7):
        grain = log_uniform(rng, 0.3, 5)
        picture = picture + grain * rng.standard_normal(picture.shape, np.float32)
    picture, quality = (
        picture.clip(0, 255).round(),
        int(rng.integers(65, 97)) * (rng.random() < 0.25),
    )
    picture = jpeg(picture, quality) if quality else picture
    return Shot(picture, truth, kernel, family, Sensor(grain=grain, quality=quality))


def shoot_plainly(rng: np.random.Generator, scene: Patch) -> Shot:
    """The scene as its file has it, or only blurred, in its own levels or in linear light."""
    family, kernel, picture = "sharp", NO_BLUR, scene
    if rng.random() < 0.65:
        blur = plain_blur if rng.random() < 0.35 else random_blur
        family, kernel = blur(rng, min(scene.shape[1:]) / 7)
        gamma = np.float32(rng.choice([1, 1, 2.2]))
        picture = 255 * openly_blurred((scene / 255) ** gamma, kernel).clip(0, 1) ** (1 / gamma)
    return _stored(rng, picture, scene, kernel, family)
