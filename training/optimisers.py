"""Muon on a small network's inner filters and Adam on the rest, at rates that rise and fall."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from training.muon import Muon

_WARM_STEPS, _FALLING = 40, 0.8  # and the share of a run over which the rates fall


def is_inner(name: str) -> bool:
    """Whether a U-Net's parameter of this name is a filter between its head and its tail."""
    return bool({"first", "second", "down", "up"} & set(name.split(".")))


class Optimisers:
    """``parts`` is for the checkpoint. All the state is in tensors, so a CUDA graph can step."""

    def __init__(
        self,
        net: nn.Module,
        muon_rate: float,
        adam_rate: float,
        decay: float = 0.03,
        inner: Callable[[str], bool] = is_inner,
    ) -> None:
        named, self._net, self._rates = dict(net.named_parameters()), net, (muon_rate, adam_rate)
        filters = [named.pop(name) for name in list(named) if inner(name)]
        on_cuda, self._usual_norm = filters[0].is_cuda, torch.zeros(())
        options: dict[str, Any] = {"betas": (0.9, 0.98), "fused": on_cuda, "capturable": on_cuda}
        self.parts: dict[str, torch.optim.Optimizer] = {
            "muon": Muon(filters, torch.zeros(()), decay=decay),
            "adam": torch.optim.Adam(named.values(), **options),
        }
        self.parts["adam"].param_groups[0]["lr"] = torch.zeros(())

    def pace(self, count: int, progress: float) -> None:
        """Set the rates for this step of a run."""
        share = min((count + 1) / _WARM_STEPS, 1, (1 - progress) / _FALLING + 0.01)
        for optimiser, rate in zip(self.parts.values(), self._rates, strict=True):
            optimiser.param_groups[0]["lr"].fill_(rate * share)

    def step(self) -> None:
        """By the gradients as they are."""
        for optimiser in self.parts.values():
            optimiser.step()

    def descend(self, loss: Tensor) -> None:
        """By the loss's gradient, clipped to near its usual norm so that no batch dominates."""
        self._net.zero_grad()
        loss.backward()
        gradients = [one.grad for one in self._net.parameters() if one.grad is not None]
        joined = torch.cat([one.flatten() for one in gradients]).nan_to_num(0, 0, 0)
        norm = joined.norm() + 1e-12
        usual = torch.where(self._usual_norm > 0, self._usual_norm, norm)
        self._usual_norm.copy_(usual.lerp(norm.minimum(3 * usual), 0.03))
        pieces = (joined * (1.5 * usual / norm).clamp(max=1)).split([*map(Tensor.numel, gradients)])
        torch._foreach_copy_(gradients, [*map(Tensor.view_as, pieces, gradients)])
        self.step()
