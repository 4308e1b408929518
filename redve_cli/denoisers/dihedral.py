"""The dihedral group's eight rotations and reflections, in the order of the unrolled steps.

A network errs differently in each, so its errors cancel from step to step at no extra call.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Dihedral(NamedTuple):
    """Reverse the ``flipped`` axes, then swap rows and columns if ``transposed``."""

    flipped: tuple[int, ...] = ()
    transposed: bool = False

    def applied(self, image: NDArray[np.float32]) -> NDArray[np.float32]:
        image = np.flip(image, self.flipped)
        return image.mT if self.transposed else image

    def undone(self, image: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.flip(image.mT if self.transposed else image, self.flipped)


IDENTITY = Dihedral()


def dihedral_for(step: int) -> Dihedral:
    """The transform for a step, counted from 0. Any eight steps in a row use all eight."""
    return Dihedral(((), (-2, -1), (-2,), (-1,))[step % 4], step % 8 in (1, 2, 4, 7))
