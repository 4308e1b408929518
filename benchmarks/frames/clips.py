"""Nine frames of Vid4, shrunk by 4, as they are and as H.264, against ``superres`` of one."""

import io
import tempfile
from pathlib import Path
from statistics import fmean

import av
from PIL import Image

import redve_cli
from benchmarks import release
from benchmarks.common import data, load, print_table, psnr
from benchmarks.frames.recipes import luma, shrunk, write_video


def scores(clip: Path, folder: Path) -> list[float]:
    sharp = [load(path) for path in sorted(clip.iterdir())]
    frames, video = [shrunk(frame, 4) for frame in sharp], folder / "clip.mp4"
    Image.fromarray(frames[4]).save(folder / "small.png")
    line = ("superres", folder / "small.png", "--scale", 4, "-o", folder / "old.png", "--overwrite")
    release.redve(*line, release=release.SECOND)
    write_video(video, frames, crf="23")
    with av.open(io.BytesIO(video.read_bytes())) as container:
        decoded = [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]
    images = (
        load(folder / "old.png"),
        redve_cli.superres(frames[4], scale=4).image,
        redve_cli.merge(frames, scale=4, frame=4).image,
        redve_cli.superres(decoded[4], scale=4).image,
        redve_cli.merge(video, scale=4).image,
    )
    return [psnr(luma(image), luma(sharp[4])) for image in images]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        rows = {
            one.name: scores(one, Path(name)) for one in sorted(data("frames", "vid4").iterdir())
        }
    rows["Mean"] = list(map(fmean, zip(*rows.values(), strict=True)))
    columns = ["Luma, dB", release.SECOND, "superres", "merge", "H.264: superres", "H.264: merge"]
    print_table("Vid4 by 4", columns, ([name, *row] for name, row in rows.items()))
