"""A town after dark: little but lamps, many alike, whose trails are all that a shake shows."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy import ndimage

from training.camera.optics import log_uniform
from training.patches import Patch

_FINE = 3  # lamps are drawn this much finer than the pixels
_SODIUM, _TUNGSTEN, _WHITE = (1, 0.35, 0.03), (1, 0.6, 0.2), (0.9, 1, 1)


def _tint(rng: np.random.Generator, channels: int) -> Patch:
    neon = rng.permutation([1, rng.uniform(0.02, 0.5), 0.02])
    tint = np.array([_SODIUM, _TUNGSTEN, _TUNGSTEN, _WHITE, _WHITE, neon][rng.integers(6)])
    return np.asarray(tint[:channels, None, None], np.float32)


def _places(rng: np.random.Generator, size: NDArray[np.int64], gap: float) -> NDArray[np.float64]:
    """(x, y) of lamps: scattered, along a cable or a street, or in a building's rows."""
    middle, layout = rng.uniform(0, size), rng.integers(3)
    if layout == 0:
        spread = size * rng.uniform(0.05, 0.5, 2)
        return np.asarray(middle + rng.normal(0, spread, (int(log_uniform(rng, 2, 60)), 2)))
    if layout == 1:
        count = int(log_uniform(rng, 4, 40))
        heading = rng.choice([0, rng.uniform(0, np.pi)]) + np.cumsum(rng.normal(0, 0.08, count))
        steps = gap * rng.uniform(0.7, 1.3, (count, 1)) * np.c_[np.cos(heading), np.sin(heading)]
        return np.asarray(middle + steps.cumsum(axis=0) - steps.sum(axis=0) / 2)
    cells = np.argwhere(rng.random(rng.integers(2, 9, 2)) < rng.uniform(0.2, 0.9))
    return np.asarray(middle + (cells - 3) * gap * rng.uniform(0.9, 1.5, 2))


def _lamps_alike(rng: np.random.Generator, height: int, width: int) -> Patch:
    """Bulbs, lit windows or tubes of one make, in multiples of white."""
    sheet = Image.new("F", (_FINE * width, _FINE * height))
    pen, kind = ImageDraw.Draw(sheet), rng.choice(["bulb", "window", "tube"], p=[0.7, 0.2, 0.1])
    radius = log_uniform(rng, 0.4, 2.5) if kind == "bulb" else log_uniform(rng, 2, 8)
    # A bulb's trail is about as bright whatever its size.
    power = log_uniform(rng, 6, 200) / radius if kind == "bulb" else log_uniform(rng, 0.5, 12)
    gap, unevenness = 2.5 * radius + log_uniform(rng, 4, 40), rng.uniform(0.1, 1)
    for place in _FINE * _places(rng, np.array([width, height]), gap):
        reach, light = _FINE * radius, power * np.exp(rng.normal(0, unevenness))
        box = [*(place - reach), *(place + reach)]
        if kind == "tube":
            pen.line([*place, *(place + rng.normal(0, 2 * reach, 2))], light, 2 * _FINE)
        else:
            (pen.ellipse if kind == "bulb" else pen.rectangle)(box, light)
    return np.asarray(sheet.reduce(_FINE))


def after_dark(rng: np.random.Generator, light: Patch) -> Patch:
    channels, height, width = light.shape
    cast = _tint(rng, channels) ** rng.random()
    ground = light.clip(0) ** rng.uniform(1, 1.6) * cast * log_uniform(rng, 0.02, 0.5)
    makes = 1 + rng.poisson(0.5 + height * width * 2.5e-5)
    lamps = sum(_lamps_alike(rng, height, width) * _tint(rng, channels) for _ in range(makes))
    glare = ndimage.gaussian_filter(lamps, log_uniform(rng, 1.5, 6), axes=(1, 2), truncate=3)
    return np.asarray(ground + lamps + glare * log_uniform(rng, 0.005, 0.15), np.float32)
