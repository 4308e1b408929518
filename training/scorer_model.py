"""The kernel scorer in PyTorch. ``redve_cli/estimate/blur/scorer.py`` runs its weights."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

_CHANNELS = (4, 24, 32, 32, 48, 48, 64, 64)
_FORMAT_VERSION = 1


class ScorerNet(nn.Module):
    """A layer that adds channels halves the size; one that does not is residual."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.Conv2d(inputs, outputs, 3, stride=1 + (inputs != outputs), padding=1)
            for inputs, outputs in pairwise(_CHANNELS)
        )
        self.last = nn.Conv2d(_CHANNELS[-1], 2, 1)
        with torch.no_grad():
            for layer in self.layers:
                layer.weight.mul_(2.4 if layer.stride[0] == 2 else 1.2)
            self.last.weight.mul_(0.3)
            self.last.bias.copy_(torch.tensor([-1.8, 0]))

    def forward(self, planes: Tensor) -> Tensor:
        """From (N, H, W, 4) to N scores: the cells' own, by attention pooling."""
        features = planes.permute(0, 3, 1, 2)
        for layer in self.layers:
            change = functional.relu(layer(features), inplace=True)
            features = change if layer.stride[0] == 2 else features + change
        with torch.autocast("cpu", enabled=False):
            scores, weights = self.last(features.float()).flatten(2).unbind(1)
        return (scores * weights.softmax(1)).sum(1)

    def load(self, path: Path) -> None:
        """The inverse of ``export``."""
        with np.load(path) as stored, torch.no_grad():
            for index, layer in enumerate([*self.layers, self.last]):
                layer.weight.copy_(torch.from_numpy(stored[f"filters{index}"]).permute(3, 2, 0, 1))
                layer.bias.copy_(torch.from_numpy(stored[f"bias{index}"]))

    def export(self, path: Path) -> None:
        """Write the product's weight file, with the filters in half precision."""
        arrays = {"format_version": np.array(_FORMAT_VERSION)}
        for index, layer in enumerate([*self.layers, self.last]):
            arrays[f"filters{index}"] = layer.weight.detach().permute(2, 3, 1, 0).half().numpy()
            arrays[f"bias{index}"] = layer.bias.detach().numpy()
        np.savez(path, **arrays)
