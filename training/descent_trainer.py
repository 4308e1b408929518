"""The trainer of the network whose gradient the blind estimate descends."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from redve_cli.denoisers.dihedral import IDENTITY
from redve_cli.estimate.blur import descent_network
from redve_cli.estimate.blur.descent import Descent, first_guess
from redve_cli.estimate.blur.descent_network import Activity
from redve_cli.estimate.blur.kernel_ops import cleaned, shrunk
from redve_cli.estimate.blur.pyramid import ImagePyramid, Tiles, half_octave
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel, normalised
from training import weight_file
from training.camera.mistakes import misjudged
from training.descent_model import DescentNet, after_step
from training.kernel_loss import kernel_losses
from training.loop import Run
from training.optimisers import ClippedMean, Optimisers
from training.prefetch import Prefetched
from training.scenes import Sources
from training.search_data import any_shot, random_shot

_POOL, _BATCH = 128, 6
_SIDES, _MOST_SIDE = (200, 240, 280, 320, 400), 208
_RATES = (0.0015, 1.5e-4)
#: The chance that a shot of this family is used; that of any other is 1.
_KEPT = {"partly sharp": 0, "sharp": 0.1, "disk": 0.8, "gaussian": 0.4, "streak": 0.6}
_PROBE = 2e-3  # a finite difference's length, as a share of the kernel's norm


def _begun(rng: np.random.Generator, sources: Sources) -> tuple[Descent, Kernel]:
    """An estimate and its true kernel. Some start halfway: from a rough kernel, or from none."""
    if rng.random() < 0.2:
        shot = random_shot(rng, sources.photographs, _SIDES, 1 / 4)
    else:
        shot = any_shot(rng, sources, _SIDES)
    if rng.random() >= _KEPT.get(shot.family, 1):
        return _begun(rng, sources)
    pyramid, draw = ImagePyramid(shot.picture), rng.random()
    kernel, zoom = first_guess(pyramid.shape)
    if draw < 0.35 and shot.kernel.size > 1:
        zoom = half_octave(rng.uniform(0.45, 1))
        kernel = cleaned(shrunk(misjudged(rng, shot.kernel, rng.uniform(0.4, 1)), zoom))
    elif draw < 0.45:
        zoom = half_octave(rng.uniform(0.3, 0.6))

    def tiles_at(zoom: float) -> Tiles:
        whole = pyramid.whole(zoom)
        top, left = (rng.integers(max(n - _MOST_SIDE, 0) + 1) for n in whole.pixels.shape[1:])
        return Tiles(*(one[:, top:, left:][:, :_MOST_SIDE, :_MOST_SIDE] for one in whole))

    return Descent(tiles_at, kernel, zoom), shot.kernel


def _is_inner(name: str) -> bool:
    return name not in ("filters.0", "dense.1")


class DescentTrainer:
    """It differentiates through one step at a time, on a pool of estimates in progress.

    Each worker has its own pool, and gives gradients that are a few steps old.
    """

    def __init__(self, run: Run) -> None:
        self.net = DescentNet().share_memory()
        weight_file.read(descent_network.WEIGHTS, self.net)
        rates = (run.rate * one for one in _RATES)
        self._optimisers = Optimisers(self.net, *rates, decay=0, inner=_is_inner)
        self.parts: dict[str, Any] = {"net": self.net, **self._optimisers.parts}
        self._sources, self._seed, self._batch = run.sources, run.seed, _BATCH * run.batch
        self._pool: dict[int, tuple[Descent, Kernel]] = {}
        self._mean = ClippedMean(self.net)
        self._gradients = Prefetched(self._gradient, run.workers, ahead=2)

    def _stepped(self, descent: Descent, truth: Kernel) -> tuple[Tensor, Tensor]:
        """Take a step. Returns its losses, and something with the same gradient as their sum."""
        features, kernel, outputs = descent.features, descent.kernel, []

        def network(planes: Array) -> Array:
            outputs.append(self.net(Activity.of(planes)))
            return np.asarray(outputs[0].detach())

        gradient = features.gradient(kernel, network, IDENTITY)
        leaf = torch.tensor(gradient, dtype=torch.float32, requires_grad=True)
        losses = kernel_losses(after_step(descent, leaf), shrunk(truth, descent.zoom))
        wanted = torch.autograd.grad(losses.sum(), leaf)[0].double().numpy()
        descent.step(gradient)
        # The gradient is the outputs times the planes' Jacobian, which a difference applies.
        length = _PROBE * np.linalg.norm(kernel) / (np.linalg.norm(wanted) + 1e-30)
        ahead, behind = (
            features.planes(normalised(kernel + way * wanted))[0, ..., 1:3]
            for way in (length, -length)
        )
        return losses, (outputs[0] * torch.from_numpy(ahead - behind)).sum() / (2 * length)

    def _losses(self, step: int, log: list[list[float]]) -> Iterator[tuple[str, Tensor]]:
        rng = np.random.default_rng([3, self._seed, step])
        for place in rng.integers(min(step + 1, _POOL), size=self._batch).tolist():
            if place not in self._pool or not self._pool[place][0].sizes:
                self._pool[place] = _begun(rng, self._sources)
            losses, surrogate = self._stepped(*self._pool[place])
            log.append(losses.tolist())
            yield "any", surrogate

    def _gradient(self, step: int) -> tuple[list[np.ndarray], dict[str, float]]:
        log: list[list[float]] = []
        self._mean(self._losses(step, log))
        gradients = [np.asarray(one.grad) for one in self.net.parameters()]
        return gradients, dict(zip(("score", "error"), np.nanmean(log, 0).tolist(), strict=True))

    def update(self, step: int, progress: float) -> dict[str, float]:
        gradients, losses = self._gradients(step)
        for parameter, gradient in zip(self.net.parameters(), gradients, strict=True):
            parameter.grad = torch.from_numpy(gradient)
        self._optimisers.pace(step, progress)
        self._optimisers.step()
        return losses

    def export(self, path: Path) -> None:
        self.net.export(path)
