"""Free-form kernels by edge-based blind deconvolution, from several initialisations.

The method has local minima. It keeps a spike that it began with, stays at no blur under a wide
shake, and can find the kernel rotated by 180 degrees, whose power spectrum is the same.
"""

import math
from collections.abc import Iterable

import numpy as np

from redve_cli.estimate.blur.context import Candidate, SearchContext
from redve_cli.estimate.blur.kernel_ops import (
    centred,
    cleaned,
    extent,
    framed,
    kernel_similarity,
    shrunk,
)
from redve_cli.estimate.blur.l0_edges import l0_kernel
from redve_cli.estimate.blur.learned_edges import learned_kernel
from redve_cli.estimate.blur.pyramid import half_octave
from redve_cli.estimate.blur.scorer import TileScorer
from redve_cli.operators.kernels import Kernel, gaussian, motion, normalised, trace

_THUMBNAIL_SIDE = 150
_STARTS_BY_LENGTH = {9: 3, 13: 3, 19: 3, 27: 1}
_ARC_LENGTHS = (13, 18, 24)
_FLATTENED_AT, _FLIPPED_AT, _COMPARED_AT = 10, 18, 26  # the kernel's extent, in pixels
_DISTINCT, _UNCHANGED = 0.85, 0.98  # kernel similarities


def _l0(context: SearchContext, start: tuple[Kernel, float] | None) -> tuple[Kernel, float]:
    return l0_kernel(context.pyramid, context.edge_noise, start, context.finest)


def l0(context: SearchContext) -> list[Candidate]:
    """The L0 method's kernel, with and without the faint ghost lines that long edges leave."""
    kernel, zoom = _l0(context, None)
    versions = kernel, centred(cleaned(kernel, faint=0.25))
    return [Candidate.from_zoom(one, zoom, "l0") for one in versions]


def learned(context: SearchContext) -> list[Candidate]:
    """The kernel from the edge network."""
    return [Candidate.from_zoom(*learned_kernel(context.pyramid, None, context.finest), "learned")]


def linear_light(context: SearchContext) -> list[Candidate]:
    """The L0 method's kernel in linear light, where a camera's blur really is a convolution."""
    found = l0_kernel(context.pyramid.in_linear_light(), context.edge_noise, None, context.finest)
    return [Candidate.from_zoom(*found, "linear")]


def from_level(context: SearchContext, zoom: float) -> list[Candidate]:
    """The L0 method's kernel, from this share of the zoom: coarser levels hold no small print."""
    start = gaussian(1.2, 7), half_octave(zoom * context.zoom)
    return [Candidate.from_zoom(*_l0(context, start), "l0, begun finer")]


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
    """So many of each group's best starts, after two levels: kernels and zooms, the best first.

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


def refine_l0(context: SearchContext) -> list[Candidate]:
    """The best kernel so far, shrunk until it is free to change, and estimated again."""
    best = context.ranked[0]
    return [Candidate.from_zoom(*_l0(context, best.at_extent(14)), f"{best.source}, refined")]


def refine_learned(context: SearchContext) -> list[Candidate]:
    """As ``refine_l0``, with the edge network."""
    best = context.ranked[0]
    found = learned_kernel(context.pyramid, best.at_extent(20), context.finest)
    return [Candidate.from_zoom(*found, f"{best.source}, refined")]


def pruned(context: SearchContext) -> list[Candidate]:
    """The best kernel without faint ghost lines, which pull its centroid and so move the image."""
    best = context.ranked[0]
    if best.family != "shake" or best.source == "motion":
        return []
    versions = (centred(cleaned(best.kernel, faint)) for faint in (0.2, 0.4))
    return [best._replace(kernel=one, source=f"{best.source}, pruned") for one in versions]


def restart_flattened(context: SearchContext) -> list[Candidate]:
    """A restart from the best kernel, with its spikes clipped."""
    return _restarted(context, context.ranked[0], flip=False)


def restart_flipped(context: SearchContext) -> list[Candidate]:
    """As ``restart_flattened``, with the kernel also rotated by 180 degrees."""
    return _restarted(context, context.ranked[0], flip=True)


def restart_runner_up(context: SearchContext, rank: int) -> list[Candidate]:
    """As ``restart_flattened``, from a runner-up: with a spike, a right path scores as badly."""
    kept: list[Candidate] = []
    for one in filter(_is_long, context.ranked[1:]):
        if all(kernel_similarity(one.kernel, other.kernel) < _DISTINCT for other in kept):
            kept.append(one)
    return _restarted(context, kept[rank], flip=False) if rank < len(kept) else []


def _is_long(candidate: Candidate) -> bool:
    return candidate.family == "shake" and extent(candidate.kernel) > _FLIPPED_AT


def _restarted(context: SearchContext, parent: Candidate, flip: bool) -> list[Candidate]:
    """The costly last levels are only for a new kernel that outscores the best one halfway."""
    if not _is_long(parent):
        return []
    halfway = min(parent.at_extent(_COMPARED_AT)[1], half_octave(context.finest / math.sqrt(2)))
    zoom = min(parent.at_extent(_FLIPPED_AT if flip else _FLATTENED_AT)[1], halfway)
    kernel = framed(shrunk(parent.kernel, zoom))
    kernel = np.flip(kernel) if flip else kernel
    ceiling = np.median(kernel[kernel > 0.05 * np.sum(kernel**2)])
    start = framed(normalised(np.minimum(kernel, ceiling))), zoom
    kernel, zoom = l0_kernel(context.pyramid, context.edge_noise, start, halfway)
    score, best = TileScorer(context.pyramid.tiles(zoom)), shrunk(context.ranked[0].kernel, zoom)
    if kernel_similarity(kernel, best) > _UNCHANGED or score(kernel) > score(framed(best)):
        return []
    return [Candidate.from_zoom(*_l0(context, (kernel, zoom)), f"{parent.source}, restarted")]
