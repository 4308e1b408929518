"""The kernel scorer in PyTorch. ``redve_cli/estimate/blur/scorer.py`` runs its weights."""

from itertools import pairwise
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from training import weight_file
from training.muon import HAS_BFLOAT16

_CHANNELS = (24, 48, 48, 64, 64, 64, 96, 96)
_PLANES, _HIDDEN = 4, 128


class ScorerNet(nn.Module):
    """A layer that adds channels halves the size; one that does not is residual."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.Conv2d(inputs, outputs, 3, stride=1 + (inputs != outputs), padding=1)
            for inputs, outputs in pairwise((_PLANES, *_CHANNELS))
        )
        self.last = nn.Sequential(
            nn.Linear(_CHANNELS[-1], _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, 4)
        )

    def forward(self, planes: Tensor) -> Tensor:
        """From (N, H, W, 4) to (N, 2) scores and gains: the cells' own, by attention pooling."""
        halves = planes.is_cuda or HAS_BFLOAT16
        features = planes.permute(0, 3, 1, 2).to(torch.bfloat16 if halves else torch.float32)
        with torch.autocast("cuda" if planes.is_cuda else "cpu", torch.bfloat16, halves, False):
            for layer in self.layers:
                change = functional.relu(layer(features), inplace=True)
                features = change if layer.stride[0] == 2 else features + change
        values, logits = self.last(features.float().flatten(2).mT).unflatten(2, (2, 2)).unbind(3)
        return (values * logits.softmax(1)).sum(1)

    def export(self, path: Path) -> None:
        layers = [
            weight_file.layer(
                "convolve" if one.stride[0] == 1 else "stride",
                f"{one.out_channels} channels",
                f"layers.{number}.weight",
                bias=f"layers.{number}.bias",
                activation="relu",
            )
            for number, one in enumerate(self.layers)
        ]
        biases = {name: one for name, one in self.named_parameters() if name.endswith("bias")}
        weight_file.write(path, {"format_version": 2, "layers": layers}, self, biases)
