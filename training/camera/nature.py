"""Sharp scenes that look blurred: clouds, flowing colour, blades and hairs, and close-ups.

Each takes a square (3, H, H) crop of a photograph, for its colours or its detail.
"""

import numpy as np
from PIL import Image, ImageDraw
from scipy import fft

from training.camera import filters, props
from training.camera.artwork import ribbon
from training.camera.optics import log_uniform
from training.patches import Patch

_FINE = 2  # samples to a pixel's side


def _fractal(rng: np.random.Generator, side: int, slope: float, stretch: float = 1) -> Patch:
    """Noise of unit deviation whose amplitude falls with frequency by this ``slope``."""
    waves = (fft.rfftfreq(side) + 1j * fft.fftfreq(side)[:, None]) * 1j ** rng.uniform(0, 2)
    gain = (np.hypot(waves.real * stretch, waves.imag) + 2 / side) ** -slope
    field = fft.irfft2(fft.rfft2(rng.standard_normal((side, side))) * gain, (side, side))
    return np.asarray((field - field.mean()) / field.std(), np.float32)


def _palette(rng: np.random.Generator, photograph: Patch, count: int) -> Patch:
    """(count, 3) of its colours."""
    return photograph[:, *rng.integers(photograph.shape[1], size=(2, count))].T


def _before(rng: np.random.Generator, ground: Patch, photograph: Patch) -> Patch:
    """With a small part of the photograph in front, often as a silhouette."""
    side = ground.shape[1]
    tone = filters.smoothed(photograph.mean(axis=0), 0.6)
    height = tone / (tone.std() + 1) + np.linspace(0, rng.uniform(4, 20), side)[:, None]
    cover = np.clip((height - np.quantile(height[::3, ::3], rng.uniform(0.7, 0.97))) * 6, 0, 1)
    return np.asarray(ground + cover * (rng.uniform(0.1, 1) * photograph - ground), np.float32)


def clouds(rng: np.random.Generator, photograph: Patch) -> Patch:
    """Clouds, smoke or waves over a gradient."""
    side = photograph.shape[1]
    colours = (_palette(rng, photograph, 4) + rng.uniform(60, 255, (4, 1)))[..., None, None] / 2
    sky = colours[0] + (colours[1] - colours[0]) * np.linspace(0, 1, side)[:, None]
    for colour in colours[2 : rng.integers(3, 5)]:
        density = _fractal(rng, side, rng.uniform(1.7, 2.8), log_uniform(rng, 1, 4))
        cover = np.tanh(np.maximum(density - rng.uniform(-1.5, 1), 0) * log_uniform(rng, 0.3, 4))
        light = np.tanh(density - np.roll(density, rng.integers(2, 9), 0)) * rng.uniform(0, 0.3)
        sky = sky + cover * (colour * (1 + light) - sky)
    return _before(rng, sky, photograph) if rng.random() < 0.5 else sky.astype(np.float32)


def flowing(rng: np.random.Generator, photograph: Patch) -> Patch:
    """Silk, petals, dunes or ripples: smooth shading, with a few sharp folds."""
    side, stretch = photograph.shape[1], log_uniform(rng, 1, 5)
    height = _fractal(rng, side, rng.uniform(2.6, 4), stretch) * log_uniform(rng, 0.12, 0.9)
    colours, count = _palette(rng, photograph, 24), rng.integers(2, 7)
    knots = np.sort(rng.uniform(0, 1, count))
    phase = height % 1
    scene = np.stack([np.interp(phase, knots, one, period=1) for one in colours[:count].T])
    steepness = np.hypot(*np.gradient(height)) + 1e-6
    fold = phase - np.clip((phase - 1) / steepness + 1, 0, 1)  # a sawtooth, anti-aliased
    scene *= 1 + rng.uniform(0, 0.6) * (fold - 0.5) * _fractal(rng, side, 3).clip(0, 1)
    detail = photograph - filters.smoothed(photograph, 2)
    return np.asarray(scene + log_uniform(rng, 0.01, 0.25) * detail, np.float32)


def strands(rng: np.random.Generator, photograph: Patch) -> Patch:
    """Grass, fur, stalks, a seed head or trails of stars. Those behind are out of focus."""
    side, span = photograph.shape[1], _FINE * photograph.shape[1]
    width, lean = _FINE * log_uniform(rng, 0.6, 11), log_uniform(rng, 0.04, 0.4)
    length, bend = min((width + 4) * log_uniform(rng, 7, 30), span), log_uniform(rng, 0.05, 0.8)
    centre = span * complex(*rng.normal(0.5, rng.choice([0.3, 30, 30]), 2))
    turn, along = rng.choice([1, 1, 1, 1j]), np.linspace(0, 1, 8)
    count = int(min(log_uniform(rng, 0.25, 2) * span**2 / (width * length), 150)) + 2
    colours = _palette(rng, photograph, 2) + rng.uniform(0, 90) * (1 + (width < 2 * _FINE))
    scene = filters.smoothed(photograph, log_uniform(rng, 1, 8)) * np.float32(rng.uniform(0.2, 1))
    taper, softness = np.sqrt(1.02 - along ** rng.uniform(1, 8)), rng.uniform(0, 1.5)
    for depth in (2, 1, 0):
        layer = Image.new("RGBA", (span, span))
        pen = ImageDraw.Draw(layer)
        for _ in range(count):
            root = span * complex(*rng.uniform(-0.1, 1.1, 2))
            heading = np.angle((root - centre) * turn) + rng.normal(0, lean)
            path = np.cumsum(np.exp(1j * (heading + rng.normal(0, bend) * along)))
            path = root + (path - path[3]) * length * rng.uniform(0.5, 1.3) / 8
            colour = (colours[0] + rng.random() * (colours[1] - colours[0])) * rng.uniform(0.5, 1.1)
            for share, shade in ((1, 0.75), (0.5, 1))[width < 2 * _FINE :]:
                outline = ribbon(np.c_[path.real, path.imag], share * width * taper)
                pen.polygon(outline, (*(shade * colour).clip(0, 255).astype(int).tolist(), 255))
        small = np.asarray(layer.convert("RGBa").reduce(_FINE), np.float32).transpose(2, 0, 1)
        small = filters.smoothed(small, 0.3 + depth * softness)
        light = np.exp(0.2 * _fractal(rng, side, 2.2))
        scene = scene * (1 - small[3] / 255) + small[:3] * light
    return np.asarray(scene, np.float32)


def close_up(rng: np.random.Generator, photograph: Patch) -> Patch:
    """With a shallow depth of field: a band or a subject is in focus, and the rest ever softer."""
    side = photograph.shape[1]
    depth = _fractal(rng, side, 3.5, log_uniform(rng, 1, 4))
    depth += rng.uniform(0, 3) * props.subject(rng, photograph.shape)[0]
    distance = np.abs(depth - np.quantile(depth[::4, ::4], rng.random()))
    distance /= np.quantile(distance[::4, ::4], rng.uniform(0.15, 0.5))
    scene, widest = photograph, log_uniform(rng, 1.5, 7)
    for step in (1, 2, 3):
        layer = filters.smoothed(photograph, widest * step / 3)
        scene = scene + np.clip(distance - step + 0.5, 0, 1) * (layer - scene)
    return np.asarray(scene, np.float32)
