"""One round of ``learned_edges.py`` in PyTorch, and its loss."""

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor
from torch.fft import irfft2, rfft2

from redve_cli.estimate.blur.fourier import fast_shape, otf
from redve_cli.estimate.blur.kernel_ops import reach
from redve_cli.estimate.blur.l0_edges import RIDGE
from redve_cli.estimate.blur.learned_edges import FIT_STEPS, UNIT, LearnedEdges
from redve_cli.operators.kernels import Kernel
from training.net_model import Denoise, Shape

SHAPE = Shape(fine=32, coarse=48, before=1, middle=2, after=1)
_SOFTENING = 0.7  # pixels: a little less than kernel_similarity's, so that thin paths stay thin


def _near_origin(periodic: Tensor, down: int, across: int) -> Tensor:
    return periodic.roll((down, across), (0, 1))[: 2 * down + 1, : 2 * across + 1]


def _fitted(start: Tensor, auto: Tensor, cross: Tensor) -> Tensor:
    """``fit_kernel``."""
    (height, width), shape = start.shape, fast_shape(auto.shape)
    grid = torch.nn.functional.pad(auto, (0, shape[1] - auto.shape[1], 0, shape[0] - len(auto)))
    power = rfft2(grid.roll((1 - height, 1 - width), (0, 1))).real
    normal = power + RIDGE * auto.max()
    step_size = 1 / normal.max()
    target = (cross + irfft2(rfft2(start, shape) * power, shape)[:height, :width]) * step_size
    kept = 1 - normal * step_size
    kernel = ahead = start
    for step in range(FIT_STEPS):
        better = (irfft2(rfft2(ahead, shape) * kept, shape)[:height, :width] + target).relu()
        kernel, ahead = better, torch.lerp(kernel, better, 1 + step / (step + 3))
    return kernel


def improved(network: Denoise, level: LearnedEdges, kernel: Kernel) -> Tensor:
    """``LearnedEdges.improved`` on one tile, before the kernel is cleaned."""
    planes = torch.from_numpy(level.planes(kernel))
    observed, mask = map(torch.from_numpy, (level.observed / UNIT, level.mask))
    output, shape = network(planes, torch.ones(()))[0], planes.shape[2:]
    edges = torch.stack([output[0].roll(-1, axis) - output[0] for axis in (0, 1)])
    weight, residual_weight = (
        (output[1] - planes[0, 1]).sigmoid(),
        (output[2] - planes[0, 2] + 2).sigmoid(),
    )
    blur = torch.from_numpy(otf(kernel, (shape[0], shape[1])))
    residuals = rfft2((observed[:, 0] - irfft2(rfft2(edges) * blur)) * (mask * residual_weight))
    spectra, (down, across) = rfft2(edges * weight), reach(kernel)
    auto = irfft2((spectra.real.square() + spectra.imag.square()).sum(0)) + 1e-9
    cross = irfft2((rfft2(edges * weight.square()).conj() * residuals).sum(0))
    start = torch.tensor(kernel.astype(np.float32))
    return _fitted(
        start, _near_origin(auto, 2 * down, 2 * across), _near_origin(cross, down, across)
    )


def score(kernel: Tensor, truth: Kernel) -> Tensor:
    """The loss: a differentiable ``score_for(kernel_similarity(kernel, truth))``."""
    shape = fast_shape(np.add(kernel.shape, truth.shape) + 6)
    softening = ndimage.fourier_gaussian(
        np.ones((shape[0], shape[1] // 2 + 1), np.float32), _SOFTENING, n=shape[1]
    )
    one, other = (
        rfft2(taps, shape) * torch.from_numpy(softening)
        for taps in (kernel, torch.tensor(truth.astype(np.float32)))
    )
    # Shifts of half a pixel count too, or the kernel would be smeared to fall between two.
    overlap = 4 * irfft2(_finer(one * other.conj()), [2 * n for n in shape]).max()
    energies = [irfft2(spectrum, shape).square().sum() for spectrum in (one, other)]
    return torch.log(1.03 - (overlap.square() / (energies[0] * energies[1] + 1e-12)).clamp(max=1))


def _finer(spectrum: Tensor) -> Tensor:
    half = (len(spectrum) + 1) // 2
    return torch.cat([spectrum[:half], torch.zeros_like(spectrum), spectrum[half:]])
