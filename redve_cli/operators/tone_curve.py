"""A camera's tone curve. A real blur comes before it, and so is no convolution of the picture."""

from typing import NamedTuple

import numpy as np

from redve_cli.operators.planes import Planes

_REACH = 3.5  # e-folds about mid grey: past them, an FFT's rounding would swamp the shadows


class ToneCurve(NamedTuple):
    """A logarithmic curve: light is ``exp(convexity * level)``, whatever the levels' offset.

    A power law fits real pictures worse, since cameras add contrast to the shadows.
    """

    convexity: float = 0.0

    def light(self, planes: Planes) -> Planes:
        return np.exp(((planes - 128) * np.float32(self.convexity)).clip(-_REACH, _REACH))

    def levels(self, light: Planes) -> Planes:
        least = np.float32(np.exp(-_REACH))
        return np.log(np.maximum(light, least)) * np.float32(1 / self.convexity) + 128
