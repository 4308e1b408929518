"""The same climb from coarse to fine, with edges that a network picks."""

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.learned_edges import climbed, depth_for
from redve_cli.operators.kernels import gaussian


def propose(case: Case) -> list[Candidate]:
    kernel, zoom = climbed(case.scene, gaussian(0.67, 3), depth_for(case.scene.shape))
    return [Candidate.found(kernel, zoom, "edges")]
