"""The three losses that train the network, and their optimisers."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from training.muon import Muon
from training.net_model import Denoise, Net, Shape
from training.patches import Photographs
from training.problems import Batch, joined, random_problem
from training.unrolled import LearnedSchedule, log_error, plain, scheduled

BATCH = 4
_DENOISING_UNTIL, _SETTLING_FROM = 0.05, 0.3  # shares of the run
_SETTLING_EVERY, _POOL = 6, 8
_RATES = {"muon": 0.012, "adam": 1e-3, "schedule": 4e-3}


class NetTrainer:
    def __init__(self, photographs: Photographs, shape: Shape) -> None:
        self.photographs = photographs
        self.net, self.schedule = Net(shape), LearnedSchedule()
        named = dict(self.net.named_parameters())
        inner = [
            named.pop(name)
            for name in list(named)
            if name.endswith(("first", "second", "down", "up"))
        ]
        self.optimisers: dict[str, torch.optim.Optimizer] = {
            "muon": Muon(inner, _RATES["muon"], decay=0.02),
            "adam": torch.optim.Adam(named.values(), betas=(0.9, 0.98)),
            "schedule": torch.optim.Adam(self.schedule.parameters(), betas=(0.9, 0.98)),
        }
        self.parts: dict[str, Any] = {"net": self.net, "table": self.schedule, **self.optimisers}
        self._solved: list[tuple[Batch, tuple[Tensor, Tensor]]] = []
        self._usual_norm = 1e3

    def update(self, step: int, progress: float) -> tuple[str, float]:
        """Take one step; return the name and value of its loss."""
        rng, denoise = np.random.default_rng(step), self.net.periodic()
        if progress >= _SETTLING_FROM and step % _SETTLING_EVERY == 0 and self._solved:
            name, loss = "settling", self._settling_loss(rng, denoise)
        else:
            batch = joined([random_problem(rng, self.photographs) for _ in range(BATCH)])
            if progress < _DENOISING_UNTIL:
                name, loss = "denoising", self._denoising_loss(rng, denoise, batch)
            else:
                name, loss = "schedule", self._schedule_loss(rng, denoise, batch)
        parameters = [*self.net.parameters(), *self.schedule.parameters()]
        for optimiser in self.optimisers.values():
            optimiser.zero_grad()
        loss.backward()
        norm = float(torch.nn.utils.clip_grad_norm_(parameters, 1.5 * self._usual_norm))
        if np.isfinite(norm):
            self._usual_norm += 0.05 * (min(norm, 3 * self._usual_norm) - self._usual_norm)
            share = min((step + 1) / 30, 1, (1 - progress) / 0.85 + 0.005)
            for key, optimiser in self.optimisers.items():
                optimiser.param_groups[0]["lr"] = _RATES[key] * share
                optimiser.step()
        return name, loss.item()

    def _denoising_loss(self, rng: np.random.Generator, denoise: Denoise, batch: Batch) -> Tensor:
        level = torch.tensor(np.exp(rng.uniform(np.log(3), np.log(40), batch.noise.shape))).float()
        noisy = batch.truth + level * batch.channels * torch.randn_like(batch.truth)
        return log_error(batch, denoise(noisy, level) * batch.channels)

    def _schedule_loss(self, rng: np.random.Generator, denoise: Denoise, batch: Batch) -> Tensor:
        *earlier, answer = scheduled(denoise, self.schedule(batch)[:-1], batch)
        if len(self._solved) < _POOL or rng.random() < 0.04:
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
        level, rho = self.schedule(batch)[-1, :2].exp()
        for step in range(13):
            with torch.set_grad_enabled(step >= 8):
                state = plain(denoise, batch, level, rho, state, momentum=0.88)
        self._solved[index] = (
            batch,
            (state[0].detach().clamp(-500, 700), state[1].detach().clamp(-500, 700)),
        )
        return log_error(batch, state[0])
