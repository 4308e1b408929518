"""Windows spread over the whole frame, each small enough to have one kernel."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from redve_cli.estimate.blur.regions import Scene, View
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel

#: (N, 2): rows and columns from the frame's middle, in half diagonals.
Places = NDArray[np.float64]
#: (N, 2): rows and columns of the picture.
Pixels = NDArray[np.float64]

_SMALLEST_SIDE = 48


class Windows(NamedTuple):
    view: View
    places: Places
    zoom: float

    @classmethod
    def across(cls, scene: Scene, zoom: float, count: int, side: int) -> "Windows":
        corners, shape = spread(scene, zoom, count, side)
        places = (2 * corners + shape / zoom - scene.shape) / math.hypot(*scene.shape)
        return cls(cut(scene, corners, shape, zoom), places, zoom)


def spread(scene: Scene, zoom: float, count: int, side: int) -> tuple[Pixels, NDArray[np.int_]]:
    """The most detailed window in each of about ``count`` cells: their corners, and the shape.

    The shape is after shrinking, and at most ``side``.
    """
    cell = max(math.sqrt(math.prod(scene.shape) / count), _SMALLEST_SIDE / zoom)
    cells = [int(np.clip(round(length / cell), 1, count // 2)) for length in scene.shape]
    shape = np.clip(np.divide(scene.shape, cells) * zoom, 1, side).astype(int)
    detail, step = scene.detail(*shape / zoom)
    starts = map(_starts, np.divide(scene.shape, step), cells, shape / zoom / step, detail.shape)
    corners = []
    for rows, columns in product(*starts):
        part = detail[rows, columns]
        down, across = divmod(int(part.argmax()), part.shape[1])
        corners.append((float(rows.start + down) * step, float(columns.start + across) * step))
    return np.array(corners), shape


def cut(scene: Scene, corners: Pixels, shape: NDArray[np.int_], zoom: float) -> View:
    return scene.cut(corners.tolist(), (int(shape[0]), int(shape[1])), zoom)


def _starts(length: float, cells: int, side: float, possible: int) -> list[slice]:
    """For each cell, where a window inside it can start."""
    edges = np.linspace(0, length, cells + 1)
    return [
        slice(first := min(int(near), possible - 1), max(int(far - side), first) + 1)
        for near, far in pairwise(edges)
    ]


def pixels_at(places: Places, shape: tuple[int, ...]) -> Pixels:
    return np.asarray((places * math.hypot(*shape) + shape) / 2)


def zoom_to(pixels: float, shape: tuple[int, ...]) -> float:
    """At which the whole frame has at most this many."""
    return min(math.sqrt(pixels / math.prod(shape)), 1)


def whole(scene: Scene, zoom: float) -> View:
    height, width = (max(math.floor(side * zoom + 1e-6), 1) for side in scene.shape)
    return scene.cut([(0.0, 0.0)], (height, width), zoom)


def nodes_for(shape: tuple[int, ...], along: int) -> tuple[int, int]:
    """About as far apart both ways, with ``along`` on the longer side."""
    rows, columns = (max(round((along - 1) * side / max(shape)), 1) + 1 for side in shape)
    return rows, columns


def node_places(shape: tuple[int, ...], nodes: tuple[int, ...]) -> Places:
    """Of a field's nodes, row by row."""
    axes = (np.linspace(-side, side, count) for side, count in zip(shape, nodes, strict=True))
    return np.array(list(product(*axes))) / math.hypot(*shape)


def field_of(
    kernels_at: Callable[[Places], Sequence[Kernel] | Kernel], shape: tuple[int, ...], along: int
) -> KernelField:
    nodes = nodes_for(shape, along)
    kernels = KernelField.of([list(kernels_at(node_places(shape, nodes)))], (1, 1)).kernels
    return KernelField(kernels.reshape(*nodes, *kernels.shape[2:]), (shape[0], shape[1]))
