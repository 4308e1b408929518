"""Noise whose level varies over the frame, as in a composite or a corrected vignette."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from redve_cli.likelihoods.damage import Damage, Floats

_LEVELS = (0.0, 0.12, 0.3, 0.6, 1.0)  # shares of the strongest noise, at which a network is called


@dataclass(frozen=True, eq=False)
class NoiseMap:
    """``shares`` of the ``strongest`` noise, in evenly spaced cells of ``cell`` pixels a side."""

    strongest: Damage
    shares: Floats
    cell: int

    def levels(
        self, damage: Damage, size: tuple[int, ...], rows: range, columns: range
    ) -> Iterator[tuple[Damage, Floats]]:
        """The ``damage`` at a few levels of noise, each with its (h, w) weight. Those sum to 1.

        ``rows`` and ``columns`` are a part of a picture of this ``size``.
        """
        places = (
            np.interp(part, (self.cell / 2, side - self.cell / 2), (0, count - 1))
            for part, side, count in zip((rows, columns), size, self.shares.shape, strict=True)
        )
        shares = ndimage.map_coordinates(self.shares, np.meshgrid(*places, indexing="ij"), order=1)
        for level, peak in zip(_LEVELS, np.eye(len(_LEVELS)), strict=True):
            if (weights := np.interp(shares, _LEVELS, peak).astype(np.float32)).any():
                yield replace(damage, noise=damage.noise * np.float32(level)), weights
