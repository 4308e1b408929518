"""Fit the numbers of ``_TRUST`` in ``estimate/blur/blind.py``, on simulated photographs.

python -m training.calibrate_trust IMAGES [--count 300]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import optimize, special

from redve_cli.config import Settings
from redve_cli.jobs.arrays import restore
from training.album import random_shot
from training.camera.shots import Shot
from training.patches import Photographs


def outcome(shot: Shot) -> tuple[float, ...]:
    """The evidence for the best kernel, whether or not it would be taken; then its gain in dB."""
    picture, truth = shot.picture.astype(np.uint8).transpose(1, 2, 0), shot.truth.transpose(1, 2, 0)
    lossy = bool(shot.sensor.quality)
    result = restore(picture, Settings(jobs=1, varying="off"), jpeg=lossy)
    offers = result.psf_offers
    if len(offers) < 2:
        return (np.nan,) * 5
    if result.psf_family == "none":
        result = restore(picture, Settings(jobs=1, candidate=2), jpeg=lossy)
    best = next(one for one in offers if one.family != "none")
    before, after = (np.mean((image - truth) ** 2) + 0.1 for image in (picture, result.image))
    return *best.evidence, float(10 * np.log10(before / after))


def fitted(rows: np.ndarray) -> np.ndarray:
    """By logistic regression."""
    signed = rows[:, :-1] * np.sign(rows[:, -1:])

    def loss(weights: np.ndarray) -> float:
        return float(0.01 * weights @ weights - special.log_expit(signed @ weights).sum())

    return np.asarray(optimize.minimize(loss, np.zeros(signed.shape[1])).x)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, help="a folder of sharp images")
    parser.add_argument("--count", type=int, default=300)
    given = parser.parse_args()
    photographs = Photographs(given.images)
    shots = [
        random_shot(np.random.default_rng([5, seed]), photographs, (280, 320, 400), 1 / 6)
        for seed in range(given.count)
    ]
    with ProcessPoolExecutor() as pool:
        rows = np.array(list(pool.map(outcome, shots)))
    print("_TRUST =", tuple(fitted(rows[np.isfinite(rows[:, 0])]).round(2).tolist()))


if __name__ == "__main__":
    main()
