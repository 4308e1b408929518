"""The restoration networks: the prior's U-Net (``net_model.py``), told the picture's damage."""

from dataclasses import dataclass
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from redve_cli.denoisers.conditioning import ESTIMATED, KNOWN, PLANES
from redve_cli.engine.compiler import LINE, rounded_up
from training.layers import Filters, convolution
from training.net_model import INPUT_GAIN, Block, random_filters, stacked


@dataclass(frozen=True)
class Shape:
    """``cell`` pixels a side are unshuffled into one. Each later level is half the last one's size.

    ``levels`` holds each one's channels, and its residual blocks on the way down and up.
    """

    cell: int
    levels: tuple[tuple[int, int, int], ...]
    scales: tuple[int, ...] = ()
    floor: float = 0.0  # of ``Damage.level``
    is_plain: bool = False  # whether it sees only clean thumbnails


SHAPES = {
    "denoise": Shape(2, ((48, 1, 3), (96, 1, 1), (128, 2, 0)), (1,), 2.0),
    "enlarge": Shape(1, ((48, 1, 3), (96, 3, 0)), (2, 3, 4), 12.0),
    "thumbnail": Shape(1, ((48, 2, 6), (96, 4, 0)), (2, 3, 4), 12.0, is_plain=True),
}


def _blocks(channels: int, count: int) -> nn.ModuleList:
    return nn.ModuleList(Block(channels) for _ in range(count))


def _whole_vectors(filters: Tensor) -> Filters:
    outputs, inputs = (-size % LINE for size in filters.shape[:2])
    return Filters(functional.pad(filters, (0, 0, 0, 0, 0, inputs, 0, outputs)))


def _perceptron(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    last = nn.Linear(hidden, outputs)
    with torch.no_grad():
        last.weight.mul_(0.1)
        last.bias.zero_()
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), last)


class Restorer(nn.Module):
    """Gives what to add, in opponent colours, to a periodic patch's bicubic enlargement."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape, widths = shape, [channels for channels, *_ in shape.levels]
        self.head = random_filters(widths[0], PLANES * shape.cell**2, 3, 1)
        with torch.no_grad():
            self.head[:, 3 * shape.cell**2 :] *= 0.1
        self.before = nn.ModuleList(_blocks(width, count) for width, count, _ in shape.levels)
        self.down = nn.ParameterList(random_filters(b, a, 2, 1) for a, b in pairwise(widths))
        self.after = nn.ModuleList(_blocks(width, count) for width, _, count in shape.levels)
        self.up = nn.ParameterList(random_filters(a, b, 1, 0.1) for a, b in pairwise(widths))
        self.tails = nn.ParameterDict(
            {
                str(scale): random_filters(3 * (scale * shape.cell) ** 2, widths[0], 3, 0.05)
                for scale in shape.scales
            }
        )
        self.perceptron = _perceptron(ESTIMATED + KNOWN + 1, 96, widths[0])

    def head_filters(self) -> Tensor:
        """Those of the colours have zero mean, since the colours are divided by the level."""
        planes = self.head.view(len(self.head), PLANES, -1)
        colours = planes[:, :3] - planes[:, :3].mean(2, keepdim=True)
        return torch.cat([colours, planes[:, 3:]], 1).view_as(self.head) * INPUT_GAIN

    def _encoded(self, planes: Tensor, level: Tensor, bias: Tensor) -> list[Tensor]:
        """(N, 5, H, W) planes to each level's (N, h, w, C) features."""
        colours = planes[:, :3] - planes[:, :3].mean((2, 3), keepdim=True)
        cells = functional.pixel_unshuffle(
            torch.cat([colours / level, planes[:, 3:]], 1), self.shape.cell
        )
        count, channels, height, width = cells.shape
        packed = torch.zeros(count, height, width, rounded_up(channels, LINE))
        packed[..., :channels] = cells.permute(0, 2, 3, 1)
        features = convolution(packed, _whole_vectors(self.head_filters())) + bias[:, None, None]
        levels = [stacked(self.before[0])(features)]
        for down, blocks in zip(self.down, self.before[1:], strict=True):
            matrix = down.permute(2, 3, 1, 0).flatten(0, 2)
            levels.append(stacked(blocks)(_cells(levels[-1]).transpose(2, 3).flatten(3) @ matrix))
        return levels

    def forward(self, planes: Tensor, level: Tensor, told: Tensor, scale: int) -> Tensor:
        """``told`` is (N, ESTIMATED + KNOWN), and ``level`` (N, 1, 1, 1)."""
        bias = self.perceptron(functional.pad(told, (0, 1), value=scale / 2 - 1))
        *finer, features = self._encoded(planes, level, bias)
        for index in reversed(range(len(finer))):
            raised = (features @ self.up[index][:, :, 0, 0].T)[:, :, None, :, None]
            features = (_cells(finer[index]) + raised).view_as(finer[index])
            features = stacked(self.after[index])(features)
        tail = self.tails[str(scale)]
        change = convolution(features, _whole_vectors(tail))[..., : len(tail)].permute(0, 3, 1, 2)
        return level * functional.pixel_shuffle(change, scale * self.shape.cell)


def _cells(features: Tensor) -> Tensor:
    count, height, width, channels = features.shape
    return features.view(count, height // 2, 2, width // 2, 2, channels)
