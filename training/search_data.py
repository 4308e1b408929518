"""Simulated photographs of whole scenes, for the networks that find the blur."""

import pickle
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from redve_cli.estimate.noise import estimate_noise
from redve_cli.operators.kernels import Kernel
from training.camera.shots import Shot, shoot, shoot_graphic
from training.patches import Photographs

_GRAPHICS = 0.85  # of the searches: they are quick, and where the scorer errs most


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


def shot_to_search(rng: np.random.Generator, photographs: Photographs) -> Shot:
    """A shot large enough for the whole search, and for the scorer's three zooms."""
    return random_shot(rng, photographs, (280, 320, 400), 1 / 6)


def _searched(rng: np.random.Generator, photographs: Photographs) -> SearchedShot:
    """The kernels come in the shipped scorer's order, for hard negative mining."""
    from redve_cli.estimate.blur.context import SearchContext
    from redve_cli.estimate.blur.search import search

    is_graphic = rng.random() < _GRAPHICS
    shot = (
        shoot_graphic(rng, int(rng.choice([128, 192])))
        if is_graphic
        else shot_to_search(rng, photographs)
    )
    noise = estimate_noise(shot.picture, jpeg=bool(shot.sensor.quality))
    ranking = search(
        SearchContext(shot.picture, max(noise, 0.1)), "fast" if is_graphic else "normal", 1
    )
    found = [one.candidate.kernel for one in ranking[:9]]
    subject = None if shot.subject is None else shot.subject > 0.5
    picture = shot.picture.astype(np.uint8)
    return SearchedShot(
        replace(shot, picture=picture, truth=shot.truth[:0].copy(), subject=subject), found
    )


def searched_shots(photographs: Photographs, count: int, cache: Path) -> list[SearchedShot]:
    """At least ``count``. Each takes seconds, so they are kept in a file that later runs add to."""
    done: list[SearchedShot] = []
    cache.parent.mkdir(parents=True, exist_ok=True)
    with cache.open("a+b") as file:
        file.seek(0)
        while file.peek(1):
            done.append(pickle.load(file))
        for seed in range(len(done), count):
            done.append(_searched(np.random.default_rng([1, seed]), photographs))
            file.write(pickle.dumps(done[-1]))
            file.flush()
    return done
