"""The learned schedules, and the solve that training differentiates through."""

import math
from collections.abc import Callable, Iterable, Iterator

import torch
from torch import Tensor, nn
from torch.nn import functional

from redve_cli.algorithms.robust_step import SIGNIFICANT
from redve_cli.denoisers.dihedral import Dihedral, dihedral_for
from training.layers import Filters, convolution
from training.net_model import Denoise
from training.problems import Batch

CALLS = {"fast": 2, "normal": 5, "best": 16}
_FEATURES, _CHANNELS = 8, 16

#: From the misfit in RGB, the batch and a step's biases, to each pixel's weight.
Weigh = Callable[[Tensor, Batch, Tensor], Tensor]


def _first_guess(calls: int) -> Tensor:
    along = torch.linspace(0, 1, calls)
    table = torch.zeros(calls + 1, 8 + _CHANNELS, _FEATURES)
    table[:-1, 0, 0], table[:-1, 1, 0] = 3.3 - 1.6 * along, -5.7 + 3.2 * along
    table[:-2, 3, 0], table[-1, 1, 0] = 0.6, 0.5
    table[:, :2, 1:6] = torch.tensor([[0.3, 0.25, 0.4, -0.2, -0.4], [1.3, -0.6, -0.9, 0.5, 0.6]])
    return table


def rows_for(table: Tensor, batch: Batch) -> Tensor:
    """(calls + 1, 24, N, 1, 1, 1)."""
    return (table @ batch.features.T)[..., None, None, None]


class LearnedSchedule(nn.Module):
    """For each effort, a row for each data step; every entry is linear in the features.

    A row holds the numbers of a ``Step`` in ``algorithms/schedule.py``, level and rho as logs.
    No call follows the last data step. ``stable`` holds the level and rho for plain RED.
    """

    def __init__(self) -> None:
        super().__init__()
        self.tables = nn.ParameterDict({name: _first_guess(n) for name, n in CALLS.items()})
        self.stable = nn.Parameter(_first_guess(2)[1, :2].clone())

    def forward(self, effort: str, batch: Batch) -> Tensor:
        return rows_for(self.tables[effort], batch)

    def for_plain_red(self, batch: Batch) -> Tensor:
        return (self.stable @ batch.features.T).exp()[..., None, None, None]


class OutlierWeightNet(nn.Module):
    """Three small convolutions that predict each pixel's outlier weight from the residual."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.Conv2d(_CHANNELS, outputs, 3) for outputs in (_CHANNELS, _CHANNELS, 4)
        )
        with torch.no_grad():
            for layer, gain in zip(self.layers, (2, 2, 0.1), strict=True):
                layer.weight.mul_(gain)

    def filters(self) -> list[Tensor]:
        """Each (16, 16, 3, 3), as the engine takes them."""
        return [_padded(layer.weight) for layer in self.layers]

    def biases(self) -> Tensor:
        return torch.stack([_padded(layer.bias) for layer in self.layers])

    def periodic(self) -> Weigh:
        """It holds transformed copies of the weights, so make a new one after each update."""
        (first, second, last), own = map(Filters, self.filters()), self.biases()

        def weigh(misfit: Tensor, batch: Batch, biases: Tensor) -> Tensor:
            shown = misfit.detach() / batch.noise
            shown = torch.stack([shown.mean(1), shown.amax(1) - shown.amin(1)], 1)
            planes = torch.cat([3 * shown / (shown.abs() + 8), batch.context], 1)
            packed = functional.pixel_unshuffle(planes, 2).permute(0, 2, 3, 1)
            hidden = convolution(packed, first) + (own[0] + biases[1:, ..., 0].movedim(0, -1))
            hidden = convolution(hidden.relu(), second) + own[1]
            odds = convolution(hidden.relu(), last)[..., :4] + own[2, :4]
            odds = functional.pixel_shuffle(odds.permute(0, 3, 1, 2), 2) + biases[0]
            weights = 1.5 * torch.sigmoid(odds + math.log(2))
            weights = weights + (1 - weights).relu() * (1 - batch.outliers)
            return 1 + batch.weighed * (weights - 1)

        return weigh


def _padded(outputs: Tensor) -> Tensor:
    return torch.cat([outputs, outputs.new_zeros(_CHANNELS - len(outputs), *outputs.shape[1:])])


def turned(denoise: Denoise, image: Tensor, level: Tensor, turn: Dihedral) -> Tensor:
    image = image.flip(turn.flipped)
    denoised = denoise(image.mT, level).mT if turn.transposed else denoise(image, level)
    return denoised.flip(turn.flipped)


def scheduled(
    networks: Iterable[Denoise], weigh: Weigh, rows: Tensor, batch: Batch
) -> Iterator[Tensor]:
    """Yield each step's image, denoised by its own of the ``networks``, and then the answer."""

    def correction(prior: Tensor, row: Tensor, last: bool = False) -> Tensor:
        misfit = batch.rgb(batch.misfit(prior))
        misfit = misfit - batch.clipped * misfit.clamp(max=0)
        weights, rho = weigh(misfit, batch, row[7:]), row[1].exp()
        if last:
            size = misfit.detach().abs().amax(1, keepdim=True) / (SIGNIFICANT * batch.noise)
            share = (size - 1).clamp(0, 1) * (1 - batch.outliers) * batch.weighed
            weights = torch.lerp(weights, 1 + rho, share)
        return batch.correction(batch.opponent(misfit) * weights, rho)

    prior = last = batch.start
    carried = torch.zeros_like(prior)
    for step, (row, denoise) in enumerate(zip(rows[:-1], networks, strict=False)):
        log_level, _, overshoot, momentum, onward, later_momentum, later_onward = row[:7]
        solved = prior + (1 + overshoot) * correction(prior, row)
        denoised = turned(denoise, solved, log_level.exp(), dihedral_for(step)) * batch.channels
        yield denoised
        change, cleaning = denoised - last, denoised - solved
        prior = denoised + momentum * change + onward * cleaning + carried
        last, carried = denoised, later_momentum * change + later_onward * cleaning
    yield prior + correction(prior, rows[-1], last=True)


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


def log_error(batch: Batch, image: Tensor, floor: float = 0.5) -> Tensor:
    """Minus the mean PSNR in dB, plus a constant. The floor stops easy patches dominating."""
    return torch.log(batch.squared_error(image) + floor).mean() * (10 / math.log(10))
