"""One update of a restoration network."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from redve_cli.denoisers.base import SHIPPED
from redve_cli.denoisers.conditioning import known, network_input
from redve_cli.engine.colours import to_opponent
from redve_cli.estimate.diagnosis import diagnose
from redve_cli.likelihoods.damage import Damage
from training.camera import filters
from training.camera.damage import Pair, noisy_pair, plain_pair, small_pair
from training.camera.zoom import zoomed_pair
from training.graphs import Graphs, Losses
from training.loop import Run
from training.optimisers import Optimisers
from training.prefetch import Arrays, Prefetched, stacked
from training.replay import Replay, Tensors, turned
from training.restorer_model import Restorer, Shape
from training.scenes import Scenes

_SCALE_SHARES = {1: 1.0, 2: 0.42, 3: 0.1, 4: 0.48}
_CELLS, _BATCH = 48, 10  # a patch's side in cells, and patches to an update
_MEMORY = 0.02  # the share of it for each scale's examples
_FLOOR = 1.0  # of the squared error, so that easy patches do not dominate


@dataclass(frozen=True)
class Recipe:
    """A network's shape, its scenes and their damage.

    ``pair`` takes a generator, scenes, a side and a scale. ``estimated`` is the share of patches
    whose damage is told as the diagnosis sees it; with 0 it is exact. ``start`` is the shipped
    file to begin from, if there is none of its own.
    """

    shape: Shape
    shares: Mapping[str, float]
    pair: Callable[..., Pair]
    estimated: float = 0.6
    rates: tuple[float, float] = (0.0035, 6e-4)
    start: str = "enlarge"


def _noisy(rng: np.random.Generator, scenes: Scenes, side: int, scale: int) -> Pair:
    return noisy_pair(rng, scenes, side)


_PHOTOGRAPHS = {"photograph": 88, "texture": 5, "clip art": 2, "print": 3, "screen": 2}
_DRAWINGS = {"clip art": 46, "cel": 15, "print": 22, "screen": 7, "chart": 3, "photograph": 10}
_ZOOMED = {
    **{"photograph": 72, "soft": 7, "texture": 2},
    **{"print": 8, "clip art": 6, "screen": 2, "pattern": 3},
}
_ENLARGER = Shape(1, ((48, 1, 3), (96, 3, 0)), (2, 3, 4), 12.0)
RECIPES = {
    "denoise": Recipe(
        Shape(2, ((48, 1, 3), (96, 1, 1), (128, 2, 0)), (1,), 2.0),
        _PHOTOGRAPHS,
        _noisy,
        rates=(0.0012, 2e-4),
    ),
    "enlarge": Recipe(_ENLARGER, _PHOTOGRAPHS, small_pair, rates=(0.0012, 2e-4)),
    "zoom": Recipe(
        replace(_ENLARGER, cell=2, scales=(1,)), _ZOOMED, zoomed_pair, 0.1, rates=(0.002, 4e-4)
    ),
    "drawing": Recipe(
        _ENLARGER,
        _DRAWINGS,
        partial(small_pair, passed_around=0.4, grain=0.05, compressed=0.47),
        estimated=0.35,
    ),
    # A discriminant names a clean thumbnail's filter, so its damage is seldom estimated.
    "thumbnail": Recipe(
        replace(_ENLARGER, levels=((64, 2, 6), (128, 4, 0))), _PHOTOGRAPHS, plain_pair, 0.15
    ),
}


def arrays_of(pair: Pair, shape: Shape) -> Arrays:
    """``wanted`` is the truth less the picture's bicubic enlargement, in opponent colours.

    ``shares`` weighs its channels in the loss: grey has no chroma.
    """
    picture, grey = pair.picture, len(pair.picture) == 1
    if picture.shape != pair.truth.shape:
        bicubic = filters.resizing(picture.shape[1], pair.truth.shape[1], "bicubic")
        picture = filters.applied(bicubic, picture)
    return {
        "planes": network_input(pair.picture, pair.jpeg),
        "level": np.full((1, 1, 1), pair.damage.level(shape.floor), np.float32),
        "conditioning": np.r_[pair.damage.encoded(), known(grey, pair.jpeg)].astype(np.float32),
        "wanted": to_opponent(pair.truth - picture).astype(np.float16),
        "shares": np.array([1, 0, 0] if grey else [1 / 3] * 3, np.float32),
    }


def misjudged(rng: np.random.Generator, pair: Pair, estimated: float = 0.6) -> Damage:
    """The damage as it might be estimated from the whole picture, of which the patch is a part.

    That is somewhere between the shipped diagnosis's view of the patch and the truth.
    """
    damage, is_small = pair.damage, pair.picture.shape != pair.truth.shape
    errors = rng.normal(0, 0.2) + rng.normal(0, 0.12, (2, 1)) + rng.normal(0, 0.1, (2, 3))
    code = replace(damage, noise=damage.noise * np.exp(errors)).encoded()
    code += rng.normal(0, 0.04, len(code)) * (rng.random() < 0.5)
    if rng.random() < estimated:
        estimate = diagnose(pair.picture, pair.jpeg, is_small).damage.encoded()
        code += min(rng.uniform(0, 1.6), 1) * (estimate - code)
    return Damage.decoded(code)


class RestorerTrainer:
    def __init__(self, name: str, run: Run, recipe: Recipe | None = None) -> None:
        self.recipe = recipe = recipe or RECIPES[name]
        levels = tuple(
            (run.widened(width), run.deepened(before), run.deepened(after))
            for width, before, after in recipe.shape.levels
        )
        self.restorer = Restorer(replace(recipe.shape, levels=levels))
        own = SHIPPED / f"{name}.npz"
        self.restorer.load(own if own.exists() else SHIPPED / f"{recipe.start}.npz")
        self._optimisers = Optimisers(self.restorer, *(run.rate * one for one in recipe.rates))
        self.parts: dict[str, Any] = {"restorer": self.restorer, **self._optimisers.parts}
        self._scenes, self._seed = Scenes(run.sources, recipe.shares), run.seed
        self._count, self._fresh = _BATCH * run.batch, run.fresh(_BATCH)
        self._replays = {scale: Replay(self._count, _MEMORY) for scale in recipe.shape.scales}
        self._examples: Prefetched[Any] = Prefetched(self._simulated, run.workers)
        self._learn = Graphs(self._learned)

    def _simulated(self, step: int) -> Any:
        """A step's scale and its new pairs, with their damage as the network is told it."""
        rng, recipe = np.random.default_rng([2, self._seed, step]), self.recipe
        scales, side = recipe.shape.scales, _CELLS * recipe.shape.cell
        scale = int(rng.choice(scales, p=[_SCALE_SHARES[one] for one in scales]))
        pairs = [recipe.pair(rng, self._scenes, side, scale) for _ in range(self._fresh)]
        if recipe.estimated:
            pairs = [replace(one, damage=misjudged(rng, one, recipe.estimated)) for one in pairs]
        return scale, stacked([arrays_of(one, recipe.shape) for one in pairs])

    def outputs(self, batch: Tensors, scale: int) -> Tensor:
        outputs: Tensor = self.restorer(
            batch["planes"], batch["level"], batch["conditioning"], scale
        )
        return outputs

    def losses(self, batch: Tensors, scale: int) -> tuple[Tensor, Tensor]:
        """Minus each patch's PSNR, plus a constant; and its odds of being shown again."""
        error = self.outputs(batch, scale) - batch["wanted"]
        squared = (error.square().mean((2, 3)) * batch["shares"]).sum(1)
        return 10 * torch.log10(squared + _FLOOR), torch.ones_like(squared)

    def _learned(self, scale: int) -> Losses:
        places, batch = self._replays[scale].draw()
        # JPEG's tables and subsampling differ between the axes, and most pictures are upright.
        batch |= turned({name: batch[name] for name in ("planes", "wanted")}, transposed=0.3)
        losses, odds = self.losses(batch, scale)
        self._replays[scale].odds[places] = odds.detach()
        self._optimisers.descend(losses.mean())
        return {f"scale {scale}": losses[: self._fresh].detach().mean()}

    def update(self, step: int, progress: float) -> dict[str, float]:
        scale, arrays = self._examples(step)
        self._replays[scale].add(arrays)
        self._optimisers.pace(step, progress)
        return self._learn(scale)

    def export(self, path: Path) -> None:
        self.restorer.export(path)
