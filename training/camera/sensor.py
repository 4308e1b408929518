"""From light to a file: noise, clipping, curves, a phone's processing, and JPEG."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from training.camera.codecs import jpeg
from training.camera.optics import log_uniform
from training.patches import Patch

_TOE = 0.055  # as in sRGB: the curve is not infinitely steep at black


def _smoothed(picture: Patch, std: float) -> Patch:
    return np.asarray(ndimage.gaussian_filter(picture, std, axes=(1, 2), mode="wrap"))


@dataclass(frozen=True)
class Sensor:
    """``grain`` is the noise at mid grey, in grey levels. A ``quality`` of 0 is a lossless file."""

    gamma: float = 1.0
    grain: float = 1.0
    contrast: float = 0.0
    denoising: str = ""
    sharpening: float = 0.0
    quality: int = 0

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Sensor":
        if rng.random() < 0.15:  # a laboratory's linear capture
            return cls(grain=log_uniform(rng, 0.4, 4))
        return cls(
            gamma=rng.uniform(1.6, 2.4),
            grain=log_uniform(rng, 0.4, 7),
            contrast=rng.uniform(0, 0.7) * (rng.random() < 0.5),
            denoising=str(rng.choice(["", "median", "smooth"], p=[0.6, 0.15, 0.25])),
            sharpening=rng.uniform(0.2, 1.2) * (rng.random() < 0.4),
            quality=int(rng.integers(65, 99)) * (rng.random() < 0.72),
        )

    def light(self, picture: Patch) -> Patch:
        floor = (_TOE / (1 + _TOE)) ** self.gamma
        lifted = (picture.clip(0, 255) / 255 + _TOE) / (1 + _TOE)
        return np.asarray((lifted**self.gamma - floor) / (1 - floor), np.float32)

    def rendered(self, light: Patch) -> Patch:
        """The picture that a flawless camera with these curves would make."""
        floor = (_TOE / (1 + _TOE)) ** self.gamma
        tone = (light.clip(0, 1) * (1 - floor) + floor) ** (1 / self.gamma) * (1 + _TOE) - _TOE
        tone += self.contrast * (tone * tone * (3 - 2 * tone) - tone)
        return np.asarray(255 * tone, np.float32)

    def recorded(self, rng: np.random.Generator, light: Patch) -> Patch:
        noise = rng.standard_normal(light.shape, np.float32)
        if self.gamma != 1:  # demosaicing shares noise among neighbours and colours
            noise += rng.uniform(0, 1.5) * rng.standard_normal(light.shape[1:], np.float32)
            noise = _smoothed(noise, rng.uniform(0.2, 0.75))
            noise /= noise.std()
        grey = 0.5**self.gamma
        shot = np.sqrt(light.clip(0, 2) / grey + rng.uniform(0.005, 0.1))
        picture = self.rendered(light + noise * shot * (self.grain / 255 * self.gamma * 2 * grey))
        if self.denoising == "median":
            picture = ndimage.median_filter(picture, (1, 3, 3), mode="wrap")
        elif self.denoising == "smooth":
            detail = picture - _smoothed(picture, 1.2)
            picture -= detail * np.exp(-((detail / (2.5 * self.grain)) ** 2)) * 0.85
        if self.sharpening:
            picture += self.sharpening * (picture - _smoothed(picture, rng.uniform(0.7, 1.6)))
        return jpeg(picture, self.quality) if self.quality else picture.round().clip(0, 255)
