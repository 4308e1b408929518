"""Simulated photographs of whole scenes, for the networks that find the blur."""

from pathlib import Path

import numpy as np

from redve_cli.estimate.noise import estimate_noise
from redve_cli.operators.kernels import Kernel
from training.cache import cached
from training.camera.phone import shoot_by_day
from training.camera.shots import Shot, shoot, shoot_graphic, shoot_plainly
from training.patches import Photographs
from training.scenes import Scenes, Sources

_SHARES = {
    **{"photograph": 30, "soft": 30, "texture": 4, "specimen": 4},
    **{"print": 21, "screen": 4, "clip art": 4, "pixel art": 3},
}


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
    if draw < 0.3:
        return random_shot(rng, photographs, (side,), 1 / 5)
    if draw < 0.44:
        return shoot_by_day(rng, photographs.crop(rng, (side, side), grey=rng.random() < 0.7))
    if draw < 0.5:
        return shoot(rng, Scenes(sources, {"soft": 1})(rng, side).patch)
    if draw < 0.91:
        return shoot_plainly(rng, Scenes(sources, _SHARES)(rng, side).patch)
    return shoot_graphic(rng, side)


def numbered_shot(sources: Sources, number: int) -> Shot:
    """Always the same one, so that only what the search finds in it need be kept."""
    return any_shot(np.random.default_rng([1, number]), sources, (200, 200, 240, 280))


def _found(sources: Sources, number: int) -> list[Kernel]:
    from redve_cli.estimate.blur.context import SearchContext
    from redve_cli.estimate.blur.search import search

    shot = numbered_shot(sources, number)
    noise = estimate_noise(shot.picture, jpeg=bool(shot.sensor.quality))
    effort = "fast" if number % 5 else "normal"
    ranking = search(SearchContext(shot.picture, max(noise, 0.1)), effort, 1)
    kernels = (one.candidate.kernel for one in ranking if one.candidate.family != "none")
    return [one.astype(np.float16) for one in kernels][:7]


def searches(sources: Sources, count: int, cache: Path) -> list[list[Kernel]]:
    """For at least ``count`` of the ``numbered_shot``s, the kernels that the search finds.

    They come in the shipped scorer's order, for hard negative mining. Each takes most of a second.
    """
    return cached(lambda number: _found(sources, number), count, cache)
