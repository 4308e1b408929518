"""How a JPEG was quantised: its tables, its chroma subsampling and where its blocks lie."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

BLOCK = 8
#: Blocks of luma and of subsampled chroma both repeat after this many pixels.
PERIOD = 16

_FREQUENCY = np.add.outer(np.arange(BLOCK), np.arange(BLOCK))
_LOW, _MIDDLE = (_FREQUENCY > 0) & (_FREQUENCY < 3), (_FREQUENCY > 3) & (_FREQUENCY < 8)


@dataclass(frozen=True, eq=False)
class Quantisation:
    """``luma`` and ``chroma`` are (8, 8) steps by DCT frequency; a grey file has no ``chroma``.

    A step of 0 is not known. ``subsampling`` is the pixels to a chroma sample, and ``origin`` the
    corner of one block of both kinds. Each is (down, across).
    """

    luma: NDArray[np.float32]
    chroma: NDArray[np.float32] | None = None
    subsampling: tuple[int, int] = (1, 1)
    origin: tuple[int, int] = (0, 0)

    @property
    def step(self) -> float:
        """The mean step of luma's lowest frequencies: 6 at quality 75, and 60 at quality 10."""
        return _mean(self.luma, _LOW)

    @property
    def middle_step(self) -> float:
        return _mean(self.luma, _MIDDLE) or 3.5 * self.step

    @property
    def chroma_step(self) -> float:
        return 0.0 if self.chroma is None else _mean(self.chroma, _LOW) or 1.8 * self.step

    def cropped(self, top: int, left: int) -> "Quantisation":
        """For the part of the picture that starts at this pixel."""
        return replace(
            self, origin=((self.origin[0] - top) % PERIOD, (self.origin[1] - left) % PERIOD)
        )

    def flipped(self, axis: int, length: int) -> "Quantisation":
        """For the picture reversed along an axis of this length."""
        origin = list(self.origin)
        origin[axis] = (length - origin[axis]) % PERIOD
        return replace(self, origin=(origin[0], origin[1]))

    def transposed(self) -> "Quantisation":
        chroma = None if self.chroma is None else self.chroma.T
        return Quantisation(self.luma.T, chroma, self.subsampling[::-1], self.origin[::-1])


def _mean(table: NDArray[np.float32], band: NDArray[np.bool_]) -> float:
    known = table[band & (table > 0)]
    return float(known.mean()) if len(known) else 0.0
