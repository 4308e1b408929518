"""``superres`` timed beside the peers, and ``denoise`` beside release b65e7ad's ``deblur``.

python -m benchmarks.damage.speed [peers denoising sizes]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import redve_cli
from benchmarks.common import best_time, print_table
from benchmarks.damage.peers import enlarged_by
from benchmarks.damage.recipes import photographs, resized, thumbnail
from benchmarks.release import SECOND, redve
from benchmarks.speed.large import LARGE, PSF, SMALL, shaken_mosaic


def peers(_: Path) -> None:
    """Twelve grainy thumbnails of 512x512 pictures, in memory, with each model already loaded."""
    rows = []
    for peer, scale in (("waifu2x", 2), ("Real-ESRGAN", 4)):
        large = [resized(one[:252, :252], 512 / 252) for one in photographs()[:12]]
        small = [thumbnail(one, scale, "grainy") for one in large]
        ours, theirs = (
            best_time(lambda enlarge=enlarge, small=small: list(map(enlarge, small)), 3)
            for enlarge in (
                lambda one, scale=scale: redve_cli.superres(one, scale=scale),
                lambda one, peer=peer, scale=scale: enlarged_by(peer, one, scale),
            )
        )
        rows.append([scale, peer, ours, ours / theirs])
    print_table("Twelve thumbnails", ["Scale", "Peer", "Seconds", "Time against the peer's"], rows)


def denoising(folder: Path) -> None:
    taken = folder / "taken.png"
    shaken_mosaic(taken, SMALL, np.load(PSF))
    pairs = [
        (
            redve("deblur", taken, "--psf", PSF, "--overwrite", release=SECOND).seconds,
            redve("denoise", taken, "--overwrite").seconds,
        )
        for _ in range(2)
    ]
    old, new = map(min, zip(*pairs, strict=True))
    print_table(
        "Whole commands on 2.4 megapixels",
        ["deblur, s", "denoise, s", "Ratio"],
        [[old, new, new / old]],
    )


def sizes(folder: Path) -> None:
    rows, taken = [], folder / "taken.png"
    for command, scale in (("denoise", 1), ("superres", 2)):
        for height, width in (SMALL, LARGE):
            shaken_mosaic(taken, (height // scale, width // scale), np.ones((1, 1)))
            run = redve(command, taken, "--overwrite")
            rows.append([command, height * width / 1e6, run.seconds, run.peak_gib])
    print_table("Growth", ["", "Megapixels written", "Seconds", "Peak GiB"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, denoising, sizes)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
