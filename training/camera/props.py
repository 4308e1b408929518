"""What real pictures hold and sets of sharp photographs lack: lamps, stars, print and captions."""

import string

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy import ndimage

from training.camera.optics import log_uniform
from training.fonts import random_font
from training.patches import Patch

_LETTERS = np.array(
    [*"eeettaaooiinnsshrdlcumwfgypbvk" * 5, *string.ascii_letters, *string.digits, *".,.,-:"]
)


def at_night(rng: np.random.Generator, light: Patch) -> Patch:
    """The scene dimmed, with its brightest parts raised far past white and lamps added."""
    channels, height, width = light.shape
    brightness = light.mean(axis=0)
    lit = brightness > np.quantile(brightness, 1 - log_uniform(rng, 0.001, 0.04))
    raised = 1 + lit * (log_uniform(rng, 1, 15) - 1) * (rng.random() < 0.6)
    light = light * np.where(raised > 1, raised, log_uniform(rng, 0.06, 0.9))
    for _ in range(rng.poisson(0.7 + height * width * log_uniform(rng, 2e-5, 4e-4))):
        radius, reach = log_uniform(rng, 0.5, 3.5), 5
        spot = np.clip(radius + 0.5 - np.hypot(*(np.indices((11, 11)) - reach)), 0, 1)
        top, left = rng.integers(height - 2 * reach), rng.integers(width - 2 * reach)
        tint = rng.uniform(0.25, 1, (channels, 1, 1)) ** rng.uniform(0, 1.5)
        light[:, top : top + 11, left : left + 11] += spot * tint * log_uniform(rng, 1, 60)
    return light.astype(np.float32)


def stars(rng: np.random.Generator, shape: tuple[int, ...]) -> Patch:
    """Points of light over a 300-fold range, in grey levels."""
    sky = np.zeros(shape, np.float32)
    for _ in range(rng.integers(3, 30)):
        tint = rng.uniform(0.5, 1, shape[0])
        sky[:, rng.integers(shape[1]), rng.integers(shape[2])] += tint * log_uniform(rng, 30, 1e4)
    return np.asarray(ndimage.gaussian_filter(sky, rng.uniform(0.4, 0.9), axes=(1, 2), mode="wrap"))


def words(rng: np.random.Generator, count: int) -> str:
    return " ".join("".join(rng.choice(_LETTERS, rng.integers(1, 9))) for _ in range(count))


def page(rng: np.random.Generator, shape: tuple[int, ...]) -> Patch:
    """Print on paper, from small type to a number plate's."""
    channels, height, width = shape
    size = int(2 * log_uniform(rng, 10, 64))
    ink = Image.new("L", (2 * width, 2 * height))
    pen, font, bold = ImageDraw.Draw(ink), random_font(rng, size), size * rng.random() // 22
    for top in range(-int(rng.integers(size)), 2 * height, int(size * rng.uniform(1.1, 2))):
        line = words(rng, 2 + width // size)
        pen.text((-int(rng.integers(size)), top), line, 255, font, stroke_width=bold)
    ink = ink.rotate(rng.normal(0, 2) * (rng.random() < 0.6), Image.Resampling.BICUBIC).reduce(2)
    tones = (rng.uniform(130, 255), rng.uniform(0, 80))[:: 1 if rng.random() < 0.85 else -1]
    paper, dark = (tone * rng.uniform(0.88, 1, (channels, 1, 1)) for tone in tones)
    return np.asarray(paper + (dark - paper) * np.asarray(ink) / 255, np.float32)


def caption(rng: np.random.Generator, shape: tuple[int, ...]) -> tuple[Patch, Patch]:
    """A line of text to lay over a finished picture: its colour, and its opacity."""
    channels, height, width = shape
    size, ink = int(log_uniform(rng, 11, 36)), Image.new("L", (width, height))
    corner = rng.uniform(0, width / 2), rng.uniform(0, max(height - size, 1))
    text, font = words(rng, int(rng.integers(1, 4))), random_font(rng, size)
    ImageDraw.Draw(ink).text(corner, text, 255, font, stroke_width=int(rng.random() < 0.3))
    colours = [(255, 255, 255), (255, 255, 255), (0, 0, 0), (255, 160, 20), (250, 240, 40)]
    colour = np.array(colours[rng.integers(len(colours))], np.float32)[:channels, None, None]
    return colour, np.asarray(ink, np.float32)[None] / 255


def hot_pixels(rng: np.random.Generator, picture: Patch) -> Patch:
    hot = rng.random(picture.shape[1:]) < log_uniform(rng, 2e-4, 2e-3)
    struck = hot & (rng.random(picture.shape) < rng.choice([0.5, 1]))
    return np.where(struck, np.float32(rng.choice([255, 255, 180, 0])), picture)


def specks(rng: np.random.Generator, scene: Patch) -> Patch:
    """Marks of a pixel or two in pure colours, which belong to the scene and must not fade."""
    scene = scene * np.float32(rng.uniform(0.15, 1))
    for _ in range(int(log_uniform(rng, 2, 120))):
        (top, left), size = rng.integers(scene.shape[1:]), rng.choice([1, 1, 1, 2])
        lit = (rng.random(len(scene)) < 0.55) | (len(scene) == 1)
        scene[lit, top : top + size, left : left + size] = min(rng.uniform(120, 300), 255)
    return scene


def scratches(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Lines and spots that a mask leaves out."""
    marks = Image.new("1", (shape[1], shape[0]))
    for _ in range(rng.integers(1, 5)):
        start = rng.uniform(0, shape[::-1])
        ends = np.r_[start, start + rng.normal(0, rng.choice([2, 30]), 2)].tolist()
        ImageDraw.Draw(marks).line(ends, 1, int(log_uniform(rng, 1, 7)))
    return np.asarray(marks) | (rng.random(shape) < 0.02 * rng.random() ** 4)


def subject(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.float32]:
    """The outline of something that stays in focus: 1 inside, over a sixth to half of the frame."""
    coarse = ndimage.gaussian_filter(rng.standard_normal((24, 24)), rng.uniform(2, 5))
    field = np.asarray(
        Image.fromarray(coarse.astype("f")).resize(shape[:0:-1], Image.Resampling.BICUBIC)
    )
    inside = field > np.quantile(field[::4, ::4], rng.uniform(0.5, 0.84))
    return np.asarray(ndimage.gaussian_filter(inside.astype(np.float32), 0.7)[None])
