"""Where the picture lies on an operator's canvas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redve_cli.engine.fft import fast_length
from redve_cli.operators.planes import Mask, Planes


@dataclass(frozen=True)
class Frame:
    """For each of the last axes, the observed pixels and those added before and after them.

    With open borders the scene reaches past the picture by half a kernel. With periodic ones
    there are no margins.
    """

    sides: tuple[int, ...]
    margins: tuple[tuple[int, int], ...]
    scale: int = 1
    periodic: bool = False

    @classmethod
    def around(
        cls, sides: Sequence[int], kernel_shape: Sequence[int], scale: int, periodic: bool
    ) -> "Frame":
        margins = tuple(
            (0, 0) if periodic else _margins(side, size, scale)
            for side, size in zip(sides, kernel_shape, strict=True)
        )
        return cls(tuple(sides), margins, scale, periodic)

    @property
    def canvas(self) -> tuple[int, ...]:
        """The sides of the scene's canvas."""
        pairs = zip(self.sides, self.margins, strict=True)
        return tuple((side + sum(margins)) * self.scale for side, margins in pairs)

    def extended(self, observed: Planes) -> Planes:
        """On the observed canvas, with its edge repeated."""
        return np.pad(observed, self._widths(observed.ndim), "edge")

    def on_canvas(self, marks: Mask) -> Planes:
        """Ones where the observed pixels are marked, and zeros elsewhere and past the frame."""
        marks = np.broadcast_to(marks, marks.shape[: -len(self.sides)] + self.sides)
        return np.pad(marks, self._widths(marks.ndim)).astype(np.float32)

    def crop(self, canvas: Planes) -> Planes:
        """The picture's part of the scene's canvas."""
        window = (
            slice(before * self.scale, (before + side) * self.scale)
            for (before, _), side in zip(self.margins, self.sides, strict=True)
        )
        return canvas[(slice(None),) * (canvas.ndim - len(self.sides)) + tuple(window)]

    def _widths(self, axes: int) -> list[tuple[int, int]]:
        return [(0, 0)] * (axes - len(self.margins)) + list(self.margins)


def _margins(side: int, kernel_side: int, scale: int) -> tuple[int, int]:
    """Coarse pixels to add before and after: room for the kernel, up to a fast FFT size."""
    # Two more, so that the denoiser's own border does not fall on the frame.
    after = math.ceil((kernel_side // 2 + 2) / scale)
    # The frame starts on a multiple of 4, so a network's strides fall alike in every tile.
    multiple = 4 // math.gcd(scale, 4)
    before = multiple * math.ceil(after / multiple)
    return before, 2 * fast_length(math.ceil((before + side + after) / 2)) - side - before
