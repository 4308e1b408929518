"""Batches of small periodic restoration problems, and their data step in PyTorch."""

from dataclasses import dataclass, fields

import numpy as np
import torch
from scipy import fft
from torch import Tensor

from redve_cli.algorithms.schedule import features
from redve_cli.likelihoods.model_error import ModelError
from redve_cli.likelihoods.outliers import outlier_probability
from redve_cli.operators import Grid, kernels, operator_for
from redve_cli.operators.blur import kernel_spectrum
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.open_borders import OpenCorrection
from training.camera.shots import blurred
from training.net_model import OPPONENT
from training.patches import Patch

_NO_ERROR = ModelError()
_OPEN_STEPS = 4


def _filtered(image: Tensor, response: Tensor) -> Tensor:
    filtered: Tensor = torch.fft.irfft2(torch.fft.rfft2(image) * response)
    return filtered


@dataclass
class Batch:
    """Images are (N, 3, H, W), in opponent colours.

    The observation is spread out on the fine grid, with zeros between.
    """

    truth: Tensor
    start: Tensor
    observed: Tensor
    sampled: Tensor
    spectrum: Tensor
    power: Tensor
    channels: Tensor  # 1 where a channel is in use: grey has no chroma
    to_rgb: Tensor
    from_rgb: Tensor
    noise: Tensor
    features: Tensor
    clipped: Tensor  # in RGB
    context: Tensor  # the two planes that the outlier network sees beside the misfit
    weighed: Tensor  # 0 for an enlargement
    outliers: Tensor
    scored: Tensor  # 1 inside the frame
    seen: Tensor  # the same, less any holes
    white: Tensor  # what the answer is clipped to

    def rgb(self, image: Tensor) -> Tensor:
        return (self.to_rgb @ image.flatten(2)).view_as(image)

    def opponent(self, rgb: Tensor) -> Tensor:
        return (self.from_rgb @ rgb.flatten(2)).view_as(rgb)

    def misfit(self, image: Tensor) -> Tensor:
        predicted = _filtered(image, self.spectrum)
        return (self.observed - predicted) * self.sampled * self.seen

    def correction(self, misfit: Tensor, rho: Tensor) -> Tensor:
        if self.seen.all():
            return _filtered(misfit, self.spectrum.conj() / (self.power + rho))
        return _filtered(self._open_weights(misfit, self.power + rho), self.spectrum.conj())

    def _open_weights(self, residual: Tensor, response: Tensor) -> Tensor:
        """Conjugate gradients, as in the product."""

        def dot(left: Tensor, right: Tensor) -> Tensor:
            return (left * right).sum((1, 2, 3), keepdim=True) + 1e-3

        weights, direction, last_energy = (torch.zeros(()) + value for value in (0, 0, 1))
        for _ in range(_OPEN_STEPS):
            preconditioned = _filtered(residual, 1 / response) * self.seen
            energy = dot(residual, preconditioned)
            direction = preconditioned + energy / last_energy * direction
            applied = _filtered(direction, response) * self.seen
            length, last_energy = energy / dot(direction, applied), energy
            weights, residual = weights + length * direction, residual - length * applied
        return weights

    def data_step(self, prior: Tensor, rho: Tensor) -> Tensor:
        return prior + self.correction(self.misfit(prior), rho)

    def squared_error(self, image: Tensor) -> Tensor:
        error = image - self.truth
        if self.white.isfinite().any():
            error = self.opponent(self.rgb(image).minimum(self.white) - self.rgb(self.truth))
        total = (error.square() * self.scored).sum((1, 2, 3))
        return total / (self.channels.sum((1, 2, 3)) * self.scored.sum((1, 2, 3)))


def joined(batches: list[Batch]) -> Batch:
    return Batch(
        *(torch.cat([getattr(one, field.name) for one in batches]) for field in fields(Batch))
    )


@dataclass(frozen=True)
class Problem:
    """One problem as the product hands it to the schedule, in RGB or grey on the fine grid."""

    truth: Patch
    start: Patch
    observed: Patch
    kernel: Kernel
    noise: float
    scale: int = 1
    sampled: Patch | float = 1.0
    outside: Patch | float = 0.0
    holes: Patch | float = 0.0
    clipped: Patch | float = 0.0
    glow: Patch | float = 0.0
    error: ModelError = _NO_ERROR
    white: float = np.inf

    def _outliers(self, unseen: Patch) -> Patch | float:
        if self.scale > 1:
            return 0.0
        blur = operator_for(self.kernel, Grid(self.observed.shape, periodic=True))
        seen = 1 - unseen.astype(np.float32) if unseen.any() else None
        correction = OpenCorrection(blur, seen, holes=True, threads=1)
        return outlier_probability(
            blur, self.observed.astype(np.float32), seen, correction, self.noise
        )

    def batch(self) -> Batch:
        shape, scale, grey = self.truth.shape[1:], self.scale, len(self.truth) == 1
        spectrum, lags = kernel_spectrum(self.kernel, shape), np.zeros(shape, np.float32)
        lags[::scale, ::scale] = fft.irfft2(np.abs(spectrum) ** 2)[::scale, ::scale]
        to_rgb = np.array([[1, 0, 0]] * 3, np.float32) if grey else OPPONENT.numpy().T
        from_rgb = to_rgb.T / 3 if grey else to_rgb.T

        def planes(value: Patch | float, count: int) -> Patch:
            return np.broadcast_to(value, (count, *shape))

        truth, start, observed = (
            np.tensordot(from_rgb, planes(image, 3), 1)
            for image in (self.truth, self.start, self.observed)
        )
        clipped = planes(self.clipped, 3)
        brightness = np.clip(self.observed.max(axis=0) / 255, 0, 1.5) - 0.5
        unseen = planes(np.logical_or(self.outside, self.holes), 1)
        kind = np.where(unseen, 1.5, 0.5 * self.glow - clipped.max(axis=0))[0]
        parts = {
            "truth": truth,
            "start": start,
            "observed": observed,
            "sampled": planes(self.sampled, 1),
            "power": np.maximum(fft.rfft2(lags).real, 0)[None],
            "channels": np.reshape([1, not grey, not grey], (3, 1, 1)),
            "to_rgb": to_rgb,
            "from_rgb": from_rgb,
            "noise": np.full((1, 1, 1), self.noise),
            "features": np.append(features(self.noise, self.kernel, scale, grey), self.error),
            "clipped": clipped,
            "context": np.stack([brightness, kind]),
            "weighed": np.full((1, 1, 1), scale == 1),
            "outliers": np.where(kind != 0, 1, self._outliers(unseen))[None],
            "scored": planes(self.outside, 1) == 0,
            "seen": ~unseen,
            "white": np.full((1, 1, 1), self.white),
        }
        tensors = {name: torch.tensor(np.array(part, np.float32)) for name, part in parts.items()}
        return Batch(
            spectrum=torch.tensor(spectrum)[None, None],
            **{name: tensor[None] for name, tensor in tensors.items()},
        )


def pose(
    rng: np.random.Generator, truth: Patch, kernel: Kernel, scale: int, noise: float
) -> Problem:
    """The problem that the linear model describes exactly."""
    top, left = rng.integers(scale, size=2)
    sampled = np.zeros_like(truth[:1])
    sampled[:, top::scale, left::scale] = 1
    noisy = blurred(truth, kernel) + noise * rng.standard_normal(truth.shape, np.float32)
    observed = noisy * sampled
    return Problem(
        truth, interpolated(observed, kernel, scale), observed, kernel, noise, scale, sampled
    )


def interpolated(spread: Patch, kernel: Kernel, scale: int) -> Patch:
    """The bicubic enlargement of samples that ``kernel`` took."""
    taps = kernels.resizer("bicubic", scale, between=scale % 2 == 0 and len(kernel) % 2 == 0)
    spectrum = kernel_spectrum(taps * scale**2, spread.shape[1:]).conj()
    return np.asarray(fft.irfft2(fft.rfft2(spread) * spectrum))
