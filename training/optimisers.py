"""Muon on a small network's inner filters and Adam on the rest, at rates that rise and fall."""

from collections.abc import Callable

import torch
from torch import nn

from training.muon import Muon

_WARM_STEPS, _FALLING = 40, 0.8  # and the share of a run over which the rates fall


def is_inner(name: str) -> bool:
    """Whether a U-Net's parameter of this name is a filter between its head and its tail."""
    return bool({"first", "second", "down", "up"} & set(name.split(".")))


class Optimisers:
    """``parts`` is for the checkpoint."""

    def __init__(
        self,
        net: nn.Module,
        muon_rate: float,
        adam_rate: float,
        decay: float = 0.03,
        inner: Callable[[str], bool] = is_inner,
    ) -> None:
        named, self._rates = dict(net.named_parameters()), (muon_rate, adam_rate)
        filters = [named.pop(name) for name in list(named) if inner(name)]
        self.parts: dict[str, torch.optim.Optimizer] = {
            "muon": Muon(filters, muon_rate, decay=decay),
            "adam": torch.optim.Adam(named.values(), betas=(0.9, 0.98)),
        }

    def step(self, count: int, progress: float) -> None:
        share = min((count + 1) / _WARM_STEPS, 1, (1 - progress) / _FALLING + 0.01)
        for optimiser, rate in zip(self.parts.values(), self._rates, strict=True):
            optimiser.param_groups[0]["lr"] = rate * share
            optimiser.step()
