"""What a picture holds, and what is wrong with it."""

from dataclasses import dataclass

import numpy as np

from redve_cli.denoisers.conditioning import ESTIMATED
from redve_cli.estimate.sampling import Array
from redve_cli.likelihoods.damage import Damage
from redve_cli.likelihoods.noise_map import NoiseMap

FAULTS = ("noise", "compression", "scratches")
BLURS = ("none", "shake", "disk", "gaussian", "zoom")
CONTENTS = ("photograph", "drawing", "print", "dither", "pixel art", "sky")
#: The network's outputs, in order: ``Damage.encoded()``, the logits of those three, and the
#: logarithm of the blur's spread.
OUTPUTS = (ESTIMATED, len(FAULTS), len(BLURS), len(CONTENTS), 1)


def _softmax(names: tuple[str, ...], logits: Array) -> dict[str, float]:
    odds = np.exp(logits - logits.max())
    return dict(zip(names, (odds / odds.sum()).tolist(), strict=True))


@dataclass(frozen=True)
class Diagnosis:
    """The mappings give probabilities. Those of ``blurs``, and those of ``contents``, sum to 1.

    ``blur_spread`` is the blur's standard deviation in pixels, if there is one. ``damage`` is
    that of the whole; a ``noise_map`` is given only where the noise is plainly uneven.
    """

    damage: Damage
    faults: dict[str, float]
    blurs: dict[str, float]
    contents: dict[str, float]
    blur_spread: float
    noise_map: NoiseMap | None = None

    @classmethod
    def decoded(cls, outputs: Array) -> "Diagnosis":
        code, faults, blurs, contents, spread = np.split(outputs, np.cumsum(OUTPUTS[:-1]))
        return cls(
            Damage.decoded(code),
            dict(zip(FAULTS, ((1 + np.tanh(faults / 2)) / 2).tolist(), strict=True)),
            _softmax(BLURS, blurs),
            _softmax(CONTENTS, contents),
            float(np.exp(spread[0])),
        )

    @property
    def content(self) -> str:
        """The likeliest of ``CONTENTS``."""
        return max(self.contents, key=self.contents.__getitem__)

    @property
    def blur(self) -> str:
        """The likeliest of ``BLURS``."""
        return max(self.blurs, key=self.blurs.__getitem__)

    @property
    def likely_faults(self) -> list[str]:
        return [name for name, probability in self.faults.items() if probability > 0.5]

    @property
    def is_drawn(self) -> bool:
        """Whether it is likelier made of lines and flat fills than photographed."""
        return self.contents["drawing"] + self.contents["print"] + self.contents["pixel art"] > 0.5
