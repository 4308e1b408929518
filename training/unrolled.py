"""The learned schedule, and the solve that training differentiates through."""

import math
from collections.abc import Iterator

import torch
from torch import Tensor, nn

from redve_cli.denoisers.turns import Turn, turn_for
from training.net_model import Denoise
from training.problems import Batch

STEPS = 10


class LearnedSchedule(nn.Module):
    """Per step: log level, log rho and two momenta, each linear in the features.

    One more row holds the level and rho for plain RED.
    """

    def __init__(self, steps: int = STEPS) -> None:
        super().__init__()
        along = torch.linspace(0, 1, steps)
        table = torch.zeros(steps + 1, 4, 6)
        table[:-1, 0, 0], table[:-1, 1, 0] = 3.5 - 1.7 * along, -5.3 + 3.5 * along
        table[:-2, 2, 0] = 0.6
        table[-1, :2, 0] = torch.tensor([2.0, -2.0])
        table[:, :2, 1:] = torch.tensor(
            [[0.25, 0.25, 0.25, -0.1, -0.25], [1.5, -0.6, -0.6, 0.4, 0.4]]
        )
        self.table = nn.Parameter(table)

    def forward(self, batch: Batch) -> Tensor:
        """(steps + 1, 4, N, 1, 1, 1)."""
        return (self.table @ batch.features.T)[..., None, None, None]


def _turned(denoise: Denoise, image: Tensor, level: Tensor, turn: Turn) -> Tensor:
    image = image.flip(turn.flipped)
    denoised = denoise(image.mT, level).mT if turn.transposed else denoise(image, level)
    return denoised.flip(turn.flipped)


def scheduled(denoise: Denoise, rows: Tensor, batch: Batch) -> Iterator[Tensor]:
    """Yield each step's denoised image."""
    prior = last = batch.start
    change = torch.zeros_like(prior)
    for step, (log_level, log_rho, momentum, older_momentum) in enumerate(rows):
        solved = batch.data_step(prior, log_rho.exp())
        denoised = _turned(denoise, solved, log_level.exp(), turn_for(step)) * batch.channels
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


def log_error(batch: Batch, image: Tensor, floor: float = 1.0) -> Tensor:
    """Minus the mean PSNR in dB, plus a constant. The floor stops easy patches dominating."""
    return torch.log(batch.squared_error(image) + floor).mean() * (10 / math.log(10))
