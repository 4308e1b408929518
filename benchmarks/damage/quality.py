"""Grain, JPEG and small pictures, restored with no option but the scale. PSNR is over RGB.

python -m benchmarks.damage.quality [noise compression clean enlargement]
"""

import sys
from collections.abc import Callable, Iterable
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
from PIL import Image

import redve_cli
from benchmarks.common import data, load, print_table, psnr
from benchmarks.damage.peers import enlarged_by
from benchmarks.damage.recipes import (
    RECIPES,
    Pixels,
    photographs,
    real_pairs,
    resized,
    saved,
    thumbnail,
)

Pairs = Iterable[tuple[Any, Pixels]]


def denoised(image: Any, **settings: Any) -> Pixels:
    return redve_cli.denoise(image, **settings).image


def gain(restore: Callable[[Any], Pixels], pairs: Pairs) -> float:
    return fmean(psnr(restore(one), truth) - psnr(np.asarray(one), truth) for one, truth in pairs)


def noise() -> None:
    pairs, rows = list(real_pairs("noise", "real", "mean")), []
    for name, is_jpeg in (("Nam et al., born as PNG", False), ("PolyU, JPEG", True)):
        numbered = [
            (n, pair) for n, pair in enumerate(pairs) if (pair[0].format == "JPEG") == is_jpeg
        ]
        tuned, checked = ([pair for n, pair in numbered if n % 2 == odd] for odd in (0, 1))
        gains = [gain(denoised, half) for half in (tuned, checked)]
        mean = (gains[0] * len(tuned) + gains[1] * len(checked)) / len(numbered)
        rows.append([name, *gains, mean])
    print_table("Real noise: dB gained", ["", "Tuned on", "Checked", "All"], rows)


def compression() -> None:
    rows = []
    for quality in (10, 30, 75):
        files = [(saved(truth, quality=quality), truth) for truth in photographs()]
        cropped = [(np.asarray(one)[3:, 5:], truth[3:, 5:]) for one, truth in files]
        at_best = gain(partial(denoised, effort="best"), files)
        rows.append([f"JPEG {quality}", gain(denoised, files), gain(denoised, cropped), at_best])
    import pillow_heif

    pillow_heif.register_heif_opener()
    for format, quality in (("WEBP", 20), ("AVIF", 30), ("HEIF", 25)):
        files = [(saved(truth, format, quality=quality), truth) for truth in photographs()]
        rows.append([f"{format} {quality}", gain(denoised, files), "", ""])
    print_table("Compression: dB gained", ["", "The file", "Cropped, with no tables", "best"], rows)


def clean() -> None:
    sets = {
        "Photographs": photographs(),
        "CBSD68, every fourth": list(map(load, sorted(data("eval", "cbsd68").iterdir())[::4])),
        "Screenshots (trained on)": [
            load(path)[:600, :800] for path in sorted(data("train", "screens").iterdir())
        ],
    }
    rows = []
    for name, images in sets.items():
        scores = [psnr(denoised(one), one) for one in images]
        rows.append(
            [
                name,
                min(scores),
                float(np.median(scores)),
                f"{sum(s < 42 for s in scores)} of {len(scores)}",
            ]
        )
    print_table("Clean pictures: dB against themselves", ["", "Worst", "Median", "Under 42"], rows)


def enlargement() -> None:
    """A given number of iterations runs RED, with no restoration network."""
    rows = []
    for scale in (2, 4):
        peer = "waifu2x" if scale == 2 else "Real-ESRGAN"
        methods = [
            lambda small, scale=scale: redve_cli.superres(small, scale=scale).image,
            lambda small, scale=scale: redve_cli.superres(small, scale=scale, iterations=5).image,
            partial(enlarged_by, peer, scale=scale),
        ]
        for recipe in (*RECIPES, "nearest"):
            plain = "lanczos" if recipe in RECIPES else "bicubic"
            pairs: list[tuple[Image.Image, Pixels]] = [
                (thumbnail(truth, scale, recipe), truth) for truth in photographs()
            ]
            base = fmean(psnr(resized(small, scale, plain), truth) for small, truth in pairs)
            scores = [
                fmean(psnr(method(small), truth) for small, truth in pairs) for method in methods
            ]
            rows.append([scale, recipe, base, *(score - base for score in scores)])
    columns = ["Scale", "Thumbnail", "Lanczos, dB", "redve", "RED alone", "The peer"]
    print_table("Enlargement: dB above Lanczos (for nearest, above bicubic)", columns, rows)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (noise, compression, clean, enlargement)}
    for name in sys.argv[1:] or tables:
        tables[name]()
