"""Muon on a small network's inner filters and Adam on the rest, at rates that rise and fall."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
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


class ClippedMean:
    """Gives a model the mean gradient of several batches, none of which may outweigh the rest.

    Each is clipped to the usual norm for its name. Those ``alike`` another name are held to that.
    """

    def __init__(self, model: nn.Module, alike: dict[str, str] | None = None) -> None:
        self._parameters, self._alike = [*model.parameters()], alike or {}
        self._usual_norms: dict[str, float] = {}

    def __call__(self, losses: Iterable[tuple[str, Tensor]]) -> dict[str, float]:
        """Takes named losses one at a time, and returns their values."""
        values, gradients = {}, []
        for name, loss in losses:
            pieces = torch.autograd.grad(loss, self._parameters, materialize_grads=True)
            gradients.append(self._clipped(name, torch.cat([one.flatten() for one in pieces])))
            values[name] = loss.item()
        means = torch.stack(gradients).mean(0).split([one.numel() for one in self._parameters])
        for parameter, mean in zip(self._parameters, means, strict=True):
            parameter.grad = mean.view_as(parameter)
        return values

    def _clipped(self, name: str, gradient: Tensor) -> Tensor:
        if not np.isfinite(norm := float(gradient.norm())):
            return torch.zeros_like(gradient)
        usual = self._usual_norms.get(self._alike.get(name, name), norm)
        if name not in self._alike:
            self._usual_norms[name] = usual + 0.05 * (min(norm, 3 * usual) - usual)
        return gradient / max(norm, usual, 1e-9)
