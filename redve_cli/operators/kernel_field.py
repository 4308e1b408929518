"""A blur that changes across the frame, as a grid of kernels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes

_SHARP = 0.9  # the sum of squared taps above which a kernel is no blur


@dataclass(frozen=True, eq=False)
class KernelField:
    """Kernels at evenly spaced nodes, of which the outer ones lie on the picture's edges.

    A pixel is blurred by the bilinear blend of the four kernels around it.

    Attributes:
        kernels: (rows, columns, h, w). Each sums to 1 and is centred at index ``size // 2``.
        size: The (H, W) of the picture that it describes.
        hold: A grid of any size, laid out like the nodes. It falls from 1 to 0 where no kernel
            holds, and there the result is blended back to the input. None is 1 everywhere.
    """

    kernels: NDArray[np.float64]
    size: tuple[int, int]
    hold: NDArray[np.float64] | None = None

    @classmethod
    def of(
        cls,
        rows: Sequence[Sequence[Kernel]],
        size: tuple[int, int],
        hold: NDArray[np.float64] | None = None,
    ) -> "KernelField":
        """From kernels of any sizes."""
        shape = np.max([kernel.shape for row in rows for kernel in row], axis=0)
        return cls(
            np.array([[padded(kernel, shape) for kernel in row] for row in rows]), size, hold
        )

    @property
    def nodes(self) -> tuple[int, int]:
        return self.kernels.shape[0], self.kernels.shape[1]

    @property
    def typical(self) -> Kernel:
        """The kernel of middling width, among those that blur."""
        kernels = self.kernels.reshape(-1, *self.kernels.shape[2:])
        sharpness = np.sum(kernels**2, axis=(1, 2))
        return np.asarray(kernels[np.argsort(sharpness)[np.sum(sharpness < _SHARP) // 2]])

    def at(self, row: float, column: float) -> Kernel:
        """The kernel that blurs this pixel."""
        down, across = map(shares, self.nodes, self.size, ([row], [column]))
        return trimmed(np.tensordot(down * across.T, self.kernels))

    def held(self, rows: ArrayLike, columns: ArrayLike) -> Planes:
        """``hold`` at each pair of these rows and columns of the picture."""
        hold = np.ones((1, 1)) if self.hold is None else self.hold
        down, across = map(shares, hold.shape, self.size, (rows, columns))
        return np.asarray(down.T @ hold @ across, np.float32)

    def mapped(self, change: Callable[[Kernel], Kernel]) -> "KernelField":
        return replace(self, kernels=np.array([list(map(change, row)) for row in self.kernels]))


def shares(nodes: int, length: int, places: ArrayLike) -> NDArray[np.float64]:
    """(nodes, places): each node's share of these pixels, on an axis of this length."""
    along = np.clip(np.multiply(places, (nodes - 1) / max(length - 1, 1)), 0, nodes - 1)
    return np.asarray(np.maximum(1 - np.abs(along - np.arange(nodes)[:, None]), 0))


def padded(kernel: Kernel, shape: Sequence[int]) -> Kernel:
    """With zeros around it, and the same centre."""
    result = np.zeros(shape)
    sides = zip(shape, kernel.shape, strict=True)
    result[tuple(slice(new // 2 - old // 2, new // 2 + (old + 1) // 2) for new, old in sides)] = (
        kernel
    )
    return result


def trimmed(kernel: Kernel) -> Kernel:
    """Without the zeros around it, and with the same centre."""
    reaches = (
        (size // 2, np.abs(used - size // 2).max())
        for size, used in zip(kernel.shape, np.nonzero(kernel), strict=True)
    )
    return kernel[tuple(slice(middle - reach, middle + reach + 1) for middle, reach in reaches)]
