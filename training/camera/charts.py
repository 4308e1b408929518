"""Plots as programs draw them: thin curves, markers, hatched bars and bands of colour."""

import numpy as np
from PIL import Image, ImageDraw

from training.camera import filters, props
from training.camera.optics import log_uniform
from training.fonts import random_font
from training.patches import Patch, as_image, as_patch

_FINE = 4  # samples to a pixel's side


def _colours(rng: np.random.Generator, shares: np.ndarray) -> np.ndarray:
    """(3, ...) of a random colour map, at shares from 0 to 1."""
    knots = rng.uniform(0, 255, (3, rng.integers(2, 6)))
    return np.stack([np.interp(shares, np.linspace(0, 1, len(one)), one) for one in knots])


def _bands(rng: np.random.Generator, side: int) -> Patch:
    """Filled contours or a heat map's cells, with hard edges."""
    field = filters.smoothed(rng.standard_normal((side, side), np.float32), log_uniform(rng, 5, 30))
    cell, levels = int(rng.choice([1, 1, 1, 4, 9])), int(rng.choice([5, 8, 12, 256]))
    field = field[::cell, ::cell].repeat(cell, 0).repeat(cell, 1)[:side, :side]
    shares = np.round((field - field.min()) / np.ptp(field) * levels) / levels
    return _colours(rng, shares).astype(np.float32)


def _series(rng: np.random.Generator, pen: ImageDraw.ImageDraw, box: np.ndarray) -> None:
    """A curve, a cloud of markers or a row of bars, within left, top, right and bottom."""
    (left, top, right, bottom), count = box, int(log_uniform(rng, 8, 120))
    walk = rng.standard_normal(count)
    walk = walk.cumsum() if rng.random() < 0.7 else walk
    across = np.linspace(left, right, count)
    down = np.interp(walk, (walk.min(), walk.max()), np.sort(rng.uniform(top, bottom, 2)))
    shades = _colours(rng, rng.random(count) * (rng.random() < 0.4)).T.astype(int).tolist()
    if (draw := rng.random()) < 0.45:
        width = round(_FINE * rng.uniform(0.7, 2.6))
        pen.line(np.c_[across, down].ravel().tolist(), tuple(shades[0]), width, "curve")
    elif draw < 0.75:
        radius = _FINE * rng.uniform(1.2, 5.5)
        for *place, shade in zip(rng.permutation(across), down, shades, strict=True):
            pen.circle(place, radius, tuple(shade))
    else:
        step, pitch = count // int(rng.integers(4, 9)), _FINE * int(rng.integers(4, 14))
        edges, slope = across[::step] // _FINE * _FINE, rng.choice([0, 1, -1])
        for first, last, height in zip(edges, edges[1:], down // _FINE * _FINE, strict=False):
            pen.rectangle([first, min(height, bottom), last - 1, bottom], tuple(shades[0]))
            for row in np.arange(height + last - first, bottom, pitch) if slope else ():
                ends = [row, row - last + first][::slope]
                pen.line([first, ends[0], last, ends[1]], "black", _FINE + 1)


def chart(rng: np.random.Generator, side: int) -> Patch:
    """(3, side, side) of a plot with its axes and labels, which may run past the frame."""
    paper = int(rng.choice([255, 255, 255, 240, 25]))
    ink, page = (255 * (paper < 128),) * 3, Image.new("RGB", (side, side), (paper,) * 3)
    box = np.rint(side * np.r_[rng.uniform(-0.1, 0.25, 2), rng.uniform(0.75, 1.1, 2)]).astype(int)
    left, top, right, bottom = box.tolist()
    if is_filled := rng.random() < 0.3:
        page.paste(as_image(_bands(rng, 2 * side)).crop(box.tolist()), (left, top))
    fine = page.resize((_FINE * side,) * 2, Image.Resampling.NEAREST)
    for _ in range(rng.integers(not is_filled, 2 if is_filled else 5)):
        _series(rng, ImageDraw.Draw(fine), _FINE * box)
    pen = ImageDraw.Draw(page := fine.reduce(_FINE))
    font, has_grid = random_font(rng, rng.uniform(8, 16)), rng.random() < 0.3
    for place in range(0, side, int(rng.integers(22, 60))):
        if has_grid:
            pen.line([left, bottom - place, right, bottom - place], (176,) * 3)
        pen.line([left - 4, bottom - place, left, bottom - place], ink)
        pen.line([left + place, bottom, left + place, bottom + 4], ink)
        pen.text((left - 7, bottom - place), f"{rng.normal(0, 9):.1f}", ink, font, "rm")
        pen.text((left + place, bottom + 7), str(rng.integers(100)), ink, font, "mt")
    pen.text((left + 9, top - 3), props.words(rng, int(rng.integers(1, 4))), ink, font, "lb")
    pen.rectangle(box.tolist(), None, ink)
    return as_patch(page)
