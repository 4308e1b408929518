"""The eight ways to turn and mirror an image, in the order that a learned schedule takes them.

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
    return Dihedral(((), (-2, -1), (-2,), (-1,))[step % 4], step % 8 in (1, 2, 4, 7))
