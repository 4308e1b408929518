"""A blind step whose edges come from a network, trained for what they do to the kernel.

``training/edge_model.py`` has the twin that training differentiates through.
"""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from scipy import fft

from redve_cli.estimate.blur.canvas import Canvas, gradient
from redve_cli.estimate.blur.kernel_fit import transfer
from redve_cli.estimate.blur.kernel_ops import centred, cleaned, cropped, enlarged, framed, reach
from redve_cli.estimate.blur.regions import TILES, Regions, Scene, View, half_octave, tiles_for
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel, gaussian

WEIGHTS = Path(__file__).with_name("edges.npz")
FIT_STEPS = 14
FAINT = 0.05
_MULTIPLE = 16
_MOST_REACH, _COARSEST_SIDE, _ROUNDS = 28, 40, 2
_PRICE, _GROWTH = 0.012, 5.0  # of a short, rough cartoon
_GRADIENT_WEIGHT = 0.01
_CLIPPED_MARK = 4.0
_CONTRAST = 40.0  # grey levels, which every picture is brought to
_LEVEL = 12.0


@cache
def _network() -> Callable[[Array, float], Array]:
    from redve_cli.engine.unet import UNet

    with np.load(WEIGHTS) as stored:
        return UNet({name: stored[name] for name in stored.files if name != "format_version"}, 1)


def with_room(kernel: Kernel, view: View) -> Kernel:
    """In a frame that it can grow into."""
    margin = 3 + max(reach(kernel)) // 6
    return cropped(framed(kernel, margin), min(view.pixels.shape[1:]) // 6 + 1)


class EdgeCanvas(Canvas):
    """Lamps are not painted over: the network is shown them, and uses them as it sees fit."""

    def __init__(self, view: View, contrast: float, kernel: Kernel) -> None:
        pixels = view.pixels * np.float32(_CONTRAST / max(contrast, 1e-3))
        super().__init__(Regions(pixels, np.ones(pixels.shape, bool)), kernel, _MULTIPLE)
        self._clipped = view.clipped

    @property
    def evidence(self) -> tuple[Array, Array]:
        """The picture's gradient in the network's units, and where it counts."""
        return self._observed / np.float32(_LEVEL), self._counted

    def planes(self, kernel: Kernel) -> Array:
        """(N, 3, H, W): a cartoon, a Wiener restoration, and the picture with its lamps marked."""
        self.edges(kernel, _PRICE * _CONTRAST**2, _GROWTH)
        blur = transfer(kernel, self._shape)
        gain = blur.real**2 + blur.imag**2 + _GRADIENT_WEIGHT * self._laplacian
        wiener = self._image(fft.rfft2(self._filled) * (blur.conj() * (1 / gain)))
        planes = np.stack([self._cartoon, wiener, self._filled], axis=1) / np.float32(_LEVEL)
        planes[:, 2][self._inside] += _CLIPPED_MARK * self._clipped
        return planes.astype(np.float32, copy=False)

    def improved(self, kernel: Kernel) -> Kernel:
        fit = self._kernel_fit(kernel, *self._spectra(kernel))
        return cleaned(fit.solve(0, FIT_STEPS), FAINT)

    def learned_correlations(self, kernels: Kernel) -> tuple[Kernel, Kernel]:
        """As ``correlations``, with the network's edges."""
        return self._correlations(kernels, *self._spectra(kernels))

    def _spectra(self, kernel: Kernel) -> tuple[Array, Array, Array]:
        """The network gives a sharp picture, a weight for its edges, and one for the misfit."""
        planes = self.planes(kernel)
        answer = np.stack([_network()(tile, 1.0) for tile in planes])
        edges = gradient(answer[:, 0] * np.float32(_LEVEL))
        odds = (planes[:, 1:] - answer[:, 1:]).clip(-20, 20).swapaxes(0, 1)
        weight, belief = 1 / (1 + np.exp(odds[0])), 1 / (1 + np.exp(odds[1] - 2))
        residuals = fft.rfft2(self._residual(edges, kernel) * (self._counted * belief))
        edges *= weight
        return fft.rfft2(edges), fft.rfft2(edges * weight), residuals


def refined(view: View, contrast: float, kernel: Kernel, rounds: int) -> Kernel:
    kernel = with_room(kernel, view)
    canvas = EdgeCanvas(view, contrast, kernel)
    for _ in range(rounds):
        kernel = canvas.improved(kernel)
    return framed(kernel)


def depth_for(shape: tuple[int, ...]) -> int:
    """How many half octaves down the climb starts."""
    return max(int(2 * math.log2(min(shape) / _COARSEST_SIDE)), 0)


def climbed(
    scene: Scene, start: tuple[Kernel, float] | None = None, finest: float = 1.0
) -> tuple[Kernel, float]:
    """From a kernel and its zoom, up to ``finest`` or to the widest kernel; and that zoom."""
    kernel, zoom = start or (gaussian(0.67, 3), 2 ** (-depth_for(scene.shape) / 2))
    while True:
        last = zoom > 0.99 * finest
        view = scene.view(zoom, TILES if last else tiles_for(max(reach(kernel))))
        kernel = refined(view, scene.contrast, kernel, _ROUNDS)
        if last or max(reach(kernel)) > _MOST_REACH:
            return centred(kernel), zoom
        kernel = framed(cleaned(enlarged(framed(kernel), math.sqrt(2)), FAINT))
        zoom = half_octave(zoom * math.sqrt(2))
