"""Dust, hairs, scratches and cracks, as scans of film and of prints show them."""

from itertools import pairwise

import numpy as np
from PIL import Image, ImageDraw

from training.camera import filters
from training.camera.artwork import curve, ribbon
from training.camera.optics import log_uniform
from training.patches import Patch

_FINE = 3  # samples to a pixel's side
Pen = ImageDraw.ImageDraw


def _opacity(rng: np.random.Generator, least: float) -> int:
    return int(255 * min(rng.uniform(least, 1.4), 1))


def _dust(rng: np.random.Generator, pen: Pen, span: int, size: float) -> None:
    for _ in range(int((span / 300) ** 2 * log_uniform(rng, 2, 40) / size) + 1):
        radius = _FINE * size * log_uniform(rng, 0.5, 2.5 if rng.random() < 0.9 else 5)
        centre, fill = rng.uniform(0, span, 2), _opacity(rng, 0.3)
        if rng.random() < 0.25:  # lint
            points = centre + curve(rng, radius * rng.uniform(3, 9), 2.5, 12)
            pen.polygon(ribbon(points, _FINE * size * rng.uniform(0.6, 1.5)), fill)
            continue
        corners = radius * rng.uniform(0.5, 1.3, 8) * np.exp(2j * np.pi * np.arange(8) / 8)
        corners = (corners.real * rng.uniform(1, 1.8) + 1j * corners.imag) * 1j ** rng.uniform(0, 4)
        pen.polygon(list((centre + np.c_[corners.real, corners.imag]).ravel()), fill)


def _grit(rng: np.random.Generator, pen: Pen, span: int, size: float) -> None:
    """Specks of a pixel or two, and short dashes along the film."""
    along, dashes = rng.permutation([1, rng.normal(0, 0.02)]), rng.uniform(0, 0.6)
    for _ in range(int((span / 300) ** 2 * log_uniform(rng, 2, 90)) + 1):
        length = _FINE * (log_uniform(rng, 3, 70) if rng.random() < dashes else rng.uniform(1, 2))
        start, width = rng.uniform(0, span, 2), int(rng.integers(2, 5))
        stops = np.sort(np.r_[0, rng.random(int(length / _FINE / 5)), 1]) * length
        opacity = 255 * log_uniform(rng, 0.15, 1)
        for first, last in pairwise(stops):  # the grit bites and skips
            ends = [*(start + first * along), *(start + last * along)]
            pen.line(ends, int(min(opacity * rng.uniform(0.35, 1.4), 255)), width)


def _hairs(rng: np.random.Generator, pen: Pen, span: int, size: float) -> None:
    for _ in range(1 + rng.poisson(span / 400)):
        points = curve(rng, _FINE * size * log_uniform(rng, 12, 110), rng.uniform(0.8, 4))
        width = _FINE * size * rng.uniform(0.6, 1.7) * rng.uniform(0.8, 1.2, len(points))
        pen.polygon(ribbon(rng.uniform(0, span, 2) + points, width), _opacity(rng, 0.35))


def _scratches(rng: np.random.Generator, pen: Pen, span: int, size: float) -> None:
    """Long, nearly straight, often parallel, and broken where the grit skipped."""
    line = curve(rng, span * rng.uniform(0.4, 2), 0.08, 60)
    if rng.random() < 0.4:  # along the film
        line = np.outer(np.linspace(0, 2 * span, 60), rng.permutation([1, rng.normal(0, 0.01)]))
    for _ in range(1 + rng.poisson(1)):
        width = _FINE * size * log_uniform(rng, 0.5, 1.6) * np.abs(rng.normal(1, 0.3, 60))
        points = rng.uniform(0, span, 2) + line - line[30]
        pen.polygon(ribbon(points, width), int(255 * log_uniform(rng, 0.18, 0.9)))


def _cracks(rng: np.random.Generator, pen: Pen, span: int, size: float) -> None:
    """Jagged creases of varying width, with branches and flakes."""
    places, widest = rng.uniform(0, span, (1, 2)), _FINE * size * log_uniform(rng, 0.9, 5)
    for branch in range(1 + rng.poisson(1.5)):
        length = span * rng.uniform(0.5, 1.5) / (1 + branch)
        count = max(int(length / _FINE / 2.5), 6)
        points = curve(rng, length, 0.4, count)
        points += np.cumsum(rng.normal(0, rng.uniform(0.5, 3.5), (count, 2)), axis=0)
        points += places[rng.integers(len(places))] - points[0 if branch else count // 2]
        swell = np.interp(np.arange(count), np.arange(0, count, 6), rng.normal(size=count)[::6])
        widths = widest / (1 + branch / 2) * np.exp(0.5 * swell + rng.normal(0, 0.25, count))
        pen.polygon(ribbon(points, widths), _opacity(rng, 0.45))
        places = np.r_[places, points]


def scratched(rng: np.random.Generator, picture: Patch) -> Patch:
    """The square (1 or 3, H, H) picture with a few kinds of mark on it, light or dark."""
    side, size = picture.shape[1], log_uniform(rng, 0.6, 1.7)
    is_light, softness = rng.random() < 0.8, size * rng.uniform(0.15, 0.6)
    kinds = [_dust, _grit, _hairs, _scratches, _cracks, _cracks]
    if rng.random() < 0.45:  # film, scanned small: nothing is wider than a pixel or two
        kinds, size, softness = (
            [_grit, _grit, _grit, _scratches, _hairs, _dust],
            rng.uniform(0.4, 0.7),
            rng.uniform(0.1, 0.4),
        )
    for _ in range(1 + (rng.random() < 0.25)):
        marks = Image.new("L", (_FINE * side,) * 2)
        for _ in range(rng.integers(1, 4)):
            kind = kinds[rng.integers(len(kinds))]
            kind(rng, ImageDraw.Draw(marks), _FINE * side, size)
        cover = np.asarray(marks.reduce(_FINE), np.float32) / 255
        fibres = filters.smoothed(rng.standard_normal((side, side), np.float32), 0.8)
        cover = filters.smoothed(cover * (1 + rng.uniform(0, 0.8) * fibres).clip(0, 1), softness)
        if is_light and rng.random() < 0.25:  # a crease's raised edge casts a shadow
            shadow = np.roll(cover, rng.integers(-2, 3, 2), (0, 1))
            picture = picture * (1 - np.float32(rng.uniform(0.1, 0.5)) * shadow)
        tone = rng.uniform(205, 275) if is_light else rng.uniform(-10, 50)
        hue = np.array([1, 0, -1.5] if rng.random() < 0.6 else rng.normal(0, 1, 3))[: len(picture)]
        colour = (tone + rng.uniform(0, 12) * hue).astype(np.float32)[:, None, None]
        picture, is_light = picture + cover * (colour - picture), not is_light
    return np.asarray(picture.clip(0, 255), np.float32)
