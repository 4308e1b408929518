"""Simulated photographs of whole scenes, for the networks that find the blur."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from redve_cli.estimate.noise import estimate_noise
from redve_cli.operators.kernels import Kernel
from training.cache import cached
from training.camera.phone import shoot_by_day
from training.camera.shots import Shot, shoot, shoot_graphic, shoot_plainly
from training.patches import Photographs
from training.scenes import Scenes, Sources

_SHARES = {"photograph": 38, "print": 36, "specimen": 8, "screen": 8, "clip art": 6, "pixel art": 4}


@dataclass(frozen=True)
class SearchedShot:
    """A shot without its truth, and the kernels that the product's sources found in it."""

    shot: Shot
    found: list[Kernel]


def random_shot(
    rng: np.random.Generator, photographs: Photographs, sides: tuple[int, ...], share: float
) -> Shot:
    """A simulated photograph with one of these sides, whose blur is up to this share of it."""
    side = min(int(rng.choice(sides)), photographs.largest_side)
    scene = photographs.crop(rng, (side, side), grey=rng.random() < 0.6)
    return shoot(rng, scene, share=share)


def any_shot(rng: np.random.Generator, sources: Sources, sides: tuple[int, ...]) -> Shot:
    """A camera's photograph, a scene of any kind that a program blurred or left, or a graphic."""
    photographs, draw = sources.photographs, rng.random()
    side = min(int(rng.choice(sides)), photographs.largest_side)
    if draw < 0.38:
        return random_shot(rng, photographs, (side,), 1 / 5)
    if draw < 0.56:
        return shoot_by_day(rng, photographs.crop(rng, (side, side), grey=rng.random() < 0.7))
    side = max(int(side * rng.uniform(0.6, 1)), 96)
    if draw < 0.87:
        return shoot_plainly(rng, Scenes(sources, _SHARES)(rng, side).patch)
    return shoot_graphic(rng, side)


def _searched(rng: np.random.Generator, sources: Sources) -> SearchedShot:
    """The kernels come in the shipped scorer's order, for hard negative mining."""
    from redve_cli.estimate.blur.context import SearchContext
    from redve_cli.estimate.blur.search import search

    shot = any_shot(rng, sources, (200, 240, 280))
    noise = estimate_noise(shot.picture, jpeg=bool(shot.sensor.quality))
    effort = "normal" if rng.random() < 0.2 else "fast"
    ranking = search(SearchContext(shot.picture, max(noise, 0.1)), effort, 1)
    found = [one.candidate.kernel for one in ranking[:9]]
    subject = None if shot.subject is None else shot.subject > 0.5
    picture = shot.picture.astype(np.uint8)
    return SearchedShot(
        replace(shot, picture=picture, truth=shot.truth[:0].copy(), subject=subject), found
    )


def searched_shots(sources: Sources, count: int, cache: Path) -> list[SearchedShot]:
    """At least ``count``. Each takes most of a second."""
    return cached(lambda seed: _searched(np.random.default_rng([1, seed]), sources), count, cache)
