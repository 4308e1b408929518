"""Muon for convolutions: momentum, with each update's singular values made equal.

PyTorch's own takes only matrices and always works in bfloat16, which many CPUs emulate slowly.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()


def _orthogonalised(matrices: Tensor) -> Tensor:
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonalised(matrices.mT).mT
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    matrices = matrices.bfloat16() if HAS_BFLOAT16 or matrices.is_cuda else matrices
    for _ in range(5):  # Newton-Schulz, with Keller Jordan's coefficients
        gram = matrices @ matrices.mT
        factor = torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        matrices = torch.baddbmm(matrices, factor, matrices, beta=3.4445)
    return matrices.float()


class Muon(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], lr: float | Tensor, decay: float) -> None:
        super().__init__(parameters, {"lr": lr, "decay": decay, "momentum": 0.93})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        """Filters of one shape go together, in far fewer calls."""
        (group,), by_shape = self.param_groups, defaultdict(list)
        for weight in group["params"]:
            by_shape[weight.shape].append(weight)
            if "average" not in self.state[weight]:
                self.state[weight]["average"] = torch.zeros_like(weight)
        for weights in by_shape.values():
            averages = [self.state[one]["average"] for one in weights]
            gradients = [one.grad for one in weights]
            torch._foreach_lerp_(averages, gradients, 1 - group["momentum"])
            ahead = torch.stack(gradients).lerp(torch.stack(averages), group["momentum"])
            updates = _orthogonalised(ahead.flatten(2)).reshape_as(ahead)
            updates = group["lr"] * updates.add_(torch.stack(weights), alpha=group["decay"])
            torch._foreach_sub_(weights, updates.contiguous().unbind())
