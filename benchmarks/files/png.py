"""PNG speed, size and memory against Pillow's defaults: ``python -m benchmarks.files.png``."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import data
from redve_cli.files.images import read_picture, write_picture
from redve_cli.files.picture import Picture


def seconds(action):
    start = time.process_time()
    action()
    return time.process_time() - start


def peak_bytes(action):
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    photo = read_picture(data("formats", "exif", "Landscape_1.jpg")).pages[0].pixels
    pixels = np.ascontiguousarray(np.tile(photo, (4, 4, 1))[:4000, :6000])
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = Path(folder, "redve.png"), Path(folder, "pillow.png")
        contests = {
            "write": (
                lambda: write_picture(ours, Picture.of(pixels)),
                lambda: Image.fromarray(pixels).save(theirs),
            ),
            "read": (lambda: read_picture(theirs), lambda: np.asarray(Image.open(theirs))),
        }
        for name, (redve, pillow) in contests.items():
            memory = peak_bytes(redve) / pixels.nbytes
            speed = seconds(pillow) / seconds(redve)
            print(f"{name}: {speed:.1f} times Pillow's speed, peak {memory:.1f} times the pixels")
        print(f"size: {ours.stat().st_size / theirs.stat().st_size:.2f} times Pillow's")


if __name__ == "__main__":
    main()
