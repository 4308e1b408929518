"""Choosing among the kernels on offer, or none, by what the spectrum says of each.

A kernel's evidence is how much better it explains the spectrum than any smooth falloff does,
in nats per frequency. The thresholds were set on randomly blurred training images.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from redve_cli.estimate.pyramid import Level
from redve_cli.estimate.shapes import fit_disk, fit_streak, gaussian_for
from redve_cli.estimate.spectrum import Spectrum
from redve_cli.estimate.support import spread
from redve_cli.operators.kernels import Kernel

Family = Literal["none", "shake", "disk", "gaussian"]

NO_BLUR = np.ones((1, 1))

_CONVINCING = 0.075
_CONVINCING_FORMULA = 0.05
_SUGGESTIVE = 0.012
# A formula has one or two numbers to fit and a free kernel has dozens, so a near tie is its win.
_FORMULA_HANDICAP = 1.08
_SOFT = 0.85  # standard deviation, in pixels, of the Gaussian falloff that counts as blur
_SHARP_PEAK = 0.2


class Choice(NamedTuple):
    kernel: Kernel
    family: Family
    trust: float


def choose(free: Kernel, level: Level, noise: float) -> Choice:
    """``noise`` is the level to restore with, at this level's zoom."""
    side = min(level.regions.pixels.shape[1:])
    spectrum = Spectrum(level.regions, noise, int(np.clip(side // 40 * 16, 24, 128)))
    smooth = spectrum.explain(NO_BLUR)
    softness = math.sqrt(max(np.linalg.eigvalsh(smooth.softness)[-1], 0))

    def evidence(kernel: Kernel) -> float:
        return smooth.cost - spectrum.explain(kernel).cost

    # Repeating patterns lend a little evidence to the halo around a sharp picture's one tap.
    if softness < _SOFT and free.max() > _SHARP_PEAK and evidence(free) < 2 * _CONVINCING:
        return _unchanged(level, softness)

    disk, streak = fit_disk(spectrum), fit_streak(spectrum)
    seed = max(free, streak, key=evidence)
    shake = max(free, level.revised(seed), key=evidence)
    formula = max(disk, streak, key=evidence)
    if evidence(formula) > max(_CONVINCING_FORMULA, evidence(shake) / _FORMULA_HANDICAP):
        return Choice(formula, "disk" if formula is disk else "shake", _trust(evidence(formula)))
    if evidence(shake) > _CONVINCING:
        return Choice(shake, "shake", _trust(evidence(shake)))
    # A short shake leaves few dips; it is believed if it is about as wide as the falloff.
    if evidence(free) > _SUGGESTIVE and spread(free) < min(2 * softness, 3):
        return Choice(free, "shake", _trust(evidence(free)))
    if softness < _SOFT:
        return _unchanged(level, softness, doubt=_trust(evidence(shake)))
    # Softness has no dips to confirm it: the scene itself might be soft.
    return Choice(gaussian_for(smooth.softness), "gaussian", 0.6 * (1 - (0.6 / softness) ** 2))


def _trust(evidence: float) -> float:
    return 1 - math.exp(-max(evidence, 0) / 0.15)


def _unchanged(level: Level, softness: float, doubt: float = 0.0) -> Choice:
    return Choice(NO_BLUR, "none", 0.0 if doubt > 0.2 or level.zoom < 1 else 1 - (softness / _SOFT) ** 4 / 2)
