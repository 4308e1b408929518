"""The leading kernel without its faint ends.

Long straight edges leave ghost strokes in a kernel. They pull its centroid, and so move the result.
"""

from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.kernel_ops import centred, cleaned

_FAINT = (0.2, 0.4)


def propose(case: Case) -> list[Candidate]:
    leader = case.leaders[0]
    if leader.family != "shake" or leader.source == "streak":
        return []
    return [
        leader._replace(
            kernel=centred(cleaned(leader.kernel, faint)), source=f"{leader.source}, pruned"
        )
        for faint in _FAINT
    ]
