"""``redve_cli/estimate/blur/descent_network.py`` and a step of the descent, in PyTorch."""

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from redve_cli.engine.stored import shipped
from redve_cli.estimate.blur import scorer
from redve_cli.estimate.blur.descent import MOMENTUM, Descent
from redve_cli.estimate.blur.descent_network import Activity
from training import weight_file


class DescentNet(nn.Module):
    """It begins as the exact backward pass of the shipped scorer."""

    def __init__(self) -> None:
        super().__init__()
        weights = shipped(scorer.WEIGHTS)
        first, *rest = (torch.tensor(one.filters) for one in weights.layers)
        self.filters = nn.ParameterList([first[:, 1:3].clone(), *rest])
        self.dense = nn.ParameterList(
            torch.tensor(weights.arrays[f"last.{number}.weight"]) for number in (0, 2)
        )

    def forward(self, activity: Activity) -> Tensor:
        """The (H, W, 2) ``sensitivities``."""
        slopes, hidden = map(torch.from_numpy, activity[:2])
        change = (slopes @ self.dense[1] * hidden) @ self.dense[0]
        for filters, gate, shape in [*zip(self.filters, *activity[2:], strict=True)][::-1]:
            stride = 1 + (gate.shape != shape)
            gated = (change * torch.from_numpy(gate))[None].permute(0, 3, 1, 2)
            spare = [(side - 1) % stride for side in shape[:2]]
            passed = functional.conv_transpose2d(gated, filters, None, stride, 1, spare)
            change = passed[0].permute(1, 2, 0) + (change if stride == 1 else 0)
        return change

    def export(self, path: Path) -> None:
        weight_file.write(path, {"format_version": 2, "layers": []}, self, {})


def after_step(descent: Descent, gradient: Tensor) -> Tensor:
    """The kernel that ``Descent.step`` leads to, not normalised."""
    kernel, metric, velocity = (
        torch.tensor(one, dtype=torch.float32)
        for one in (descent.kernel, descent.metric(gradient.detach().numpy()), descent.velocity)
    )
    direction = functional.normalize(metric * gradient, dim=(0, 1), eps=1e-30)
    return (kernel - descent.sizes[0] * kernel.norm() * direction.lerp(velocity, MOMENTUM)).relu()
