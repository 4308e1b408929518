"""Many sources propose, and one judge decides. The cheap ones go first, until it is content."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from redve_cli.estimate.blur.candidates import (
    descent,
    edges,
    iris,
    lamp,
    linear,
    pruned,
    pyramid,
    refinement,
    restart,
    shapes,
    stack,
    wide,
)
from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.judge import WIDEST, Judge
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, extent, kernel_similarity

Source = Callable[[Case], list[Candidate]]

NONE = Candidate(NO_BLUR, "none", "none")
_SHARP = -3.0  # a verdict on no blur that leaves nothing to look for
_SLIGHT = -1.9  # one that means a blur of under ten pixels or so
_OVERVIEW_PIXELS = 2.5e6
_PARTIALITY = 0.1  # where the judge gains less than this by steering, pictures gain nothing
_SUPPORT_WEIGHT, _SUPPORTS = 3.5, (-0.08, 0.25)
# A free kernel can bend to please the judge, and a lens's few numbers cannot.
_PLAINNESS = {"disk": 0.15, "gaussian": 0.15}
_SAME = 0.998  # a likeness from which a second kernel is not worth judging
_ALWAYS = -math.inf


class Stage(NamedTuple):
    """Its sources run side by side, unless the best verdict so far is below ``content``."""

    sources: Sequence[Source]
    content: float


_FIRST = (pyramid.propose, edges.propose, lamp.propose, shapes.propose)
_AFRESH = (linear.propose, wide.propose)
_WIDER = (partial(wide.propose, rank=1), partial(wide.propose, rank=2))
_REFINE = (refinement.by_pyramid, refinement.by_edges)
_RUNNERS_UP = tuple(partial(restart.runner_up, rank=rank) for rank in range(4))
_RESTART = (restart.levelled, restart.turned)
_STACKED = Stage((stack.propose,), -2.45)
_ROUNDED = Stage((iris.propose,), _ALWAYS)
STAGES = {
    "fast": (Stage(_FIRST[1:], _ALWAYS), _STACKED, Stage(_FIRST[:1], -2.8), _ROUNDED),
    "normal": (
        Stage(_FIRST, _ALWAYS),
        _STACKED,
        Stage(_AFRESH, -2.45),
        Stage(_WIDER, -1.6),
        Stage(_RUNNERS_UP, -2.1),
        Stage(_RESTART, -3.0),
        Stage(_REFINE, -3.0),
        Stage(_REFINE, -2.0),
        Stage((pruned.propose,), -3.0),
        _ROUNDED,
    ),
    "best": (
        Stage((*_FIRST, *_AFRESH), _ALWAYS),
        _STACKED,
        Stage(_WIDER, -2.5),
        Stage(_RUNNERS_UP, -2.5),
        Stage(_RESTART, _ALWAYS),
        Stage(_REFINE, _ALWAYS),
        Stage(_REFINE, _ALWAYS),
        Stage((descent.propose,), -2.7),
        Stage((pruned.propose,), _ALWAYS),
        _ROUNDED,
    ),
}


class Judged(NamedTuple):
    """``support`` is the spectrum's. It sees the exact dips that the judge only glimpses."""

    verdict: float
    support: float
    candidate: Candidate

    @property
    def score(self) -> float:
        plainness = _PLAINNESS.get(self.candidate.family, 0)
        return self.verdict - _SUPPORT_WEIGHT * self.support - plainness


def search(case: Case, effort: str, workers: int) -> list[Judged]:
    """Every candidate, the best first. No blur is one of them."""
    judge, candidates = _judge_at_the_detail(case), [NONE]
    case.zoom = judge.zoom

    def judged(candidate: Candidate, judge: Judge = judge) -> Judged:
        verdict = judge(candidate.kernel)
        if candidate.coaxed_from is not None:
            verdict = (verdict + judge(candidate.coaxed_from)) / 2 + _PARTIALITY
        support = case.support(candidate.kernel, judge.zoom)
        return Judged(verdict, min(max(support, _SUPPORTS[0]), _SUPPORTS[1]), candidate)

    def wide_one_wins(ranking: list[Judged]) -> bool:
        """A kernel too wide for this zoom meets the leader an octave down, on equal terms."""
        leader = ranking[0].candidate
        wide = [one for one in candidates if extent(one.kernel) * judge.zoom > WIDEST]
        if not wide or any(one is leader for one in wide):
            return bool(wide)
        coarser = judge.coarser()
        return min(judged(one, coarser).score for one in wide) < judged(leader, coarser).score

    with ThreadPoolExecutor(workers) as pool:

        def ranked() -> list[Judged]:
            return sorted(pool.map(judged, candidates), key=lambda one: one.score)

        ranking = ranked()
        if ranking[0].verdict < _SHARP:  # the user may still want to choose a slight blur
            candidates += shapes.propose(case)
            return ranked()
        tried: dict[Sequence[Source], Candidate | None] = {}
        for sources, content in STAGES[effort]:
            case.leaders = [one.candidate for one in ranking if one.candidate is not NONE]
            leader = next(iter(case.leaders), None)
            if ranking[0].verdict < content or tried.get(sources, NONE) is leader:
                continue
            tried[sources] = leader
            for found in pool.map(lambda source: source(case), sources):
                for one in found:
                    if _is_new(one, candidates):
                        candidates.append(one)
            while wide_one_wins(ranking := ranked()):
                judge.zoom /= 2
    return ranking


def _is_new(candidate: Candidate, others: list[Candidate]) -> bool:
    kin = (one for one in others if one.family == candidate.family)
    return all(kernel_similarity(candidate.kernel, one.kernel) < _SAME for one in kin)


def _judge_at_the_detail(case: Case) -> Judge:
    """A large picture is magnified from an overview until its blur shows, or it is at full size."""
    octaves = max(math.ceil(math.log(math.prod(case.scene.shape) / _OVERVIEW_PIXELS, 4)), 0)
    judge = Judge(case.scene, 0.5**octaves)
    while judge.zoom < 1 and judge(NO_BLUR) < _SLIGHT:
        judge.zoom *= 2
    return judge
