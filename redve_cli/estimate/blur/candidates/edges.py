"""The same climb from coarse to fine, with edges that a network picks."""

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.learned_edges import climbed


def propose(case: Case) -> list[Candidate]:
    return [Candidate.found(*climbed(case.scene, finest=case.finest), "edges")]
