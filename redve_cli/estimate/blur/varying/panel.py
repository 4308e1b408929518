"""The judge's verdicts on windows all over the frame, each of which may have its own kernel."""

import math

import numpy as np
from scipy.special import softmax

from redve_cli.estimate.blur.judge import Cells, cells_of
from redve_cli.estimate.blur.regions import Scene, View
from redve_cli.estimate.blur.support import extent, framed, reach, shrunk
from redve_cli.estimate.blur.varying.windows import Windows, pixels_at
from redve_cli.estimate.blur.witness import Witness
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel

SIDE = 96  # as the judge was trained
_WINDOWS = 25
_EXTENT = 32  # of a kernel at the zoom where it is judged, at most
_SMALLEST_SIDE = 96


def stack_at(field: KernelField, pixels: np.ndarray, zoom: float) -> Kernel:
    """The kernels at these (N, 2) rows and columns, as they are at ``zoom``."""
    pixels = pixels[:1] if field.nodes == (1, 1) else pixels
    kernels = [framed(shrunk(field.at(*pixel), zoom)) for pixel in pixels]
    return KernelField.of([kernels], field.size).kernels[0]


def zoom_for(kernel: Kernel) -> float:
    return 2.0 ** min(math.floor(math.log2(_EXTENT / extent(kernel))), 0)


class StackBench:
    """Judges a stack of kernels, one for each tile of a view or one for all."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._witnesses: dict[int, Witness] = {}

    def cells(self, kernels: Kernel) -> Cells:
        room = 16 * (max(reach(kernels)) // 16 + 1)
        if room not in self._witnesses:
            self._witnesses[room] = Witness(self._view, room)
        return cells_of(self._witnesses[room].planes(kernels))


class Panel:
    """A window that shows little has little say, and no few windows have it all."""

    def __init__(self, scene: Scene, zoom: float) -> None:
        view, places, self._zoom = Windows.across(scene, zoom, _WINDOWS, SIDE)
        self._bench, self._pixels = StackBench(view), pixels_at(places, scene.shape)
        down, across = np.gradient(view.pixels, axis=(1, 2))
        detail = np.sqrt(np.mean(down**2 + across**2, axis=(1, 2))) + 1e-6
        self._say = np.minimum(detail, np.quantile(detail, 0.7)) ** 2

    def verdict(self, field: KernelField) -> float:
        verdicts, weights = self._bench.cells(stack_at(field, self._pixels, self._zoom))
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
        """At ``zoom`` and at the octave below it."""
        return (self.at(field, zoom) + self.at(field, zoom / 2)) / 2
