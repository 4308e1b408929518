"""The frames that are merged, and what is known of them before any tile is solved."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from redve_cli.operators.kernels import Kernel
from redve_cli.picture.samples import Pixels


@dataclass(frozen=True)
class Frame:
    """One frame of the input.

    Attributes:
        number: Its place in the whole input, from 0.
        read: Gives its (H, W, C) pixels, which need not stay in memory.
        motion: 3x3. It takes (x, y, 1) in the picture to the same point in this frame.
        blur: Which of the burst's kernels is its own.
    """

    number: int
    read: Callable[[], Pixels]
    motion: NDArray[np.float64] = field(default_factory=lambda: np.eye(3))
    blur: int = 0

    def cropped(self, window: tuple[slice, slice]) -> "Frame":
        return replace(self, read=lambda: self.read()[window])

    def window(
        self, corner: tuple[int, int], shape: tuple[int, ...], margin: int
    ) -> tuple[tuple[slice, slice], NDArray[np.float64]]:
        """Its rows and columns around a part of the picture, and the motion from part to window."""
        motion = self.motion @ np.array([[1, 0, corner[1]], [0, 1, corner[0]], [0, 0, 1]])
        reached = motion[:2] @ [[0, 0, shape[1], shape[1]], [0, shape[0]] * 2, [1] * 4]
        size = self.read().shape[1::-1]
        left, top = np.floor(reached.min(axis=1) - margin).clip(0, size).astype(int)
        right, bottom = np.ceil(reached.max(axis=1) + margin).clip(0, size).astype(int)
        motion[:2, 2] -= left, top
        return (slice(top, bottom), slice(left, right)), motion


@dataclass(frozen=True)
class Burst:
    """The first of the ``frames`` is the chosen one.

    Attributes:
        kernels: On the result's grid: one that all share, or one for each.
        single: The chosen frame restored alone, as (H, W, C) floats on its own scale.
        variance: Of a frame's noise and compression, in grey levels squared.
        is_compressed: Whether frames share their errors, as those of a lossy video do.
        sites: For mosaics, the colour that each pixel of a whole frame measured.
        totals: Each frame's weight, which the tiles add to as they are built.
    """

    frames: list[Frame]
    kernels: list[Kernel]
    single: Pixels
    variance: float
    is_compressed: bool
    sites: NDArray[np.uint8] | None
    totals: NDArray[np.float64]
