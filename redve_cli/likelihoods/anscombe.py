"""The Poisson likelihood of a scene's generalised Anscombe transform, in which noise is even.

A denoiser has one level, and a measurement's noise spans decades. On Anscombe's scale one level
suits every pixel, and the cost is about as curved everywhere, so every solver works unchanged.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from redve_cli.likelihoods.base import Likelihood
from redve_cli.likelihoods.poisson import Poisson
from redve_cli.likelihoods.variance import Variance
from redve_cli.operators.planes import Planes

_BRIGHT = 220.0  # the grey level that the scene's bright parts go to
_NOISE_RANGE = (0.5, 50.0)
_TOE = 0.05  # of the bright parts' variance: the root is no steeper than it is there


@dataclass(frozen=True)
class Anscombe:
    """A square root that is 0 at ``origin``, along which the noise is ``noise`` grey levels."""

    origin: float
    deviation: float  # at the origin
    slope: float
    noise: float = 1.0

    @classmethod
    def suiting(cls, variance: Variance, dark: float, bright: float) -> "Anscombe":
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


class StabilisedPoisson(Likelihood):
    """Its x is the transformed scene. ``steps`` are those of the fit within a data step.

    ``first`` gives the scene to start from.
    """

    def __init__(
        self, data: Poisson, root: Anscombe, steps: int, first: Callable[[], Planes]
    ) -> None:
        self._first = first
        self._data, self._root, self._steps = data, root, steps
        self.operator, self.observed, self.completed = data.operator, data.observed, data.completed
        self.is_underdetermined = data.is_underdetermined

    def start(self) -> Planes:
        return self._root.of(self._first())

    def misfit(self, image: Planes) -> Planes:
        return self._root.noise**2 * self._data.misfit(self._root.scene(image))

    def penalty(self, image: Planes, misfit: Planes) -> float:
        return self._root.noise**2 * self._data.penalty(self._root.scene(image), misfit)

    def negative_gradient(self, image: Planes, misfit: Planes) -> Planes:
        root = self._root
        return super().negative_gradient(image, misfit) * (
            root.deviations(root.scene(image)) / root.noise
        )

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
