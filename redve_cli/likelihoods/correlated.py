"""Correlated noise and JPEG, on a picture that may have been shrunk by a separable filter."""

from dataclasses import dataclass

import numpy as np

from redve_cli.likelihoods.base import Likelihood
from redve_cli.likelihoods.damage import Damage
from redve_cli.likelihoods.jpeg import project
from redve_cli.likelihoods.quantisation import Quantisation
from redve_cli.operators.planes import Planes
from redve_cli.operators.resampling import SeparableShrink, bicubic

# A network's estimate is better than the nearest point that lies just within what JPEG allows.
_STEPS_ALLOWED, _DEVIATIONS_ALLOWED = 0.35, 4.0
_NETWORK_MISFIT, _LEAST_RHO = 0.7, 0.01  # grey levels, and a share of the operator's gain
_RHO_PER_RESPONSE = 5.0


@dataclass(eq=False)
class Correlated(Likelihood):
    """``slack`` multiplies how far a result may move within JPEG's quantisation."""

    operator: SeparableShrink
    observed: Planes
    damage: Damage
    jpeg: Quantisation | None = None
    slack: float = 1.0

    def start(self) -> Planes:
        return bicubic(self.observed, self.operator.scale)

    def solve(
        self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False
    ) -> Planes:
        """Projection onto JPEG's constraint set, or for an enlargement back-projection.

        The data counts for less as its noise grows, and as its filter becomes less certain.
        """
        damage = self.damage
        if self.operator.scale > 1:
            rho += _LEAST_RHO + (damage.level(0) / _NETWORK_MISFIT) ** 2
            rho += (_RHO_PER_RESPONSE * damage.unlike_bicubic) ** 2
            return prior + self.operator.back_projected(self.misfit(prior), rho)
        if not self.jpeg:
            return prior
        change, noise = prior - self.observed, _DEVIATIONS_ALLOWED * float(damage.noise[0].max())
        project(change, self.jpeg, _STEPS_ALLOWED * self.slack, noise)
        return np.add(change, self.observed, out=change)
