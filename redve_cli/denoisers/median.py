"""The 3x3 median filter: the RED paper's example of how little a prior needs. It has no level."""

from pathlib import Path

import numpy as np

from redve_cli.denoisers.base import Denoiser, Planes


def _middle(a: Planes, b: Planes, c: Planes) -> Planes:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def _median(image: Planes, level: float) -> Planes:
    # Sorting each column once is many times faster than scipy.ndimage's general filter.
    padded = np.pad(image, ((0, 0), (1, 1), (1, 1)), "edge")
    rows = padded[:, :-2], padded[:, 1:-1], padded[:, 2:]
    columns = np.minimum.reduce(rows), _middle(*rows), np.maximum.reduce(rows)
    low, middle, high = ((part[..., :-2], part[..., 1:-1], part[..., 2:]) for part in columns)
    return _middle(np.maximum.reduce(low), _middle(*middle), np.minimum.reduce(high))


def load(weights: Path | None, threads: int, device: str | None) -> Denoiser:
    return Denoiser(_median, alpha=0.02)
