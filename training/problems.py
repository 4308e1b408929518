"""Batches of small periodic restoration problems, and their data step in PyTorch."""

import io
from dataclasses import dataclass, fields

import numpy as np
import torch
from numpy.typing import NDArray
from PIL import Image
from scipy import fft
from torch import Tensor

from redve_cli.operators import kernels
from redve_cli.operators.blur import kernel_spectrum
from redve_cli.operators.kernels import Kernel
from redve_cli.red.schedule import features
from training import blurs
from training.net_model import OPPONENT
from training.patches import Patch, Photographs, drawing, seamless, striped

PATCH = (48, 96)  # divides by every scale, and by the network's 16


@dataclass
class Batch:
    """Images are (N, C, H, W). The observation is spread out on the fine grid, zeros between."""

    truth: Tensor
    start: Tensor
    observed: Tensor
    sampled: Tensor
    spectrum: Tensor
    power: Tensor
    channels: Tensor  # 1 where a channel is in use: grey has no chroma
    noise: Tensor
    features: Tensor

    def data_step(self, prior: Tensor, rho: Tensor) -> Tensor:
        misfit = self.observed - self.sampled * torch.fft.irfft2(
            torch.fft.rfft2(prior) * self.spectrum
        )
        return prior + torch.fft.irfft2(
            torch.fft.rfft2(misfit) * (self.spectrum.conj() / (self.power + rho))
        )

    def squared_error(self, image: Tensor) -> Tensor:
        return (image - self.truth).square().mean((2, 3)).sum(1) / self.channels.sum((1, 2, 3))


def joined(batches: list[Batch]) -> Batch:
    return Batch(
        *(torch.cat([getattr(one, field.name) for one in batches]) for field in fields(Batch))
    )


def _filtered(image: Patch, spectrum: NDArray[np.complex64]) -> Patch:
    return np.asarray(fft.irfft2(fft.rfft2(image) * spectrum))


def _jpeg(image: Patch, quality: int) -> Patch:
    stream = io.BytesIO()
    pixels = image.round().clip(0, 255).astype(np.uint8).transpose(1, 2, 0).squeeze()
    Image.fromarray(pixels).save(stream, "JPEG", quality=quality)
    return np.atleast_3d(np.asarray(Image.open(stream), np.float32)).transpose(2, 0, 1)


def pose(
    rng: np.random.Generator, truth: Patch, kernel: Kernel, scale: int, noise: float, flaw: str = ""
) -> Batch:
    """One problem. A ``flaw`` breaks the linear model: ``kernel``, ``highlights`` or ``jpeg``."""
    shape = truth.shape[1:]
    scene = truth
    if flaw == "highlights":
        scene = truth * np.float32(rng.uniform(1.05, 1.4) * 255 / max(truth.max(), 100))
        truth = scene
    top, left = rng.integers(scale, size=2)
    grid = np.s_[:, top::scale, left::scale]
    exact = _filtered(scene, kernel_spectrum(kernel, shape))[grid]
    small = exact + noise * rng.standard_normal(exact.shape, np.float32)
    if flaw == "highlights":
        small = np.minimum(small, 255)
    elif flaw == "jpeg":
        small = _jpeg(small, int(rng.integers(70, 97)))
    elif flaw == "kernel":
        kernel = blurs.misjudged(rng, kernel)
    spectrum = kernel_spectrum(kernel, shape)
    if flaw:
        # The product allows for such errors by raising the noise level, but never exactly.
        actual = np.std(small - _filtered(truth, spectrum)[grid])
        noise = max(float(actual) * rng.uniform(0.9, 1.4), 0.3)
    observed, sampled = np.zeros_like(truth), np.zeros_like(truth[:1])
    observed[grid], sampled[grid] = small, 1
    interpolation = kernels.resizer(
        "bicubic", scale, between=scale % 2 == 0 and len(kernel) % 2 == 0
    )
    start = _filtered(observed, kernel_spectrum(interpolation * scale**2, shape).conj())
    lags = np.zeros(shape, np.float32)
    lags[::scale, ::scale] = fft.irfft2(np.abs(spectrum) ** 2)[::scale, ::scale]
    grey = len(truth) == 1
    colours = torch.eye(3)[:, :1] if grey else OPPONENT
    images = [
        torch.einsum("oc,chw->ohw", colours, torch.tensor(image))
        for image in (truth, start, observed)
    ]
    others = (
        sampled,
        spectrum[None],
        np.maximum(fft.rfft2(lags).real, 0)[None],
        np.array([1, not grey, not grey], np.float32)[:, None, None],
        np.full((1, 1, 1), noise, np.float32),
        features(noise, kernel, scale, grey).astype(np.float32),
    )
    return Batch(*(part[None] for part in (*images, *map(torch.tensor, others))))


def sharp_patch(rng: np.random.Generator, photographs: Photographs, grey: bool) -> Patch:
    if rng.random() < 0.04:
        return drawing(rng, PATCH, grey)
    # Of two crops the busier one is favoured: plain sky teaches little.
    crops = [photographs.crop(rng, PATCH, grey) for _ in range(1 + (rng.random() < 0.5))]
    patch = max(crops, key=lambda crop: float(np.abs(np.diff(crop[:, ::2, ::2])).mean()))
    if rng.random() < 0.03:
        patch = striped(rng, patch)
    return seamless(patch) if rng.random() < 0.7 else patch


def random_problem(rng: np.random.Generator, photographs: Photographs) -> Batch:
    truth = sharp_patch(rng, photographs, grey=rng.random() < 0.45)
    scale = int(rng.choice([1, 2, 3, 4], p=[0.75, 0.08, 0.11, 0.06]))
    kernel = blurs.blur(rng) if scale == 1 else blurs.shrinking(rng, scale)
    low, high = (0.3, 25) if rng.random() < (0.35 if scale == 1 else 0.6) else (1, 14)
    noise = float(np.exp(rng.uniform(np.log(low), np.log(high))))
    flaw = rng.choice(["", "kernel", "highlights", "jpeg"], p=[0.83, 0.08, 0.02, 0.07])
    return pose(rng, truth, kernel, scale, min(noise, 4) if flaw else noise, flaw)
