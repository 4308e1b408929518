"""What the benchmarks share: the public data, scoring, timing and tables."""

import multiprocessing
import os
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from redve_cli.system.resources import cores

DATA = Path(os.environ.get("REDVE_DATA", Path(__file__).parents[2] / "shared" / "data"))
SAMPLES = Path(__file__).parents[1] / "sample_images"


def data(*parts: str) -> Path:
    """A file or a folder of the public data. The benchmark ends, saying so, if it is missing."""
    path = DATA.joinpath(*parts)
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        raise SystemExit(
            f"{path} is missing. Set REDVE_DATA to the data folder (docs/benchmarks.md)."
        )
    return path


def authors_tnrd() -> Path:
    return data("paper", "tnrd_7x7_stage5_sigma5.mat")


def load(path: Path) -> NDArray[np.uint8]:
    """An 8-bit image: (H, W) if grey, else (H, W, 3)."""
    with Image.open(path) as image:
        if image.mode.startswith("I"):
            raise SystemExit(f"{path} is deeper than 8 bits.")
        return np.asarray(image.convert("L" if image.mode in ("L", "LA") else "RGB"))


def psnr(image: NDArray[Any], truth: NDArray[Any]) -> float:
    """Both in grey levels, 0 to 255."""
    error = np.mean((np.asarray(image, np.float64) - truth) ** 2)
    return float(10 * np.log10(255**2 / max(error, 1e-10)))


def shifted_psnr(image: NDArray[Any], truth: NDArray[Any], most: int) -> float:
    """At the best whole shift, which an estimated kernel leaves open."""
    inside = truth[most:-most, most:-most]
    shifts = np.ndindex(2 * most + 1, 2 * most + 1)
    return max(psnr(image[y:, x:][: len(inside), : inside.shape[1]], inside) for y, x in shifts)


def across_cores(work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """A process to a core. ``work`` should use one thread."""
    with ProcessPoolExecutor(cores(), mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(work, items))


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def print_table(title: str, columns: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, ready for the docs."""
    print(f"\n{title}\n")
    for row in (columns, ["---"] * len(columns), *rows):
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
