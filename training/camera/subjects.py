"""What cameras see and photo sets lack: fine texture, fog, planets and slices of a body."""

import numpy as np
from scipy import ndimage

from training.camera import filters
from training.camera.optics import log_uniform
from training.patches import Patch, Photographs


def _field(rng: np.random.Generator, side: int, width: float) -> Patch:
    field = filters.smoothed(rng.standard_normal((side, side), np.float32), width)
    return np.asarray((field - field.mean()) / field.std())


def fine_texture(rng: np.random.Generator, photographs: Photographs, side: int) -> Patch:
    """The busiest of some crops, shrunk and sharpened until its detail is as fine as grain."""
    large = min(int(side * rng.uniform(1, 2.6)) // 8 * 8, photographs.largest_side)
    crops = [photographs.crop(rng, (large, large), False, 0) for _ in range(4)]
    crop = max(crops, key=lambda one: float(np.median(np.abs(np.diff(one[1, ::6])))))
    matrix = filters.resizing(large, side, "lanczos")
    matrix = filters.unsharp_mask(side, rng.uniform(0.5, 1), rng.uniform(0, 1.1)) @ matrix
    texture = filters.applied(matrix, crop)
    return texture + np.float32(max(rng.uniform(-0.7, 0.8), 0)) * (texture - texture.mean())


def under_a_sky(rng: np.random.Generator, ground: Patch, other: Patch) -> Patch:
    """With part of it hidden by the ``other`` crop, smoothed: clean, but not flat."""
    side = ground.shape[1]
    height = np.linspace(-2, 2, side, dtype=np.float32)[:, None] + 0.4 * _field(rng, side, 14)
    cover = np.clip((height - rng.uniform(0, 1.4)) * side / 4, 0, 1)
    sky = (filters.smoothed(other, rng.uniform(4, 12)) + rng.uniform(80, 255, (3, 1, 1))) / 2
    sky += rng.uniform(0, 0.02) * (other - other.mean())
    return np.asarray(
        ground + (cover if rng.random() < 0.5 else cover.T) * (sky - ground), np.float32
    )


def _part(rng: np.random.Generator, photograph: Patch) -> Patch:
    """1 where it has a certain tone, and 0 elsewhere."""
    tone = filters.smoothed(photograph[rng.integers(3)], 1)
    cover = np.clip((tone - np.quantile(tone, rng.uniform(0.25, 0.7))) / 3, 0, 1)
    return np.asarray(cover if rng.random() < 0.5 else 1 - cover)


def gravel(rng: np.random.Generator, photograph: Patch) -> Patch:
    """Stones, grass or paving, lit from one side, over those parts that have a certain tone."""
    side, size = photograph.shape[1], log_uniform(rng, 0.5, 1.5)
    near, far = _field(rng, side, size * 1.8), _field(rng, side, size)
    height = np.abs(far + (near - far) * np.linspace(0, 1, side, dtype=np.float32)[:, None])
    relief = height - np.roll(height, 1, int(rng.integers(2))) + rng.uniform(0, 1) * (height - 0.8)
    cover = _part(rng, photograph)
    return np.asarray(photograph * (1 + log_uniform(rng, 0.08, 0.4) * cover * relief), np.float32)


def sand(rng: np.random.Generator, photograph: Patch) -> Patch:
    """Grains near a pixel in size, with pebbles and ripples that are lit from one side.

    Unlike a film's grain it has features of every size, fades with distance, and ends at edges.
    """
    side, axis, way = photograph.shape[1], int(rng.integers(2)), int(rng.choice([1, -1]))
    height, size = np.zeros((side, side), np.float32), rng.uniform(0.3, 0.7)
    for octave in range(4):
        stones = np.maximum(_field(rng, side, size * 2**octave) - rng.uniform(0, 2.2), 0)
        height += rng.uniform(0.2, 1) * stones / (stones.std() + 1e-3)
    relief = height - np.roll(height, way, axis) + rng.uniform(-0.6, 0.3) * (height - height.mean())
    relief = relief / relief.std() + rng.uniform(0, 1) * _field(rng, side, size)
    distance = np.linspace(0, rng.uniform(0, 1.2), side, dtype=np.float32)[:, None]
    strength = log_uniform(rng, 0.025, 0.16) * np.exp(0.25 * _field(rng, side, 16) - distance)
    cover = np.maximum(_part(rng, photograph), _part(rng, photograph) * (rng.random() < 0.5))
    ground = photograph + rng.uniform(0, 1) * cover * (filters.smoothed(photograph, 3) - photograph)
    tint = rng.normal(1, 0.08, (3, 1, 1))
    return np.asarray(ground * (1 + strength * cover * tint * relief.clip(-4, 4)), np.float32)


def masonry(rng: np.random.Generator, photograph: Patch) -> Patch:
    """Bricks, tiles or a weave from afar, each of its own shade, over parts of a certain tone."""
    side, course = photograph.shape[1], 2 * log_uniform(rng, 1.5, 4.5)
    y, x = np.indices((2 * side,) * 2, np.float32)
    depth = 1 + rng.uniform(0, 0.6) * x / len(x)
    rows, columns = (y + rng.normal(0, 0.15) * x) * depth / course, x * depth / course
    columns = columns / rng.uniform(1.4, 3.5) + rng.random(4096)[rows.astype(int) % 4096]
    shades = rng.normal(size=(1, 128, 128)) + rng.normal(0, 0.25, (3, 1, 1)) * rng.normal(
        size=(128, 128)
    )
    fine = shades[:, rows.astype(int) % 128, columns.astype(int) % 128].astype(np.float32)
    fine += np.float32(rng.uniform(-2, 2)) * ((rows % 1 < 0.25) | (columns % 1 < 0.1))
    sharpening = filters.unsharp_mask(side, rng.uniform(0.5, 1), rng.uniform(0, 1.5))
    relief = filters.applied(sharpening @ filters.resizing(2 * side, side, "lanczos"), fine)
    strength = log_uniform(rng, 0.06, 0.35) * np.exp(0.3 * _field(rng, side, 12)) / relief.std()
    return np.asarray(photograph * (1 + strength * _part(rng, photograph) * relief), np.float32)


def foggy(rng: np.random.Generator, photograph: Patch) -> Patch:
    """With its contrast lost to haze, more so towards one side."""
    depth = np.linspace(rng.uniform(0.3, 1.5), rng.uniform(1, 3), photograph.shape[1])[:, None]
    air = rng.uniform(140, 235) + rng.normal(0, 5, (3, 1, 1))
    return np.asarray(air + (photograph - air) * np.exp(-depth), np.float32)


def planet(rng: np.random.Generator, side: int) -> Patch:
    """A banded or mottled disc that darkens towards its limb, on a black sky."""
    radius = side * rng.uniform(0.12, 0.6)
    rows, columns = (np.indices((side, side)) - side * rng.uniform(0.35, 0.65, (2, 1, 1))) / radius
    distance, mottle = np.hypot(rows, columns), _field(rng, side, log_uniform(rng, 1, 6))
    mottle *= rng.random() < 0.5  # a smooth one has no detail to show that it is sharp
    bands = np.sin(rng.uniform(4, 30) * rows + 0.3 * mottle) * rng.uniform(0, 0.3)
    limb = np.clip(1 - distance**2, 0, 1) ** rng.uniform(0.02, 0.9)
    light = (
        limb * np.clip((1 - distance) * radius, 0, 1) * (1 + bands + 0.1 * rng.random() * mottle)
    )
    colour = rng.uniform(110, 210) * rng.uniform(0.7, 1, (3, 1, 1))
    return np.asarray(colour * light + rng.choice([0, 0, 3, 12]), np.float32)


def body_slice(rng: np.random.Generator, side: int) -> Patch:
    """Nested tissues within a bright rim, as a scanner shows them."""
    rows, columns = (np.indices((side, side)) - side / 2) / side / rng.uniform(0.3, 0.6, (2, 1, 1))
    depth = (1 - np.hypot(rows, columns) + 0.03 * _field(rng, side, 12)) * side / 2
    folds = sum(
        rng.uniform(-50, 50) * np.clip(4 * (_field(rng, side, width) - rng.normal()), 0, 1)
        for width in (2.5, 5, 10)
    )
    tissue = np.where(
        depth < rng.uniform(2, 9), rng.uniform(150, 255), rng.uniform(70, 140) + folds
    )
    plane = ndimage.gaussian_filter(tissue * (depth > 0), 0.6)
    return np.asarray([plane] * 3, np.float32)
