"""Small drawings, photographs and print, enlarged beside the last release and Lanczos.

python -m benchmarks.restore.small [pictures] [print] [--peers]

Print needs the ``tesseract`` program, and the peers ``pip install ncnn``.
"""

import io
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from benchmarks import release
from benchmarks.common import load, print_table, psnr
from benchmarks.damage.peers import enlarged_by
from benchmarks.damage.recipes import Pixels, photographs, resized, saved, thumbnail
from benchmarks.restore import check_set

RECIPES = ("clean", "JPEG", "passed around", "grainy")


def _small(truth: Pixels, scale: int, recipe: str) -> Image.Image:
    if recipe != "passed around":
        return thumbnail(truth, scale, recipe)
    soft = Image.fromarray(truth).filter(ImageFilter.GaussianBlur(scale / 2))
    first = saved(resized(soft, 4 / 3 / scale, "bilinear"), quality=70)
    size = truth.shape[1] // scale, len(truth) // scale
    return saved(np.asarray(first.resize(size, Image.Resampling.BICUBIC)), quality=85)


def _enlarged(pictures: list[Image.Image], scale: int, commit: str | bool) -> list[Pixels]:
    with tempfile.TemporaryDirectory() as scratch:
        inputs, outputs = Path(scratch, "in"), Path(scratch, "out")
        inputs.mkdir()
        for number, picture in enumerate(pictures):
            if picture.format:
                (inputs / f"{number}.jpg").write_bytes(picture.fp.getvalue())
            else:
                picture.save(inputs / f"{number}.png")
        options = "--scale", scale, "--format", "png"
        release.redve("superres", inputs, "-o", outputs, *options, release=commit)
        return [load(outputs / f"{number}.png") for number in range(len(pictures))]


def pictures(peers: bool) -> None:
    drawings = [
        check_set.drawing(np.random.default_rng([24, n]), "standard", 384) for n in range(24)
    ]
    sets, rows = {"Vector art": drawings, "Photographs": photographs()}, []
    for scale in (4, 2):
        cases = [(name, recipe, one) for name in sets for recipe in RECIPES for one in sets[name]]
        smalls = [_small(truth, scale, recipe) for _, recipe, truth in cases]
        results = [_enlarged(smalls, scale, commit) for commit in (False, release.THIRD)]
        if peers and scale == 4:
            results += [
                [enlarged_by(peer, one, scale=4) for one in smalls]
                for peer in ("Real-ESRGAN", "Real-ESRGAN anime")
            ]
        plain = [
            psnr(resized(one, scale, "lanczos"), case[2])
            for one, case in zip(smalls, cases, strict=True)
        ]
        for key in dict.fromkeys(case[:2] for case in cases):
            own = [n for n, case in enumerate(cases) if case[:2] == key]
            gains = [fmean(psnr(made[n], cases[n][2]) - plain[n] for n in own) for made in results]
            rows.append([scale, *key, *gains, *[""] * (4 - len(gains))])
    columns = ["Scale", "", "", "Now", release.THIRD, "Real-ESRGAN", "Its anime model"]
    print_table("dB above Lanczos", columns, rows)


def share_read(picture: Pixels, words: list[str]) -> float:
    stream = io.BytesIO()
    Image.fromarray(picture).save(stream, "PNG")
    command = ["tesseract", "-", "-", "--psm", "6"]
    one_thread = os.environ | {"OMP_THREAD_LIMIT": "1"}  # its threads spin on a busy machine
    text = subprocess.check_output(
        command, input=stream.getvalue(), stderr=subprocess.DEVNULL, env=one_thread
    )
    return 100 * (Counter(text.decode().split()) & Counter(words)).total() / len(words)


def legibility() -> None:
    """Set at four times the size, shrunk, and saved at quality 60."""
    pages = []
    for size, face in ((size, face) for size in (7, 8, 9) for face in range(3)):
        lines = np.random.default_rng([25, size, face]).choice(check_set.WORDS, (14, 7))
        page = Image.new("RGB", (1200, 24 * 4 * size + 32), "white")
        for row, line in enumerate(lines):
            corner, font = (16, 16 + 6 * size * row), check_set.font("standard", face, 4 * size)
            ImageDraw.Draw(page).text(corner, " ".join(line), "black", font)
        pages.append((thumbnail(np.asarray(page), 4, "JPEG"), lines.ravel().tolist()))
    smalls = [small for small, _ in pages]
    results = [_enlarged(smalls, 4, commit) for commit in (False, release.THIRD)]
    results.append([resized(small, 4, "lanczos") for small in smalls])
    rows = [
        [size, *(fmean(share_read(made[n], pages[n][1]) for n in own) for made in results)]
        for size, own in zip((7, 8, 9), np.arange(9).reshape(3, 3), strict=True)
    ]
    print_table(
        "Words that Tesseract reads, %", ["Font size", "Now", release.THIRD, "Lanczos"], rows
    )


if __name__ == "__main__":
    asked = {*sys.argv[1:]} - {"--peers"} or {"pictures", "print"}
    if "pictures" in asked:
        pictures("--peers" in sys.argv)
    if "print" in asked:
        legibility()
