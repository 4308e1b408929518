"""A second look at the leading kernel, from a size at which it is free to change."""

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.learned_edges import climbed
from redve_cli.estimate.blur.pyramid import free_kernel


def by_pyramid(case: Case) -> list[Candidate]:
    leader = case.leaders[0]
    kernel, level = free_kernel(case.scene, case.grain, leader.at_extent(14), case.finest)
    return [Candidate.found(kernel, level.zoom, f"{leader.source}, refined")]


def by_edges(case: Case) -> list[Candidate]:
    leader = case.leaders[0]
    kernel, zoom = climbed(case.scene, leader.at_extent(20), case.finest)
    return [Candidate.found(kernel, zoom, f"{leader.source}, refined")]
