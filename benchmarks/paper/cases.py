"""The paper's 29 cases, its figures for them, and how a run is scored."""

import json
import os
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

import redve_cli
from benchmarks.common import authors_tnrd, data, load
from redve_cli.solvers.history import Row

_BLURRED = (
    *("butterfly", "boats", "cameraman", "house", "parrots"),
    *("lena256", "barbara", "starfish", "peppers", "leaves"),
)
_SHRUNK = (
    *("butterfly", "flower", "girl", "parthenon", "parrots"),
    *("raccoon", "bike", "hat", "plants"),
)
_UNSEEN_SIDE = 144

#: For each image, the iterations that the paper's FP-MPE needs to reach the cost of FP's 200th.
PAPER_COUNTS = {
    "uniform": dict(zip(_BLURRED, (60, 55, 55, 80, 50, 50, 55, 50, 55, 55), strict=True)),
    "gaussian": dict(zip(_BLURRED, (70, 65, 55, 65, 55, 80, 45, 55, 95, 80), strict=True)),
    "superres": dict(zip(_SHRUNK, (60, 65, 50, 70, 55, 60, 60, 50, 70), strict=True)),
}
#: The mean PSNR of FP's 200th iterate with the authors' TNRD, from an independent implementation.
FP_PSNR = {"uniform": 30.44, "gaussian": 31.17, "superres": 28.56}


def _sharp(image: str) -> NDArray[Any]:
    """One of the paper's images by name, or the middle of a BSD68 image by number."""
    if not image.isdigit():
        return load(data("paper", "images", f"{image}.tif"))
    whole = load(sorted(data("eval", "bsd68").iterdir())[int(image)])
    top, left = ((side - _UNSEEN_SIDE) // 2 for side in whole.shape[:2])
    return whole[top : top + _UNSEEN_SIDE, left : left + _UNSEEN_SIDE]


def run(experiment: str, image: str, **settings: Any) -> list[Row]:
    """The history of one case, with the authors' TNRD unless ``weights`` says otherwise.

    If REDVE_BENCHMARK_CACHE names a folder, finished runs are kept there and reused.
    """
    folder = os.environ.get("REDVE_BENCHMARK_CACHE")
    name = "-".join(
        [experiment, image, *(f"{key}={value}" for key, value in sorted(settings.items()))]
    )
    kept = Path(folder, f"{name}.json") if folder else None
    if kept and kept.exists():
        return [Row(*row) for row in json.loads(kept.read_text())]
    sharp = _sharp(image)
    task = redve_cli.superres if experiment == "superres" else redve_cli.deblur
    history = task(
        sharp,
        config=f"paper-{experiment}",
        simulate=True,
        **{"weights": authors_tnrd(), **settings},
    ).history
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps([astuple(row) for row in history]))
    return history


def psnr_of(row: Row) -> float:
    assert row.psnr is not None
    return row.psnr


def _cheap_enough(row: Row, target: Row, slack: float) -> bool:
    assert row.cost is not None and target.cost is not None
    return row.cost <= target.cost + slack * abs(target.cost)


def calls_to_reach(history: Sequence[Row], target: Row) -> int | None:
    """The paper's measure: the first time that the cost is at or below the target's."""
    return next((row.denoiser_calls for row in history if _cheap_enough(row, target, 0)), None)


def _as_good(row: Row, target: Row) -> bool:
    """It has the cost, to 1 in 10,000, and the PSNR, less 0.1 dB."""
    return _cheap_enough(row, target, 1e-4) and psnr_of(row) >= psnr_of(target) - 0.1


def calls_to_arrive(history: Sequence[Row], target: Row) -> int | None:
    return next((row.denoiser_calls for row in history if _as_good(row, target)), None)


def calls_to_keep(history: Sequence[Row], target: Row) -> int | None:
    """From when on every row is as good as the target."""
    calls = None
    for row in reversed(history):
        if not _as_good(row, target):
            break
        calls = row.denoiser_calls
    return calls
