"""What deconvolving with a kernel would gain, right or wrong, by the Wiener filter's error."""

import numpy as np
from scipy import fft

from redve_cli.engine.fft import irfft2, rfft2
from redve_cli.estimate.blur.fourier import fast_shape, laplacian, otf
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, cropped
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

_LEAST_SIDE = 128  # of the grid, which must hold the kernels
_LEAST_WEIGHT = 0.002  # of the gradient, since the model is never exact


def peak(surface: Array) -> list[float]:
    """Where a periodic surface is highest, between its samples."""
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    found = []
    for at, line in ((row, surface[:, column]), (column, surface[row])):
        before, top, after = line.take([at - 1, at, at + 1], mode="wrap")
        fraction = (after - before) / (2 * (2 * top - before - after) + 1e-9)
        found.append((at + len(line) // 2) % len(line) - len(line) // 2 + float(fraction))
    return found


def expected_gains(sharp: Array, noise: float, right: Kernel, kernels: list[Kernel]) -> Array:
    """In dB over denoising alone, for each kernel, at the shift that suits it best.

    The (H, W) scene ``sharp`` was blurred by ``right``, and has white noise of this deviation.
    """
    shape = fast_shape(max(side, _LEAST_SIDE) for side in sharp.shape)
    slopes, roughness = np.zeros((2, *shape), np.float32), laplacian(shape)
    slopes[:, : len(sharp) - 1, : sharp.shape[1] - 1] = (
        np.diff(sharp[:, 1:], axis=0),
        np.diff(sharp[1:], axis=1),
    )
    power = np.square(np.abs(rfft2(slopes))).sum(axis=0) / (sharp.size * (roughness + 1e-6))
    power[0, 0] = 0
    weight = noise**2 / (np.square(slopes).sum() / sharp.size + 1e-3) + _LEAST_WEIGHT
    blur = otf(cropped(right, _LEAST_SIDE // 2 - 1), shape)

    def error(kernel: Kernel) -> float:
        assumed = otf(cropped(kernel, _LEAST_SIDE // 2 - 1), shape)
        inverse = assumed.conj() / (np.square(np.abs(assumed)) + np.float32(weight) * roughness)
        passed = inverse * blur
        down, across = peak(irfft2(power * passed, shape))
        passed *= np.exp(2j * np.pi * down * fft.fftfreq(shape[0]))[:, None].astype(np.complex64)
        passed *= np.exp(2j * np.pi * across * fft.rfftfreq(shape[1])).astype(np.complex64)
        return float(np.mean(power * np.abs(1 - passed) ** 2 + noise**2 * np.abs(inverse) ** 2))

    return 10 * np.log10(error(NO_BLUR) / np.array([error(kernel) for kernel in kernels]))
