"""One grey picture stored in several ways, and how to read each result back as grey levels."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import redve_cli
from benchmarks.common import shifted_psnr
from benchmarks.restore import check_set

Change = Callable[[NDArray[Any]], NDArray[Any]]
_SEPIA = np.array([1.0, 0.88, 0.7])

FORMS: dict[str, tuple[Change, Change]] = {
    "plain": (lambda x: x, lambda x: x),
    "black bars": (lambda x: np.pad(x, ((40, 40), (0, 0))), lambda x: x[40:-40]),
    "a white mount": (lambda x: np.pad(x, 24, constant_values=255), lambda x: x[24:-24, 24:-24]),
    "1,500 added, in 16 bits": (lambda x: x.astype(np.uint16) + 1500, lambda x: x - 1500.0),
    "signed, 4x - 1,024": (lambda x: 4 * x.astype(np.int16) - 1024, lambda x: (x + 1024.0) / 4),
    "a sepia tint": (
        lambda x: (x[..., None] * _SEPIA).round().astype(np.uint8),
        lambda x: x.mean(axis=2) / _SEPIA.mean(),
    ),
    "half the contrast": (lambda x: (x / 510 + 0.25).astype("f"), lambda x: (x - 0.25) * 510),
    "floats of 1e-7": (lambda x: (x * 1e-7 / 255).astype("f"), lambda x: x * 255e7),
}


def scores_by_form(number: int, origin: str) -> dict[str, dict[str, float]]:
    """The PSNR of each task's result, for each form."""
    rng = check_set.generator(23, number, origin)
    colour = check_set.photograph(rng, origin, lossless=True)[:200, :200]
    truth = colour[..., 1]

    def noisy(level: float, shift: int = 0) -> NDArray[np.uint8]:
        moved = np.pad(truth, 4, "reflect")[4 + shift :, 4 - shift :][:200, :200]
        return (moved + rng.normal(0, level, truth.shape)).round().clip(0, 255).astype(np.uint8)

    shaken = check_set.DAMAGE["shaken"][1](rng, colour)[..., 1]  # type: ignore[index]
    grainy, burst = noisy(12), [noisy(10, shift) for shift in (0, 1, -2, 3)]
    tasks = {
        "denoise": lambda store: redve_cli.denoise(store(grainy), jobs=1),
        "deblur": lambda store: redve_cli.deblur(store(shaken), jobs=1),
        "restore": lambda store: redve_cli.restore(store(grainy), jobs=1),
        "merge": lambda store: redve_cli.merge([*map(store, burst)], frame=0, jobs=1),
    }
    return {
        task: {
            form: shifted_psnr(read(run(store).image).clip(0, 255), truth, 3)
            for form, (store, read) in FORMS.items()
        }
        for task, run in tasks.items()
    }
