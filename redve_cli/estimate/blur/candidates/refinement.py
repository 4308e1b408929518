"""A second look at the leading kernel, from a size at which it is free to change."""

import math

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.pyramid import free_kernel
from redve_cli.estimate.blur.support import extent, framed, shrunk

_EXTENT = 14


def propose(case: Case) -> list[Candidate]:
    leader = case.leaders[0]
    zoom = 2 ** (min(round(2 * math.log2(_EXTENT / extent(leader.kernel))), 0) / 2)
    kernel, level = free_kernel(case.scene, case.grain, (framed(shrunk(leader.kernel, zoom)), zoom))
    return [Candidate.found(kernel, level.zoom, f"{leader.source}, refined")]
