"""How far a kernel is from the true one, as differentiable losses."""

import numpy as np
import torch
from scipy import fft
from torch import Tensor

from redve_cli.estimate.blur.fourier import fast_shape, laplacian
from redve_cli.operators.kernels import Kernel
from training.expected_gain import peak

_SOFTENING = 0.7  # pixels: a little less than kernel_similarity's, so that thin paths stay thin
_NOISE, _SLOPE = 0.01, 1.25  # of a typical scene: its noise's power, and how its spectrum falls


def kernel_losses(kernel: Tensor, truth: Kernel) -> Tensor:
    """The ``score_for`` its similarity; and the log of its Wiener filter's error over the truth's.

    Both are at the best shift. The first hardly sees a faint tail, which on a smooth scene does
    most of the harm.
    """
    shape = fast_shape(np.maximum(np.add(kernel.shape, truth.shape) + 6, 32))
    rows, columns = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    twice = 1 + (columns % 0.5 > 0)  # for the half of the spectrum that is left out
    softening = np.exp(-((2 * np.pi * _SOFTENING) ** 2) * (rows**2 + columns**2))
    assumed, right = torch.fft.rfft2(kernel / kernel.sum(), shape), fft.rfft2(truth, shape)
    down, across = peak(fft.irfft2(softening * assumed.detach().numpy() * right.conj(), shape))
    right *= np.exp(-2j * np.pi * (down * rows + across * columns))
    roughness = laplacian(shape)
    spectrum = np.where(roughness > 0, roughness + 0.01, np.inf) ** -_SLOPE
    soft, scene, noise, ridge = (
        torch.tensor(one, dtype=torch.float32)
        for one in (twice * softening, twice * spectrum, twice * _NOISE, _NOISE * roughness)
    )
    both = torch.stack([assumed, torch.from_numpy(right.astype(np.complex64))])
    powers, matched = both.real**2 + both.imag**2, (both.conj() * both[1]).real
    inverse = 1 / (powers + ridge)
    errors = powers * inverse**2 * (scene * powers[1] + noise) + scene * (1 - 2 * matched * inverse)
    similarity = (soft * matched[0]).sum() ** 2 / (soft * powers).sum((1, 2)).prod()
    return torch.stack([1.03 - similarity, errors[0].sum() / errors[1].sum()]).log()
