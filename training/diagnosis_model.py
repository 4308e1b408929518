"""The diagnosis network in PyTorch. ``redve_cli/estimate/diagnosis/network.py`` runs its file."""

from itertools import pairwise
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from redve_cli.denoisers.conditioning import KNOWN
from redve_cli.estimate.diagnosis.findings import OUTPUTS
from redve_cli.estimate.diagnosis.network import MOST_ODDS, POOLS
from training import weight_file
from training.layers import Filters, convolution, halved
from training.net_model import Block, random_filters, stacked
from training.weight_file import block_layers, layer

#: Channels and residual blocks, at a half, a quarter and an eighth of the picture's size.
LEVELS = ((32, 1), (64, 2), (96, 3))
_PLANES, _SPECTRAL, _ENCODED = 4, 51, 64  # features of a pixel; of a block's spectrum, and pixels
_VALUES = 8  # in each pool


def _perceptron(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    first, second, last = map(nn.Linear, (inputs, hidden, hidden), (hidden, hidden, outputs))
    return nn.Sequential(first, nn.ReLU(), second, nn.ReLU(), last)


class DiagnosisNet(nn.Module):
    def __init__(self, levels: tuple[tuple[int, int], ...] = LEVELS) -> None:
        super().__init__()
        widths = [width for width, _ in levels]
        self.head = random_filters(widths[0], 4 * _PLANES, 3, 1)
        self.blocks = nn.ModuleList(
            nn.ModuleList(Block(width) for _ in range(count)) for width, count in levels
        )
        self.down = nn.ParameterList(random_filters(b, a, 2, 1) for a, b in pairwise(widths))
        self.tail = random_filters(_ENCODED, widths[-1], 3, 0.5)
        self.block = _perceptron(_SPECTRAL + _ENCODED, 256, POOLS * (1 + _VALUES))
        self.picture = _perceptron(KNOWN + 2 + POOLS * _VALUES, 384, sum(OUTPUTS))

    def forward(self, pixels: Tensor, spectra: Tensor, file: Tensor) -> Tensor:
        """The outputs for N pictures, from the features of a few periodic crops of each.

        ``pixels`` is (N * crops, 4, H, W), and ``spectra`` (N * crops, H / 8, W / 8, ...).
        """
        cells = functional.pixel_unshuffle(pixels, 2).permute(0, 2, 3, 1)
        features = stacked(self.blocks[0])(convolution(cells, Filters(self.head)))
        for down, blocks in zip(self.down, self.blocks[1:], strict=True):
            features = stacked(blocks)(halved(features, down))
        encoded = convolution(features, Filters(self.tail))
        pools = self.block(torch.cat([spectra, encoded], 3)).view(len(file), -1, POOLS, 1 + _VALUES)
        shares = torch.softmax(MOST_ODDS * torch.tanh(pools[..., :1] / MOST_ODDS), 1)
        pooled = (shares * pools[..., 1:]).sum(1).flatten(1)
        outputs: Tensor = self.picture(torch.cat([file, pooled], 1))
        return outputs

    def export(self, path: Path) -> None:
        layers = []
        for level, blocks in enumerate(self.blocks):
            kind, filters = ("halve", f"down.{level - 1}") if level else ("convolve", "head")
            layers.append(layer(kind, f"level {level}", filters))
            layers += block_layers(f"blocks.{level}", blocks, f"level {level}")
        layers.append(layer("convolve", "encoded", "tail"))
        description = {"format_version": 2, "cell": 2, "shuffle": 1, "layers": layers}
        weight_file.write(path, description, self, {})
