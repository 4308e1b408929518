"""The unrolled network's learned steps, from the tables in its weight file."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from redve_cli.denoisers.base import Planes, UnrolledWeights
from redve_cli.likelihoods.model_error import ModelError
from redve_cli.operators import Operator
from redve_cli.operators.kernels import Kernel

TRAINED_NOISE = (0.3, 25.0)


def features(noise: float, kernel: Kernel, scale: int, grey: bool) -> NDArray[np.float64]:
    """What a schedule is a linear function of. All but the noise stop at the range trained on."""
    # 0 for no blur, and the log of the width for a box.
    spread = -0.5 * np.log(np.sum(kernel**2))
    # The share of frequencies that survive: high for shake, low for defocus.
    response = np.abs(np.fft.rfft2(kernel, [max(64, *kernel.shape)] * 2))
    passed = np.mean(response**2 / (response**2 + 1e-3))
    return np.array(
        [
            1,
            np.log(noise / 3),
            np.log(min(scale, 4)),
            np.clip(spread, 0, 2.6) - 1.7,
            2 * passed - 1,
            grey,
        ]
    )


class Momentum(NamedTuple):
    """Multiples of the change since the last call, and of what this call did to its image."""

    between: float
    within: float


class Step(NamedTuple):
    """The data step is over-relaxed by ``overshoot``. ``later`` is added to the next momentum."""

    level: float
    rho: float
    overshoot: float
    momentum: Momentum
    later: Momentum
    biases: Planes


class Steps(NamedTuple):
    """A step for each call, then the data step that ends them; and plain RED's level and rho."""

    calls: list[Step]
    last: Step
    stable: Step


def steps_for(
    learned: UnrolledWeights,
    effort: str,
    error: ModelError,
    noise: float,
    operator: Operator,
    grey: bool,
) -> Steps:
    """The steps for an effective ``noise``, which are linear in ``features`` and ``error``."""
    trained = float(np.clip(noise, *TRAINED_NOISE))
    inputs = np.append(features(trained, operator.kernel, operator.scale, grey), error)

    def step(row: NDArray[np.float64]) -> Step:
        # Past the range trained on, only the level and rho follow the noise.
        level, rho = np.exp(row[:2]) * (noise / trained) ** np.array([0.5, 1.0])
        overshoot, *momenta = row[2:7].tolist()
        now, later, biases = (
            Momentum(*momenta[:2]),
            Momentum(*momenta[2:]),
            row[7:].astype(np.float32),
        )
        return Step(float(level), float(rho), overshoot, now, later, biases)

    rows = learned.schedules[effort] @ inputs
    *calls, last = map(step, rows)
    stable = np.r_[learned.stable[:2] @ inputs, np.zeros(5), rows[-2, 7:]]
    return Steps(calls, last, step(stable))
