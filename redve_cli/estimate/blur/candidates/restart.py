"""Climbs from a kernel that is changed where the pyramid is known to stick.

It keeps a spike that it began with, and it can take a path for the same path turned half round,
which blurs a picture's spectrum alike.
"""

import math

import numpy as np

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.judge import Bench
from redve_cli.estimate.blur.kernel_ops import extent, framed, kernel_similarity, shrunk
from redve_cli.estimate.blur.pyramid import free_kernel
from redve_cli.estimate.blur.regions import half_octave
from redve_cli.operators.kernels import Kernel, normalised

_LEVELLED_AT, _TURNED_AT, _JUDGED_AT = 10, 18, 26  # the kernel's extent, in pixels
_ALIKE, _SAME = 0.85, 0.98


def levelled(case: Case) -> list[Candidate]:
    return _climbed(case, case.leaders[0], _LEVELLED_AT, turned=False)


def turned(case: Case) -> list[Candidate]:
    return _climbed(case, case.leaders[0], _TURNED_AT, turned=True)


def runner_up(case: Case, rank: int) -> list[Candidate]:
    """Under a spike, the right path is judged no better than a wrong one."""
    chosen: list[Candidate] = []
    for one in case.leaders[1:]:
        if _is_long(one) and all(
            kernel_similarity(one.kernel, other.kernel) < _ALIKE for other in chosen
        ):
            chosen.append(one)
    return _climbed(case, chosen[rank], _LEVELLED_AT, turned=False) if rank < len(chosen) else []


def _is_long(candidate: Candidate) -> bool:
    return candidate.family == "shake" and extent(candidate.kernel) > _TURNED_AT


def _climbed(case: Case, parent: Candidate, pixels: int, turned: bool) -> list[Candidate]:
    """The costly last levels are only for a new kernel that has passed the leader by then."""
    if not _is_long(parent):
        return []
    halfway = min(parent.at_extent(_JUDGED_AT)[1], half_octave(case.finest / math.sqrt(2)))
    zoom = min(parent.at_extent(pixels)[1], halfway)
    kernel = framed(shrunk(parent.kernel, zoom))
    start = _levelled(np.flip(kernel) if turned else kernel), zoom
    kernel, level = free_kernel(case.scene, case.grain, start, halfway)
    bench, leader = Bench(case.scene.view(level.zoom)), shrunk(case.leaders[0].kernel, level.zoom)
    if kernel_similarity(kernel, leader) > _SAME or bench.verdict(kernel) > bench.verdict(
        framed(leader)
    ):
        return []
    kernel, level = free_kernel(case.scene, case.grain, (kernel, level.zoom), case.finest)
    return [Candidate.found(kernel, level.zoom, f"{parent.source}, restarted")]


def _levelled(kernel: Kernel) -> Kernel:
    lit = kernel[kernel > 0.05 * np.sum(kernel**2)]
    return framed(normalised(np.minimum(kernel, np.median(lit))))
