"""Free-form kernels, by learned descent and by the L0 method, from several initialisations.

Both have local minima, and different ones. Under a wide shake either can stay near no blur.
"""

import math
from collections.abc import Iterable

import numpy as np

from redve_cli.estimate.blur.context import Candidate, SearchContext
from redve_cli.estimate.blur.descent import descended, first_guess
from redve_cli.estimate.blur.kernel_ops import framed, shrunk
from redve_cli.estimate.blur.l0_edges import l0_kernel
from redve_cli.estimate.blur.pyramid import half_octave
from redve_cli.estimate.blur.scorer import TileScorer
from redve_cli.operators.kernels import Kernel, motion, trace

_THUMBNAIL_SIDE = 150
_STARTS_BY_LENGTH = {9: 3, 13: 3, 19: 3, 27: 1}
_ARC_LENGTHS = (13, 18, 24)
_REFINED_FROM = 20  # the kernel's extent, in pixels


def _l0(context: SearchContext, start: tuple[Kernel, float] | None) -> tuple[Kernel, float]:
    return l0_kernel(context.pyramid, context.edge_noise, start, context.finest)


def _descended(context: SearchContext, start: tuple[Kernel, float], source: str) -> list[Candidate]:
    found = Candidate.from_zoom(*descended(context.pyramid, *start, context.finest), source)
    return [found._replace(is_descended=True)]


def descent(context: SearchContext) -> list[Candidate]:
    """The learned descent's kernel, from no blur in a thumbnail."""
    return _descended(context, first_guess(context.pyramid.shape), "descent")


def finer_descent(context: SearchContext) -> list[Candidate]:
    """As ``descent``, from half the blur's own zoom, since no thumbnail holds small print."""
    start = first_guess(context.pyramid.shape)[0], half_octave(context.zoom / 2)
    return _descended(context, start, "descent, begun finer")


def refined(context: SearchContext) -> list[Candidate]:
    """The best kernel so far, shrunk until it is free to change, and descended from."""
    best = context.ranked[0]
    return _descended(
        context, best.at_extent(_REFINED_FROM, context.finest), f"{best.source}, refined"
    )


def l0(context: SearchContext) -> list[Candidate]:
    """The L0 method's kernel."""
    return [Candidate.from_zoom(*_l0(context, None), "l0")]


def linear_light(context: SearchContext) -> list[Candidate]:
    """The L0 method's kernel in linear light, where a camera's blur really is a convolution."""
    found = l0_kernel(context.pyramid.in_linear_light(), context.edge_noise, None, context.finest)
    return [Candidate.from_zoom(*found, "linear")]


def wide(context: SearchContext, rank: int = 0) -> list[Candidate]:
    """A wide shake, by multi-start from linear motions in a thumbnail.

    Which start is right shows only after two levels, so all go that far, and that of this ``rank``
    by score goes on.
    """
    if not context.wide_starts:
        context.wide_starts = _started(context, _lines())
    return [Candidate.from_zoom(*_l0(context, context.wide_starts[rank]), "wide")]


def wide_again(context: SearchContext) -> list[Candidate]:
    """As ``wide``, from the next best lines: often only one of them leads to the kernel."""
    best, *_ = _started(context, _lines(), batch=1)
    return [Candidate.from_zoom(*_l0(context, best), "wide")]


def _lines() -> list[tuple[list[Kernel], int]]:
    return [
        ([motion(length, angle) for angle in range(0, 180, 15)], count)
        for length, count in _STARTS_BY_LENGTH.items()
    ]


def curved(context: SearchContext, turn: int) -> list[Candidate]:
    """As ``wide``, from arcs that ``turn`` by so many degrees. From a line, both arcs grow."""
    along = np.exp(1j * np.radians(turn) * np.linspace(0, 1, 200)) / np.radians(turn)
    along -= along.mean()

    def arcs(length: float) -> list[Kernel]:
        paths = (length * along * np.exp(1j * np.radians(angle)) for angle in range(0, 360, 15))
        return [trace(path.real, path.imag) for path in paths]

    best, *_ = _started(context, ((arcs(length), 2) for length in _ARC_LENGTHS))
    return [Candidate.from_zoom(*_l0(context, best), "curved")]


def _started(
    context: SearchContext, groups: Iterable[tuple[list[Kernel], int]], batch: int = 0
) -> list[tuple[Kernel, float]]:
    """So many of each group's best starts after two levels: kernels and zooms, the best first.

    A later ``batch`` has the next so many.
    """
    zoom = half_octave(_THUMBNAIL_SIDE / math.sqrt(math.prod(context.pyramid.shape)))
    score, finest = TileScorer(context.pyramid.tiles(zoom)), half_octave(zoom * math.sqrt(2))
    found = [
        l0_kernel(context.pyramid, context.edge_noise, (start, zoom), finest)
        for starts, count in groups
        for start in sorted(map(framed, starts), key=score)[batch * count :][:count]
    ]
    return sorted(found, key=lambda one: score(framed(shrunk(one[0], zoom / one[1]))))
