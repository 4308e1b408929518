"""A parallel-beam scan's geometry, from its own sinogram of (..., detectors, views)."""

import math

import numpy as np

from redve_cli.operators.linear.base import Array

_LEAST_OFFSET, _DEVIATIONS = 0.2, 4  # detectors; and standard errors
_FAINT = 0.03  # of the strongest ray


def _attenuation(sinogram: Array) -> Array:
    """(detectors, views), without the noise of empty rays."""
    rays = sinogram.real.reshape(-1, *sinogram.shape[-2:]).mean(axis=0)
    return np.asarray(np.maximum(rays - _FAINT * rays.max(), 0))


def rotation_axis(sinogram: Array, degrees: Array) -> float | None:
    """The axis's place on the detector, or None if it cannot be told from ``detectors // 2``.

    Each view's centre of mass lies on a sinusoid about the axis (Azevedo et al., 1990).
    """
    rays, angles = sinogram.real.reshape(-1, *sinogram.shape[-2:]).mean(axis=0), np.radians(degrees)
    seen = np.flatnonzero(_attenuation(sinogram).any(axis=1))
    if len(angles) < 6 or not len(seen):
        return None
    places = np.arange(len(rays))
    inside = (places >= seen[0] - 3) & (places <= seen[-1] + 3)
    rays = (rays - (0 if inside.all() else np.median(rays[~inside], axis=0)))[inside]
    if (mass := rays.sum(axis=0)).min() <= 0:
        return None
    centres = places[inside] @ rays / mass - len(places) // 2
    basis = np.column_stack([np.ones_like(angles), np.cos(angles), np.sin(angles)])
    solver = np.linalg.pinv(basis)
    fitted = solver @ centres
    error = np.std(centres - basis @ fitted, ddof=3) * np.linalg.norm(solver[0])
    is_off = abs(fitted[0]) > max(_LEAST_OFFSET, _DEVIATIONS * error)
    return len(places) // 2 + float(fitted[0]) if is_off else None


def slice_side(sinogram: Array, degrees: Array) -> int:
    """As wide as the detector; or less, if the data was made from a square with that diagonal."""
    count, angles = sinogram.shape[-2], np.radians(degrees)
    side = max(math.floor(count / math.sqrt(2)), 1)
    offsets = np.abs(np.arange(count) - count // 2)[:, None] - 2
    outside = offsets > side / 2 * (np.abs(np.cos(angles)) + np.abs(np.sin(angles)))
    is_seen = _attenuation(sinogram) > 3 * _FAINT * sinogram.real.max()
    has_corners = (is_seen & (offsets > side / 2)).any()
    is_square = not sinogram[..., outside].any() or (has_corners and not is_seen[outside].any())
    return side if is_square else count
