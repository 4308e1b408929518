"""Drawn scenes: animation cels, inked pictures, pixel art and dithers. Each is (3, side, side)."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy import ndimage

from training.camera import props
from training.camera.optics import log_uniform
from training.fonts import random_font
from training.patches import Patch, as_image, as_patch

_FINE = 3  # samples to a pixel's side
_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]]) / 16 - 15 / 32


def _paint(rng: np.random.Generator) -> NDArray[np.float64]:
    colour = rng.uniform(20, 255) + rng.normal(0, rng.choice([6, 30, 70]), 3)
    return np.asarray(colour.clip(0, 255))


def _rgb(colour: NDArray[np.float64]) -> tuple[int, ...]:
    return tuple(colour.clip(0, 255).astype(int).tolist())


def plain_ground(rng: np.random.Generator, side: int) -> Patch:
    """White, a flat colour or a gradient."""
    if rng.random() < 0.45:
        return np.full((3, side, side), 255, np.float32)
    ramp = np.tensordot(rng.normal(0, 25, 2), np.indices((side, side)) / side, 1)
    slope = rng.uniform(0.3, 1, (3, 1, 1)) * (rng.random() < 0.4)
    return np.asarray(_paint(rng)[:, None, None] + slope * ramp, np.float32).clip(0, 255)


def curve(rng: np.random.Generator, length: float, bend: float, count: int = 40) -> NDArray:
    """(count, 2) points along a smooth line from the origin, which turns by about ``bend``."""
    along = np.linspace(0, 1, count)
    heading = rng.uniform(0, 2 * np.pi) + np.polyval([*rng.normal(0, bend, 3), 0], along)
    return np.cumsum(np.c_[np.cos(heading), np.sin(heading)], axis=0) * length / count


def ribbon(points: NDArray, widths: NDArray | float) -> list[float]:
    """The polygon that a pen of these widths leaves along (N, 2) points."""
    padded = np.concatenate([points[:1], points, points[-1:]])
    tangents = padded[2:] - padded[:-2]
    normals = tangents[:, ::-1] * (1, -1) / (np.hypot(*tangents.T)[:, None] + 1e-9)
    half = normals * np.reshape(widths, (-1, 1)) / 2
    return list(np.concatenate([points + half, (points - half)[::-1]]).ravel().tolist())


def _outline(rng: np.random.Generator, radius: float) -> NDArray:
    """A closed shape about the origin: a blob, a lock of hair or a polygon."""
    if (draw := rng.random()) < 0.35:
        width = radius * rng.uniform(0.1, 0.6) * np.sin(np.linspace(0.6, np.pi, 40))
        return np.reshape(ribbon(curve(rng, 3 * radius, 0.6), width), (-1, 2))
    angles = np.linspace(0, 2 * np.pi, 60 if draw < 0.85 else rng.integers(3, 6), endpoint=False)
    waves = sum(rng.normal(0, 0.25 / n) * np.cos(n * angles + 7 * rng.random()) for n in (2, 3, 5))
    places = radius * (1 + waves) * np.exp(1j * (angles + 7 * rng.random()))
    return np.c_[places.real, places.imag]


def cel(rng: np.random.Generator, ground: Patch) -> Patch:
    """Flat shapes with shading, dark outlines and tapering strokes, over a painted ground."""
    side = ground.shape[1]
    page = as_image(ground).resize((_FINE * side,) * 2, Image.Resampling.BILINEAR)
    pen, size = ImageDraw.Draw(page), _FINE * log_uniform(rng, 14, 80)
    line, ink = _FINE * log_uniform(rng, 1, 5), rng.uniform(0, 60) + rng.normal(0, 10, 3)
    paints = [_paint(rng) for _ in range(rng.integers(2, 7))]
    for _ in range(int(np.clip((_FINE * side / size) ** 2 * rng.uniform(0.25, 0.7), 3, 30))):
        centre, paint = rng.uniform(0, _FINE * side, 2), paints[rng.integers(len(paints))]
        shape = _outline(rng, size * log_uniform(rng, 0.2, 1.6))
        pen.polygon(list((centre + shape).ravel()), _rgb(paint))
        if rng.random() < 0.5:  # a shadow or a highlight, which has no outline
            part = centre + shape * rng.uniform(0.3, 0.7) + shape[0] * 0.25
            pen.polygon(list(part.ravel()), _rgb(paint * rng.choice([0.65, 0.8, 1.25])))
        colour = _rgb(ink if rng.random() < 0.8 else paint * 0.45)
        if rng.random() < 0.85:
            closed, width = centre + np.r_[shape, shape[:1]], line * rng.uniform(0.6, 1.3)
            if len(shape) < 6:
                pen.line(list(closed.ravel()), colour, max(round(width), 2), "curve")
            else:
                pen.polygon(ribbon(closed, width), colour)
        for _ in range(rng.poisson(1.2)):
            stroke = centre + curve(rng, size * rng.uniform(0.3, 2.5), rng.choice([0.15, 0.8]))
            widths = line * rng.uniform(0.5, 1.3) * np.sin(np.linspace(0.2, 3, 40))
            apart = rng.normal(0, 3 * line + 8, 2)
            for copy in range(rng.choice([1, 1, 1, 2, 5])):  # hatching
                pen.polygon(ribbon(stroke + copy * apart, widths), _rgb(ink))
    if rng.random() < 0.2:
        font, corner = (
            random_font(rng, _FINE * log_uniform(rng, 20, 80)),
            rng.uniform(0, 2 * side, 2),
        )
        edge = {"stroke_width": int(line * rng.integers(2)), "stroke_fill": _rgb(ink)}
        pen.text(tuple(corner), props.words(rng, 3), _rgb(_paint(rng)), font, **edge)
    return as_patch(page.reduce(_FINE))


def inked(rng: np.random.Generator, photograph: Patch) -> Patch:
    """A photograph redrawn in a few tones, with a line of ink wherever two meet."""
    smooth = ndimage.gaussian_filter(photograph, rng.uniform(1.5, 3.5), axes=(1, 2))
    tone = smooth.mean(axis=0) / rng.uniform(30, 70) + rng.random()
    slope, nearest = np.hypot(*np.gradient(tone)) + 1e-4, np.round(tone)
    distance = (tone - nearest) / slope  # in pixels, from the nearest contour
    level = nearest + np.clip(distance, -0.5, 0.5)
    wash = ndimage.gaussian_filter(smooth - smooth.mean(axis=0), 5, axes=(1, 2))
    paint = rng.uniform(60, 110) + level * rng.uniform(25, 50) + rng.uniform(0, 2) * wash
    width = log_uniform(rng, 0.7, 2.2) * np.clip(slope / np.quantile(slope, 0.7) - 0.3, 0, 1)
    ink = np.clip(width + 0.5 - np.abs(distance), 0, 1) * np.minimum(2 * width, 1)
    return np.asarray(paint + ink * (rng.uniform(0, 50) - paint), np.float32).clip(0, 255)


def pixel_art(rng: np.random.Generator, source: Patch) -> Patch:
    """A drawing or a photograph in a few colours and hard pixels, perhaps tiled or magnified."""
    side, block = source.shape[1], int(rng.choice([1, 1, 1, 2, 3, 4, 6, 8]))
    small, tile = -(-side // block), int(rng.choice([16, 32, side, side]))
    count = min(tile, small)
    shrinking = Image.Resampling.NEAREST if rng.random() < 0.6 else Image.Resampling.BOX
    art = as_image(source).resize((count, count), shrinking)
    art = art.quantize(int(log_uniform(rng, 3, 20)), Image.Quantize.FASTOCTREE)
    numbers = np.asarray(art)
    palette = np.reshape(art.getpalette(), (-1, 3)).astype(np.float32)
    if rng.random() < 0.4:
        palette = np.array([_paint(rng) for _ in palette], np.float32)
    patch = palette[numbers].transpose(2, 0, 1)
    if rng.random() < 0.5:  # a sprite's outline
        is_ground = numbers == np.bincount(numbers.ravel()).argmax()
        patch[:, is_ground & ndimage.binary_dilation(~is_ground)] = rng.uniform(0, 40)
    if rng.random() < 0.25:  # scattered pixels, as for grass or stone
        patch[:, rng.random(numbers.shape) < rng.uniform(0.03, 0.4)] = palette[0][:, None]
    patch = np.tile(patch, (1, small // count + 1, small // count + 1))
    return patch.repeat(block, 1).repeat(block, 2)[:, :side, :side]


def dither(rng: np.random.Generator, source: Patch) -> Patch:
    """By error diffusion or an ordered matrix, in 1 bit or a palette; or a plain checkerboard."""
    side, draw = source.shape[1], rng.random()
    if draw < 0.22:
        return as_patch(as_image(source).convert("1"))
    if draw < 0.4:
        return as_patch(as_image(source).convert("P"))
    if draw < 0.68:
        palette = as_image(source).quantize(int(log_uniform(rng, 2, 64)), Image.Quantize.FASTOCTREE)
        return as_patch(as_image(source).quantize(palette=palette))
    if draw < 0.9:
        step = 255 / rng.choice([1, 1, 2, 3, 5, 7])
        planes = source if rng.random() < 0.5 else source.mean(axis=0) + 0 * source
        matrix = np.tile(_BAYER, (side // 4 + 1,) * 2)[:side, :side]
        return np.asarray(step * np.round(planes / step + matrix), np.float32).clip(0, 255)
    cells = (np.indices((side, side)) // rng.choice([1, 1, 2, 3, 4, 8])).sum(axis=0) % 2
    colours = [_paint(rng), _paint(rng)] if rng.random() < 0.5 else [[0] * 3, [255] * 3]
    return np.array(colours, np.float32)[cells].transpose(2, 0, 1)
