"""The sharp edges that a camera path is fitted to. Each kind fails on different pictures."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from redve_cli.estimate.blur.canvas import Canvas
from redve_cli.estimate.blur.learned_edges import EdgeCanvas
from redve_cli.estimate.blur.regions import Scene
from redve_cli.estimate.blur.varying.path_fit import Explained
from redve_cli.estimate.blur.varying.windows import Windows
from redve_cli.operators.kernels import Kernel

#: Finds each window's edges under its kernel, and gives what other kernels would explain of them.
Round = Callable[[Kernel], Explained]

_LEARNED_ROUNDS = 3
# As in the pyramid: what an edge pixel costs in each round, and the noise's part in that.
_COARSE_PRICES, _FINEST_PRICES = np.geomspace(0.29, 0.1, 4), np.geomspace(0.1, 0.016, 6)
_NOISE_PRICE = 4.0


class Guide(Protocol):
    scene: Scene

    def rounds(self, windows: Windows, frame: Kernel, finest: bool) -> list[Round]:
        """Of one level, for kernels of the shape of ``frame``."""


class Learned:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene

    def rounds(self, windows: Windows, frame: Kernel, finest: bool) -> list[Round]:
        canvas = EdgeCanvas(windows.view, self.scene.contrast, frame)

        def explained(kernels: Kernel) -> Explained:
            return Explained(kernels, *canvas.learned_correlations(kernels), 0)

        return [explained] * _LEARNED_ROUNDS


class Cartoons:
    """By L0 smoothing."""

    def __init__(self, scene: Scene, noise: float) -> None:
        self.scene, self._noise = scene, noise
        overview = self.scene.regions(min(40 / min(scene.shape), 1)).pixels
        self._contrast = sum(float(np.mean(np.diff(overview, axis=axis) ** 2)) for axis in (1, 2))

    def rounds(self, windows: Windows, frame: Kernel, finest: bool) -> list[Round]:
        canvas, variance = Canvas(windows.view.regions(), frame), (self._noise * windows.zoom) ** 2
        smoothness = windows.view.pixels[0].size * variance

        def at(price: float) -> Round:
            return lambda kernels: Explained(
                kernels, *canvas.correlations(canvas.edges(kernels, price), kernels), smoothness
            )

        prices = self._contrast * (_FINEST_PRICES if finest else _COARSE_PRICES)
        return [at(price + _NOISE_PRICE * variance + 1e-3) for price in prices.tolist()]
