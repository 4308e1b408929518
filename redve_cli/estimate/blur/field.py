"""Spatially varying blur, estimated from the best single kernel.

Three smooth models propose a field each: a constant rotation, a defocus map and a camera path.
Each is finished only if a cheap first fit is promising, and is chosen only if it scores clearly
better than the single kernel. Failing all, one object may be blurred.
A *margin* is the difference of two scores.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from redve_cli.estimate.blur.blind import PsfEstimate, RankedKernel, note_for
from redve_cli.estimate.blur.context import Family
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, extent
from redve_cli.estimate.blur.pyramid import ImagePyramid
from redve_cli.estimate.blur.scorer import similarity_for
from redve_cli.estimate.blur.trust import TrustFeatures
from redve_cli.estimate.blur.varying.blurred_subject import blurred_subjects
from redve_cli.estimate.blur.varying.constant_rotation import fit_rotation
from redve_cli.estimate.blur.varying.defocus_map import DefocusMap
from redve_cli.estimate.blur.varying.field_scorer import FieldScorer, zoom_for
from redve_cli.estimate.blur.varying.path_fit import camera_paths
from redve_cli.estimate.blur.varying.sharp_parts import excluding, sharp_parts, subject_share
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Mask

_SMALLEST_SIDE = 96
_GOOD_ENOUGH = -3.1  # a score, all over the frame, that leaves nothing to look for
_LEAST_MARGIN, _LEAST_TRUST = 0.15, 0.6  # for a field to replace the single kernel
_FAINT_MARGIN = 0.3  # a roll about the middle leaves that sharp, but gives a kernel more than this
_ROTATION_MARGIN = 0.08  # over its own typical kernel
_DEFOCUS_MARGIN = 0.1  # of the coarse map
_PATH_MARGINS = (None, None, 0.08, 0.1)  # over its own middle kernel, after the first levels
_SIGNIFICANT = 1.7  # deviations: windows agree on troughs this deep only under a real motion
_DEFOCUS_BIAS = 0.2  # a defocus map is fitted to the scorer, and so scores too well
_SUBJECT_TRUST = 0.8
_SUBJECT_AREA = 0.02  # of the frame
_SHARP_SUBJECT = (
    "the subject is already sharp, so its soft ground is left; --varying on sharpens that"
)


class FieldCandidate(NamedTuple):
    """``bonus`` is taken off its score, which is computed at no zoom above ``finest``."""

    field: KernelField
    family: Family
    source: str
    bonus: float = 0.0
    finest: float = 1.0


class FieldSearch:
    """The search for a field that beats ``estimate``. With ``force``, every model is finished."""

    def __init__(self, image: Array, estimate: PsfEstimate, noise: float, force: bool) -> None:
        self.pyramid = ImagePyramid(image)
        self._estimate, self._noise, self._force = estimate, noise, force
        self._scorer, self._none = FieldScorer(self.pyramid), self.uniform(NO_BLUR)
        self.baseline, self._start = self.uniform(estimate.kernel), estimate.kernel
        if estimate.family == "none":
            blurs = (one.kernel for one in estimate.candidates if one.family != "none")
            self.baseline, self._start = self._none, next(blurs, estimate.kernel)

    @property
    def _best_margin(self) -> float:
        """Of any single kernel over no blur."""
        features = (one.trust_features for one in self._estimate.candidates)
        return max((one.margin for one in features if one), default=0)

    @property
    def _blur_probability(self) -> float:
        """The diagnosis's, unless the user has said that some of the frame is blurred."""
        if self._force:
            return 1
        features = (one.trust_features for one in self._estimate.candidates)
        return next((one.blur_probability for one in features if one), 0.5)

    def uniform(self, kernel: Kernel) -> KernelField:
        """The field that has this kernel everywhere."""
        return KernelField.of([[kernel]], (self.pyramid.shape[0], self.pyramid.shape[1]))

    @cached_property
    def _coarse_defocus(self) -> DefocusMap:
        return DefocusMap.coarse(self.pyramid)

    @cached_property
    def _defocus(self) -> DefocusMap:
        return self._coarse_defocus.refined(self.pyramid)

    def _rotations(self) -> Iterator[FieldCandidate]:
        rotation = fit_rotation(self.pyramid, self._noise)
        if rotation.significance < _SIGNIFICANT:
            return
        field, score = rotation.field(self.pyramid.shape), self._scorer
        zoom, typical = zoom_for(field.typical), self.uniform(field.typical)
        if self._force or score(typical, zoom) - score(field, zoom) >= _ROTATION_MARGIN:
            # Phones' tone mapping hides a right kernel from the scorer, so the cepstra count too.
            bonus = min(0.6 * (rotation.significance - _SIGNIFICANT), 0.5)
            yield FieldCandidate(field, "shake", "constant rotation", bonus)

    def _defocus_maps(self) -> Iterator[FieldCandidate]:
        if not self._force and self._best_margin <= 0:
            return  # a map is fitted to the scorer, and finds a blur even where no kernel does
        if self._force or self._coarse_defocus.margin(self.baseline.typical) > _DEFOCUS_MARGIN:
            # A disk leaves little but noise at the finest scales of a large image.
            finest = 2.0 ** round(math.log2(2 * self._defocus.scorer.zoom))
            field = self._defocus.field(self.pyramid.shape)
            yield FieldCandidate(field, "disk", "defocus map", finest=finest)

    def _path(self, pyramid: ImagePyramid) -> FieldCandidate | None:
        """None as soon as a level's variation gains less than that level's margin."""
        shape, needed = pyramid.shape, iter(() if self._force else _PATH_MARGINS)
        for path, zoom in camera_paths(pyramid, self._start, self._noise):
            if margin := next(needed, None):
                field = path.field(shape, zoom, 5)
                middle = self.uniform(field.at(shape[0] / 2, shape[1] / 2))
                if self._scorer.at(middle, zoom) - self._scorer.at(field, zoom) < margin:
                    return None
        return FieldCandidate(path.field(shape, zoom, 7), "shake", "camera path")

    def _paths(self) -> Iterator[FieldCandidate]:
        """In the file's levels; and in linear light too, if that path varies."""
        if first := self._path(self.pyramid):
            yield first
            if later := self._path(self.pyramid.in_linear_light()):
                yield later

    def _candidates(self) -> Iterator[FieldCandidate]:
        """The cheap ones first."""
        if not self._force and self._estimate.is_sharp and self._best_margin < _FAINT_MARGIN:
            yield from self._rotations()  # a phone's sharpening can make its blur pass for sharp
        elif self._force or self._scorer(self.baseline, zoom_for(self._start)) > _GOOD_ENOUGH:
            yield from chain(self._rotations(), self._defocus_maps(), self._paths())

    def best(self) -> tuple[PsfEstimate, KernelField]:
        """The best field and its description; or the estimate that was given, and ``baseline``."""
        estimate, baseline = self._estimate, self.baseline
        best, best_margin = (estimate, baseline), -math.inf
        for field, family, source, bonus, finest in self._candidates():
            zoom = min(zoom_for(field.typical), zoom_for(baseline.typical), finest)
            raw, to_beat, no_blur = (self._scorer(f, zoom) for f in (field, baseline, self._none))
            score = raw - bonus
            margin = to_beat - score
            biased = score + _DEFOCUS_BIAS * (family == "disk")
            chance, gain = self._blur_probability, self._scorer.gain(field, zoom)
            size = extent(field.typical) / math.sqrt(math.prod(self.pyramid.shape))
            trust = TrustFeatures(
                biased, no_blur, relative_size=size, blur_probability=chance, psnr_gain=gain
            ).trust
            if margin > 0 and baseline is not self._none:
                trust = max(trust, estimate.trust)
            # A free-form blur that disks explain as well is defocus.
            renames = family == "disk" and estimate.family == "shake"
            needed = 0 if renames else _LEAST_MARGIN
            is_forced = self._force and estimate.family != "none"
            wins = score < no_blur if is_forced else margin > needed and trust >= _LEAST_TRUST
            if wins and margin > best_margin:
                found = replace(estimate, kernel=field.typical, family=family, source=source)
                found = replace(
                    found, trust=trust, similarity=similarity_for(raw), trust_features=None
                )
                best, best_margin = (replace(found, note=note_for(found)), field), margin
                if score < _GOOD_ENOUGH and not self._force:
                    break
        return best

    def has_sharp_subject(self, found: PsfEstimate, sharp: Mask | None) -> bool:
        """Whether a subject is in focus on a background that is not, given ``sharp_parts``."""
        if found.family == "shake":  # a free-form kernel may yet be a disk
            if sharp is None or self._coarse_defocus.margin(found.kernel) < -_DEFOCUS_MARGIN:
                return False
        elif self._coarse_defocus.has_subject and self._defocus.has_subject:
            return True
        return sharp is not None and subject_share(self.pyramid, sharp) > _SUBJECT_AREA


def estimate_field(
    image: Array,
    estimate: PsfEstimate,
    noise: float,
    force: bool = False,
    spares_subject: bool = True,
) -> tuple[PsfEstimate, KernelField | None]:
    """Look for varying blur in a (C, H, W) image, for which ``estimate_psf`` gave ``estimate``.

    Returns the estimate to go on with, and its field, or None if one kernel will do. With
    ``force``, the best field that beats no blur is taken, even behind a sharp subject; in an image
    where no blur was found, it must be trusted too.
    """
    if min(image.shape[1:]) < _SMALLEST_SIDE or len(estimate.candidates) < 2:
        return estimate, None
    search = FieldSearch(image, estimate, noise, force)
    found, field = _over_the_frame(search, estimate, spares_subject and not force, force)
    if found.family == "none" and spares_subject:
        return with_subject(search.pyramid, found, noise)
    return found, field


def with_subject(
    pyramid: ImagePyramid, estimate: PsfEstimate, noise: float
) -> tuple[PsfEstimate, KernelField | None]:
    """The first of ``blurred_subjects`` that is to be trusted; or the estimate, and no field."""
    for field, family, features in blurred_subjects(pyramid, noise):
        if features.trust >= _SUBJECT_TRUST:
            similarity = similarity_for(features.score)
            found = RankedKernel(field.typical, family, features.trust, similarity, "subject")
            return replace(estimate, **vars(found), note=""), field
    return estimate, None


def _over_the_frame(
    search: FieldSearch, estimate: PsfEstimate, spares_subject: bool, force: bool
) -> tuple[PsfEstimate, KernelField | None]:
    found, field = search.best()
    if found.family == "none":
        return found, None
    # A defocus map adapts to a sharp subject, and would hide it.
    adapts = found.family == "disk" and not force
    sharp = sharp_parts(search.pyramid, search.uniform(found.kernel) if adapts else field)
    if spares_subject and search.has_sharp_subject(found, sharp):
        none = next(one for one in estimate.candidates if one.family == "none")
        return replace(estimate, **vars(replace(none, trust=0.5)), note=_SHARP_SUBJECT), None
    if sharp is not None:
        field = excluding(field, sharp)
    return found, None if field is search.baseline else field
