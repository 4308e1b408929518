"""A picture's noise as the damage estimator sees it, and as the white noise that RED assumes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.estimate.noise.damage import estimate_damage
from redve_cli.estimate.noise.quantisation import find_quantisation
from redve_cli.likelihoods.damage import Damage
from redve_cli.likelihoods.quantisation import Quantisation
from redve_cli.picture.colour import to_linear
from redve_cli.picture.layers import Observation

_MUCH_COARSER = 2.5
_WHITE_SHARE = 0.85  # so that for white noise the plain estimate, which is finer, stands


class Grain(NamedTuple):
    """``level`` is that of the white noise which a deconvolution would magnify as much."""

    level: float = 0.0
    deviation: float = 0.0
    name: str = "gaussian"
    zoom: float = 1.0


def damage_of(
    picture: Observation, is_small: bool = False
) -> tuple[Planes, Damage, Quantisation | None]:
    """A sample of the picture, its damage, and its JPEG quantisation if it had any.

    That is the file's own, unless the pixels show that they were once compressed far more.
    """
    sample, layout, jpeg = picture.sample(), picture.layout, None
    if picture.samples.gain == 1 and not (layout.luma or picture.source.cmyk):
        found, jpeg = find_quantisation(sample), picture.source.jpeg
        if found and (not jpeg or found.step > _MUCH_COARSER * jpeg.step):
            jpeg = found
    return sample, estimate_damage(sample, jpeg, is_small), jpeg


def noise_name(damage: Damage, channels: int) -> str:
    return "gaussian" if damage.is_white(channels) else "correlated"


def grain_of(picture: Observation) -> Grain:
    """It is estimated on the tone curve, where the estimator learned, and then taken off it."""
    curved = replace(picture, layout=replace(picture.layout, linear=False))
    sample, damage, _ = damage_of(curved)
    slope = to_linear(sample + 1) - to_linear(sample) if picture.layout.linear else 1
    gain = float(np.sqrt(np.mean(np.square(slope))))
    level = _WHITE_SHARE * float(damage.noise[0, 1:].mean())
    return Grain(
        gain * level,
        gain * damage.deviation(len(sample)),
        noise_name(damage, len(sample)),
        damage.zoom,
    )
