"""The kernel search: sources propose candidates, the cheap ones first, until one scores well."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from redve_cli.estimate.blur.candidates import free_form, light_streaks, parametric
from redve_cli.estimate.blur.context import Candidate, SearchContext
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, extent, kernel_similarity, shrunk
from redve_cli.estimate.blur.scorer import WIDEST, KernelScorer
from redve_cli.operators.kernels import spread_of

Source = Callable[[SearchContext], list[Candidate]]

NONE = Candidate(NO_BLUR, "none", "none")
_SHARP = -3.2  # a score of no blur that leaves nothing to look for
_SLIGHT = -1.9  # one that means a blur of under ten pixels or so
_OVERVIEW_PIXELS = 2.5e6
_OCTAVE_BIAS = 0.5  # a wide kernel is scored in a shrunken image, which hides its errors
_PRINT_BIAS = 0.8  # in print, and scenes that repeat, a ghost can pass for another letter
_DUPLICATE = 0.998  # a kernel similarity

_FIRST = (free_form.descent, free_form.l0, parametric.from_spectrum, light_streaks.isolated)
_OTHER_STARTS = (free_form.wide, free_form.finer_descent, free_form.linear_light)
_WIDER: Sequence[Source] = (
    *(partial(free_form.wide, rank=rank) for rank in (1, 2)),
    free_form.wide_again,
    *(partial(free_form.curved, turn=turn) for turn in (70, 130)),
)


class Stage(NamedTuple):
    """Sources that run in parallel; and for each effort, a best score that skips them."""

    sources: Sequence[Source]
    fast: float = -math.inf
    normal: float = -math.inf
    best: float = -math.inf


STAGES = (
    Stage(_FIRST),
    Stage([light_streaks.stacked], -2.45, -2.45, -2.45),
    Stage(_OTHER_STARTS, math.inf, -2.6),
    Stage(_WIDER, math.inf, -2.0, -2.6),
    Stage([free_form.refined], math.inf, -3.0),
    Stage([parametric.lens_shapes]),
    Stage([parametric.resized]),
)


class ScoredCandidate(NamedTuple):
    """The spectrum's ``likelihood_gain`` tests the kernel's zeros more exactly than ``score``.

    ``finest_score`` is that of the largest zoom alone, where a slight blur shows. ``psnr_gain`` is
    the scorer's: it tells a kernel that is too wide, and rings, from one as much too narrow.
    """

    score: float
    likelihood_gain: float
    candidate: Candidate
    finest_score: float
    psnr_gain: float

    @property
    def cost(self) -> float:
        """What ranks it. A free-form kernel can overfit the scorer, so a lens's has a bonus.

        One made from such a kernel's moments has none while that is small: it is then no simpler.
        """
        kernel, family, source, _ = self.candidate
        bonus = 0.4 if family in ("disk", "gaussian") else 0
        if source == "moments":
            bonus *= min(max(spread_of(kernel) - 2, 0), 1)
        return self.score - 2.5 * self.likelihood_gain - 0.4 * self.psnr_gain - bonus


def search(context: SearchContext, effort: str, workers: int) -> list[ScoredCandidate]:
    """Run the ``STAGES`` at this effort. Returns every candidate and ``NONE``, the best first."""
    scorer, candidates = KernelScorer(context.pyramid), [NONE]
    # A large image is magnified from an overview only until its blur shows.
    octaves = math.ceil(math.log(math.prod(context.pyramid.shape) / _OVERVIEW_PIXELS, 4))
    zoom = 0.5 ** max(octaves, 0)
    while zoom < 1 and scorer(NO_BLUR, zoom) < _SLIGHT:
        zoom *= 2
    context.zoom = zoom
    known: dict[tuple[int, float], ScoredCandidate] = {}

    def scored(one: Candidate, zoom: float) -> ScoredCandidate:
        if (key := (id(one), zoom)) not in known:
            score = scorer(one.kernel, zoom)
            # The spectrum of a scene that repeats has a comb, which is no kernel's doing.
            plain = one.kernel if one is NONE else context.pyramid.without_echoes(one.kernel)
            gain = context.spectrum(zoom).bounded_gain(shrunk(plain, zoom))
            finest = scorer.at(one.kernel, zoom), scorer.gain(one.kernel, zoom)
            known[key] = ScoredCandidate(score, gain, one, *finest)
        return known[key]

    def wide_one_wins(best: Candidate) -> bool:
        """A kernel too wide to score at this zoom is compared with the best an octave down."""
        wide = [one for one in candidates if extent(one.kernel) * zoom > WIDEST]
        if not wide or any(one is best for one in wide):
            return bool(wide)
        return min(scored(one, zoom / 2).cost for one in wide) < scored(best, zoom / 2).cost

    def is_new(one: Candidate) -> bool:
        alike = (other.kernel for other in candidates if other.family == one.family)
        return all(kernel_similarity(one.kernel, other) < _DUPLICATE for other in alike)

    def proposed(source: Source) -> list[Candidate]:
        """They are scored at once, while slower sources still run."""
        return [scored(one, zoom).candidate for one in source(context) if is_new(one)]

    with ThreadPoolExecutor(workers) as pool:

        def ranked() -> list[ScoredCandidate]:
            return sorted(pool.map(partial(scored, zoom=zoom), candidates), key=lambda s: s.cost)

        no_blur = pool.submit(scored, NONE, zoom)
        fitted, ranking = pool.submit(proposed, parametric.from_spectrum), [no_blur.result()]
        if ranking[0].score < _SHARP:  # the user may still want to choose a slight blur
            candidates += fitted.result()
            return ranked()
        for stage in STAGES:
            context.ranked = [one.candidate for one in ranking if one.candidate is not NONE]
            score = ranking[0].score + _OCTAVE_BIAS * math.log2(context.zoom / zoom)
            score += _PRINT_BIAS * (context.is_print or context.pyramid.period is not None)
            if score < getattr(stage, effort):
                continue
            running = [
                fitted if source is parametric.from_spectrum else pool.submit(proposed, source)
                for source in stage.sources
            ]
            for one in [one for future in running for one in future.result()]:
                if is_new(one):
                    candidates.append(one)
            while wide_one_wins((ranking := ranked())[0].candidate):
                zoom /= 2
    return ranking
