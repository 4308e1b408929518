"""Shaken and defocused scans in a PDF, beside the same pictures restored as files.

python -m benchmarks.restore.pdf

It needs the ``tesseract`` and ``qpdf`` programs.
"""

import subprocess
import tempfile
from pathlib import Path
from statistics import fmean

import numpy as np
import pikepdf
from PIL import Image, ImageDraw

from benchmarks import release
from benchmarks.common import load, print_table
from benchmarks.restore import check_set
from benchmarks.restore.small import share_read


def scan(number: int) -> tuple[Image.Image, list[str]]:
    """A blurred page, and its words."""
    rng, page = np.random.default_rng([27, number]), Image.new("RGB", (640, 480), (240, 238, 232))
    lines = rng.choice(check_set.WORDS, (12, 6))
    for row, line in enumerate(lines):
        font = check_set.font("standard", number, 24)
        ImageDraw.Draw(page).text((20, 20 + 37 * row), " ".join(line), "black", font)
    blurred = check_set.DAMAGE[("shaken", "defocused")[number % 2]][1](rng, np.asarray(page))
    return Image.fromarray(blurred), lines.ravel().tolist()


def pictures_in(path: Path) -> list[Image.Image]:
    with pikepdf.open(path) as file:
        images = [one for page in file.pages for one in page.get_images().values()]
        return [pikepdf.PdfImage(one).as_pil_image().convert("RGB") for one in images]


def main(folder: Path) -> None:
    (first, *others), words = zip(*map(scan, range(6)), strict=True)
    first.save(folder / "a.pdf", save_all=True, append_images=others, quality=92)
    (folder / "in").mkdir()
    for number, page in enumerate((first, *others)):
        page.save(folder / "in" / f"{number}.jpg", quality=92)
    release.redve("restore", folder / "a.pdf", "-o", folder / "b.pdf")
    release.redve("restore", folder / "in", "-o", folder / "out")
    subprocess.run(["qpdf", "--check", folder / "b.pdf"], check=True, capture_output=True)
    before, after = (map(np.asarray, pictures_in(folder / f"{name}.pdf")) for name in "ab")
    files = map(load, sorted(folder.glob("out/*.jpg")))
    row = [fmean(map(share_read, pages, words)) for pages in (before, after, files)]
    growth = (folder / "b.pdf").stat().st_size / (folder / "a.pdf").stat().st_size
    columns = ["Input", "The PDF", "As files", "Its size over the input's"]
    print_table("Words that Tesseract reads, %", columns, [[*row, growth]])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
