"""Pictures that no lens made, and which can pass for a blur: dots, dashes, gratings and noise."""

import string
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from training.camera import props
from training.camera.optics import log_uniform
from training.fonts import random_font
from training.patches import Patch, drawing

#: Gives (side, side) shares of ink from 0 to 1, or (3, side, side) grey levels.
Maker = Callable[[np.random.Generator, int], Patch]
_CAPITALS = list(string.ascii_uppercase + 2 * string.digits + "  -")


def _rotated(rng: np.random.Generator, side: int) -> tuple[Patch, Patch]:
    """Each pixel's place along two axes, which are upright half the time."""
    angle = rng.choice([0, 0, np.pi / 2, np.pi / 4, rng.uniform(0, np.pi), rng.uniform(0, np.pi)])
    rows, columns = np.indices((side, side), np.float32) + rng.integers(99, size=(2, 1, 1))
    return rows * np.cos(angle) + columns * np.sin(angle), columns * np.cos(angle) - rows * np.sin(
        angle
    )


def _inside(rng: np.random.Generator, distance: Patch) -> Patch:
    """From a signed distance to an outline, with hard or anti-aliased edges."""
    return (distance <= 0) * 1.0 if rng.random() < 0.6 else np.clip(0.5 - distance, 0, 1)


def _mark(rng: np.random.Generator, down: Patch, across: Patch, size: float) -> Patch:
    """The signed distance to a disc, a ring, a square, a diamond, a dash or a cross."""
    radius, thin = np.hypot(down, across), log_uniform(rng, 0.5, max(size / 2.5, 0.6))
    dash = np.maximum(np.abs(down) - thin, np.abs(across) - size)
    shapes = (
        *[radius - size] * 4,
        np.abs(radius - size) - thin,
        np.maximum(np.abs(down), np.abs(across)) - size,
        (np.abs(down) + np.abs(across) - size) / 1.4,
        *[dash] * 3,
        np.minimum(dash, np.maximum(np.abs(across) - thin, np.abs(down) - size)),
    )
    return np.asarray(shapes[rng.integers(len(shapes))])


def lattice(rng: np.random.Generator, side: int) -> Patch:
    (down, across), period = _rotated(rng, side), round(log_uniform(rng, 6, 64))
    across = across + (rng.random() < 0.3) * (down // period) * period / 2
    down, across = (one % period - period // 2 for one in (down, across))
    return _inside(rng, _mark(rng, down, across, max(period * rng.uniform(0.08, 0.45), 1)))


def scattered(rng: np.random.Generator, side: int) -> Patch:
    """Marks of one shape, as in a mask of cells, a scatter plot or drawn rain."""
    size, mixed = log_uniform(rng, 1.5, 16), rng.random() < 0.5
    ink, angle = np.zeros((side, side)), rng.choice([0, rng.uniform(0, np.pi)])
    rows, columns = np.indices((2 * int(1.6 * size) + 5,) * 2) - int(1.6 * size) - 2
    down, across = (
        rows * np.cos(angle) + columns * np.sin(angle),
        columns * np.cos(angle) - rows * np.sin(angle),
    )
    seed, reach = rng.integers(2**31), len(rows)
    padded = np.pad(ink, reach)
    for _ in range(int(np.clip((side / size) ** 2 * log_uniform(rng, 0.004, 0.1), 4, 300))):
        same, (top, left) = np.random.default_rng(seed), rng.integers(side + reach, size=2)
        mark = _inside(
            same, _mark(same, down, across, size * (rng.uniform(0.5, 1.5) if mixed else 1))
        )
        place = padded[top : top + reach, left : left + reach]
        np.maximum(place, mark * (rng.uniform(0.4, 1) if seed % 4 == 0 else 1), out=place)
    return padded[reach:-reach, reach:-reach]


def grating(rng: np.random.Generator, side: int) -> Patch:
    """Sine or square waves: straight, crossed, chirped, in rings or in spokes."""
    (down, across), period, kind = _rotated(rng, side), log_uniform(rng, 2.5, 70), rng.integers(8)
    rows, columns = np.indices((side, side)) - rng.uniform(0.3, 0.7, (2, 1, 1)) * side
    phases = (
        *[down] * 4,
        down * np.abs(down) / side / 2,
        np.hypot(rows, columns) ** 2 / side / 2,
        np.hypot(rows, columns),
        np.arctan2(rows, columns) * period * rng.integers(8, 50) / (2 * np.pi),
    )
    wave = np.sin(2 * np.pi * phases[kind] / period)
    if kind == 0:
        other = np.sin(2 * np.pi * across / period)
        wave = wave * other if rng.random() < 0.5 else (wave + other) / 2
    return (wave + 1) / 2 if rng.random() < 0.55 else (wave > rng.choice([0, 0, 0.8])) * 1.0


def static(rng: np.random.Generator, side: int) -> Patch:
    """Uniform, normal or binary noise, in grey or in colour."""
    shape, kind = (rng.choice([1, 3]), side, side), rng.integers(4)
    noise = rng.random(shape) if kind < 2 else rng.normal(0.5, log_uniform(rng, 0.02, 0.25), shape)
    noise = (noise > rng.uniform(0.5, 0.98)) * 1.0 if kind == 0 and rng.random() < 0.5 else noise
    return np.broadcast_to(255 * noise.clip(0, 1), (3, side, side))


def modules(rng: np.random.Generator, side: int) -> Patch:
    """A matrix code, a bar code, or pixel art."""
    size, kind = int(log_uniform(rng, 2, 14)), rng.integers(4)
    cells = rng.random((side // size + 1,) * 2)
    cells = np.broadcast_to(cells[:1], cells.shape) if kind == 0 else cells
    cells = np.round(3 * ndimage.uniform_filter(cells, 2)) / 3 if kind == 1 else cells > 0.5
    ink = cells.repeat(size, 0).repeat(size, 1)[:side, :side] * 1.0
    if rng.random() < 0.5:  # a quiet zone
        margin = int(rng.integers(1, max(side // 5 // size, 2))) * size
        ink = np.pad(ink[margin:-margin, margin:-margin], margin)
    return ink


def sign(rng: np.random.Generator, side: int) -> Patch:
    """A line or two of large letters on a plate, as on a car or a shop."""
    size, shade = int(2 * log_uniform(rng, 18, 90)), int(rng.integers(256))
    page, bold = Image.new("L", (2 * side,) * 2, shade), int(size * rng.random() ** 2 / 14)
    pen, (left, top) = ImageDraw.Draw(page), rng.uniform(-0.3, 0.6, 2) * side
    lines = "\n".join("".join(rng.choice(_CAPITALS, 8)) for _ in range(rng.integers(1, 3)))
    style = {"font": random_font(rng, size), "stroke_width": bold}
    box = np.add(pen.textbbox((left, top), lines, **style), size * np.array([-1, -1, 1, 1]) / 3)
    pen.rectangle(box.tolist(), 0, 255 if rng.random() < 0.3 else None, size // 20 + 1)
    pen.text((left, top), lines, 255, **style)
    angle = rng.normal(0, 5) * (rng.random() < 0.4)
    return np.asarray(page.rotate(angle, Image.Resampling.BICUBIC, fillcolor=shade).reduce(2)) / 255


def interface(rng: np.random.Generator, side: int) -> Patch:
    """Panels, buttons, icons and a few small labels, as on a screen."""
    fine, base = int(rng.choice([1, 2])), int(rng.choice([245, 235, 215, 45, 25]))
    page = Image.new("RGB", (fine * side,) * 2, (base,) * 3)
    pen = ImageDraw.Draw(page)
    pen.fontmode = "1" if fine == 1 and rng.random() < 0.4 else "L"
    for _ in range(int(side * log_uniform(rng, 0.02, 0.25)) + 2):
        corner, size = (
            rng.integers(-20, side, 2),
            [log_uniform(rng, 8, 160), log_uniform(rng, 6, 60)],
        )
        box = (fine * np.r_[corner, corner + size]).round().tolist()
        shade = (
            rng.integers(0, 256, 3) if rng.random() < 0.3 else [base + rng.integers(-40, 30)] * 3
        )
        fill = tuple(np.clip(shade, 0, 255).tolist())
        outline = (128,) * 3 if rng.random() < 0.4 else None
        pen.rounded_rectangle(box, fine * int(rng.choice([0, 3, 8])), fill, outline, fine)
        if fine == 1 and rng.random() < 0.2:  # dithered, as with few colours
            cells = np.indices((int(size[1]), int(size[0]))).sum(axis=0) % 2 == 0
            page.paste((255 - base,) * 3, tuple(corner.tolist()), Image.fromarray(cells))
        if rng.random() < 0.6:
            font = random_font(rng, fine * int(rng.integers(9, 22)))
            pen.text((box[0] + 4, box[1] + 2), props.words(rng, 2), (255 - base,) * 3, font)
    return np.asarray(page.reduce(fine), np.float32).transpose(2, 0, 1)


def stretched_sky(rng: np.random.Generator, side: int) -> Patch:
    """Stars and a nebula after an inverse-sinh stretch, which makes bright stars into discs."""
    width = log_uniform(rng, 0.6, 2.4)
    light, count = np.zeros((3, side, side)), int(side**2 * log_uniform(rng, 5e-4, 1e-2) / width)
    rows, columns = rng.integers(side, size=(2, count))
    light[:, rows, columns] = 30 / rng.random(count) ** 1.3 * rng.uniform(0.7, 1, (3, count))
    light *= width**2 * log_uniform(rng, 1, 30)
    light = ndimage.gaussian_filter(light, (0, width, width))
    cloud = ndimage.gaussian_filter(rng.standard_normal((side, side)), log_uniform(rng, 5, 25))
    light += max(rng.uniform(-3, 4), 0) * np.exp(cloud / cloud.std())
    light += rng.normal(3, log_uniform(rng, 0.1, 1.5), light.shape)
    white = light.max() if rng.random() < 0.5 else log_uniform(rng, 150, 3000)
    knee = log_uniform(rng, 1.5, 40)
    return np.asarray(255 * np.arcsinh(light / knee) / np.arcsinh(white / knee))


def _drawn(rng: np.random.Generator, side: int) -> Patch:
    return (
        drawing(rng, (side, side), False)
        if rng.random() < 0.5
        else props.page(rng, (3, side, side))
    )


#: Each kind's share. Unless it is ``SMOOTH``, a blurred copy can be told from the original.
KINDS: dict[Maker, float] = {
    **{lattice: 0.16, scattered: 0.14, modules: 0.11, interface: 0.12, _drawn: 0.09, sign: 0.08},
    **{grating: 0.13, static: 0.04, stretched_sky: 0.13},
}
SMOOTH = (grating, static, stretched_sky)


def blurred_share(kind: Maker) -> float:
    """How many pictures of a kind to blur. People want print and codes back, more than dots."""
    return 0 if kind in SMOOTH else 0.3 if kind in (lattice, scattered, interface) else 0.7


def graphic(rng: np.random.Generator, side: int) -> tuple[Patch, Maker]:
    """(1 or 3, side, side) grey levels, and what made them."""
    kind = list(KINDS)[rng.choice(len(KINDS), p=list(KINDS.values()))]
    picture = kind(rng, side)
    if picture.ndim == 2:
        dark, light = rng.uniform(0, 110, (3, 1, 1)), rng.uniform(150, 255, (3, 1, 1))
        dark, light = dark * (rng.random() < 0.6), light if rng.random() < 0.5 else 255 + 0 * light
        ground, ink = (dark, light) if rng.random() < 0.6 else (light, dark)
        picture = ground + (ink - ground) * picture
    picture = picture.mean(axis=0, keepdims=True) if rng.random() < 0.4 else picture
    return np.ascontiguousarray(picture.clip(0, 255), np.float32), kind
