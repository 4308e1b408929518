"""Choosing among the kernels on offer, or none, by what the spectrum says of each.

A kernel's evidence is how much better it explains the spectrum than any smooth falloff does,
in nats per frequency. The thresholds were set on randomly blurred photographs.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from redve_cli.estimate.blur.pyramid import Level
from redve_cli.estimate.blur.shapes import fit_disk, fit_streak, gaussian_for
from redve_cli.estimate.blur.spectrum import Spectrum
from redve_cli.estimate.blur.support import centred, cleaned, spread
from redve_cli.operators.kernels import Kernel

Family = Literal["none", "shake", "disk", "gaussian"]

NO_BLUR = np.ones((1, 1))

_CONVINCING = 0.04
_SUGGESTIVE = 0.008
_TRUST_SCALE = 0.1
# Free taps can mimic the scene's own spectrum, so each must earn its place.
_COST_PER_TAP = 0.0002
_TRAIL_MUST_GAIN = 1.25
_SOFT = 0.85  # standard deviation, in pixels, of the Gaussian falloff that counts as blur
_PLAINLY_SOFT = 1.4
_SHARP_PEAK = 0.2
_MOST_CLUTTER = 1.0
_MOST_CAUTION = 3.0
_MOST_UNEXPLAINED = 0.3


class Choice(NamedTuple):
    kernel: Kernel
    family: Family
    trust: float
    #: The factor by which to raise the noise level, which restrains a doubtful kernel.
    caution: float = 1.0


_UNKNOWN = Choice(NO_BLUR, "none", 0.0)


class _Candidate(NamedTuple):
    kernel: Kernel
    family: Family
    evidence: float
    free_taps: int

    @property
    def merit(self) -> float:
        return self.evidence - _COST_PER_TAP * self.free_taps


class _Judge:
    def __init__(self, level: Level, noise: float) -> None:
        side = min(level.regions.pixels.shape[1:])
        self.spectrum = Spectrum(level.regions, noise, int(np.clip(side // 40 * 16, 24, 128)))
        self.smooth = self.spectrum.explain(NO_BLUR)

    def formula(self, kernel: Kernel, family: Family) -> _Candidate:
        return _Candidate(kernel, family, self.smooth.cost - self.spectrum.explain(kernel).cost, 0)

    def free(self, kernel: Kernel) -> _Candidate:
        return self.formula(kernel, "shake")._replace(free_taps=int(np.count_nonzero(kernel)))


def choose(free: Kernel, level: Level, noise: float) -> Choice:
    """``free`` came from the edges. ``noise`` is the level to restore with, at this zoom."""
    judge = _Judge(level, noise)
    softness = math.sqrt(max(np.linalg.eigvalsh(judge.smooth.softness)[-1], 0))
    first = judge.free(free)
    # Repeating patterns lend a little evidence to the halo around a sharp picture's one tap.
    if softness < _SOFT and free.max() > _SHARP_PEAK and first.evidence < 3 * _CONVINCING:
        return Choice(NO_BLUR, "none", 1 - (softness / _SOFT) ** 4 / 2)

    best = _best_candidate(first, level, judge)
    if best.merit > _CONVINCING:
        return _verified(best, level, judge)
    # A short shake leaves few dips; it is believed if it is about as wide as the falloff.
    if first.evidence > _SUGGESTIVE and spread(free) < min(2 * softness, 3):
        return _verified(first, level, judge)
    # Unexplained dips under a slight falloff mean a shake that was missed, not a soft lens.
    if softness < (_PLAINLY_SOFT if best.evidence > _CONVINCING / 2 else _SOFT):
        return _UNKNOWN
    # Softness has no dips to confirm it: the scene itself might be soft.
    trust = 0.6 * (1 - (0.6 / softness) ** 2)
    return Choice(gaussian_for(judge.smooth.softness), "gaussian", trust)


def _verified(candidate: _Candidate, level: Level, judge: _Judge) -> Choice:
    """Evidence shows that a kernel is partly right; these look for the part that is wrong."""
    kernel, family, evidence, _ = candidate
    left = judge.spectrum.explain(kernel)
    if evidence > _CONVINCING and left.cost > max(_MOST_UNEXPLAINED, 1.8 * evidence):
        return _UNKNOWN
    # A disk or a short blur has faint echoes, and is held to a looser limit.
    gentle = family == "disk" or spread(kernel) < 3
    clutter = level.clutter_ratio(kernel)
    # With few pixels, the scene's own shapes leak into the kernel, so milder signs count.
    scarcity = _ramp(-level.regions.pixels.size, -250_000, -130_000)
    if clutter > _MOST_CLUTTER - 0.1 * scarcity + 0.2 * gentle:
        return _UNKNOWN
    doubt = 0.0
    if candidate.free_taps:
        # Negative softness: the kernel is thicker than the blur, and would sharpen too much.
        too_thick = _ramp(-float(np.trace(left.softness)) / 2, 0.3, 0.55)
        smeared = _ramp(candidate.free_taps / max(spread(kernel), 1), 25, 32)
        doubt = max(too_thick, scarcity * smeared, scarcity * _ramp(clutter, 0.66, 0.85))
    caution = 1 + (_MOST_CAUTION - 1) * doubt
    return Choice(kernel, family, (1 - math.exp(-evidence / _TRUST_SCALE)) / caution, caution)


def _ramp(value: float, start: float, end: float) -> float:
    return float(np.interp(value, (start, end), (0, 1)))


def _best_candidate(first: _Candidate, level: Level, judge: _Judge) -> _Candidate:
    streak = judge.formula(fit_streak(judge.spectrum), "shake")
    candidates = [first, streak, judge.formula(fit_disk(judge.spectrum), "disk")]
    # Long straight edges leave faint ghost lines in a kernel; this is the kernel without them.
    candidates.append(judge.free(centred(cleaned(first.kernel, faint=0.25))))
    if streak.evidence > max(_CONVINCING, first.evidence / 2):
        candidates.append(judge.free(level.revised(streak.kernel, margin=3, faint=0.12)))
    best = max(candidates, key=lambda candidate: candidate.merit)
    if best.free_taps and best.merit > _CONVINCING:
        # A fast movement leaves a trail as faint as the ghosts, but the spectrum confirms it.
        trailing = judge.free(level.revised(first.kernel, margin=8, faint=0.04))
        if trailing.evidence > _TRAIL_MUST_GAIN * best.evidence and trailing.merit > best.merit:
            return trailing
    return best
