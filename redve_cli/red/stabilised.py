"""RED for photon noise. The unknown is the root of the scene, in which the noise is even.

A denoiser has one level, and a measurement's noise spans decades. On Anscombe's scale one level
suits every pixel, and the cost is about as curved everywhere, so every solver works unchanged.
"""

from dataclasses import dataclass

import numpy as np

from redve_cli.denoisers.base import Denoise
from redve_cli.operators.planes import Planes, dot
from redve_cli.red.data_terms import DataTerm
from redve_cli.red.data_terms.poisson import Poisson
from redve_cli.red.problem import Parameters, Red
from redve_cli.variance import Variance

_BRIGHT = 220.0  # the grey level that the scene's bright parts go to
_NOISE_RANGE = (0.5, 50.0)
_TOE = 0.05  # of the bright parts' variance: the root is no steeper than it is there


@dataclass(frozen=True)
class Root:
    """The curve that is 0 at ``origin``, and along which the noise is ``noise`` grey levels."""

    origin: float
    deviation: float  # at the origin
    slope: float
    noise: float = 1.0

    @classmethod
    def suiting(cls, variance: Variance, dark: float, bright: float) -> "Root":
        toe = min(_TOE * variance.slope * (bright - dark), 4 * variance.slope**2)
        deviation = (variance.deviation(dark) ** 2 + toe) ** 0.5
        deviations = cls(dark, deviation, variance.slope).of(np.array([bright], np.float32))[0]
        noise = np.clip(_BRIGHT / max(deviations, 1), *_NOISE_RANGE)
        return cls(dark, deviation, variance.slope, float(noise))

    def deviations(self, scene: Planes) -> Planes:
        return np.sqrt(self.slope * np.maximum(scene - self.origin, 0) + self.deviation**2)

    def of(self, scene: Planes) -> Planes:
        return 2 * self.noise * (scene - self.origin) / (self.deviations(scene) + self.deviation)

    def scene(self, root: Planes) -> Planes:
        steps = root / self.noise
        return self.origin + steps * (self.deviation + self.slope / 4 * np.maximum(steps, 0))


class _OnRoots(DataTerm):
    """A Poisson term, seen from the root's scale."""

    def __init__(self, data: Poisson, root: Root, steps: int) -> None:
        self._data, self._root, self._steps = data, root, steps
        self.operator, self.observed = data.operator, data.observed
        self.seen, self.clipped = data.seen, data.clipped

    def start(self) -> Planes:
        return self._root.of(self._data.start())

    def misfit(self, image: Planes) -> Planes:
        return self._root.noise**2 * self._data.misfit(self._root.scene(image))

    def penalty(self, image: Planes, misfit: Planes) -> float:
        return self._root.noise**2 * self._data.penalty(self._root.scene(image), misfit)

    def solve(
        self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False
    ) -> Planes:
        """A fixed amount of work from the last answer: exact once the iteration has settled."""
        root = self._root
        scene = root.scene(prior)
        theirs = root.deviations(scene)

        def stiffness(x: Planes) -> Planes:
            ours = root.deviations(x)
            return np.asarray(np.float32(2 * rho) / (ours * (ours + theirs)))

        return root.of(self._data.solve_with(scene, stiffness, 0, warm, 1, self._steps))


def roughness(root: Planes, denoised: Planes) -> float:
    """RED's ``x.(x - f(x))``, about the mean: a root's zero means nothing to the denoiser."""
    return dot(root - root.mean(), root - denoised)


class StabilisedRed(Red):
    """Its images are roots: ``scene`` gives the light. ``steps`` are those within a data step."""

    def __init__(
        self, data: Poisson, root: Root, denoise: Denoise, parameters: Parameters, steps: int = 12
    ) -> None:
        super().__init__(_OnRoots(data, root, steps), denoise, parameters)
        self._root, self._floor = root, root.of(np.asarray(data.floor, np.float32))

    def scene(self, image: Planes) -> Planes:
        return self._root.scene(self.clip(image))

    def clip(self, image: Planes) -> Planes:
        return np.maximum(image, self._floor)

    def cost(self, image: Planes, terms: tuple[float, float] | None = None) -> float:
        return super().cost(
            image, terms or (self.penalty(image), roughness(image, self.denoised(image)))
        )

    def gradient(self, image: Planes) -> Planes:
        root = self._root
        pull = self.operator.adjoint(self._misfit(image)) * root.deviations(root.scene(image))
        return self.parameters.alpha * (image - self.denoised(image)) - pull / root.noise**3
