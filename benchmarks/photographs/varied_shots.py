"""Simulated photographs whose blur is not the same all over the frame."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from redve_cli.operators import kernels
from training.camera import props
from training.camera.optics import Shake, lens_disc, softened
from training.camera.shots import shaken
from training.patches import Patch

_GAMMA, NOISE, _LENS = 2.2, 1.5, 0.5


class Pair(NamedTuple):
    """(C, H, W) in grey levels."""

    picture: Patch
    truth: Patch


def _light(scene: Patch) -> Patch:
    return (scene / 255) ** _GAMMA


def _recorded(rng: np.random.Generator, light: Patch) -> Patch:
    levels = 255 * light.clip(0) ** (1 / _GAMMA) + rng.normal(0, NOISE, light.shape)
    return levels.round().clip(0, 255).astype(np.float32)


def _shaken(rng: np.random.Generator, scene: Patch, degrees: float, readout: float) -> Patch:
    shake = Shake.random(rng, rng.uniform(0.02, 0.04) * max(scene.shape), degrees, readout)
    nodes = 8 if degrees or readout else 2
    return _recorded(rng, shaken(_light(scene), shake, _LENS, nodes))


def uniform(rng: np.random.Generator, scene: Patch) -> Pair:
    return Pair(_shaken(rng, scene, 0, 0), scene)


def roll(rng: np.random.Generator, scene: Patch) -> Pair:
    return Pair(_shaken(rng, scene, 2, 0), scene)


def rolling_shutter(rng: np.random.Generator, scene: Patch) -> Pair:
    """The last row starts half an exposure after the first."""
    return Pair(_shaken(rng, scene, 0.5, 0.5), scene)


def caption(rng: np.random.Generator, scene: Patch) -> Pair:
    picture = _shaken(rng, scene, 0, 0)
    colour, opacity = props.caption(rng, scene.shape)
    picture, truth = (one + opacity * (colour - one) for one in (picture, scene))
    return Pair(picture.round(), truth)


def panned(rng: np.random.Generator, scene: Patch) -> Pair:
    """A small subject that moved with the camera."""
    rows, columns = np.indices(scene.shape[1:]) / np.reshape(scene.shape[1:], (2, 1, 1))
    row, column = rng.uniform(0.3, 0.7, 2)
    inside = np.hypot(rows - row, columns - column) < 0.17
    return Pair(np.where(inside, _recorded(rng, _light(scene)), _shaken(rng, scene, 0, 0)), scene)


def _focused(rng: np.random.Generator, scene: Patch, radii: Patch) -> Patch:
    light, steps = _light(scene), np.arange(0, radii.max() + 0.5, 0.5)
    total = np.zeros_like(light)
    for radius in steps:
        share = np.maximum(1 - 2 * np.abs(radii - radius), 0)
        if share.any():
            disc = lens_disc(np.random.default_rng(0), radius) if radius > 0.7 else kernels.box(1)
            total += share * ndimage.convolve(light, softened(disc, 0.4)[None])
    return _recorded(rng, total)


def depth(rng: np.random.Generator, scene: Patch) -> Pair:
    """A slanted plane, none of which is in focus: the disk's radius goes from 2 to 7 pixels."""
    ramp = np.tensordot(rng.standard_normal(2), np.indices(scene.shape[1:]), 1)
    return Pair(_focused(rng, scene, 2 + 5 * (ramp - ramp.min()) / np.ptp(ramp)), scene)


def portrait(rng: np.random.Generator, scene: Patch) -> Pair:
    """The soft ground is meant, so the picture is its own truth."""
    inside = props.subject(rng, scene.shape)[0]
    picture = _focused(rng, scene, np.where(inside > 0.5, 0, rng.uniform(3, 7)))
    return Pair(picture, picture)


KINDS = (uniform, roll, rolling_shutter, caption, panned, depth, portrait)
