"""A kernel of any shape, from the steepest edges of the picture as it is stored."""

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.kernel_ops import centred, cleaned
from redve_cli.estimate.blur.pyramid import free_kernel


def propose(case: Case) -> list[Candidate]:
    kernel, level = free_kernel(case.scene, case.grain, finest=case.finest)
    # Long straight edges leave faint ghost lines in a kernel; the second is without them.
    versions = kernel, centred(cleaned(kernel, faint=0.25))
    return [Candidate.found(one, level.zoom, "pyramid") for one in versions]
