"""``solve`` on MRI, CT and colour mosaics, through a SciPy ``LinearOperator`` and with no option.

python -m benchmarks.operators.quality [exact noisy arrival]

The first, third and so on of the brain slices guided the defaults, as did training images.
"""

import sys
from collections.abc import Iterator
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator
from skimage.transform import iradon

import redve_cli
from benchmarks.common import data, load, print_table, psnr
from benchmarks.damage.recipes import photographs
from redve_cli.operators import Fourier, LinearMap, Mosaic, Radon

PROBLEMS = ("MRI", "CT", "Mosaic")
SATURATED = "Mosaic, saturated"
ANGLES = np.arange(45) * 4.0
NOISE = {"MRI": 5, "CT": 50, "Mosaic": 5}


class Case(NamedTuple):
    truth: np.ndarray
    operator: LinearMap
    y: np.ndarray

    def solved(self, **settings: Any) -> redve_cli.Result:
        """The operator goes in as a black box, with no fast solve."""
        shape, y, operator = self.truth.shape, self.y, self.operator
        flat = LinearOperator(
            (y.size, self.truth.size),
            lambda x: operator.forward(x.reshape(shape)).ravel(),
            lambda v: operator.adjoint(v.reshape(y.shape)).ravel(),
            dtype=y.dtype,
        )
        return redve_cli.solve(y, flat, shape=shape, **settings)

    def score(self, **settings: Any) -> float:
        return psnr(self.solved(**settings).image.clip(0, 255), self.truth)

    def baseline(self) -> float:
        """Zero filling, filtered back-projection, or OpenCV's edge-aware demosaicing."""
        if isinstance(self.operator, Mosaic):
            try:
                import cv2
            except ImportError:
                raise SystemExit("It needs OpenCV: pip install opencv-python-headless") from None
            plain = cv2.cvtColor(
                self.y.round().clip(0, 255).astype("u1"), cv2.COLOR_BayerRGGB2RGB_EA
            )
        elif isinstance(self.operator, Radon):
            plain = iradon(self.y, ANGLES, circle=False, output_size=len(self.truth))
        else:
            plain = self.operator.adjoint(self.y).real
        return psnr(plain.clip(0, 255), self.truth)


def saturated() -> list[np.ndarray]:
    """The middles of the five photographs whose colour has most fine detail."""
    crops = [
        one[len(one) // 2 - 108 :, one.shape[1] // 2 - 108 :][:216, :216] for one in photographs()
    ]
    return sorted(crops, key=lambda one: -np.diff(one - one.mean(2)[..., None], axis=0).std())[:5]


def cases(problem: str, noise: float = 0, chosen: slice = slice(None)) -> Iterator[Case]:
    *slices, mask = map(load, sorted(data("science", "mri").iterdir()))
    rng, operator = np.random.default_rng(0), Fourier(mask) if problem == "MRI" else Mosaic()
    operator = Radon(ANGLES, mask.shape) if problem == "CT" else operator
    truths = [one[:240, :240] for one in photographs()[:10]] if problem == "Mosaic" else slices
    for truth in (saturated() if problem == SATURATED else truths)[chosen]:
        y = operator.forward(truth.astype(float))
        real, imaginary = noise * rng.standard_normal((2, *y.shape))
        yield Case(truth, operator, y + (real + 1j * imaginary if problem == "MRI" else real))


def exact() -> None:
    rows = []
    for problem in (*PROBLEMS, SATURATED):
        plain, ours = np.transpose([(one.baseline(), one.score()) for one in cases(problem)])
        rows.append(
            [problem, fmean(plain), fmean(ours), *(fmean((ours - plain)[n::2]) for n in (0, 1))]
        )
    print_table(
        "Exact data, dB", ["", "Baseline", "solve", "Gain, odd ones", "Gain, even ones"], rows
    )


def noisy() -> None:
    rows = []
    for problem, noise in NOISE.items():
        some = list(cases(problem, noise, slice(1, None, 4)))
        told = fmean(one.score(noise=noise) for one in some)
        rows.append([problem, noise, told, fmean(one.score() for one in some) - told])
    print_table("Noisy data, dB", ["", "Noise", "Told it", "Not told, less that"], rows)


def arrival() -> None:
    rows = []
    for problem in PROBLEMS:
        (case,) = cases(problem, 0, slice(1, 2))
        rows.append([problem, case.score(), case.score(solver="fp", iterations=200, tol=0)])
    print_table("One case each, dB", ["", "auto, 20 calls", "fp, 200 steps"], rows)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (exact, noisy, arrival)}
    for name in sys.argv[1:] or tables:
        tables[name]()
