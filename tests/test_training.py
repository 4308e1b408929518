"""The training recipes, where PyTorch is installed."""

import numpy as np
import pytest

import redve_cli
from tests.scenes import SAMPLES, coins

torch = pytest.importorskip("torch", reason="only training needs PyTorch")


def test_the_winograd_block_and_its_gradients_match_pytorch():
    from training.layers import Filters, residual_block

    torch.manual_seed(0)
    shapes = (3, 12, 12, 16), (48, 16, 3, 3), (48,), (16, 48, 3, 3)
    inputs = image, first, bias, second = [torch.randn(shape).requires_grad_() for shape in shapes]

    def convolve(x, weight):
        padded = torch.nn.functional.pad(x.permute(0, 3, 1, 2), (1, 1, 1, 1), "circular")
        return torch.nn.functional.conv2d(padded, weight).permute(0, 2, 3, 1)

    expected = image + convolve((convolve(image, first) + bias).relu() - bias.relu(), second)
    found = residual_block(image, Filters(first), bias, Filters(second))
    for ours, theirs in zip(
        *(torch.autograd.grad(x.square().mean(), inputs) for x in (found, expected)), strict=True
    ):
        assert (ours - theirs).norm() < 1e-4 * theirs.norm()


def test_a_short_run_resumes_and_exports_usable_weights(tmp_path):
    from training.export import export
    from training.loop import train
    from training.net_model import Shape
    from training.net_trainer import NetTrainer
    from training.patches import Photographs

    photographs, shape = Photographs(SAMPLES), Shape(16, 16, 1, 1, 1)
    first, resumed = NetTrainer(photographs, shape), NetTrainer(photographs, shape)
    for trainer in (first, resumed):
        train(trainer, 0.001, tmp_path / "net.pt")
    assert torch.equal(first.net.head, resumed.net.head)
    export(resumed.net, resumed.schedule, tmp_path / "net.onnx")
    result = redve_cli.deblur(
        coins(), psf="box:3", noise=1, simulate=True, weights=tmp_path / "net.onnx"
    )
    assert result.stop_reason == "schedule" and np.isfinite(result.psnr)
