"""Real photographs, restored with no option. Name sets to run only those.

python -m benchmarks.photographs.real [photos koehler defocus wild] [-o FOLDER]

In each set, sorted by name, the first, third and so on guided the design; the rest only check it.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image
from scipy import signal

from benchmarks.common import across_cores, data, load, print_table, psnr
from redve_cli.config import Settings
from redve_cli.estimate.blur.kernel_ops import kernel_similarity
from redve_cli.jobs.arrays import estimate_kernel, restore
from redve_cli.pipeline.result import Result

BORDER = 60
Row = list[object]


def restored(path: Path, folder: Path | None) -> Result:
    result = restore(load(path), Settings(jobs=1), jpeg=path.suffix == ".jpg")
    if folder:
        Image.fromarray(result.image).save(folder / f"{path.stem}.png", compress_level=1)
    return result


def registered_psnr(image: np.ndarray, sharp: np.ndarray) -> float:
    """Against the true frame less its border, at the best whole shift and the best gain."""
    image, truth = np.atleast_3d(image).astype(np.float64), np.atleast_3d(sharp)
    truth = truth[BORDER:-BORDER, BORDER:-BORDER].astype(np.float64)
    overlap = signal.fftconvolve(image, truth[::-1, ::-1], "valid", axes=(0, 1)).sum(axis=2)
    energy = signal.fftconvolve((image**2).sum(axis=2), np.ones(truth.shape[:2]), "valid")
    top, left = at = np.unravel_index(np.argmax(overlap**2 / energy), energy.shape)
    return psnr(
        image[top:, left:][: len(truth), : truth.shape[1]] * overlap[at] / energy[at], truth
    )


def photos(path: Path, folder: Path | None) -> Row:
    published = load(path.with_name(f"{path.stem}_psf.png")).astype(float)
    found = estimate_kernel(load(path), Settings(jobs=1), jpeg=path.suffix == ".jpg")
    alike = kernel_similarity(found.kernel, np.atleast_3d(published).mean(axis=2))
    return [found.source, found.trust, alike, float(alike >= 0.8)]


def koehler(path: Path, folder: Path | None) -> Row:
    result, sharp = restored(path, folder), load(path.with_name(f"{path.name[0]}_sharp.jpg"))
    varies = "varying" if result.psf_field else "uniform"
    return [varies, *(registered_psnr(one, sharp) for one in (result.observed, result.image))]


def defocus(path: Path, folder: Path | None) -> Row:
    result, sharp = restored(path, folder), load(path.with_name(f"{path.stem}_sharp.jpg"))
    scores = [
        registered_psnr(one[..., 1], sharp[..., 1]) for one in (result.observed, result.image)
    ]
    return [result.psf_family, max(result.psf.shape), *scores]


def wild(path: Path, folder: Path | None) -> Row:
    """It has no answers: give -o, and look."""
    result = restored(path, folder)
    family = f"{result.psf_family}{', varying' * bool(result.psf_field)}"
    return [family, max(result.psf.shape), result.psf_trust, float(result.psf_family != "none")]


SETS: dict[str, tuple[Callable[[Path, Path | None], Row], list[str]]] = {
    "photos": (photos, ["Source", "Trust", "Similarity", "At 0.8 or more"]),
    "koehler": (koehler, ["Blur", "Input, dB", "Result, dB"]),
    "defocus": (defocus, ["Family", "Pixels", "Input's green, dB", "Result's green, dB"]),
    "wild": (wild, ["Family", "Pixels", "Trust", "Changed"]),
}


def means(name: str, rows: list[Row]) -> Row:
    columns = list(zip(*rows, strict=True))
    return [name, *(fmean(one) if isinstance(one[0], float) else "" for one in columns)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SETS))
    parser.add_argument("-o", "--output", type=Path, help="a folder for the restored pictures")
    given = parser.parse_args()
    if given.output:
        given.output.mkdir(parents=True, exist_ok=True)
    for name in given.sets:
        score, columns = SETS[name]
        everything = sorted(data("captured", name).iterdir())
        paths = [path for path in everything if not path.stem.endswith(("_psf", "_sharp"))]
        rows = across_cores(partial(score, folder=given.output), paths)
        halves = means("Tuned on", rows[::2]), means("Checked", rows[1::2]), means("All", rows)
        named = [[path.stem, *row] for path, row in zip(paths, rows, strict=True)]
        print_table(name, ["", *columns], [*named, *halves])


if __name__ == "__main__":
    main()
