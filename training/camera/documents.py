"""Print in real typefaces: prose, lists, forms and number plates. Each is (3, side, side)."""

import string

import numpy as np
from PIL import Image, ImageDraw

from training.camera import props
from training.camera.optics import log_uniform
from training.fonts import random_font
from training.patches import Patch

_CAPITALS = list(string.ascii_uppercase + 2 * string.digits + "  -")


def _on_paper(rng: np.random.Generator, ink: Image.Image) -> Patch:
    """Black on white, toned, reversed or in any two colours."""
    if (draw := rng.random()) < 0.4:
        paper, dark = np.full(3, 255.0), np.full(3, rng.choice([0, 0, 20, 50]))
    elif draw < 0.85:
        tones = (rng.uniform(150, 255), rng.uniform(0, 80))[:: 1 if draw < 0.72 else -1]
        paper, dark = (tone * rng.uniform(0.88, 1, 3) for tone in tones)
    else:
        paper, dark = rng.choice([0, 40, 128, 220, 255], (2, 3))
    share = np.asarray(ink, np.float32) / 255
    return np.asarray(paper[:, None, None] + (dark - paper)[:, None, None] * share, np.float32)


def document(rng: np.random.Generator, side: int, size: float) -> Patch:
    """Prose, or lines that nearly repeat, as in a list, a receipt or a ruled form.

    ``size`` is the type's em, in pixels.
    """
    ink = Image.new("L", (side, side))
    pen, font = ImageDraw.Draw(ink), random_font(rng, size)
    pen.fontmode = "1" if size < 16 and rng.random() < 0.1 else "L"
    is_list, is_ruled = rng.random() < 0.45, rng.random() < 0.4
    left, column = rng.uniform(-size, side / 8), size * rng.uniform(9, 14)
    stem, pitch = props.words(rng, 2), size * rng.uniform(1.15, 2)
    for row, top in enumerate(np.arange(-rng.uniform(0, size), side, pitch), rng.integers(99)):
        if not is_list:
            pen.text((left, top), props.words(rng, int(side / size / 2.5) + 1), 255, font)
            continue
        cells = f"{row}. {stem if rng.random() < 0.7 else props.words(rng, 2)}", "{:.2f}"
        for number, place in enumerate(np.arange(left, side, column)):
            pen.text((place, top), cells[number % 2].format(rng.uniform(0, 99)), 255, font)
            if is_ruled:
                box = place - size / 3, top - size / 8, place + column - size / 3, top + pitch
                pen.line([*box[:2], box[2], box[1], *box[2:]], 200, max(round(size / 16), 1))
    if rng.random() < 0.3:
        ink = ink.rotate(rng.normal(0, 2), Image.Resampling.BICUBIC)
    return _on_paper(rng, ink)


def plate(rng: np.random.Generator, side: int) -> Patch:
    """Rows of large capitals and digits, in frames."""
    ink, size = Image.new("L", (side, side)), log_uniform(rng, 24, 80)
    pen, font = ImageDraw.Draw(ink), random_font(rng, size)
    for top in np.arange(rng.uniform(-size, size), side, size * rng.uniform(1.8, 4)):
        corner, text = (rng.uniform(-size, side / 5), top), "".join(rng.choice(_CAPITALS, 8))
        box = np.add(pen.textbbox(corner, text, font), size * np.array([-1, -1, 1, 1]) / 4)
        pen.rounded_rectangle(box.tolist(), size // 6, None, 255, int(size // 20) + 1)
        pen.text(corner, text, 255, font, stroke_width=int(size * rng.random() / 25))
    return _on_paper(rng, ink.rotate(rng.normal(0, 3), Image.Resampling.BICUBIC))
