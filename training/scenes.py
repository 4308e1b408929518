"""Sharp, clean scenes of every kind, each with the name of its content."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from training.camera import artwork, charts, documents, filters, graphics, nature, props, subjects
from training.camera.optics import log_uniform
from training.clip_art import ClipArt
from training.patches import Patch, Photographs, grey_of, seamless, striped

_FLAT = 0.35  # of neighbouring pixels that are equal: photo sets hold some graphics too


class Scene(NamedTuple):
    """``content`` is one of ``diagnosis.CONTENTS``, or None if that cannot be said."""

    patch: Patch
    content: str | None


@dataclass(frozen=True)
class Sources:
    """The training data. Without ``screens`` or ``clip_art``, generated ones stand in."""

    photographs: Photographs
    screens: Photographs | None = None
    clip_art: ClipArt | None = None

    @classmethod
    def read(cls, images: Path, drawings: Path | None = None) -> "Sources":
        """Screenshots are those in the subfolder ``screens``. ``drawings`` holds SVG files."""
        screens = Photographs(images / "screens") if (images / "screens").is_dir() else None
        return cls(Photographs(images), screens, ClipArt(drawings) if drawings else None)


def _crop(rng: np.random.Generator, photographs: Photographs, side: int) -> Patch:
    """Of two crops the busier one is favoured: plain sky teaches little."""
    fitting, count = min(side, photographs.largest_side), 1 + (rng.random() < 0.5)
    crops = [photographs.crop(rng, (fitting, fitting), False, 0.2) for _ in range(count)]
    crop = max(crops, key=lambda one: float(np.abs(np.diff(one[:, ::4, ::2])).mean()))
    return np.pad(crop, ((0, 0), (0, side - fitting), (0, side - fitting)), "symmetric")


def _photograph(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    patch = _crop(rng, sources.photographs, side)
    is_flat = np.mean(np.diff(patch[1, ::3]) == 0) > _FLAT
    if (draw := rng.random()) < 0.015:
        patch = striped(rng, patch)
    elif draw < 0.03:
        patch = props.specks(rng, patch)
    elif draw < 0.13:  # saturated, for sharp edges in colour
        patch = patch + np.float32(rng.uniform(0.2, 1.2)) * (patch - patch.mean(axis=0))
    elif draw < 0.17:
        patch = subjects.foggy(rng, patch)
    return Scene(
        seamless(patch) if rng.random() < 0.5 else patch, None if is_flat else "photograph"
    )


def _texture(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    if rng.random() < 0.6:
        make = (subjects.gravel, subjects.sand, subjects.masonry)[rng.integers(3)]
        patch = make(rng, _crop(rng, sources.photographs, side))
    else:
        patch = subjects.fine_texture(rng, sources.photographs, side)
    if rng.random() < 0.35:
        patch = subjects.under_a_sky(rng, patch, _crop(rng, sources.photographs, side))
    return Scene(patch, "photograph")


def _soft(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    """Sharp, with little to show it. Two in five are the plainest of several crops."""
    if rng.random() < 0.4:
        crops = [_crop(rng, sources.photographs, side) for _ in range(4)]
        patch = min(crops, key=lambda one: float(np.abs(np.diff(one[1, ::4])).mean()))
        return Scene(patch, None if np.mean(np.diff(patch[1, ::3]) == 0) > _FLAT else "photograph")
    makers = (nature.clouds, nature.flowing, nature.strands, nature.close_up)
    make = makers[rng.choice(4, p=[0.25, 0.15, 0.35, 0.25])]
    return Scene(make(rng, _crop(rng, sources.photographs, side)), "photograph")


def _specimen(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    make = subjects.planet if rng.random() < 0.7 else subjects.body_slice
    patch = make(rng, side)
    return Scene(patch if rng.random() < 0.5 else patch.swapaxes(1, 2), "photograph")


def _sky(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    return Scene(graphics.stretched_sky(rng, side), "sky")


def _ground(rng: np.random.Generator, sources: Sources, side: int, painted: float) -> Patch:
    if rng.random() < painted:
        return filters.smoothed(_crop(rng, sources.photographs, side), log_uniform(rng, 0.6, 4))
    return artwork.plain_ground(rng, side)


def _cel(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    if rng.random() < 0.3:
        return Scene(artwork.inked(rng, _crop(rng, sources.photographs, side)), "drawing")
    return Scene(artwork.cel(rng, _ground(rng, sources, side, 0.45)), "drawing")


def _clip_art(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    if sources.clip_art is None:
        return _cel(rng, sources, side)
    patch = _ground(rng, sources, side, 0.08)
    for _ in range(1 + (rng.random() < 0.3)):
        patch = sources.clip_art.laid_over(rng, patch)
    return Scene(patch, "drawing")


def _print(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    if rng.random() < 0.12:
        return Scene(documents.plate(rng, side), "print")
    return Scene(documents.document(rng, side, log_uniform(rng, 11, 52)), "print")


def _screen(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    if sources.screens is None or rng.random() < 0.25:
        return Scene(graphics.interface(rng, side), "print")
    return Scene(_crop(rng, sources.screens, side), "print")


def _chart(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    return Scene(charts.chart(rng, side), "drawing")


def _pattern(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    while (made := graphics.graphic(rng, side))[1] in (graphics.static, graphics.stretched_sky):
        pass
    return Scene(np.broadcast_to(made[0], (3, side, side)), None)


def _subject(rng: np.random.Generator, sources: Sources, side: int, drawn: float) -> Patch:
    make = (_clip_art, _cel)[rng.integers(2)] if rng.random() < drawn else _photograph
    return make(rng, sources, side).patch


def _pixel_art(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    return Scene(artwork.pixel_art(rng, _subject(rng, sources, side, 0.75)), "pixel art")


def _dither(rng: np.random.Generator, sources: Sources, side: int) -> Scene:
    return Scene(artwork.dither(rng, _subject(rng, sources, side, 0.1)), "dither")


KINDS: dict[str, Callable[[np.random.Generator, Sources, int], Scene]] = {
    "photograph": _photograph,
    "texture": _texture,
    "soft": _soft,
    "specimen": _specimen,
    "sky": _sky,
    "clip art": _clip_art,
    "cel": _cel,
    "print": _print,
    "screen": _screen,
    "chart": _chart,
    "pattern": _pattern,
    "pixel art": _pixel_art,
    "dither": _dither,
}
_PHOTOGRAPHED = ("photograph", "specimen")


@dataclass(frozen=True)
class Scenes:
    """A mixture: ``shares`` weighs the ``KINDS``."""

    sources: Sources
    shares: Mapping[str, float]

    def __call__(self, rng: np.random.Generator, side: int, softness: float = 1) -> Scene:
        """A square patch, (1 or 3, side, side).

        A camera's pixels are softer than a photo set's, which enlarging by ``softness`` imitates.
        """
        odds = np.array([*self.shares.values()])
        kind = str(rng.choice([*self.shares], p=odds / odds.sum()))
        small = max(round(side / softness), 24) if kind in _PHOTOGRAPHED else side
        patch, content = KINDS[kind](rng, self.sources, small)
        patch = grey_of(patch) if rng.random() < 0.12 else patch
        if small != side:
            patch = filters.applied(filters.resizing(small, side, "lanczos"), patch)
        return Scene(np.ascontiguousarray(patch.clip(0, 255), np.float32), content)
