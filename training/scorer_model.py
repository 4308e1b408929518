"""The kernel scorer in PyTorch. ``redve_cli/estimate/blur/scorer.py`` runs its weights."""

from itertools import pairwise
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from training import weight_file

_CHANNELS = (4, 24, 32, 32, 48, 48, 64, 64)


class ScorerNet(nn.Module):
    """A layer that adds channels halves the size; one that does not is residual."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.Conv2d(inputs, outputs, 3, stride=1 + (inputs != outputs), padding=1)
            for inputs, outputs in pairwise(_CHANNELS)
        )
        self.last = nn.Sequential(nn.Linear(_CHANNELS[-1], 2))
        with torch.no_grad():
            for layer in self.layers:
                layer.weight.mul_(2.4 if layer.stride[0] == 2 else 1.2)
            self.last[0].weight.mul_(0.3)
            self.last[0].bias.copy_(torch.tensor([-1.8, 0]))

    def forward(self, planes: Tensor) -> Tensor:
        """From (N, H, W, 4) to N scores: the cells' own, by attention pooling."""
        features = planes.permute(0, 3, 1, 2)
        for layer in self.layers:
            change = functional.relu(layer(features), inplace=True)
            features = change if layer.stride[0] == 2 else features + change
        with torch.autocast("cpu", enabled=False):
            scores, weights = self.last(features.float().flatten(2).mT).unbind(2)
        return (scores * weights.softmax(1)).sum(1)

    def export(self, path: Path) -> None:
        layers = [
            weight_file.layer(
                "convolve" if inputs == outputs else "stride",
                f"{outputs} channels",
                f"layers.{number}.weight",
                bias=f"layers.{number}.bias",
                activation="relu",
            )
            for number, (inputs, outputs) in enumerate(pairwise(_CHANNELS))
        ]
        biases = {name: one for name, one in self.named_parameters() if name.endswith("bias")}
        weight_file.write(path, {"format_version": 2, "layers": layers}, self, biases)
