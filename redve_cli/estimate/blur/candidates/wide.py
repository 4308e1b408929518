"""A search for wide shakes, on which a pyramid that starts from no blur stays there.

In a thumbnail, any long shake is roughly a streak. The judge picks one to start from.
"""

import math

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.judge import Bench
from redve_cli.estimate.blur.pyramid import free_kernel
from redve_cli.estimate.blur.regions import half_octave
from redve_cli.estimate.blur.support import framed
from redve_cli.operators.kernels import motion

_SIDE = 150
_LENGTHS = (9, 13, 19, 27)
_ANGLES = range(0, 180, 15)


def propose(case: Case, rank: int = 0) -> list[Candidate]:
    """Start from the judge's first choice of length, or from a later one."""
    zoom = half_octave(_SIDE / math.sqrt(math.prod(case.scene.shape)))
    bench = Bench(case.scene.view(zoom))
    best = sorted(
        min((bench.verdict(framed(motion(length, angle))), length, angle) for angle in _ANGLES)
        for length in _LENGTHS
    )
    start = framed(motion(*best[rank][1:])), zoom
    kernel, level = free_kernel(case.scene, case.grain, start, case.finest)
    return [Candidate.found(kernel, level.zoom, "wide")]
