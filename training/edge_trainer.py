"""The trainer of the network that predicts edges for the blind estimate."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np
import torch

from redve_cli.estimate.blur.kernel_ops import cleaned, reach, shrunk
from redve_cli.estimate.blur.learned_edges import (
    FAINT,
    WEIGHTS,
    LearnedEdges,
    depth_for,
    upsampled,
    with_margin,
)
from redve_cli.estimate.blur.pyramid import ImagePyramid, Tiles
from redve_cli.operators.kernels import Kernel, gaussian
from training import edge_model, unet_file
from training.camera.mistakes import misjudged
from training.loop import Run
from training.net_model import Net
from training.optimisers import Optimisers
from training.patches import Photographs
from training.search_data import random_shot

_POOL, _BATCH, _ROUNDS = 48, 4, 2
_MOST_SIDE, _MOST_REACH = 208, 30
_RATES = (0.003, 6e-4)  # from a random start, twice these

#: Yields a level's edges, the kernel so far and the true one; is sent the next kernel.
Episodes = Generator[tuple[LearnedEdges, Kernel, Kernel], Kernel, None]


def _episodes(rng: np.random.Generator, photographs: Photographs) -> Episodes:
    """Endless coarse-to-fine estimates. Some start halfway, from a roughly right kernel."""
    while True:
        shot = random_shot(rng, photographs, (200, 240, 280, 320, 400), 1 / 4.5)
        if shot.subject is not None or (shot.family != "shake" and rng.random() < 0.5):
            continue
        pyramid, kernel = ImagePyramid(shot.picture), gaussian(0.67, 3)
        depth = depth_for(pyramid.shape)
        if rng.random() < 0.25 and shot.kernel.size > 1:
            depth = int(rng.integers(max(depth - 2, 1)))
            wrong = misjudged(rng, shot.kernel, rng.uniform(0.4, 1))
            kernel = cleaned(shrunk(wrong, 2 ** (-depth / 2)))
        for zoom in 2.0 ** (np.arange(-depth, 1) / 2):
            if max(reach(kernel)) > 1.4 * _MOST_REACH:
                break
            tiles, truth = pyramid.tiles(zoom), shrunk(shot.kernel, zoom)
            top, left = (
                rng.integers(max(side - _MOST_SIDE, 0) + 1) for side in tiles.pixels.shape[1:]
            )
            tiles = Tiles(
                *(one[:, top : top + _MOST_SIDE, left : left + _MOST_SIDE] for one in tiles)
            )
            kernel = with_margin(kernel, tiles)
            edges = LearnedEdges(tiles, pyramid.contrast, kernel)
            for _ in range(_ROUNDS + (rng.random() < 0.3)):
                better = yield edges, kernel, truth
                kernel = cleaned(better, FAINT) if better.any() else kernel
            kernel = upsampled(kernel)


class EdgeTrainer:
    """It differentiates through one round at a time, on a pool of estimates in progress."""

    def __init__(self, run: Run) -> None:
        self.net, self._photographs = Net(edge_model.SHAPE.scaled(run)), run.sources.photographs
        self._seed = run.seed
        unet_file.load(self.net, WEIGHTS)
        self._optimisers = Optimisers(self.net, *_RATES)
        self.parts: dict[str, Any] = {"net": self.net, **self._optimisers.parts}
        self._pool: list[tuple[Episodes, Any]] = []
        self._usual_norm = 1.0

    def update(self, step: int, progress: float) -> dict[str, float]:
        rng, parameters = np.random.default_rng([3, self._seed, step]), list(self.net.parameters())
        if len(self._pool) < _POOL:
            episodes = _episodes(np.random.default_rng([4, self._seed, step]), self._photographs)
            self._pool.append((episodes, next(episodes)))
        total, scores = [torch.zeros_like(one) for one in parameters], []
        for index in rng.integers(len(self._pool), size=_BATCH):
            episodes, (edges, kernel, truth) = self._pool[index]
            better = edge_model.improved(self.net.periodic(), edges, kernel)
            scores.append(edge_model.score(better, truth))
            pieces = torch.autograd.grad(scores[-1], parameters)
            norm = float(torch.nn.utils.get_total_norm(pieces))
            if np.isfinite(norm):  # clipped, so that no picture outweighs the rest
                self._usual_norm += 0.01 * (min(norm, 3 * self._usual_norm) - self._usual_norm)
                torch._foreach_add_(total, pieces, alpha=1 / max(norm, self._usual_norm))
            self._pool[index] = (
                episodes,
                episodes.send(better.detach().nan_to_num().double().numpy()),
            )
        for parameter, piece in zip(parameters, total, strict=True):
            parameter.grad = piece
        self._optimisers.pace(step, progress)
        self._optimisers.step()
        return {"score": float(np.mean([one.item() for one in scores]))}

    def export(self, path: Path) -> None:
        unet_file.export(self.net, path)
