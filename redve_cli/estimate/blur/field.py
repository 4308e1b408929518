"""Whether a blur changes across the frame, and how. It starts from the best single kernel.

Three smooth models propose a field each. A cheap look at each decides whether it is worth
finishing, and the judge takes one only if it is clearly better than that kernel.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from redve_cli.estimate.blur.blind import PsfEstimate, retold
from redve_cli.estimate.blur.case import Family
from redve_cli.estimate.blur.judge import likeness_for
from redve_cli.estimate.blur.kernel_ops import NO_BLUR
from redve_cli.estimate.blur.regions import Scene
from redve_cli.estimate.blur.trust import Evidence
from redve_cli.estimate.blur.varying.focus_map import FocusMap
from redve_cli.estimate.blur.varying.guides import Cartoons, Guide, Learned
from redve_cli.estimate.blur.varying.panel import Jury, zoom_for
from redve_cli.estimate.blur.varying.path_search import camera_paths
from redve_cli.estimate.blur.varying.sharp_parts import Mask, held_off, sharp_parts, subject_share
from redve_cli.estimate.blur.varying.steady_turn import steady_turn
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel

_SMALLEST_SIDE = 96
_CLEARLY = 0.15  # a lead, in the judge's verdicts
_CONTENT = -3.1  # a verdict, all over the frame, that leaves nothing to look for
# A path's lead over its own middle kernel after two levels: for the first guide, and the rest.
_PROMISING, _STILL_PROMISING = (0.045, 0.07), (-0.05, 0.08)
_DISKS_LEAD = 0.1  # at a glance
_SUBJECT_AREA = 0.02  # of the frame
# Windows agree on troughs this deep only if there is a streak. Phones' tone mapping hides a right
# kernel from the judge, so each further deviation counts towards the verdict.
_STREAKED, _PER_DEVIATION, _MOST_CREDIT = 1.7, 0.6, 0.5
_VARIES = 0.08  # a field's lead over its own typical kernel
_LEAST_TRUST = 0.6
_PARTIALITY = 0.2  # the judge draws a map of focus itself, and so likes it too well
_SHARP_SUBJECT = (
    "the subject is already sharp, so its soft ground is left; --varying on sharpens that"
)


class Proposal(NamedTuple):
    field: KernelField
    family: Family
    source: str
    credit: float = 0.0
    finest: float = 1.0  # the zoom above which it is not judged


class Hearing:
    """One picture, and the kernel to beat. If it ``insists``, every model is finished."""

    def __init__(self, image: Array, estimate: PsfEstimate, noise: float, insists: bool) -> None:
        self.scene, self.noise, self.insists = Scene(image), noise, insists
        self.jury = Jury(self.scene)
        self.none = self.uniform(NO_BLUR)
        self.taken = self.none if estimate.family == "none" else self.uniform(estimate.kernel)
        offered = [offer.kernel for offer in estimate.candidates if offer.family != "none"]
        self.start = offered[0] if offered and self.taken is self.none else estimate.kernel

    @cached_property
    def glance(self) -> FocusMap:
        return FocusMap.at_a_glance(self.scene)

    @cached_property
    def focus(self) -> FocusMap:
        return self.glance.studied(self.scene)

    def uniform(self, kernel: Kernel) -> KernelField:
        return KernelField.of([[kernel]], (self.scene.shape[0], self.scene.shape[1]))

    def verdict(self, proposal: Proposal) -> tuple[float, float, float]:
        """On the proposal, on what it would replace, and on no blur."""
        zoom = min(zoom_for(proposal.field.typical), zoom_for(self.taken.typical), proposal.finest)
        own, taken, none = (self.jury(one, zoom) for one in (proposal.field, self.taken, self.none))
        return own - proposal.credit, taken, none


def _turn(hearing: Hearing) -> Iterator[Proposal]:
    turn = steady_turn(hearing.scene, hearing.noise)
    if turn.depth < _STREAKED:
        return
    field = turn.field(hearing.scene.shape)
    zoom, typical = zoom_for(field.typical), hearing.uniform(field.typical)
    if not hearing.insists and hearing.jury(typical, zoom) - hearing.jury(field, zoom) < _VARIES:
        return
    credit = min(_PER_DEVIATION * (turn.depth - _STREAKED), _MOST_CREDIT)
    yield Proposal(field, "shake", "steady turn", credit)


def _fitted_path(hearing: Hearing, guide: Guide, needed: Sequence[float]) -> Proposal | None:
    """After each level it gives up, unless its variation is worth the lead ``needed`` there."""
    shape, leads = hearing.scene.shape, iter(() if hearing.insists else needed)
    for path, zoom in camera_paths(guide, hearing.start):
        if (lead := next(leads, None)) is not None:
            field = path.field(shape, zoom, 5)
            middle = hearing.uniform(field.at(shape[0] / 2, shape[1] / 2))
            if hearing.jury.at(middle, zoom) - hearing.jury.at(field, zoom) < lead:
                return None
    return Proposal(path.field(shape, zoom, 7), "shake", "camera path")


def _paths(hearing: Hearing) -> Iterator[Proposal]:
    """If the first guide shows no variation, the others are not asked."""
    scene, noise = hearing.scene, hearing.noise
    if first := _fitted_path(hearing, Cartoons(scene.in_linear_light(), noise), _PROMISING):
        yield first
        others = Cartoons(scene, noise), Learned(scene)
        yield from filter(None, (_fitted_path(hearing, one, _STILL_PROMISING) for one in others))


def _focus(hearing: Hearing) -> Iterator[Proposal]:
    if hearing.insists or hearing.glance.lead_over(hearing.taken.typical) > _DISKS_LEAD:
        # A disk leaves little but noise at the finest scales of a large picture.
        finest = 2.0 ** round(math.log2(2 * hearing.focus.survey.zoom))
        yield Proposal(hearing.focus.field(hearing.scene.shape), "disk", "focus map", finest=finest)


def _proposals(hearing: Hearing, estimate: PsfEstimate) -> Iterator[Proposal]:
    """The cheap ones first."""
    if not hearing.insists and estimate.family == "none" and estimate.trust > 0:
        yield from _turn(hearing)  # a phone's sharpening can make its streaks pass for sharp
    elif hearing.insists or hearing.jury(hearing.taken, zoom_for(hearing.start)) > _CONTENT:
        yield from chain(_turn(hearing), _focus(hearing), _paths(hearing))


def _best(hearing: Hearing, estimate: PsfEstimate) -> tuple[PsfEstimate, KernelField]:
    best, best_lead = (estimate, hearing.taken), -np.inf
    for proposal in _proposals(hearing, estimate):
        verdict, on_taken, on_none = hearing.verdict(proposal)
        trust = Evidence(verdict + _PARTIALITY * (proposal.family == "disk"), on_none).trust
        if verdict < on_taken and hearing.taken is not hearing.none:
            trust = max(trust, estimate.trust)
        # A kernel of any shape that does no better than disks is no shake.
        simpler = (proposal.family, estimate.family) == ("disk", "shake")
        clear = on_taken - verdict > (0 if simpler else _CLEARLY) and trust >= _LEAST_TRUST
        if on_taken - verdict > best_lead and (verdict < on_none if hearing.insists else clear):
            field, family, source, credit, _ = proposal
            likeness = likeness_for(verdict + credit)
            found = replace(estimate, kernel=field.typical, family=family, source=source)
            best = retold(replace(found, trust=trust, similarity=likeness)), field
            best_lead = on_taken - verdict
            if verdict < _CONTENT and not hearing.insists:
                break
    return best


def _is_a_portrait(hearing: Hearing, found: PsfEstimate, sharp: Mask | None) -> bool:
    """Whether a subject is in focus, on a ground that is not."""
    if found.family == "shake":  # a kernel of any shape may yet be a disk
        if sharp is None or hearing.glance.lead_over(found.kernel) < -_DISKS_LEAD:
            return False
    elif hearing.glance.has_a_subject and hearing.focus.has_a_subject:
        return True
    return sharp is not None and subject_share(hearing.scene, sharp) > _SUBJECT_AREA


def estimate_field(
    image: Array, estimate: PsfEstimate, noise: float, force: bool = False
) -> tuple[PsfEstimate, KernelField | None]:
    """A field and the estimate that describes it; or None, and the estimate to go on with."""
    if min(image.shape[1:]) < _SMALLEST_SIDE or len(estimate.candidates) < 2:
        return estimate, None
    hearing = Hearing(image, estimate, noise, force)
    found, field = _best(hearing, estimate)
    if found.family == "none":
        return found, None
    # A map of focus bends to a sharp subject, and would hide it.
    bends = found.family == "disk" and not force
    sharp = sharp_parts(hearing.scene, hearing.uniform(found.kernel) if bends else field)
    if not force and _is_a_portrait(hearing, found, sharp):
        none = next(offer for offer in estimate.candidates if offer.family == "none")
        left = vars(replace(none, trust=0.5))
        return replace(estimate, **left, note=_SHARP_SUBJECT), None
    if sharp is not None:
        field = held_off(field, sharp)
    return found, None if field is hearing.taken else field
