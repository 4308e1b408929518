"""Many sources propose, and one judge decides. The cheap ones go first, until it is content."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from redve_cli.estimate.blur.candidates import lamp, linear, pyramid, refinement, shapes, wide
from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.judge import WIDEST, Judge
from redve_cli.estimate.blur.support import NO_BLUR, extent

Source = Callable[[Case], list[Candidate]]

NONE = Candidate(NO_BLUR, "none", "none")
_SHARP = -3.0  # a verdict on no blur that leaves nothing to look for


class Stage(NamedTuple):
    """Its sources run side by side, unless the best verdict so far is below ``content``."""

    sources: Sequence[Source]
    content: float


_FIRST = Stage((pyramid.propose, shapes.propose), _SHARP)
_SECOND = (linear.propose, wide.propose, lamp.propose)
_REFINE = (refinement.propose,)
STAGES = {
    "fast": (_FIRST,),
    "normal": (_FIRST, Stage(_SECOND, -2.8), Stage(_REFINE, -3.2)),
    "best": (_FIRST, Stage(_SECOND, -9), Stage(_REFINE, -9), Stage(_REFINE, -9)),
}


class Judged(NamedTuple):
    verdict: float
    candidate: Candidate


def search(case: Case, effort: str, workers: int) -> list[Judged]:
    """Every candidate, the best first. No blur is one of them."""
    judge, candidates = Judge(case.scene, case.zoom), [NONE]
    with ThreadPoolExecutor(workers) as pool:

        def ranked() -> list[Judged]:
            verdicts = pool.map(lambda one: judge(one.kernel), candidates)
            return sorted(map(Judged, verdicts, candidates), key=lambda one: one.verdict)

        ranking = ranked()
        if ranking[0].verdict < _SHARP:  # the user may still want to choose a slight blur
            candidates += shapes.propose(case)
            return ranked()
        for sources, content in STAGES[effort]:
            if ranking[0].verdict < content:
                continue
            case.leaders = [one.candidate for one in ranking if one.candidate is not NONE]
            for found in pool.map(lambda source: source(case), sources):
                candidates += found
            ranking = ranked()
            while extent(ranking[0].candidate.kernel) * judge.zoom > WIDEST:
                judge.zoom /= 2
                ranking = ranked()
    return ranking
