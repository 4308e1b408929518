"""Train on the shipped network that picks edges for the blind estimate. Run it again to resume.

python -m training.train_edges IMAGES -o edges.npz
"""

import math
from collections.abc import Generator
from typing import Any

import numpy as np
import torch

from redve_cli.estimate.blur.kernel_ops import cleaned, enlarged, framed, reach, shrunk
from redve_cli.estimate.blur.learned_edges import FAINT, WEIGHTS, EdgeCanvas, depth_for, with_room
from redve_cli.estimate.blur.regions import Scene, View
from redve_cli.operators.kernels import Kernel, gaussian
from training import edge_model
from training.album import random_shot
from training.camera.mistakes import misjudged
from training.loop import parse_options, train
from training.muon import Muon
from training.net_model import Net
from training.patches import Photographs

_POOL, _BATCH, _ROUNDS = 48, 4, 2
_MOST_SIDE, _MOST_REACH = 208, 30
_RATES = {"muon": 0.003, "adam": 6e-4}  # from a random start, twice these

#: Yields a canvas, the kernel so far and the true one; is sent the kernel that the step gave.
Pyramid = Generator[tuple[EdgeCanvas, Kernel, Kernel], Kernel, None]


def _pyramids(rng: np.random.Generator, photographs: Photographs) -> Pyramid:
    """One after another. Some start halfway up, from a kernel that is roughly right."""
    while True:
        shot = random_shot(rng, photographs, (200, 240, 280, 320, 400), 1 / 4.5)
        if shot.subject is not None or (shot.family != "shake" and rng.random() < 0.5):
            continue
        scene, kernel = Scene(shot.picture), gaussian(0.67, 3)
        depth = depth_for(scene.shape)
        if rng.random() < 0.25 and shot.kernel.size > 1:
            depth = int(rng.integers(max(depth - 2, 1)))
            wrong = misjudged(rng, shot.kernel, rng.uniform(0.4, 1))
            kernel = cleaned(shrunk(wrong, 2 ** (-depth / 2)))
        for zoom in 2.0 ** (np.arange(-depth, 1) / 2):
            if max(reach(kernel)) > 1.4 * _MOST_REACH:
                break
            view, truth = scene.view(zoom), shrunk(shot.kernel, zoom)
            top, left = (
                rng.integers(max(side - _MOST_SIDE, 0) + 1) for side in view.pixels.shape[1:]
            )
            view = View(*(one[:, top : top + _MOST_SIDE, left : left + _MOST_SIDE] for one in view))
            kernel = with_room(kernel, view)
            canvas = EdgeCanvas(view, scene.contrast, kernel)
            for _ in range(_ROUNDS + (rng.random() < 0.3)):
                better = yield canvas, kernel, truth
                kernel = cleaned(better, FAINT) if better.any() else kernel
            kernel = framed(cleaned(enlarged(framed(kernel), math.sqrt(2)), FAINT))


class EdgeTrainer:
    """It differentiates through one round at a time, on a pool of pyramids in progress."""

    def __init__(self, photographs: Photographs) -> None:
        self.net, self._photographs = Net(edge_model.SHAPE), photographs
        edge_model.load(self.net, WEIGHTS)
        named = dict(self.net.named_parameters())
        inner = [named.pop(n) for n in list(named) if n.endswith(("first", "second", "down", "up"))]
        self._optimisers: dict[str, torch.optim.Optimizer] = {
            "muon": Muon(inner, _RATES["muon"], decay=0.03),
            "adam": torch.optim.Adam(named.values(), betas=(0.9, 0.98)),
        }
        self.parts: dict[str, Any] = {"net": self.net, **self._optimisers}
        self._pool: list[tuple[Pyramid, Any]] = []
        self._usual_norm = 1.0

    def update(self, step: int, progress: float) -> tuple[str, float]:
        rng, parameters = np.random.default_rng([3, step]), list(self.net.parameters())
        if len(self._pool) < _POOL:
            pyramid = _pyramids(np.random.default_rng([4, step]), self._photographs)
            self._pool.append((pyramid, next(pyramid)))
        total, verdicts = [torch.zeros_like(one) for one in parameters], []
        for index in rng.integers(len(self._pool), size=_BATCH):
            pyramid, (canvas, kernel, truth) = self._pool[index]
            better = edge_model.improved(self.net.periodic(), canvas, kernel)
            verdicts.append(edge_model.verdict(better, truth))
            pieces = torch.autograd.grad(verdicts[-1], parameters)
            norm = float(torch.nn.utils.get_total_norm(pieces))
            if np.isfinite(norm):  # clipped, so that no picture outweighs the rest
                self._usual_norm += 0.01 * (min(norm, 3 * self._usual_norm) - self._usual_norm)
                torch._foreach_add_(total, pieces, alpha=1 / max(norm, self._usual_norm))
            self._pool[index] = pyramid, pyramid.send(better.detach().nan_to_num().double().numpy())
        for parameter, piece in zip(parameters, total, strict=True):
            parameter.grad = piece
        share = min((step + 1) / 40, 1, (1 - progress) / 0.8 + 0.01)
        for name, optimiser in self._optimisers.items():
            optimiser.param_groups[0]["lr"] = _RATES[name] * share
            optimiser.step()
        return "verdict", float(np.mean([one.item() for one in verdicts]))


def main() -> None:
    options = parse_options(__doc__, "runs/edges.npz", minutes=30)
    torch.manual_seed(0)
    trainer = EdgeTrainer(Photographs(options.images))
    train(trainer, options.minutes, options.output.with_suffix(".pt"))
    edge_model.export(trainer.net, options.output)


if __name__ == "__main__":
    main()
