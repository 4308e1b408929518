"""Short clips made from still scenes: a moving camera, a crossing subject, noise and a codec."""

from typing import NamedTuple

import cv2
import numpy as np

from redve_cli.denoisers.conditioning import octave_levels
from redve_cli.likelihoods.damage import Damage
from redve_cli.likelihoods.quantisation import Quantisation
from training.camera import filters, props
from training.camera.codecs import random_jpeg, video_clip
from training.camera.grain import grainy
from training.camera.optics import log_uniform
from training.patches import Patch
from training.scenes import Scenes


class Clip(NamedTuple):
    """``frames`` and ``truths`` are (N, 1 or 3, side, side)."""

    frames: Patch
    truths: Patch
    damage: Damage
    jpeg: Quantisation | None


def _moving(rng: np.random.Generator, layer: Patch, side: int, count: int, still: float) -> Patch:
    """Views of a (C, n, n) layer as it drifts, shakes, turns, nears and bends."""
    speed = log_uniform(rng, 0.1, 7) * (rng.random() > still)
    steps = speed * (rng.normal(size=2) + rng.uniform(0, 0.7) * rng.normal(size=(count, 2)))
    path = steps.cumsum(axis=0) - steps.cumsum(axis=0).mean(axis=0)
    grid = np.dstack(np.meshgrid(*[np.arange(side, dtype=np.float32) - side / 2] * 2))
    knots = int(rng.integers(2, 7))
    bend = cv2.resize(rng.normal(size=(knots, knots, 2)), (side, side), None, 0, 0, cv2.INTER_CUBIC)
    bend *= min(speed, 3) * rng.random() ** 2 * 0.6
    zoom, pixels = rng.uniform(0.85, 1.4), np.ascontiguousarray(layer.transpose(1, 2, 0))
    views = []
    for number, shift in enumerate(path):
        places = zoom * (grid + shift + bend * (number - count / 2)) + len(pixels) // 2
        places = places.astype("f") if speed else grid + np.float32(len(pixels) // 2)
        views.append(cv2.remap(pixels, places, None, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT))
    return np.moveaxis(np.array([np.atleast_3d(one) for one in views]), 3, 1)


def _filmed(rng: np.random.Generator, scenes: Scenes, side: int, count: int) -> Patch:
    def layer() -> Patch:
        return scenes(rng, 2 * side, log_uniform(rng, 1, 2.5) if rng.random() < 0.4 else 1).patch

    ground = layer()
    views = _moving(rng, ground, side, count, still=0.2)
    if rng.random() < 0.55:
        subject = np.broadcast_to(layer(), (3, *ground.shape[1:]))[: len(ground)]
        cut_out = np.concatenate([subject, props.subject(rng, ground.shape)])
        crossing = _moving(rng, cut_out, side, count, still=0.1)
        views += crossing[:, -1:].clip(0, 1) * (crossing[:, :-1] - views)
    if rng.random() < 0.06:  # a cut that was not noticed
        views[count // 2 :] = views[count // 2 :, :, ::-1].swapaxes(2, 3).copy()
    if rng.random() < 0.3:  # flicker, or a fade
        views *= 1 + log_uniform(rng, 0.003, 0.04) * rng.normal(size=(count, 1, 1, 1)).cumsum(0)
    if rng.random() < 0.2:  # the shake differs from frame to frame
        views = np.array([filters.smoothed(one, rng.uniform(0.2, 0.9)) for one in views])
    return views.clip(0, 255)


def noisy_clip(rng: np.random.Generator, scenes: Scenes, side: int) -> Clip:
    """Of 4, 9 or 16 frames. They are damaged side by side, so that all are damaged alike."""
    across = int(rng.choice([2, 3, 3, 4]))
    truths = _filmed(rng, scenes, side, across**2)
    channels = truths.shape[1]

    def split(sheet: Patch) -> Patch:
        cells = sheet.reshape(channels, across, side, across, side)
        return cells.transpose(1, 3, 0, 2, 4).reshape(truths.shape)

    clean = truths.reshape(across, across, channels, side, side).transpose(2, 0, 3, 1, 4)
    sheet = clean = clean.reshape(channels, across * side, -1)
    if (draw := rng.random()) < 0.22:
        sheet = clean + log_uniform(rng, 3, 35) * rng.standard_normal(clean.shape, np.float32)
    elif draw < 0.75:
        sheet = grainy(rng, clean)
    sheet, step, jpeg = sheet.round().clip(0, 255), 0.0, None
    noise, frames = octave_levels(sheet - clean), split(sheet)
    if (codec := rng.random() * (1 if draw < 0.75 else 0.55)) < 0.05:
        sheet, step, jpeg = random_jpeg(rng, sheet, int(rng.integers(25, 92)))
        frames = split(sheet)
    elif codec < 0.55:
        frames, step = video_clip(rng, frames, int(rng.integers(8, 95)))
    return Clip(frames, truths, Damage(noise, step, Damage.none().response), jpeg)
