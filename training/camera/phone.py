"""Hand-held photographs by day, whose blur a blown sky or a phone's processing can hide."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from redve_cli.estimate.blur.kernel_ops import NO_BLUR, framed
from redve_cli.operators import kernels
from redve_cli.operators.kernels import Kernel
from training.camera import props
from training.camera.codecs import jpeg
from training.camera.optics import Shake, log_uniform, softened
from training.camera.sensor import Sensor
from training.camera.shots import Shot, openly_blurred
from training.patches import Patch


def _smoothed(picture: Patch, std: float) -> Patch:
    return np.asarray(ndimage.gaussian_filter(picture, std, axes=(1, 2), truncate=3))


def against_the_sky(rng: np.random.Generator, light: Patch) -> Patch:
    """With a sky far past white, behind a skyline or through gaps in leaves.

    Clipping gives its blurred outline a sharp edge.
    """
    brightness = _smoothed(
        np.sqrt(light.mean(axis=0, keepdims=True).clip(0)), rng.uniform(0.3, 1.2)
    )
    height = brightness / (brightness.std() + 1e-3) + rng.uniform(0, 4) * props.subject(
        rng, light.shape
    )
    edge = np.quantile(height[:, ::3, ::3], 1 - log_uniform(rng, 0.02, 0.45))
    sky = np.clip((height - edge) * log_uniform(rng, 3, 30), 0, 1)
    ground = light * rng.uniform(0.4, 1)
    return np.asarray(ground + sky * (log_uniform(rng, 1, 12) - ground), np.float32)


def _hand_held(rng: np.random.Generator, widest: float) -> tuple[str, Kernel]:
    """A short exposure's blur is mostly slight, and nearly straight."""
    draw, lens = rng.random(), rng.uniform(0.25, 0.65)
    if draw < 0.14:
        return "sharp", softened(NO_BLUR, 0.8 * lens)
    extent = log_uniform(rng, 3, 12) if rng.random() < 0.45 else rng.uniform(8, widest)
    if draw < 0.45:
        return "streak", softened(kernels.motion(extent, rng.uniform(0, 180)), lens)
    return "shake", framed(softened(Shake.random(rng, extent).kernel(), lens))


def shoot_by_day(rng: np.random.Generator, scene: Patch) -> Shot:
    """Often against the sky, with local tone mapping and strong sharpening, then as a JPEG."""
    sensor = replace(Sensor.random(rng), gamma=rng.uniform(1.9, 2.6), sharpening=0)
    sensor = replace(sensor, grain=log_uniform(rng, 0.15, 3))
    light = sensor.light(scene)
    light = against_the_sky(rng, light) if rng.random() < 0.7 else light
    family, kernel = _hand_held(rng, min(scene.shape[1:]) / 4.5)
    picture = replace(sensor, quality=0).recorded(rng, openly_blurred(light, kernel))
    truth = sensor.rendered(light)
    if rng.random() < 0.4:
        amount, reach = rng.uniform(0.1, 0.6), log_uniform(rng, 3, 10)
        picture, truth = (
            (one + amount * (one - _smoothed(one, reach))).clip(0, 255) for one in (picture, truth)
        )
    if rng.random() < 0.6:  # of edges alone, with halos that are held in check
        detail = picture - _smoothed(picture, rng.uniform(0.6, 1.8))
        detail *= 1 - np.exp(-((detail / rng.uniform(0.5, 5)) ** 2))
        most = log_uniform(rng, 6, 60)
        picture = picture + most * np.tanh(rng.uniform(0.4, 2) * detail / most)
    picture = jpeg(picture, sensor.quality) if sensor.quality else picture.round().clip(0, 255)
    return Shot(picture, truth, NO_BLUR if family == "sharp" else kernel, family, sensor)
