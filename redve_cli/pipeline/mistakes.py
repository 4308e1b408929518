"""Warnings for values that are allowed, but were probably meant in another way."""

import re

import numpy as np

from redve_cli.picture.layers import Observation
from redve_cli.pipeline.degradation import Degradation
from redve_cli.pipeline.options import BlurOptions, Options

_LIKE_A_SHARE = 0.25  # Of white. As grey levels, it is less than rounding to 8 bits adds.
_LIKE_COUNTS = 25.0
_FAR = 4
_SURELY_SEEN = 0.2  # The estimate has a floor, which says nothing of the picture.
_UNIT = "--noise is in 8-bit grey levels, where white is 255 whatever the file's depth."


def likely_mistakes(picture: Observation, options: Options, degradation: Degradation) -> list[str]:
    return _noise_in_another_unit(picture, degradation) + _decimal_comma(options.blur)


def _noise_in_another_unit(picture: Observation, degradation: Degradation) -> list[str]:
    samples = picture.samples
    given = degradation.noise / samples.gain
    if not degradation.noise_was_given or given == 0 or _LIKE_A_SHARE < given < _LIKE_COUNTS:
        return []

    from redve_cli.estimate.noise import estimate_noise

    layer = np.ascontiguousarray(picture.layout.split(picture.planes())[0])
    seen = estimate_noise(layer, jpeg=picture.source.lossy, step=samples.step)
    if given <= _LIKE_A_SHARE and seen > max(_FAR * degradation.noise, _SURELY_SEEN):
        cure = f"For {given:g} of white, give --noise {255 * given:.3g}; or leave it out."
    elif given >= _LIKE_COUNTS and seen < degradation.noise / _FAR:
        level = given * samples.step / samples.gain
        counts = f"For {given:g} in the file's own numbers, give --noise {level:.3g}; or leave"
        cure = f"{counts if 0 < samples.step < 1 else 'Lower it, or leave'} it out."
    else:
        return []
    estimate = seen / samples.gain
    return [f"The noise was given as {given:g} but is estimated at {estimate:.2g}. {_UNIT} {cure}"]


def _decimal_comma(blur: BlurOptions) -> list[str]:
    """Those likelier to be a decimal than a size are refused, in ``kernel_choice``."""
    found = isinstance(blur.psf, str) and re.fullmatch(r"gaussian:(\d+),(\d|[27]5)", blur.psf)
    if not found:
        return []
    std, size = found.groups()
    return [
        f"{found[0]} was read as a deviation of {std} on {size}x{size} pixels. For a deviation of "
        f"{std}.{size}, write gaussian:{std}.{size}; gaussian:{std}.0,{size} gives no warning."
    ]
