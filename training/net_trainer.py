"""The losses that train the network, and their optimisers."""

from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from training.curriculum import random_batch
from training.demosaicing import demosaicing_loss
from training.export import export
from training.loop import Run
from training.muon import Muon
from training.net_model import Denoise, Net, Shape
from training.optimisers import ClippedMean
from training.problems import Batch
from training.unrolled import LearnedSchedule, OutlierWeightNet, log_error, plain, scheduled

_BATCHES = 2  # to an update
_DENOISING_STEPS = 1500  # from a random start, before whole solves are worth their cost
_SETTLING_FROM, _SETTLING_SHARE, _POOL = 0.45, 0.1, 8
_CAMERA_SHARE, _MOSAIC_SHARE = 0.28, 0.1
_EFFORT_SHARES = {"fast": 0.14, "normal": 0.79, "best": 0.07}
# Gradients through a whole solve are noisy: at the denoising rates, its loss stalls.
_DENOISING_RATES = {"muon": 0.015, "adam": 2.5e-3, "schedule": 0.0, "weights": 0.0}
_SOLVING_RATES = {"muon": 0.0019, "adam": 4e-4, "schedule": 6e-3, "weights": 2.5e-3}
# The rarer efforts lag behind the network, so a run ends by fitting them with it held still.
_FITTING_FROM, _FITTING_SHARES = 0.975, {"fast": 0.3, "best": 0.7}
_FITTING_RATES = {"muon": 0.0, "adam": 0.0, "schedule": 6e-3, "weights": 0.0}


class NetTrainer:
    def __init__(self, run: Run) -> None:
        self.photographs, self._seed = run.sources.photographs, run.seed
        self.net, self.schedule, self.outlier_net = (
            Net(Shape().scaled(run)),
            LearnedSchedule(),
            OutlierWeightNet(),
        )
        named = dict(self.net.named_parameters())
        inner = [
            named.pop(name)
            for name in list(named)
            if name.endswith(("first", "second", "down", "up"))
        ]
        self.optimisers: dict[str, torch.optim.Optimizer] = {
            "muon": Muon(inner, _DENOISING_RATES["muon"], decay=0.03),
            "adam": torch.optim.Adam(named.values(), betas=(0.9, 0.98)),
            "schedule": torch.optim.Adam(self.schedule.parameters(), betas=(0.9, 0.99)),
            "weights": torch.optim.Adam(self.outlier_net.parameters(), betas=(0.9, 0.98)),
        }
        modules = {"net": self.net, "table": self.schedule, "weigher": self.outlier_net}
        self.parts: dict[str, Any] = {**modules, **self.optimisers}
        self._gradient = ClippedMean(nn.ModuleDict(modules), {"settling": "exact"})
        self._solved: list[tuple[Batch, tuple[Tensor, Tensor]]] = []

    def update(self, step: int, progress: float) -> dict[str, float]:
        # Small batches make noisy gradients, and that noise is what limits the network.
        losses = self._gradient(
            self._loss([step, self._seed, n], progress) for n in range(_BATCHES)
        )
        if step < _DENOISING_STEPS:
            rates, share = _DENOISING_RATES, min((step + 1) / 30, 1.2 - step / _DENOISING_STEPS)
        elif progress < _FITTING_FROM:
            rates, share = _SOLVING_RATES, (1 - progress / _FITTING_FROM) / 0.9 + 0.005
        else:
            rates, share = _FITTING_RATES, (1 - progress) / (1 - _FITTING_FROM)
        for key, optimiser in self.optimisers.items():
            optimiser.param_groups[0]["lr"] = rates[key] * min(share, 1)
            optimiser.step()
        return losses

    def export(self, path: Path) -> None:
        export(self.net, self.schedule, self.outlier_net, path)

    def _loss(self, seed: list[int], progress: float) -> tuple[str, Tensor]:
        """One batch's, and the name of its kind."""
        rng, denoise = np.random.default_rng(seed), self.net.periodic()
        torch.manual_seed(int(rng.integers(2**31)))
        shares = _EFFORT_SHARES if progress < _FITTING_FROM else _FITTING_SHARES
        settles = _SETTLING_FROM <= progress < _FITTING_FROM
        if settles and self._solved and rng.random() < _SETTLING_SHARE:
            name, loss = "settling", self._settling_loss(rng, denoise)
        elif settles and rng.random() < _MOSAIC_SHARE:
            name, loss = "mosaic", demosaicing_loss(rng, self.photographs, denoise)
        elif seed[0] < _DENOISING_STEPS:
            batch = random_batch(rng, self.photographs, rng.random() < _CAMERA_SHARE)
            name, loss = "denoising", self._denoising_loss(rng, denoise, batch)
        else:
            effort = str(rng.choice(list(shares), p=list(shares.values())))
            camera = rng.random() < _CAMERA_SHARE
            batch = random_batch(rng, self.photographs, camera)
            name, keep = "camera" if camera else "exact", not camera and bool(batch.seen.all())
            loss = self._schedule_loss(rng, denoise, batch, effort, keep)
        return name, loss

    def _denoising_loss(self, rng: np.random.Generator, denoise: Denoise, batch: Batch) -> Tensor:
        level = torch.tensor(np.exp(rng.uniform(np.log(3), np.log(40), batch.noise.shape))).float()
        noisy = batch.truth + level * batch.channels * torch.randn_like(batch.truth)
        return log_error(batch, denoise(noisy, level) * batch.channels)

    def _schedule_loss(
        self, rng: np.random.Generator, denoise: Denoise, batch: Batch, effort: str, keep: bool
    ) -> Tensor:
        rows = self.schedule(effort, batch)
        *earlier, answer = scheduled(repeat(denoise), self.outlier_net.periodic(), rows, batch)
        if keep and (len(self._solved) < _POOL or rng.random() < 0.04):
            self._solved = [*self._solved[1 - _POOL :], (batch, (answer.detach(), answer.detach()))]
        return log_error(batch, answer) + 0.01 * sum(log_error(batch, image) for image in earlier)

    def _settling_loss(self, rng: np.random.Generator, denoise: Denoise) -> Tensor:
        """Carry a solved batch further by plain RED, so that RED's fixed point is good too."""
        index = rng.integers(len(self._solved))
        batch, state = self._solved[index]
        if rng.random() < 0.3:
            # Strong speckle that the blur hides must die away, or long runs grow it from nothing.
            speckle = rng.uniform(10, 50) * torch.randn_like(batch.truth) * batch.channels
            speckle[:, 1:] *= 0.3
            speckle[..., 24:] = 0
            state = state[0] + speckle, state[1] + speckle
        level, rho = self.schedule.for_plain_red(batch)
        for step in range(13):
            with torch.set_grad_enabled(step >= 8):
                state = plain(denoise, batch, level, rho, state, momentum=0.88)
        self._solved[index] = (
            batch,
            (state[0].detach().clamp(-500, 700), state[1].detach().clamp(-500, 700)),
        )
        return log_error(batch, state[0])
