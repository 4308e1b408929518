"""The pyramid in linear light, where a camera's blur really is a convolution."""

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.pyramid import free_kernel


def propose(case: Case) -> list[Candidate]:
    kernel, level = free_kernel(case.scene.in_linear_light(), case.grain, finest=case.finest)
    return [Candidate.found(kernel, level.zoom, "linear")]
