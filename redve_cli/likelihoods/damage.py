"""Grain, compression and a shrinking filter, as the numbers that the networks are told.

Training and inference share these definitions, so changing one needs a new weight format.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

#: The first of the estimated numbers are the sizes of noise and compression.
SIZES = 7
#: In cycles to a pixel of the input. What passes above 0.5 is aliased.
RESPONSE_FREQUENCIES = (0.25, 0.45, 0.7)
#: The share of white noise's power in each octave, finest first.
OCTAVE_SHARES = np.array([3 / 4, 3 / 16, 1 / 16], np.float32)

_BICUBIC = np.array([0.94, 0.6, 0.1], np.float32)
_RESPONSE_GAIN = 4


@dataclass(frozen=True, eq=False)
class Damage:
    """What was done to a picture, in its own grey levels and pixels.

    Attributes:
        noise: (2, 3). For brightness and for colour, in each of the three finest octaves, the
            level of the white noise that is as strong there. It is that before compression.
        step: The last compression's quantiser step, as ``Quantisation.step``; 0 for none.
        response: The gain, at ``RESPONSE_FREQUENCIES``, of the filter that made it small.
        zoom: By how much it has been enlarged since it was captured.
    """

    noise: Floats
    step: float
    response: Floats
    zoom: float = 1.0

    @classmethod
    def none(cls) -> "Damage":
        return cls(np.zeros((2, 3), np.float32), 0.0, _BICUBIC)

    @classmethod
    def decoded(cls, code: Floats) -> "Damage":
        sizes = 2 * np.expm1(code[:SIZES].clip(0, 6))
        response = _BICUBIC + code[SIZES:-1] / _RESPONSE_GAIN
        zoom = float(np.exp(code[-1].clip(0, 4) / 2))
        return cls(sizes[:6].reshape(2, 3), float(sizes[6]), response.astype(np.float32), zoom)

    def encoded(self) -> Floats:
        """Numbers of about unit size, which are all 0 for a clean, bicubic thumbnail."""
        sizes = np.log1p(np.append(self.noise, self.step) / 2)
        response = _RESPONSE_GAIN * (self.response - _BICUBIC)
        return np.array([*sizes, *response, 2 * np.log(self.zoom)], np.float32)

    def scaled(self, strength: float) -> "Damage":
        return replace(self, noise=self.noise * np.float32(strength), step=self.step * strength)

    def with_white_noise(self, level: float, channels: int) -> "Damage":
        return replace(self, noise=np.outer([1, channels == 3], [level] * 3).astype(np.float32))

    def deviation(self, channels: int) -> float:
        """The noise's standard deviation in one of 1 or 3 channels."""
        shares = np.array([1, channels - 1]) / channels
        return float(np.sqrt(shares @ self.noise**2 @ OCTAVE_SHARES))

    def is_white(self, channels: int) -> bool:
        """Whether the noise is alike in every octave and colour, or too slight to tell."""
        levels = self.noise if channels == 3 else self.noise[0]
        return bool(levels.max() < 1.5 * levels.min() + 1)

    def is_like(self, response: Floats) -> bool:
        """Whether its own response is near this one at every frequency."""
        return bool(np.abs(self.response - response).max() < 0.2)

    @property
    def unlike_bicubic(self) -> float:
        """The largest difference between its response and the bicubic filter's."""
        return float(np.abs(self.response - _BICUBIC).max())

    @property
    def is_clean(self) -> bool:
        return self.level(0) < 1.5

    @property
    def is_plain_thumbnail(self) -> bool:
        """Whether it is nearly clean, and was shrunk by a filter like the bicubic one."""
        return self.is_clean and self.is_like(_BICUBIC)

    @property
    def is_compressed(self) -> bool:
        return self.step > 1

    def level(self, floor: float) -> float:
        """What a network's input is divided by, and its output multiplied by."""
        noise = np.array([0.7, 0.3]) @ self.noise**2 @ np.array([0.4, 0.4, 0.2])
        return float(np.sqrt(floor**2 + noise + 2.5 * self.step))
