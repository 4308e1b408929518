"""Fit the numbers in ``estimate/blur/trust.py``, on simulated photographs and graphics.

python -m training.calibrate_trust IMAGES [--count 400]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from redve_cli.config import Settings
from redve_cli.estimate.blur import trust
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, kernel_similarity
from redve_cli.estimate.blur.trust import TrustFeatures
from redve_cli.jobs.arrays import restore
from training.camera.shots import Shot
from training.scenes import Sources
from training.search_data import any_shot

_RIDGE = 2.0
_SHARP = 0.95  # the true kernel's similarity to no blur


class TrustExample(NamedTuple):
    features: TrustFeatures
    blurred: bool
    helped: bool


def example(shot: Shot) -> TrustExample | None:
    """What the best kernel does to a shot, whether or not it would be chosen; None if none."""
    picture, truth = shot.picture.astype(np.uint8).transpose(1, 2, 0), shot.truth.transpose(1, 2, 0)
    lossy = bool(shot.sensor.quality)
    result = restore(picture, Settings(jobs=1, varying="off", preview=True), jpeg=lossy)
    features = next((one.trust_features for one in result.psf_offers if one.trust_features), None)
    if features is None:
        return None
    is_blurred = kernel_similarity(shot.kernel, NO_BLUR) < _SHARP
    if is_blurred and result.psf_family == "none":
        result = restore(picture, Settings(jobs=1, candidate=2), jpeg=lossy)
    before, after = (np.mean((image - truth) ** 2) for image in (picture, result.image))
    return TrustExample(features, is_blurred, bool(after < before))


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
    parser.add_argument("--count", type=int, default=400)
    given = parser.parse_args()
    sources = Sources.read(given.images, None)
    shots = [
        any_shot(np.random.default_rng([5, 2000 + seed]), sources, (240, 280, 320))
        for seed in range(given.count)
    ]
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
