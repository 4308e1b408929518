"""Demosaicing by the steps of ``algorithms/annealed.py``, to teach the prior sharp colour edges."""

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor

from redve_cli.denoisers.dihedral import dihedral_for
from training.net_model import OPPONENT, Denoise
from training.patches import Patch, Photographs, drawing, seamless
from training.unrolled import turned

_SHAPE, _COUNT = (48, 96), 4
_STEPS, _DIFFERENTIATED, _MOMENTUM = 11, 4, 0.8
_FIRST_LEVEL, _LAST_LEVEL = 24.0, 3.3  # near those of ``pipeline/inverse.py``
_BILINEAR = np.outer([1, 2, 1], [1, 2, 1])[None].astype(np.float32)


def _scene(rng: np.random.Generator, photographs: Photographs) -> Patch:
    """The most colourful of a few crops, with its chroma as sharp as the file has it."""
    if rng.random() < 0.05:
        return drawing(rng, _SHAPE, grey=False)
    crops = [photographs.crop(rng, _SHAPE, False, smooth=0.1) for _ in range(rng.integers(1, 4))]
    patch = max(crops, key=lambda crop: float(np.abs(np.diff(crop - crop.mean(0))).mean()))
    saturation = np.float32(rng.uniform(1, 1.8) if rng.random() < 0.3 else 1)
    return seamless((patch.mean(0) + saturation * (patch - patch.mean(0))).clip(0, 255))


def _bayer(rng: np.random.Generator) -> Patch:
    cell = np.roll([[0, 1], [1, 2]], rng.integers(2, size=2), (0, 1))
    return (np.tile(cell, np.floor_divide(_SHAPE, 2)) == np.arange(3)[:, None, None]).astype("f")


def _interpolated(observed: Patch, sampled: Patch) -> Patch:
    """Green bilinearly, and then the other colours' differences from it."""

    def filled(values: Patch) -> Patch:
        total, share = (ndimage.convolve(one, _BILINEAR, mode="wrap") for one in (values, sampled))
        return np.where(sampled, values, total / share)

    green = filled(observed * sampled)[1]
    return np.asarray(green + filled((observed - green) * sampled), np.float32)


def demosaicing_loss(
    rng: np.random.Generator, photographs: Photographs, denoise: Denoise
) -> Tensor:
    """Minus the PSNR of a batch, plus a constant. Only the last steps are differentiated."""
    truths = np.stack([_scene(rng, photographs) for _ in range(_COUNT)])
    masks = np.stack([_bayer(rng) for _ in range(_COUNT)])
    noises = (rng.uniform(0, 3, (_COUNT, 1, 1, 1)) ** 2 * (rng.random() < 0.4)).astype("f")
    noisy = truths + noises * rng.standard_normal(truths.shape, np.float32)
    starts = np.stack([_interpolated(*pair) for pair in zip(noisy, masks, strict=True)])
    truth, sampled, noise, observed, image = map(
        torch.tensor, (truths, masks, noises, noisy, starts)
    )
    last = (_LAST_LEVEL**2 + (0.6 * noise) ** 2).sqrt()

    def data_step(prior: Tensor, level: Tensor) -> Tensor:
        return prior + sampled * (observed - prior) / (1 + 0.5 * (noise / level) ** 2)

    def mixed(matrix: Tensor, planes: Tensor) -> Tensor:
        return (matrix @ planes.flatten(2)).view_as(planes)

    target, steps = image, int(rng.integers(_DIFFERENTIATED + 1, _STEPS + 1))
    for step, along in enumerate(np.linspace(1, 0, steps).tolist()):
        level = last * (_FIRST_LEVEL / last) ** along
        with torch.set_grad_enabled(step >= steps - _DIFFERENTIATED):
            solved = mixed(OPPONENT, data_step(target, level))
            denoised = mixed(OPPONENT.T, turned(denoise, solved, level, dihedral_for(step)))
            momentum = _MOMENTUM * (0 < step < steps - 2)
            target, image = denoised + momentum * (denoised - image), denoised
    error = (data_step(image, last) - truth).square().mean((1, 2, 3))
    return 10 * torch.log10(error + 0.5).mean()
