"""Whether a blur changes across the frame, and how. It starts from the best single kernel.

Three smooth models propose a field each. A cheap look at each decides whether it is worth
finishing, and the judge takes one only if it is clearly better than that kernel.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from redve_cli.estimate.blur.blind import PsfEstimate, retold, trust_for
from redve_cli.estimate.blur.case import Family
from redve_cli.estimate.blur.judge import likeness_for
from redve_cli.estimate.blur.regions import Scene
from redve_cli.estimate.blur.support import NO_BLUR
from redve_cli.estimate.blur.varying.focus_map import FocusMap
from redve_cli.estimate.blur.varying.panel import Jury, zoom_for
from redve_cli.estimate.blur.varying.path_search import LEVELS, camera_paths
from redve_cli.estimate.blur.varying.sharp_parts import hold_without, sharp_parts
from redve_cli.estimate.blur.varying.steady_turn import steady_turn
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel

_SMALLEST_SIDE = 96
_CLEARLY = 0.15  # a lead, in the judge's verdicts
_CONTENT = -2.8  # a verdict on one kernel, all over the frame, that no camera path beats
_PROMISING = (0.0, 0.1, 0.1, 0.1)  # the lead that a path needs after each level, to go on
_SUBJECT = 0.06  # with this share of its detail in focus, a picture's soft ground is meant
# Windows agree on troughs this deep only if there is a streak. Phones' tone mapping hides a right
# kernel from the judge, so each further deviation counts towards the verdict.
_STREAKED, _PER_DEVIATION, _MOST_CREDIT = 1.7, 0.6, 0.5
_VARIES = 0.08  # a field's lead over its own typical kernel
_LEAST_TRUST = 0.6
_SHARP_SUBJECT = (
    "the subject is already sharp, so its soft ground is left; --varying on sharpens that"
)


class Proposal(NamedTuple):
    field: KernelField
    family: Family
    source: str
    credit: float = 0.0


class Hearing:
    """One picture, and the kernel to beat. If it ``insists``, every model is finished."""

    def __init__(self, image: Array, estimate: PsfEstimate, noise: float, insists: bool) -> None:
        self.scene, self.noise, self.insists = Scene(image), noise, insists
        self.jury = Jury(self.scene)
        self.none = self.uniform(NO_BLUR)
        self.taken = self.none if estimate.family == "none" else self.uniform(estimate.kernel)
        offered = [offer.kernel for offer in estimate.offers if offer.family != "none"]
        self.start = offered[0] if offered and self.taken is self.none else estimate.kernel
        self.called_sharp = estimate.family == "none" and estimate.trust > 0
        self.focus = FocusMap.at_a_glance(self.scene) if insists or not self.called_sharp else None

    def uniform(self, kernel: Kernel) -> KernelField:
        return KernelField.of([[kernel]], (self.scene.shape[0], self.scene.shape[1]))

    def verdict(self, proposal: Proposal) -> tuple[float, float, float]:
        """On the proposal, on what it would replace, and on no blur."""
        zoom = zoom_for(proposal.field.typical)
        own, taken, none = (self.jury(one, zoom) for one in (proposal.field, self.taken, self.none))
        return own - proposal.credit, taken, none


def _turn(hearing: Hearing) -> Proposal | None:
    turn = steady_turn(hearing.scene, hearing.noise)
    if turn.depth < _STREAKED:
        return None
    field = turn.field(hearing.scene.shape)
    zoom, typical = zoom_for(field.typical), hearing.uniform(field.typical)
    if not hearing.insists and hearing.jury(typical, zoom) - hearing.jury(field, zoom) < _VARIES:
        return None
    credit = min(_PER_DEVIATION * (turn.depth - _STREAKED), _MOST_CREDIT)
    return Proposal(field, "shake", "steady turn", credit)


def _path(hearing: Hearing) -> Proposal | None:
    jury, shape, insists = hearing.jury, hearing.scene.shape, hearing.insists
    if not insists and (
        hearing.called_sharp or jury(hearing.taken, zoom_for(hearing.start)) < _CONTENT
    ):
        return None
    start = hearing.uniform(hearing.start)
    for level, (path, zoom) in enumerate(camera_paths(hearing.scene, hearing.start, hearing.noise)):
        if not insists and level + 1 < LEVELS:
            lead = jury.at(start, zoom) - jury.at(path.field(shape, zoom, 5), zoom)
            if lead < _PROMISING[level]:
                return None
    return Proposal(path.field(shape, zoom, 7), "shake", "camera path")


def _focus(hearing: Hearing) -> Proposal | None:
    glance = hearing.focus
    if glance is None or not (hearing.insists or glance.lead_over(hearing.taken.typical) > 0.1):
        return None
    return Proposal(glance.studied(hearing.scene).field(hearing.scene.shape), "disk", "focus map")


_MODELS: tuple[Callable[[Hearing], Proposal | None], ...] = (_turn, _focus, _path)


def _best(hearing: Hearing, estimate: PsfEstimate) -> tuple[PsfEstimate, KernelField]:
    best, needed = (estimate, hearing.taken), -np.inf if hearing.insists else _CLEARLY
    for model in _MODELS:
        if (proposal := model(hearing)) is None:
            continue
        verdict, on_taken, on_none = hearing.verdict(proposal)
        trust = trust_for(verdict, on_none)
        if verdict < on_taken and hearing.taken is not hearing.none:
            trust = max(trust, estimate.trust)
        if on_taken - verdict > needed and (
            verdict < on_none if hearing.insists else trust >= _LEAST_TRUST
        ):
            field, family, source, credit = proposal
            likeness = likeness_for(verdict + credit)
            found = replace(estimate, kernel=field.typical, family=family, source=source)
            best = retold(replace(found, trust=trust, likeness=likeness)), field
            needed = on_taken - verdict
    return best


def estimate_field(
    image: Array, estimate: PsfEstimate, noise: float, insist: bool = False
) -> tuple[PsfEstimate, KernelField | None]:
    """A field and the estimate that describes it; or None, and the estimate to go on with."""
    if min(image.shape[1:]) < _SMALLEST_SIDE or len(estimate.offers) < 2:
        return estimate, None
    hearing = Hearing(image, estimate, noise, insist)
    found, field = _best(hearing, estimate)
    if found.family == "none":
        return found, None
    defocused = found.family != "shake"
    if defocused and not insist and hearing.focus and hearing.focus.share_in_focus > _SUBJECT:
        none = next(offer for offer in estimate.offers if offer.family == "none")
        return replace(estimate, **vars(none) | {"trust": 0.5}, note=_SHARP_SUBJECT), None
    if (sharp := sharp_parts(hearing.scene, field)) is not None:
        hold = hold_without(sharp)
        rows, columns = (
            np.linspace(0, n - 1, m) for n, m in zip(field.size, hold.shape, strict=True)
        )
        field = replace(field, hold=np.minimum(hold, field.held(rows, columns)))
    return found, None if field is hearing.taken else field
