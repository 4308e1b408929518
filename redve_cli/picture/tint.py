"""A toned monochrome, such as a sepia print: its colour is a function of its brightness."""

from dataclasses import dataclass

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.picture.samples import Pixels, Samples

_BIN, _ROUNDING = 4, 2.5  # grey levels
_SAMPLE_SIDE, _BAND = 256, 256  # pixels; rows


@dataclass(frozen=True, eq=False)
class Tint:
    """At each of these rising grey levels, what each of the (3, N) channels adds to it."""

    greys: Planes
    casts: Planes

    def applied(self, grey: Planes) -> Planes:
        """From (H, W) grey levels to (3, H, W)."""
        casts = [np.interp(grey, self.greys, cast).astype(np.float32) for cast in self.casts]
        return np.asarray(grey + casts)

    def explains(self, planes: Planes) -> bool:
        return bool(np.abs(self.applied(planes.mean(axis=0)) - planes).max() <= _ROUNDING)


def tint_of(pixels: Pixels, samples: Samples) -> Tint | None:
    """Of (H, W, 3) pixels. None if any pixel has a colour of its own, since that would be lost."""
    stride = max(pixels.shape[:2]) // _SAMPLE_SIDE + 1
    sample = samples.planes(pixels[::stride, ::stride])
    if not np.isfinite(sample).all():
        return None
    grey = sample.mean(axis=0).ravel()
    _, bins, counts = np.unique(grey // _BIN, return_inverse=True, return_counts=True)
    greys, *colours = (np.bincount(bins, one.ravel()) / counts for one in (grey, *sample))
    tint = Tint(greys.astype(np.float32), np.array(colours - greys, np.float32))
    # Where colour changes faster than brightness, the grey no longer holds the picture's detail.
    if len(greys) < 2 or (np.abs(np.diff(tint.casts)) > np.diff(greys) + 1).any():
        return None
    bands = (samples.planes(pixels[top : top + _BAND]) for top in range(0, len(pixels), _BAND))
    return tint if tint.explains(sample) and all(map(tint.explains, bands)) else None
