"""Blind estimation of one kernel for a whole image, and of whether removing it will help."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from redve_cli.errors import ImageError
from redve_cli.estimate.blur.candidates.parametric import is_aperture
from redve_cli.estimate.blur.context import Family, SearchContext
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, extent, kernel_similarity
from redve_cli.estimate.blur.scorer import similarity_for
from redve_cli.estimate.blur.search import NONE, ScoredCandidate, search
from redve_cli.estimate.blur.trust import TrustFeatures
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

_SMALLEST_SIDE = 48
_MOST_KERNELS, _DISTINCT = 5, 0.985  # that are listed, and their highest similarity
_LEAST_TRUST, _UNCERTAIN = 0.7, 0.8  # above even odds, since harm is worse than no change
_PLAUSIBLE = 0.1  # the diagnosis's probability of a blur, below which trust falls with it
_SHARP = 0.97  # the similarity of no blur to the truth, from which an image is called sharp


@dataclass(frozen=True)
class RankedKernel:
    """One of the search's best results, as ``--preview`` shows them.

    Attributes:
        kernel: Sums to 1, with its centroid at index ``size // 2``.
        family: "none" means that the image is left as it is.
        trust: The chance that removing it makes the image better. With "none", that it is sharp.
        similarity: To the true kernel, as the scorer predicts it.
        source: What proposed it.
        trust_features: What the trust was computed from.
    """

    kernel: Kernel
    family: Family
    trust: float
    similarity: float = 1.0
    source: str = "none"
    trust_features: TrustFeatures | None = field(default=None, repr=False)

    @property
    def is_sharp(self) -> bool:
        return self.family == "none" and self.trust > 0


@dataclass(frozen=True, kw_only=True)
class PsfEstimate(RankedKernel):
    """The kernel that was chosen.

    Attributes:
        noise: The level to restore with.
        note: What the user should be told; empty when all is well.
        candidates: The best few, in the order that ``--candidate`` counts them.
    """

    noise: float
    note: str
    candidates: tuple[RankedKernel, ...] = field(default=(), repr=False)


def estimate_psf(
    image: Array,
    noise: float,
    *,
    workers: int = 1,
    effort: str = "normal",
    candidate: int | None = None,
    is_certain: bool = False,
    blur_probability: float = 0.5,
    families: Mapping[str, float] | None = None,
    is_print: bool = False,
) -> PsfEstimate:
    """Search for the blur of a (C, H, W) image in grey levels, with noise of this deviation.

    Returns the best result, or the one numbered ``candidate``, counted from 1. If a blur
    ``is_certain``, the best kernel is taken whatever its trust. ``blur_probability`` is the
    diagnosis's, as are the ``families``' probabilities: the scorer can prefer a false kernel on
    lines that repeat, and on drawings.
    """
    found, note = [RankedKernel(NO_BLUR.copy(), "none", 0.0)], ""
    if min(image.shape[1:]) < _SMALLEST_SIDE:
        note = f"a blur cannot be estimated with a side under {_SMALLEST_SIDE} pixels"
    elif (context := SearchContext(image, noise, is_print)).pyramid.contrast < max(
        0.3 * noise, 0.05
    ):
        note = "the image has too little detail to estimate a blur from"
    else:
        ranking = search(context, effort, workers)
        side = math.sqrt(image[0].size)
        found = _shortlist(ranking, side, blur_probability, families, is_certain)
    chosen = numbered(found, candidate or 1)
    note = f"{note}; if you know the blur, give it with --psf" if note else note_for(chosen)
    note = "" if candidate else note
    return PsfEstimate(**vars(chosen), noise=noise, note=note, candidates=tuple(found))


def unsearched(noise: float, blur_probability: float) -> PsfEstimate:
    """For an image that the diagnosis finds sharp."""
    none = RankedKernel(NO_BLUR.copy(), "none", 1 - blur_probability)
    return PsfEstimate(**vars(none), noise=noise, note=note_for(none), candidates=(none,))


def numbered(found: list[RankedKernel], number: int) -> RankedKernel:
    """The candidate of this number, counted from 1."""
    if number > len(found):
        raise ImageError(
            f"There is no candidate {number}: the search gave {len(found)}. --preview shows them."
        )
    return found[number - 1]


def _shortlist(
    ranking: list[ScoredCandidate],
    side: float,
    blur_probability: float,
    families: Mapping[str, float] | None,
    is_certain: bool,
) -> list[RankedKernel]:
    """Distinct kernels, the best first. No blur leads unless one is likely to do better."""
    no_blur, finest = next((s.score, s.finest_score) for s in ranking if s.candidate is NONE)
    disks = [one.candidate.kernel for one in ranking if one.candidate.family == "disk"]

    def features_of(one: ScoredCandidate) -> TrustFeatures:
        size = extent(one.candidate.kernel) / side
        return TrustFeatures(
            one.score, no_blur, one.likelihood_gain, size, finest, blur_probability, one.psnr_gain
        )

    blurs = [one for one in ranking if one.candidate is not NONE]
    witness = next((features_of(one) for one in blurs if not one.candidate.is_descended), None)
    kept: list[RankedKernel] = []
    allowed = min(blur_probability / _PLAUSIBLE, 1)
    for one in blurs:
        kernel, family, source, is_descended = one.candidate
        if any(kernel_similarity(kernel, other.kernel) > _DISTINCT for other in kept):
            continue
        if family == "shake" and any(is_aperture(kernel, disk) for disk in disks):
            family = "disk"
        features = features_of(one)._replace(witness=witness if is_descended else None)
        if families:
            share = families[family] / max(blur_probability, families[family], 1e-9)
            features = features._replace(family_share=share)
        similarity = similarity_for(one.score)
        kept.append(
            RankedKernel(kernel, family, allowed * features.trust, similarity, source, features)
        )
        if len(kept) == _MOST_KERNELS:
            break
    trust = float(np.interp(similarity_for(no_blur), (_SHARP, 1), (0.5, 1), left=0))
    none = RankedKernel(NO_BLUR.copy(), "none", trust, similarity_for(no_blur))
    is_trusted = kept and (is_certain or kept[0].trust >= _LEAST_TRUST)
    return [*kept, none] if is_trusted else [none, *kept]


def note_for(chosen: RankedKernel) -> str:
    """What to tell the user about a result of this family and trust; empty if nothing."""
    cure = "choose one with --preview and --candidate, or give it with --psf"
    if chosen.is_sharp:
        return "the image is already sharp, so no blur is removed; --psf removes one anyway"
    if chosen.family == "none":
        return f"could not find the blur, so none is removed; {cure}"
    if chosen.trust < _UNCERTAIN:
        return f"the estimated blur is uncertain, so check the result; {cure}"
    return ""
