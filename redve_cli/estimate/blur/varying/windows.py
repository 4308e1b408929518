"""Windows spread over the whole frame, each small enough to have one kernel."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from redve_cli.estimate.blur.pyramid import ImagePyramid, Tiles
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel

Numbers = NDArray[np.float64]
#: (N, 2): rows and columns from the frame's middle, in half diagonals.
Places = NDArray[np.float64]

_SMALLEST_SIDE = 48


class Windows(NamedTuple):
    """Tiles at ``zoom``, and the places of their centres."""

    tiles: Tiles
    places: Places
    zoom: float

    @classmethod
    def across(cls, pyramid: ImagePyramid, zoom: float, count: int, side: int) -> "Windows":
        """Cut those that ``select_windows`` chooses."""
        corners, shape = select_windows(pyramid, zoom, count, side)
        places = (2 * corners + shape / zoom - pyramid.shape) / math.hypot(*pyramid.shape)
        return cls(pyramid.cut(corners.tolist(), shape.tolist(), zoom), places, zoom)


def select_windows(
    pyramid: ImagePyramid, zoom: float, count: int, side: int
) -> tuple[Numbers, NDArray[np.int_]]:
    """The most detailed window in each of about ``count`` cells of the image.

    Returns their (N, 2) corners in the image, and their shape at ``zoom``: at most ``side``.
    """
    cell = max(math.sqrt(math.prod(pyramid.shape) / count), _SMALLEST_SIDE / zoom)
    cells = [int(np.clip(round(length / cell), 1, count // 2)) for length in pyramid.shape]
    shape = np.clip(np.divide(pyramid.shape, cells) * zoom, 1, side).astype(int)
    detail, step = pyramid.detail(*shape / zoom)
    starts = map(_starts, np.divide(pyramid.shape, step), cells, shape / zoom / step, detail.shape)
    corners = []
    for rows, columns in product(*starts):
        part = detail[rows, columns]
        down, across = divmod(int(part.argmax()), part.shape[1])
        corners.append((float(rows.start + down) * step, float(columns.start + across) * step))
    return np.array(corners), shape


def _starts(length: float, cells: int, side: float, possible: int) -> list[slice]:
    """For each cell, where a window inside it can start."""
    return [
        slice(first := min(int(near), possible - 1), max(int(far - side), first) + 1)
        for near, far in pairwise(np.linspace(0, length, cells + 1))
    ]


def zoom_to(pixels: float, shape: tuple[int, ...]) -> float:
    """The zoom at which an image of this shape has at most this many pixels."""
    return min(math.sqrt(pixels / math.prod(shape)), 1)


def sampled_field(
    kernels_at: Callable[[Places], Sequence[Kernel]], shape: tuple[int, ...], along: int
) -> KernelField:
    """A field for an image of this shape, with ``along`` nodes on its longer side."""
    nodes = [max(round((along - 1) * side / max(shape)), 1) + 1 for side in shape]
    axes = (np.linspace(-side, side, count) for side, count in zip(shape, nodes, strict=True))
    places = np.array(list(product(*axes))) / math.hypot(*shape)
    kernels = KernelField.of([kernels_at(places)], (1, 1)).kernels
    return KernelField(kernels.reshape(*nodes, *kernels.shape[2:]), (shape[0], shape[1]))
