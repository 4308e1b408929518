"""A search for wide shakes, on which a pyramid that starts from no blur stays there.

In a thumbnail, any long shake is roughly a streak. The judge picks one to start from.
"""

import numpy as np

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.judge import Bench
from redve_cli.estimate.blur.pyramid import free_kernel
from redve_cli.estimate.blur.support import framed
from redve_cli.operators.kernels import Kernel, motion

_SIDE = 150
_LENGTHS = (4, 6, 9, 13, 19, 27)


def best_streaks(case: Case) -> tuple[list[Kernel], float]:
    """The best of each length, the best first; and the zoom that they are for."""
    zoom = 2 ** (min(round(2 * np.log2(_SIDE / np.sqrt(np.prod(case.scene.shape)))), 0) / 2)
    bench = Bench(case.scene.view(zoom))

    def best(length: float, angles: np.ndarray) -> tuple[float, float]:
        return min((bench.verdict(framed(motion(length, angle))), angle) for angle in angles)

    found = []
    for length in _LENGTHS:
        step = 180 / min(length, 12)
        verdict, angle = best(length, np.arange(0, 179, step))
        found.append((verdict, framed(motion(length, angle))))
    return [streak for _, streak in sorted(found, key=lambda one: one[0])], zoom


def propose(case: Case) -> list[Candidate]:
    streaks, zoom = best_streaks(case)
    kernel, level = free_kernel(case.scene, case.grain, (streaks[0], zoom))
    return [Candidate.found(kernel, level.zoom, "wide")]
