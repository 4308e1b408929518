"""TNRD on periodic patches, with a hand-derived backward pass: autograd's look-up is far slower."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from numba import njit
from numpy.typing import NDArray
from scipy import fft
from torch import Tensor, nn

Floats = NDArray[np.float32]

STAGES, FILTERS, TAPS, REACH = 5, 48, 49, 320
_ROWS = 4  # of a patch at a time, so that the products stay in cache


@njit(cache=True)
def _gather(padded: Floats, top: int, windows: Floats) -> None:
    width = padded.shape[1] - 6
    for tap in range(TAPS):
        for row in range(_ROWS):
            source, target = padded[top + row + tap // 7, tap % 7 :], windows[tap, row * width :]
            for x in range(width):
                target[x] = source[x]


@njit(cache=True)
def _scatter(windows: Floats, top: int, padded: Floats) -> None:
    width = padded.shape[1] - 6
    for tap in range(TAPS):
        for row in range(_ROWS):
            target, source = padded[top + row + tap // 7, tap % 7 :], windows[tap, row * width :]
            for x in range(width):
                target[x] += source[x]


@njit(cache=True, fastmath=True, inline="always")
def _cell(response: float) -> tuple[Any, Any]:
    position = min(max(response + np.float32(REACH), np.float32(0)), np.float32(2 * REACH - 0.01))
    index = np.int32(position)
    return np.uint32(index), position - np.float32(index)


@njit(cache=True, fastmath=True)
def _forward(padded: Floats, filters: Floats, table: Floats) -> Floats:
    flow = np.zeros_like(padded)
    windows = np.empty((TAPS, _ROWS * (padded.shape[2] - 6)), np.float32)
    for image in range(len(padded)):
        for top in range(0, padded.shape[1] - 6, _ROWS):
            _gather(padded[image], top, windows)
            responses = filters @ windows
            for f in range(FILTERS):
                line, phi = responses[f], table[f]
                for n in range(len(line)):
                    i, share = _cell(line[n])
                    line[n] = phi[i] + share * (phi[i + np.uint32(1)] - phi[i])
            _scatter(filters.T @ responses, top, flow[image])
    return flow


@njit(cache=True, fastmath=True)
def _backward(
    padded: Floats, filters: Floats, table: Floats, d_flow: Floats
) -> tuple[Floats, Floats, Floats]:
    d_padded, d_filters, d_table = (
        np.zeros_like(padded),
        np.zeros_like(filters),
        np.zeros_like(table),
    )
    windows = np.empty((TAPS, _ROWS * (padded.shape[2] - 6)), np.float32)
    d_windows = np.empty_like(windows)
    for image in range(len(padded)):
        for top in range(0, padded.shape[1] - 6, _ROWS):
            _gather(padded[image], top, windows)
            _gather(d_flow[image], top, d_windows)
            responses, d_responses = filters @ windows, filters @ d_windows
            for f in range(FILTERS):
                line, d_line, phi, d_phi = responses[f], d_responses[f], table[f], d_table[f]
                for n in range(len(line)):
                    i, share = _cell(line[n])
                    j, d = i + np.uint32(1), d_line[n]
                    slope = phi[j] - phi[i]
                    line[n], d_line[n] = phi[i] + share * slope, d * slope
                    d_phi[i] += d - d * share
                    d_phi[j] += d * share
            d_filters += responses @ d_windows.T + d_responses @ windows.T
            _scatter(filters.T @ d_responses, top, d_padded[image])
    return d_padded, d_filters, d_table


def _wrap(images: Tensor) -> Floats:
    return np.pad(images.detach().numpy(), ((0, 0), (3, 3), (3, 3)), "wrap")


def _fold(padded: Floats) -> Tensor:
    padded[:, 3:6] += padded[:, -3:]
    padded[:, -6:-3] += padded[:, :3]
    padded[..., 3:6] += padded[..., -3:]
    padded[..., -6:-3] += padded[..., :3]
    return torch.from_numpy(padded[:, 3:-3, 3:-3])


class _Flow(torch.autograd.Function):
    """sum_i Kt_i phi_i(K_i u)."""

    @staticmethod
    def forward(ctx: Any, images: Tensor, filters: Tensor, table: Tensor) -> Tensor:
        ctx.inputs = _wrap(images), filters.detach().numpy(), table.detach().numpy()
        return _fold(_forward(*ctx.inputs))

    @staticmethod
    def backward(ctx: Any, d_flow: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        d_padded, d_filters, d_table = _backward(*ctx.inputs, _wrap(d_flow))
        return _fold(d_padded), torch.from_numpy(d_filters), torch.from_numpy(d_table)


class Tnrd(nn.Module):
    """Starts from DCT filters and a Lorentzian influence.

    Each influence is odd: a sum of Gaussians on an asinh axis, dense near zero where noise lies.
    """

    def __init__(self) -> None:
        super().__init__()
        cosines = fft.dct(np.eye(7), axis=0, norm="ortho")
        self.atoms = torch.tensor(np.kron(cosines, cosines)[1:], dtype=torch.float32)
        responses = torch.arange(-REACH, REACH + 1.0)
        axis, centres = torch.asinh(responses / 10), torch.linspace(0.3, 4.2, 14)[:, None]
        bumps = [torch.exp(-(((axis - sign * centres) / 0.3) ** 2) / 2) for sign in (1, -1)]
        self.basis = 0.05 * (bumps[0] - bumps[1])
        lorentzian = 0.006 * responses / (1 + (responses / 9) ** 2)
        start = torch.linalg.lstsq(self.basis.T, lorentzian[:, None]).solution[:, 0]
        self.mixes = nn.Parameter(torch.eye(FILTERS).repeat(STAGES, 1, 1))
        self.heights = nn.Parameter(start.repeat(STAGES, FILTERS, 1))
        self.log_lambdas = nn.Parameter(torch.full((STAGES,), -2.3))

    def weights(self) -> tuple[Tensor, Tensor, Tensor]:
        filters = nn.functional.normalize(self.mixes, dim=2) @ self.atoms
        return filters, self.heights @ self.basis, self.log_lambdas.exp()

    def forward(self, noisy: Tensor) -> Tensor:
        """Denoise (N, H, W) patches at noise 5."""
        image = noisy
        for filters, table, weight in zip(*self.weights(), strict=True):
            image = image - weight * (image - noisy) - _Flow.apply(image, filters, table)
        return image

    def export(self, path: Path, strength: float) -> None:
        """The file at level s acts as this model does at level ``strength * s``."""
        filters, influence, lambdas = (part.detach().numpy() for part in self.weights())
        knots = np.linspace(-REACH, REACH, influence.shape[2])
        influence = np.apply_along_axis(
            lambda phi: strength * np.interp(knots / strength, knots, phi), 2, influence
        ).astype(np.float32)
        with path.open("wb") as file:
            np.savez_compressed(
                file,
                format_version=1,
                filters=filters.reshape(STAGES, FILTERS, 7, 7),
                influence=influence,
                lambdas=lambdas,
            )
