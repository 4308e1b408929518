"""The chance that undoing a kernel makes a picture better."""

from typing import NamedTuple

import numpy as np
from scipy import special

# Log odds, as weights on the evidence. ``training/calibrate_trust.py`` fits them.
_BLURRED = (-1.72, 6.1, 8.81)
_HELPS = (0.46, 1.7, 2.01, -0.25, -17.67)
_CLEAR_LEAD = 1.6


class Evidence(NamedTuple):
    """The judge's verdicts, the spectrum's support, and the kernel's share of the frame's side."""

    verdict: float
    on_none: float
    support: float = 0.0
    share: float = 0.05

    @property
    def of_blur(self) -> tuple[float, ...]:
        return 1.0, min(self.on_none - self.verdict, _CLEAR_LEAD), self.support

    @property
    def of_help(self) -> tuple[float, ...]:
        return *self.of_blur, self.verdict, self.share

    @property
    def trust(self) -> float:
        """That the picture is blurred at all; and that, if so, this kernel helps."""
        odds = np.dot(_BLURRED, self.of_blur), np.dot(_HELPS, self.of_help)
        return float(np.prod(special.expit(odds)))
