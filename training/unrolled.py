"""The learned schedule, and the solve that training differentiates through."""

import math
from collections.abc import Iterator

import torch
from torch import Tensor, nn

from training.net_model import Denoise
from training.problems import Batch

STEPS = 8


class LearnedSchedule(nn.Module):
    """Per step: log level, log rho and two momenta, each linear in the features.

    One more row holds the level and rho for plain RED.
    """

    def __init__(self, steps: int = STEPS) -> None:
        super().__init__()
        along = torch.linspace(0, 1, steps)
        table = torch.zeros(steps + 1, 4, 6)
        table[:-1, 0, 0], table[:-1, 1, 0] = 3.2 - 1.3 * along, -5.4 + 3.1 * along
        table[1:-2, 2, 0] = 0.6
        table[-1, :2, 0] = torch.tensor([2.0, -2.8])
        table[:, 0, 1], table[:, 1, 1], table[:, 1, 2] = 0.28, 1.5, -1.0
        self.table = nn.Parameter(table)

    def forward(self, batch: Batch) -> Tensor:
        """(steps + 1, 4, N, 1, 1, 1)."""
        return (self.table @ batch.features.T)[..., None, None, None]


def scheduled(denoise: Denoise, rows: Tensor, batch: Batch) -> Iterator[Tensor]:
    """Yield each step's denoised image."""
    prior = last = batch.start
    change = torch.zeros_like(prior)
    for log_level, log_rho, momentum, older_momentum in rows:
        denoised = denoise(batch.data_step(prior, log_rho.exp()), log_level.exp()) * batch.channels
        yield denoised
        prior = denoised + momentum * (denoised - last) + older_momentum * change
        last, change = denoised, denoised - last


def plain(
    denoise: Denoise,
    batch: Batch,
    level: Tensor,
    rho: Tensor,
    state: tuple[Tensor, Tensor],
    momentum: float,
) -> tuple[Tensor, Tensor]:
    """One step of RED with momentum, from and to (image, previous image)."""
    image, previous = state
    return batch.data_step(
        denoise(image + momentum * (image - previous), level) * batch.channels, rho
    ), image


def log_error(batch: Batch, image: Tensor, floor: float = 1.5) -> Tensor:
    """Minus the mean PSNR in dB, plus a constant. The floor stops easy patches dominating."""
    return torch.log(batch.squared_error(image) + floor).mean() * (10 / math.log(10))
