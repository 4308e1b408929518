"""Which blur a photograph has, and whether undoing it is likely to help."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from redve_cli.errors import ImageError
from redve_cli.estimate.blur.candidates import iris
from redve_cli.estimate.blur.case import Case, Family
from redve_cli.estimate.blur.judge import likeness_for
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, extent, kernel_similarity
from redve_cli.estimate.blur.search import NONE, Judged, search
from redve_cli.estimate.blur.trust import Evidence
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

_SMALLEST_SIDE = 48
_MOST_OFFERS, _ALIKE = 6, 0.985
_WORTH_IT, _DOUBTFUL = 0.5, 0.8
_SHARP = 0.97  # the likeness of no blur to the truth, from which a picture is called sharp
_CURE = "choose one with --preview and --candidate, or give it with --psf"


@dataclass(frozen=True)
class RankedKernel:
    """A kernel on the preview's sheet.

    Attributes:
        kernel: Sums to 1, with its centroid at index ``size // 2``.
        family: "none" means that the image is left as it is.
        trust: The chance that undoing it makes the image better. With "none", that it is sharp.
        similarity: To the true kernel, as the judge sees it.
        source: What proposed it.
        evidence: What the trust rests on.
    """

    kernel: Kernel
    family: Family
    trust: float
    similarity: float = 1.0
    source: str = "none"
    evidence: Evidence | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True)
class PsfEstimate(RankedKernel):
    """The offer that was taken.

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
) -> PsfEstimate:
    """Find one blur for the whole of ``image``, whose noise level is ``noise``."""
    offers, note = [RankedKernel(NO_BLUR.copy(), "none", 0.0)], ""
    if min(image.shape[1:]) < _SMALLEST_SIDE:
        note = f"a blur cannot be estimated with a side under {_SMALLEST_SIDE} pixels"
    elif (case := Case(image, noise)).scene.contrast < max(0.3 * noise, 0.05):
        note = "the image has too little detail to estimate a blur from"
    else:
        offers = offers_from(search(case, effort, workers), math.sqrt(image[0].size))
    if (candidate or 1) > len(offers):
        raise ImageError(
            f"There is no candidate {candidate}: the search gave {len(offers)}. "
            "--preview shows them."
        )
    taken = offers[(candidate or 1) - 1]
    note = f"{note}; if you know the blur, give it with --psf" if note else _note(taken)
    return PsfEstimate(
        **vars(taken), noise=noise, note="" if candidate else note, candidates=tuple(offers)
    )


def retold(estimate: PsfEstimate) -> PsfEstimate:
    """With the note that suits its family and trust."""
    return replace(estimate, note=_note(estimate))


def offers_from(ranking: list[Judged], side: float) -> list[RankedKernel]:
    """Kernels that differ, the best first. No blur leads unless one is likely to do better."""
    on_none = next(one.verdict for one in ranking if one.candidate is NONE)
    disks = [one.candidate.kernel for one in ranking if one.candidate.family == "disk"]
    offers: list[RankedKernel] = []
    for verdict, support, (kernel, family, source, *_) in ranking:
        if family == "none" or any(
            kernel_similarity(kernel, one.kernel) > _ALIKE for one in offers
        ):
            continue
        if family == "shake" and any(iris.fills(kernel, disk) for disk in disks):
            family = "disk"
        evidence = Evidence(verdict, on_none, support, extent(kernel) / side)
        offers.append(
            RankedKernel(kernel, family, evidence.trust, likeness_for(verdict), source, evidence)
        )
        if len(offers) == _MOST_OFFERS - 1:
            break
    sharpness = likeness_for(on_none)
    trust = float(np.interp(sharpness, (_SHARP, 1), (0.5, 1), left=0))
    none = RankedKernel(NO_BLUR.copy(), "none", trust, sharpness)
    return [*offers, none] if offers and offers[0].trust >= _WORTH_IT else [none, *offers]


def _note(taken: RankedKernel) -> str:
    if taken.family == "none" and taken.trust > 0:
        return "the image is already sharp, so no blur is removed; --psf removes one anyway"
    if taken.family == "none":
        return f"could not find the blur, so none is removed; {_CURE}"
    if taken.trust < _DOUBTFUL:
        return f"the estimated blur is uncertain, so check the result; {_CURE}"
    return ""
