"""The restoration networks: the prior's U-Net (``net_model.py``), conditioned on the damage."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from redve_cli.denoisers.conditioning import ESTIMATED, KNOWN, PLANES
from redve_cli.denoisers.restorer import FORMAT_VERSION
from redve_cli.engine.compiler import LINE, rounded_up
from training import layers, weight_file
from training.layers import Filters, convolution, halved
from training.net_model import INPUT_GAIN, Block, random_filters, stacked
from training.weight_file import block_layers, layer


@dataclass(frozen=True)
class Shape:
    """``cell`` pixels a side are unshuffled into one. Each later level is half the last one's size.

    ``levels`` holds each one's channels, and its residual blocks on the way down and up.
    """

    cell: int
    levels: tuple[tuple[int, int, int], ...]
    scales: tuple[int, ...] = ()
    floor: float = 0.0  # of ``Damage.level``
    outputs: int = 3  # planes: the change in opponent colours, and perhaps some logits
    planes: int = PLANES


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
        self.head = random_filters(widths[0], shape.planes * shape.cell**2, 3, 1)
        with torch.no_grad():
            self.head[:, 3 * shape.cell**2 :] *= 0.1
        self.before = nn.ModuleList(_blocks(width, count) for width, count, _ in shape.levels)
        self.down = nn.ParameterList(random_filters(b, a, 2, 1) for a, b in pairwise(widths))
        self.after = nn.ModuleList(_blocks(width, count) for width, _, count in shape.levels)
        self.up = nn.ParameterList(random_filters(a, b, 1, 0.1) for a, b in pairwise(widths))
        self.tails = nn.ParameterDict(
            {
                str(scale): random_filters(
                    shape.outputs * (scale * shape.cell) ** 2, widths[0], 3, 0.05
                )
                for scale in shape.scales
            }
        )
        self.perceptron = _perceptron(ESTIMATED + KNOWN + 1, 96, widths[0])

    def head_filters(self) -> Tensor:
        """Those of the colours have zero mean, since the colours are divided by the level."""
        planes = self.head.view(len(self.head), self.shape.planes, -1)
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
            levels.append(stacked(blocks)(halved(levels[-1], down)))
        return levels

    def forward(self, planes: Tensor, level: Tensor, conditioning: Tensor, scale: int) -> Tensor:
        """``conditioning`` is (N, ESTIMATED + KNOWN), and ``level`` (N, 1, 1, 1)."""
        bias = self.perceptron(functional.pad(conditioning, (0, 1), value=scale / 2 - 1))
        *finer, features = self._encoded(planes, level, bias)
        for index in reversed(range(len(finer))):
            raised = (features @ self.up[index][:, :, 0, 0].T)[:, :, None, :, None]
            features = (layers.cells(finer[index]) + raised).reshape_as(finer[index])
            features = stacked(self.after[index])(features)
        tail = self.tails[str(scale)]
        change = convolution(features, _whole_vectors(tail))[..., : len(tail)].permute(0, 3, 1, 2)
        return level * functional.pixel_shuffle(change, scale * self.shape.cell)

    def load(self, path: Path) -> None:
        """The inverse of ``export``."""
        weight_file.read(path, self, INPUT_GAIN)

    def export(self, path: Path) -> None:
        """The head stays in single precision, since its filters must sum to zero."""
        listed = []
        for level, blocks in enumerate(self.before):
            kind, filters = ("halve", f"down.{level - 1}") if level else ("convolve", "head")
            listed.append(layer(kind, f"level {level}", filters))
            listed += block_layers(f"before.{level}", blocks, f"level {level}")
        for level in reversed(range(len(self.up))):
            listed.append(layer("double", f"level {level}", f"up.{level}"))
            listed += block_layers(f"after.{level}", self.after[level], f"level {level}")
        description = {
            "format_version": FORMAT_VERSION,
            "cell": self.shape.cell,
            "floor": self.shape.floor,
            "layers": listed,
            "tails": {scale: f"tails.{scale}" for scale in self.tails},
        }
        weight_file.write(path, description, self, {"head": self.head_filters()})
