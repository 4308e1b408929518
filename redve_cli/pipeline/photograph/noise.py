"""A picture's diagnosis, and its noise as the white noise that RED assumes."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.estimate.diagnosis import Diagnosis, diagnose
from redve_cli.estimate.noise.quantisation import find_quantisation
from redve_cli.likelihoods.damage import Damage
from redve_cli.likelihoods.quantisation import Quantisation
from redve_cli.picture.colour import to_linear
from redve_cli.picture.layers import Observation

_MUCH_COARSER = 2.5
_WHITE_SHARE = 0.85  # so that for white noise the plain estimate, which is finer, stands


class Examination(NamedTuple):
    """A sample of a picture, its diagnosis, and its JPEG quantisation if it had any."""

    sample: Planes
    diagnosis: Diagnosis
    jpeg: Quantisation | None

    @property
    def damage(self) -> Damage:
        return self.diagnosis.damage


class Grain(NamedTuple):
    """``level`` is that of the white noise which a deconvolution would magnify as much."""

    level: float = 0.0
    deviation: float = 0.0
    name: str = "gaussian"


def examined(picture: Observation, is_small: bool = False) -> Examination:
    """On the tone curve, where the network learned. A picture that ``is_small`` is to be enlarged.

    The quantisation is the file's, unless the pixels show that they were once compressed far more.
    """
    layout = replace(picture.layout, linear=False)
    sample = np.asarray(replace(picture, layout=layout).sample(), np.float32)
    has_lattice = picture.samples.gain == 1 and not (layout.luma or picture.source.cmyk)
    jpeg = picture.source.jpeg if has_lattice else None
    return _examined(sample.tobytes(), sample.shape, jpeg, has_lattice, is_small)


@lru_cache(maxsize=2)  # ``restore`` and the stages that it calls ask about the same picture
def _examined(
    values: bytes,
    shape: tuple[int, ...],
    jpeg: Quantisation | None,
    has_lattice: bool,
    is_small: bool,
) -> Examination:
    sample = np.frombuffer(values, np.float32).reshape(shape)
    found = find_quantisation(sample) if has_lattice else None
    if found and (not jpeg or found.step > _MUCH_COARSER * jpeg.step):
        jpeg = found
    return Examination(sample, diagnose(sample, jpeg, is_small), jpeg)


def noise_name(damage: Damage, channels: int) -> str:
    return "gaussian" if damage.is_white(channels) else "correlated"


def grain_of(seen: Examination, linear: bool) -> Grain:
    """Taken off the tone curve, if the picture is restored in ``linear`` light."""
    slope = to_linear(seen.sample + 1) - to_linear(seen.sample) if linear else 1
    gain, channels = float(np.sqrt(np.mean(np.square(slope)))), len(seen.sample)
    return Grain(
        gain * _WHITE_SHARE * float(seen.damage.noise[0, 1:].mean()),
        gain * seen.damage.deviation(channels),
        noise_name(seen.damage, channels),
    )
