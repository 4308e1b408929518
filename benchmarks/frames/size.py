"""The command's time and memory: nine frames, a long capture, and eight of 12 megapixels."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import release
from benchmarks.common import data, load, print_table
from benchmarks.frames.recipes import Pixels, hand_held, recorded, shrunk, write_video

Runs = Iterator[tuple[str, release.Run]]


def tiled(height: int, width: int) -> Pixels:
    paths = sorted(data("eval", "cbsd68").iterdir())
    squares = [load(path)[:320, :320] for path in paths]
    across = range(width // 320 + 1)
    rows = ([squares[(14 * y + x) % len(paths)] for x in across] for y in range(height // 320 + 1))
    return np.vstack([np.hstack(row) for row in rows])[:height, :width]


def run(folder: Path, *line: object, old: bool = False) -> release.Run:
    output = ("-o", folder / "out.png", "--overwrite", "--jobs", 1)
    return release.redve(*line, *output, release=old and release.SECOND)


def nine(folder: Path) -> Runs:
    for side in (72, 180):
        frames = [shrunk(view, 4) for view in hand_held(tiled(4 * side + 48, 4 * side + 48), 9)]
        paths = [folder / f"{n}.png" for n in range(9)]
        for frame, path in zip(frames, paths, strict=True):
            Image.fromarray(frame).save(path)
        name = f"{side}x{side} by 4"
        yield (
            f"One of {name}, {release.SECOND}",
            run(folder, "superres", paths[4], "--scale", 4, old=True),
        )
        yield f"Nine of {name}", run(folder, "merge", *paths, "--scale", 4)


def long(folder: Path) -> Runs:
    views = hand_held(tiled(288, 368), 10)
    for count in (100, 1000):
        frames = (recorded(views[n % 10], 5, n) for n in range(count))
        write_video(folder / "long.avi", frames, "rawvideo", "bgr24")
        yield f"{count} of 320x240", run(folder, "merge", folder / "long.avi")


def large(folder: Path) -> Runs:
    scene, paths = tiled(3030, 4030), [folder / f"{n}.tif" for n in range(8)]
    for n, path in enumerate(paths):
        Image.fromarray(recorded(scene[3 * n :, 7 * n % 23 :][:3000, :4000], 5, n)).save(path)
    yield "Eight of 4000x3000", run(folder, "merge", *paths)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    cases = {case.__name__: case for case in (nine, long, large)}
    parser.add_argument("cases", nargs="*", default=list(cases), help=", ".join(cases))
    with tempfile.TemporaryDirectory() as name:
        runs = (one for case in parser.parse_args().cases for one in cases[case](Path(name)))
        rows = ([label, one.cpu_seconds, f"{1024 * one.peak_gib:.0f}"] for label, one in runs)
        print_table("On one core", ["Frames", "CPU seconds", "Peak MiB"], rows)
