"""The judge's verdicts on windows all over the frame, each of which may have its own kernel."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from redve_cli.estimate.blur.judge import Cells, cells_of
from redve_cli.estimate.blur.kernel_ops import extent, framed, reach, shrunk
from redve_cli.estimate.blur.regions import Scene
from redve_cli.estimate.blur.varying.windows import Pixels, cut, spread
from redve_cli.estimate.blur.witness import Witness
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel

SIDE = 96  # as the judge was trained
_WINDOWS, _MARGIN = 20, 20
_EXTENT = 44  # of a kernel at the zoom where it is judged, at most
_SMALLEST_SIDE = 96


def stack_at(field: KernelField, pixels: Pixels, zoom: float) -> Kernel:
    """The kernels at these (N, 2) rows and columns, as they are at ``zoom``."""
    pixels = pixels[:1] if field.nodes == (1, 1) else pixels
    kernels = [framed(shrunk(field.at(*pixel), zoom)) for pixel in pixels]
    return KernelField.of([kernels], field.size).kernels[0]


def zoom_for(kernel: Kernel) -> float:
    return 2.0 ** min(math.floor(math.log2(_EXTENT / extent(kernel))), 0)


class StackBench:
    """Judges windows of one shape, with a kernel for each or one for all.

    Each is restored with a margin around it, or its borders would ring under any kernel.
    """

    def __init__(self, scene: Scene, corners: Pixels, shape: NDArray[np.int_], zoom: float) -> None:
        outer = np.minimum(shape + 2 * _MARGIN, np.multiply(scene.shape, zoom) + 1e-6).astype(int)
        starts = np.clip(corners - _MARGIN / zoom, 0, np.maximum(scene.shape - outer / zoom, 0))
        insets = np.clip((corners - starts) * zoom, 0, outer - shape).round().astype(int)
        self._insides = [np.s_[y : y + shape[0], x : x + shape[1]] for y, x in insets]
        self._view = cut(scene, starts, outer, zoom)
        self._witnesses: dict[int, Witness] = {}
        self.pixels = self._inside(self._view.pixels)

    def _inside(self, tiles: Array) -> Array:
        return np.stack([tile[inside] for tile, inside in zip(tiles, self._insides, strict=True)])

    def cells(self, kernels: Kernel) -> Cells:
        room = 12 * (max(reach(kernels)) // 24 + 1)
        if room not in self._witnesses:
            self._witnesses[room] = Witness(self._view, room)
        return cells_of(self._inside(self._witnesses[room].planes(kernels)))


class Panel:
    """A window that shows little has little say, and no few windows have it all."""

    def __init__(self, scene: Scene, zoom: float) -> None:
        corners, shape = spread(scene, zoom, _WINDOWS, SIDE)
        self._bench, self._zoom = StackBench(scene, corners, shape, zoom), zoom
        self._middles = corners + shape / (2 * zoom)
        down, across = np.gradient(self._bench.pixels, axis=(1, 2))
        detail = np.sqrt(np.mean(down**2 + across**2, axis=(1, 2))) + 1e-6
        self._say = np.minimum(detail, np.quantile(detail, 0.7)) ** 2

    def verdict(self, field: KernelField) -> float:
        verdicts, weights = self._bench.cells(stack_at(field, self._middles, self._zoom))
        each = np.sum(softmax(weights, axis=(1, 2)) * verdicts, axis=(1, 2))
        return float(np.average(each, weights=self._say))


class Jury:
    """A panel for each zoom that is asked for. None is asked the same thing twice."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._panels: dict[float, Panel] = {}
        self._verdicts: dict[tuple[KernelField, float], float] = {}

    def at(self, field: KernelField, zoom: float) -> float:
        zoom = max(zoom, min(_SMALLEST_SIDE / min(self._scene.shape), 1))
        if zoom not in self._panels:
            self._panels[zoom] = Panel(self._scene, zoom)
        if (field, zoom) not in self._verdicts:
            self._verdicts[field, zoom] = self._panels[zoom].verdict(field)
        return self._verdicts[field, zoom]

    def __call__(self, field: KernelField, zoom: float) -> float:
        """At ``zoom``, and a little at the octave below it, where a rough fit looks too good."""
        return (3 * self.at(field, zoom) + self.at(field, zoom / 2)) / 4
