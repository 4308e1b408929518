"""``denoise`` of a clip, beside the last release's of each frame alone.

python -m benchmarks.restore.video [quality] [length]

The clip is Vid4's ``calendar``, a cut, and ``walk``, with noise of 15.
"""

import sys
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


def _restored(folder: Path, truths: list[Pixels], lossy: bool) -> list[list[Pixels]]:
    """The noisy frames, the release's of each alone, and the clip's."""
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
    return [inputs, [*map(load, sorted(folder.glob("alone/*.png")))], _read(folder / "out.mkv")]


def quality(folder: Path) -> None:
    truths, rows = [load(one) for one in sorted(data("frames", "vid4").glob("*/*.webp"))], []
    for name, lossy in (("Lossless", False), ("H.264 at CRF 30", True)):
        results = _restored(Path(tempfile.mkdtemp(dir=folder)), truths, lossy)
        scores = np.array([list(map(psnr, frames, truths)) for frames in results])
        rows.append([name, *scores.mean(axis=1).tolist(), float((scores[2] - scores[1]).min())])
    print_table("dB", ["", "Input", "Each frame alone", "The clip", "Its least gain"], rows)
    _, alone, clip = _restored(folder, truths[-1:] * 20, False)
    alone, clip = (np.diff(np.float32(frames), axis=0).std() for frames in (alone, clip))
    print(
        f"\nA still scene changes from frame to frame by {clip / alone:.2f} of what it does alone."
    )


def length(folder: Path) -> None:
    scene, rng = load(min(data("eval", "cbsd68").iterdir())), np.random.default_rng(0)
    grain = rng.normal(0, 15, (7, 144, 192, 3))

    def frames(count: int) -> list[Pixels]:
        views = (scene[50:, abs(n % 200 - 100) :][:144, :192] + grain[n % 7] for n in range(count))
        return [one.clip(0, 255).astype("u1") for one in views]

    (folder / "in").mkdir()
    for number, frame in enumerate(frames(300)):
        Image.fromarray(frame).save(folder / "in" / f"{number}.png", compress_level=1)
    batch, rows = release.redve("denoise", folder / "in", "-o", folder / "out", "--jobs", 1), []
    for count in (300, 3000):
        _write(clip := folder / f"{count}.mkv", frames(count), False)
        run = release.redve("denoise", clip, "--jobs", 1)
        rows.append([count, run.cpu_seconds / count / (batch.cpu_seconds / 300), run.peak_gib])
    print_table("192x144 pixels", ["Frames", "A frame's time, over a picture's", "Peak GiB"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quality, length)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
