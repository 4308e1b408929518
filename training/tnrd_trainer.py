"""TNRD's trainer, from a fresh start."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from training import blurs
from training.curriculum import sharp_patch
from training.loop import Run
from training.patches import seamless
from training.problems import Batch, joined, pose
from training.tnrd_model import Tnrd
from training.unrolled import log_error, plain

_DENOISING_UNTIL = 0.75  # share of the run
_RATES = 6e-3, 1.5e-2  # of the filters, and of the rest
_RED_SHARE_OF_RATES = 0.06
# Short unrolled runs favour more smoothing than a whole solve wants. Chosen on training images.
_STRENGTH = 0.87
_POOL, _FRESH_SHARE = 8, 0.25


class TnrdTrainer:
    """As a denoiser at noise 5, then inside RED: a better denoiser is not a better prior."""

    def __init__(self, run: Run) -> None:
        self.photographs, self.tnrd, self._seed = run.sources.photographs, Tnrd(), run.seed
        groups = [
            {"params": [self.tnrd.mixes]},
            {"params": [self.tnrd.heights, self.tnrd.log_lambdas]},
        ]
        self._adam = torch.optim.Adam(groups, betas=(0.9, 0.99))
        self.parts: dict[str, Any] = {"tnrd": self.tnrd, "adam": self._adam}
        self._pool: list[tuple[Batch, Tensor, Tensor, tuple[Tensor, Tensor]]] = []
        self._red_steps = 0

    def update(self, step: int, progress: float) -> dict[str, float]:
        rng = np.random.default_rng([self._seed, step])
        if progress < _DENOISING_UNTIL:
            name, loss = "denoising", self._denoising_loss(rng, count=8)
            share = min((step + 1) / 50, 1, (1 - progress / _DENOISING_UNTIL) / 0.7)
        else:
            self._red_steps += 1
            name, loss = "red", self._red_loss(rng) + 0.1 * self._denoising_loss(rng, count=2)
            share = _RED_SHARE_OF_RATES * min(
                self._red_steps / 30, (1 - progress) / (1 - _DENOISING_UNTIL)
            )
        self._adam.zero_grad()
        loss.backward()
        if torch.nn.utils.clip_grad_norm_(self.tnrd.parameters(), 10).isfinite():
            for group, rate in zip(self._adam.param_groups, _RATES, strict=True):
                group["lr"] = rate * share
            self._adam.step()
        return {name: loss.item()}

    def _denoising_loss(self, rng: np.random.Generator, count: int) -> Tensor:
        crops = [seamless(self.photographs.crop(rng, (40, 40), grey=True)) for _ in range(count)]
        sharp = torch.tensor(np.concatenate(crops))
        return (self.tnrd(sharp + 5 * torch.randn_like(sharp)) - sharp).square().mean()

    def _problem(self, rng: np.random.Generator) -> tuple[Batch, float, float]:
        """A problem, a level and a rho, near those that the paper uses."""
        sharp = sharp_patch(rng, self.photographs, grey=True)
        if rng.random() < 0.35:
            batch = pose(rng, sharp, blurs.shrinking(rng, 3), 3, noise=5).batch()
            return batch, rng.uniform(2.8, 3.4), 0.008 * 25
        batch = pose(rng, sharp, blurs.blur(rng), 1, noise=2**0.5).batch()
        level = rng.uniform(3.1, 4.2)
        return batch, level, 2 * 0.02 * (3.25 / level) ** 3

    def _red_loss(self, rng: np.random.Generator) -> Tensor:
        """Carry a pooled pair of problems further towards their fixed points."""
        fresh = len(self._pool) < _POOL or rng.random() < _FRESH_SHARE
        if fresh:
            batches, *numbers = zip(*(self._problem(rng) for _ in range(2)), strict=True)
            batch = joined(list(batches))
            level, rho = torch.tensor(numbers).view(2, -1, 1, 1, 1)
            self._pool = [*self._pool[1 - _POOL :], (batch, level, rho, (batch.start, batch.start))]
        index = len(self._pool) - 1 if fresh else int(rng.integers(len(self._pool)))
        batch, level, rho, state = self._pool[index]

        def denoise(image: Tensor, level: Tensor) -> Tensor:
            return level / 5 * self.tnrd((image * 5 / level)[:, 0])[:, None]

        for steps_left in reversed(range(20 if fresh else 12)):
            with torch.set_grad_enabled(steps_left < 8):
                state = plain(denoise, batch, level, rho, state, momentum=0.85)
        self._pool[index] = batch, level, rho, (state[0].detach(), state[1].detach())
        # A high floor lets busy patches count most, as they do in a whole image's PSNR.
        return log_error(batch, state[0], floor=100)

    def export(self, path: Path) -> None:
        self.tnrd.export(path, _STRENGTH)
