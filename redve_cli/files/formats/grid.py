"""How the pixels being written lie on those that were read. Coordinates follow from it."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class PixelMap:
    """``x`` and ``y`` are new pixels for each old one."""

    x: float = 1.0
    y: float = 1.0
    corner_aligned: bool = False

    @classmethod
    def between(
        cls, old: tuple[int, ...], new: tuple[int, ...], scale: float, corner_aligned: bool
    ) -> Self:
        """From (height, width). Shrinking crops to a multiple; enlarging rounds each side."""
        if scale < 1 or not old:
            return cls(scale, scale, corner_aligned)
        return cls(new[1] / old[1], new[0] / old[0], corner_aligned)

    @property
    def area(self) -> float:
        return self.x * self.y

    @property
    def changed(self) -> bool:
        return (self.x, self.y) != (1, 1)

    def moved(self, position: float, scale: float) -> float:
        """Where a position goes, with 0 at the centre of the first pixel."""
        return position * scale if self.corner_aligned else (position + 0.5) * scale - 0.5


def nearest(values: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    """Resized to (height, width) without mixing values, as marks and masks must be."""
    for axis, side in enumerate(size):
        if side != values.shape[axis]:
            values = values.take((2 * np.arange(side) + 1) * values.shape[axis] // (2 * side), axis)
    return values
