"""The degraded arrays given to redve and its peers. Blur is periodic, as the peers assume."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from benchmarks.common import data, load, psnr
from redve_cli.operators import kernels
from redve_cli.operators.blur import kernel_spectrum
from redve_cli.operators.kernels import Kernel
from training.blurs import shake

Image = NDArray[np.float32]

PHOTO_NOISE = 2.55


@dataclass(frozen=True)
class Problem:
    """Images are (C, H, W) grey levels. ``alpha`` and ``level`` are RED's, for TNRD."""

    truth: Image
    observed: Image
    kernel: Kernel
    noise: float
    scale: int
    alpha: float
    level: float

    def blurred(self, image: Image) -> Image:
        shape = image.shape[1:]
        whole = fft.irfft2(fft.rfft2(image) * kernel_spectrum(self.kernel, shape), shape)
        return whole[:, :: self.scale, :: self.scale]

    def cost(self, image: Image, denoised: Image) -> float:
        misfit = np.sum((self.blurred(image) - self.observed) ** 2, dtype=np.float64)
        prior = np.sum(image * (image - denoised), dtype=np.float64)
        return float(misfit / (2 * self.noise**2) + self.alpha / 2 * prior)

    def psnr(self, image: Image) -> float:
        return psnr(np.clip(image, 0, 255), self.truth)


@dataclass(frozen=True)
class Options:
    kernel: Kernel
    noise: float
    alpha: float
    level: float
    scale: int = 1

    def applied(self, truth: Image, seed: int) -> Problem:
        height, width = (size - size % self.scale for size in truth.shape[1:])
        truth = np.ascontiguousarray(truth[:, :height, :width], np.float32)
        sharp = Problem(truth, truth, self.kernel, self.noise, self.scale, self.alpha, self.level)
        blurred = sharp.blurred(truth)
        noise = np.random.default_rng(seed).normal(0, self.noise, blurred.shape)
        return replace(sharp, observed=(blurred + noise).astype(np.float32))


EXPERIMENTS = {
    "uniform": Options(kernels.box(9), 2**0.5, 0.02, 3.25),
    "Gaussian": Options(kernels.gaussian(1.6, 25), 2**0.5, 0.01, 4.1),
    "super-resolution": Options(kernels.gaussian(1.6, 7), 5.0, 0.008, 3.0, scale=3),
}


def middle(path: Path, side: int) -> Image:
    """(C, H, W): the middle of a file, at most ``side`` pixels each way."""
    planes = to_planes(load(path))
    top, left = (max(size - side, 0) // 2 for size in planes.shape[1:])
    return planes[:, top : top + side, left : left + side]


def luma(planes: Image) -> Image:
    """The paper's rounded studio-range luma."""
    if len(planes) == 1:
        return planes
    return np.rint(16 + np.tensordot([[65.481, 128.553, 24.966]], planes, 1) / 255).astype("f")


def to_planes(image: NDArray[Any]) -> Image:
    return np.ascontiguousarray(np.atleast_3d(image).transpose(2, 0, 1), np.float32)


def to_pixels(planes: Image) -> Image:
    return planes[0] if len(planes) == 1 else planes.transpose(1, 2, 0)


def spread(folder: str, count: int) -> list[Path]:
    """Files from evenly spaced places in a data folder, so that none is chosen by eye."""
    paths = sorted(data(folder).glob("*.*"))
    return [paths[(2 * index + 1) * len(paths) // (2 * count)] for index in range(count)]


def photographs(
    count: int, side: int, alpha: float, level: float, training: bool = False
) -> list[Problem]:
    """Colour crops under two shakes, a box and a Gaussian in turn, rounded to 8 bits."""
    problems = []
    for index, path in enumerate(spread("train/general100" if training else "eval/cbsd68", count)):
        if index % 2:
            kernel = kernels.box(9) if index % 4 == 1 else kernels.gaussian(1.6)
        elif training:
            kernel = shake(np.random.default_rng(index), 17)
        else:
            kernel = np.load(data("kernels", f"levin_{index // 2 % 8 + 1}.npy"))
        problem = Options(kernel, PHOTO_NOISE, alpha, level).applied(middle(path, side), index)
        problems.append(replace(problem, observed=np.rint(problem.observed).clip(0, 255)))
    return problems
