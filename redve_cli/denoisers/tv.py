"""Total-variation denoising, with the channels sharing their edges."""

from pathlib import Path

import numpy as np

from redve_cli.denoisers.base import Denoiser, Planes

# A fixed count keeps the map continuous, which extrapolation needs and a stopping test breaks.
_STEPS = 10


def _total_variation(image: Planes, level: float) -> Planes:
    """Projected gradient on the dual of ``|x - image|^2 / 2 + weight TV(x)``."""
    weight = np.float32(0.5 * level * len(image) ** 0.5)
    down, right = np.zeros_like(image), np.zeros_like(image)
    smooth = image
    for _ in range(_STEPS):
        down[:, :-1] += 0.2 * np.diff(smooth, axis=1)
        right[..., :-1] += 0.2 * np.diff(smooth, axis=2)
        shrink = weight / np.maximum(np.sqrt((down**2 + right**2).sum(axis=0)), weight)
        down *= shrink
        right *= shrink
        smooth = image + down + right
        smooth[:, 1:] -= down[:, :-1]
        smooth[..., 1:] -= right[..., :-1]
    return smooth


def load(weights: Path | None, threads: int, device: str | None) -> Denoiser:
    return Denoiser(_total_variation, level=6.0, alpha=0.011)
