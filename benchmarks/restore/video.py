"""``denoise`` of a clip, beside the last release's of each frame alone.

python -m benchmarks.restore.video

The clip is Vid4's ``calendar``, a cut, and ``walk``, with noise of 15.
"""

import tempfile
from pathlib import Path

import av
import numpy as np
from PIL import Image

from benchmarks import release
from benchmarks.common import data, load, print_table, psnr
from benchmarks.damage.recipes import Pixels


def _write(path: Path, frames: list[Pixels], lossy: bool) -> None:
    with av.open(path, "w") as file:
        options = {"crf": "30"} if lossy else {}
        stream = file.add_stream("libx264" if lossy else "ffv1", 25, options)
        stream.height, stream.width = frames[0].shape[:2]
        stream.pix_fmt = "yuv420p" if lossy else "bgr0"
        for frame in (*(av.VideoFrame.from_ndarray(one) for one in frames), None):
            file.mux(stream.encode(frame))


def _read(path: Path) -> list[Pixels]:
    with av.open(path) as file:
        return [frame.to_ndarray(format="rgb24") for frame in file.decode(video=0)]


def _row(folder: Path, truths: list[Pixels], lossy: bool) -> list[object]:
    rng, clip = np.random.default_rng(0), folder / "clip.mkv"
    noisy = [
        (one + rng.normal(0, 15, one.shape)).round().clip(0, 255).astype("u1") for one in truths
    ]
    _write(clip, noisy, lossy)
    (folder / "in").mkdir()
    for number, frame in enumerate(inputs := _read(clip)):
        Image.fromarray(frame).save(folder / "in" / f"{number:02}.png")
    release.redve("denoise", clip, "-o", folder / "out.mkv")
    release.redve("denoise", folder / "in", "-o", folder / "alone", release=release.THIRD)
    results = inputs, map(load, sorted(folder.glob("alone/*.png"))), _read(folder / "out.mkv")
    scores = np.array([list(map(psnr, frames, truths)) for frames in results])
    return [*scores.mean(axis=1).tolist(), float((scores[2] - scores[1]).min())]


if __name__ == "__main__":
    truths, rows = [load(one) for one in sorted(data("frames", "vid4").glob("*/*.webp"))], []
    for name, lossy in (("Lossless", False), ("H.264 at CRF 30", True)):
        with tempfile.TemporaryDirectory() as scratch:
            rows.append([name, *_row(Path(scratch), truths, lossy)])
    print_table("dB", ["", "Input", "Each frame alone", "The clip", "Its least gain"], rows)
