"""The default restoration's quality, given the blur. Name tables to run only those.

python -m benchmarks.photographs.quality [paper colour shaken thumbnails enlargement] [--images N]
"""

import argparse
import io
import itertools
import time
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import signal
from skimage.restoration import wiener

import redve_cli
from benchmarks.common import data, load, print_table, psnr
from benchmarks.paper.cases import FP_PSNR, PAPER_COUNTS
from benchmarks.peers.ffdnet import dpir_ffdnet
from redve_cli.config import load_settings
from redve_cli.config.settings import EFFORTS
from redve_cli.operators import kernels
from redve_cli.operators.blur import PeriodicBlur

Array = NDArray[Any]


def _crops(count: int) -> list[Array]:
    """256x256 centre crops of the first CBSD68 images."""
    images = map(load, sorted(data("eval", "cbsd68").iterdir())[:count])
    return [x[(len(x) - 256) // 2 :, (x.shape[1] - 256) // 2 :][:256, :256] for x in images]


def _shakes() -> list[Array]:
    return [
        kernels.normalised(np.load(path).astype(float))
        for path in sorted(data("kernels").iterdir())
    ]


def _means(rows: list[list[float]]) -> list[float]:
    return [fmean(column) for column in zip(*rows, strict=True)]


def paper(_: int | None) -> None:
    rows = []
    for effort, (experiment, images) in itertools.product(EFFORTS, PAPER_COUNTS.items()):
        paper_settings = load_settings(f"paper-{experiment}")
        names = ("psf", "noise", "boundary", "color", "align")
        settings = {name: getattr(paper_settings, name) for name in names}
        results = [
            redve_cli.superres(
                load(data("paper", "images", f"{image}.tif")),
                scale=paper_settings.scale or 1,
                simulate=True,
                effort=effort,
                **settings,
            )
            for image in images
        ]
        mean = fmean(result.psnr or 0 for result in results)
        rows.append(
            [
                f"{effort}, {experiment}",
                results[0].denoiser_calls,
                mean,
                FP_PSNR[experiment],
                mean - FP_PSNR[experiment],
            ]
        )
    print_table("The paper's experiments", ["", "calls", "net", "TNRD, FP-200", "gain"], rows)


def colour(count: int | None) -> None:
    blurs, rng, rows = (
        [*_shakes(), kernels.box(9), kernels.gaussian(1.6, 25)],
        np.random.default_rng(0),
        [],
    )
    for noise in (2.55, 7.65, 12.75):
        cases = []
        for n, sharp in enumerate(_crops(count or 60)):
            kernel = blurs[n % len(blurs)]
            planes = PeriodicBlur(kernel, (256, 256)).forward(sharp.transpose(2, 0, 1).astype("f"))
            blurred = planes.transpose(1, 2, 0) + noise * rng.standard_normal(sharp.shape)
            began = time.perf_counter()
            ours = redve_cli.deblur(
                blurred / 255, psf=kernel, noise=noise, boundary="periodic"
            ).image
            between = time.perf_counter()
            theirs = dpir_ffdnet(blurred, kernel, noise)
            times = between - began, time.perf_counter() - between
            cases.append([psnr(255 * ours.clip(0, 1), sharp), psnr(theirs, sharp), *times])
        ours_db, theirs_db, our_time, their_time = _means(cases)
        rows.append([noise, ours_db, theirs_db, our_time / their_time])
    print_table("Colour, periodic", ["noise", "net", "FFDNet", "time against FFDNet"], rows)


def _best_wiener(blurred: Array, kernel: Array, sharp: Array) -> float:
    margin = max(kernel.shape)
    planes = [np.pad(plane, margin, "edge") / 255 for plane in blurred.transpose(2, 0, 1)]

    def score(balance: float) -> float:
        restored = np.dstack([wiener(plane, kernel, balance, clip=False) for plane in planes])
        return psnr(255 * restored[margin:-margin, margin:-margin].clip(0, 1), sharp)

    return max(map(score, np.geomspace(1e-3, 3, 12)))


def _as_jpeg(image: Array) -> Array:
    stream = io.BytesIO()
    Image.fromarray(image).save(stream, "JPEG", quality=80)
    return np.asarray(Image.open(stream))


def shaken(count: int | None) -> None:
    """Open borders: only the part of the blur that does not touch the crop's edge is kept."""
    rng, shakes, cases = np.random.default_rng(0), _shakes(), []
    for n, scene in enumerate(_crops(count or 8)):
        kernel, noise = shakes[n % 8], (1, 2, 4, 8)[(n + n // 4) % 4]
        exact = signal.fftconvolve(scene.astype(float), kernel[..., None], "valid", axes=(0, 1))
        blurred = (
            (exact + noise * rng.standard_normal(exact.shape)).round().clip(0, 255).astype(np.uint8)
        )
        sharp = scene[len(kernel) // 2 :, len(kernel) // 2 :][: len(exact), : len(exact)]
        rim = np.pad(np.zeros((len(sharp) - 32,) * 2, bool), 16, constant_values=True)
        ours, automatic, tnrd, long_run = (
            redve_cli.deblur(blurred, **{"psf": kernel, "noise": noise, **more}).image
            for more in ({}, {"noise": "auto"}, {"denoiser": "tnrd"}, {"iterations": 300, "tol": 0})
        )
        jpeg, score = _as_jpeg(blurred), psnr(ours, sharp)
        cases.append(
            [
                score - psnr(blurred, sharp),
                psnr(ours[rim], sharp[rim]) - psnr(blurred[rim], sharp[rim]),
                score - _best_wiener(blurred, kernel, sharp),
                *(score - psnr(other, sharp) for other in (tnrd, automatic, long_run)),
                psnr(redve_cli.deblur(jpeg, psf=kernel).image, sharp) - psnr(jpeg, sharp),
            ]
        )
    names = [
        "the input",
        "the input, outer 16 pixels",
        "Wiener",
        "tnrd",
        "--noise auto",
        "300 iterations",
        "the input, as JPEG",
    ]
    print_table(
        "Shaken and cropped, noise 1 to 8",
        ["dB above", "mean"],
        zip(names, _means(cases), strict=True),
    )


def thumbnails(count: int | None) -> None:
    crops, rows = [crop[:240, :240] for crop in _crops(count or 8)], []
    for name in ("BICUBIC", "LANCZOS", "BOX"):
        row: list[object] = [name.lower()]
        for scale in (1.5, 2, 2.5, 3, 4):
            gains, side = [], round(240 / scale)
            for sharp in crops:
                small = Image.fromarray(sharp).resize((side, side), Image.Resampling[name])
                bicubic = np.asarray(small.resize((240, 240), Image.Resampling.BICUBIC))
                gains.append(
                    psnr(redve_cli.superres(np.asarray(small), scale=scale).image, sharp)
                    - psnr(bicubic, sharp)
                )
            row.append(fmean(gains))
        rows.append(row)
    print_table(
        "Thumbnails: dB above bicubic enlargement", ["shrunk by", "1.5", 2, "2.5", 3, 4], rows
    )


def enlargement(_: int | None) -> None:
    """As is usual: bicubic shrinking, then BT.601 luma less a border as wide as the scale."""

    def score(sharp: Array, scale: int, effort: str) -> float:
        height, width = (side // scale for side in sharp.shape[:2])
        sharp = sharp[: height * scale, : width * scale]
        small = Image.fromarray(sharp).resize((width, height), Image.Resampling.BICUBIC)
        image = redve_cli.superres(np.asarray(small), scale=scale, effort=effort).image
        weights = np.array([65.481, 128.553, 24.966]) / 255
        return psnr(*(one[scale:-scale, scale:-scale] @ weights for one in (image, sharp)))

    images = [load(path) for path in sorted(data("eval", "set5").iterdir())]
    rows = [
        [effort, *(fmean(score(image, scale, effort) for image in images) for scale in (2, 4))]
        for effort in EFFORTS
    ]
    print_table("Set5's luma, dB", ["--effort", "Scale 2", "Scale 4"], rows)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (paper, colour, shaken, thumbnails, enlargement)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(tables))
    parser.add_argument("--images", type=int)
    given = parser.parse_args()
    for table in given.tables:
        tables[table](given.images)
