"""A search for wide shakes, on which a pyramid that starts from no blur stays there.

In a thumbnail, any long shake is roughly a streak, but which streak leads to it shows only after a
level or two. So several climb that far, and the judge picks the one that goes on.
"""

import math

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.judge import Bench
from redve_cli.estimate.blur.kernel_ops import framed, shrunk
from redve_cli.estimate.blur.pyramid import free_kernel
from redve_cli.estimate.blur.regions import half_octave
from redve_cli.operators.kernels import Kernel, motion

_SIDE = 150
_STARTS_BY_LENGTH = {9: 3, 13: 3, 19: 3, 27: 1}
_ANGLES = range(0, 180, 15)


def propose(case: Case, rank: int = 0) -> list[Candidate]:
    """Go on from the winner of the heats, or from a later finisher."""
    case.finishers = case.finishers or _heats(case)
    kernel, level = free_kernel(case.scene, case.grain, case.finishers[rank], case.finest)
    return [Candidate.found(kernel, level.zoom, "wide")]


def _heats(case: Case) -> list[tuple[Kernel, float]]:
    """Kernels and their zoom, the best first."""
    zoom = half_octave(_SIDE / math.sqrt(math.prod(case.scene.shape)))
    finest = half_octave(zoom * math.sqrt(2))
    bench, climbed = Bench(case.scene.view(zoom)), []
    for length, count in _STARTS_BY_LENGTH.items():
        streaks = sorted((framed(motion(length, angle)) for angle in _ANGLES), key=bench.verdict)
        for streak in streaks[:count]:
            kernel, level = free_kernel(case.scene, case.grain, (streak, zoom), finest)
            climbed.append((kernel, level.zoom))
    return sorted(climbed, key=lambda one: bench.verdict(framed(shrunk(one[0], zoom / one[1]))))
