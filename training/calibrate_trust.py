"""Fit the numbers in ``estimate/blur/trust.py``, on simulated photographs and graphics.

python -m training.calibrate_trust IMAGES [--count 800]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from benchmarks.common import shifted_psnr
from redve_cli.config import Settings
from redve_cli.estimate.blur import trust
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, kernel_similarity
from redve_cli.estimate.blur.trust import TrustFeatures
from redve_cli.jobs.arrays import restore
from training.camera.damage import noisy_pair
from training.camera.optics import random_blur
from training.camera.sensor import Sensor
from training.camera.shots import Shot, openly_blurred
from training.scenes import Scenes, Sources
from training.search_data import any_shot

_RIDGE = 8.0
_UNBLURRED_SHARES = {"soft": 6, "photograph": 2, "specimen": 1}
_BLURRED_SHARES = {"photograph": 9, "soft": 6, "specimen": 1, "print": 1, "clip art": 1}
_SHARP = 0.95  # the true kernel's similarity to no blur


class TrustExample(NamedTuple):
    features: TrustFeatures
    blurred: bool
    helped: bool


def example(shot: Shot) -> TrustExample | None:
    """Whether a shot's best kernel, chosen or not, beats denoising it; None if there is none."""
    picture, truth = shot.picture.astype(np.uint8).transpose(1, 2, 0), shot.truth.transpose(1, 2, 0)
    lossy = bool(shot.sensor.quality)
    result = restore(picture, Settings(jobs=1, varying="off", preview=True), jpeg=lossy)
    features = next((one.trust_features for one in result.psf_offers if one.trust_features), None)
    if features is None:
        return None
    is_blurred = kernel_similarity(shot.kernel, NO_BLUR) < _SHARP
    if is_blurred and result.psf_family == "none":
        result = restore(picture, Settings(jobs=1, candidate=2), jpeg=lossy)
    denoised = restore(picture, Settings(jobs=1, psf="none"), jpeg=lossy).image
    after, *rivals = (shifted_psnr(image, truth, 3) for image in (result.image, picture, denoised))
    return TrustExample(features, is_blurred, after > max(rivals))


def _shot(seed: int, sources: Sources) -> Shot:
    """Three in eight are the scorer's. The rest are soft but unblurred, or have only a blur."""
    rng = np.random.default_rng([5, 2000 + seed])
    if seed % 8 in (1, 3, 5):
        return any_shot(rng, sources, (200, 240, 280))
    if seed % 8 in (0, 2):
        scenes = Scenes(sources, _UNBLURRED_SHARES)
        pair = noisy_pair(rng, scenes, 256, resized=0.1, lossless=0.2, blurry=0)
        sensor = Sensor(quality=80 * bool(pair.damage.step))  # read only as lossy or not
        return Shot(pair.picture, pair.truth, NO_BLUR, "sharp", sensor)
    scene = Scenes(sources, _BLURRED_SHARES)(rng, int(rng.choice([224, 288]))).patch
    (family, kernel), gamma = random_blur(rng, 25), rng.choice([1, 2.2])
    light = openly_blurred((scene / 255) ** np.float32(gamma), kernel).clip(0, 1)
    picture = 255 * light ** (1 / gamma) + rng.normal(0, rng.uniform(0.5, 3), scene.shape)
    return Shot(picture.round().clip(0, 255), scene, kernel, family, Sensor(gamma=gamma))


def fitted(
    cases: list[tuple[tuple[float, ...], bool]], shipped: tuple[float, ...]
) -> tuple[float, ...]:
    """A logistic regression on pairs of regressors and outcome, with the shipped one as prior."""
    signed = np.array([np.multiply(terms, 1 if held else -1) for terms, held in cases])

    def loss(weights: np.ndarray) -> float:
        return float(
            _RIDGE * np.sum((weights - shipped) ** 2) - special.log_expit(signed @ weights).sum()
        )

    return tuple(optimize.minimize(loss, shipped).x.round(2).tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, help="a folder of sharp images")
    parser.add_argument("--count", type=int, default=800)
    given = parser.parse_args()
    sources = Sources.read(given.images, None)
    shots = [_shot(seed, sources) for seed in range(given.count)]
    with ProcessPoolExecutor() as pool:
        examples = [one for one in pool.map(example, shots) if one]
    print(
        "_BLURRED =",
        fitted([(one.features.for_blurred, one.blurred) for one in examples], trust._BLURRED),
    )
    print(
        "_HELPS =",
        fitted(
            [(one.features.for_helps, one.helped) for one in examples if one.blurred], trust._HELPS
        ),
    )


if __name__ == "__main__":
    main()
