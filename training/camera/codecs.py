"""Lossy compression: JPEG with any tables and subsampling, WebP, AVIF and video."""

import io
from typing import Any, NamedTuple

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter
from PIL import Image

from redve_cli.likelihoods.quantisation import Quantisation
from training.patches import Patch

_SUBSAMPLING = {(1, 1): 0, (1, 2): 1, (2, 2): 2}
_EXACT = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


class Compressed(NamedTuple):
    """``step`` is that of a JPEG that loses about as much."""

    picture: Patch
    step: float
    jpeg: Quantisation | None


def _round_trip(picture: Patch, format: str, **options: Any) -> tuple[Patch, Any]:
    stream = io.BytesIO()
    pixels = picture.round().clip(0, 255).astype(np.uint8).transpose(1, 2, 0)
    image = Image.fromarray(pixels if len(picture) == 3 else pixels[..., 0])
    image.save(stream, format, **options)
    file = Image.open(stream)
    decoded = np.atleast_3d(np.asarray(file.convert(image.mode), np.float32))
    return np.ascontiguousarray(decoded.transpose(2, 0, 1)), file


def jpeg(picture: Patch, quality: int) -> Patch:
    return _round_trip(picture, "JPEG", quality=quality)[0]


def _step(quality: float) -> float:
    return 12 * (50 / quality if quality < 50 else 2 - quality / 50)


def random_jpeg(rng: np.random.Generator, picture: Patch, quality: int) -> Compressed:
    """Mostly with libjpeg's tables. Cameras and editors have flatter or steeper ones."""
    subsampling = list(_SUBSAMPLING)[rng.choice(3, p=[0.14, 0.06, 0.8])]
    options: dict[str, Any] = {"quality": quality}
    if rng.random() < 0.12:
        radius = np.hypot(*np.indices((8, 8))) / 5
        luma = _step(quality) * (0.9 + rng.uniform(0.3, 4) * radius ** rng.uniform(1.3, 2))
        tables = (luma, luma * rng.uniform(1, 2))
        options = {
            "qtables": [one.round().clip(1, 255).astype(int).ravel().tolist() for one in tables]
        }
    if len(picture) == 3:
        options["subsampling"] = _SUBSAMPLING[subsampling]
    decoded, file = _round_trip(picture, "JPEG", **options)
    luma, *chroma = (np.array(one, np.float32).reshape(8, 8) for one in file.quantization.values())
    found = Quantisation(luma, chroma[0], subsampling) if len(picture) == 3 else Quantisation(luma)
    return Compressed(decoded, found.step, found)


def random_codec(rng: np.random.Generator, picture: Patch, quality: int) -> Compressed:
    """``quality`` is on JPEG's scale."""
    draw = rng.random()
    if draw < 0.06:
        decoded = _round_trip(picture, "WEBP", quality=quality, method=1)[0]
        return Compressed(decoded, _step(15 + 0.8 * quality), None)
    if draw < 0.08:
        options = {"quality": 12 + quality * 2 // 3, "speed": 9, "max_threads": 1}
        return Compressed(
            _round_trip(picture, "AVIF", **options)[0], _step(15 + 0.8 * quality), None
        )
    if draw < 0.16:  # cropped since, so that its blocks lie anywhere
        shift = rng.integers(16, size=2)
        moved, step, _ = random_jpeg(rng, np.roll(picture, shift, (1, 2)), quality)
        return Compressed(np.roll(moved, -shift, (1, 2)), step, None)
    return random_jpeg(rng, picture, quality)


def _converted(frame: Any, layout: str) -> Any:
    """With no threads, which a forked worker would wait on for ever."""
    return VideoReformatter().reformat(frame, format=layout, interpolation=_EXACT, threads=1)


def video_clip(rng: np.random.Generator, frames: Patch, quality: int) -> tuple[Patch, float]:
    """(N, 1 or 3, H, H) frames of even size through H.264 or MPEG-4, and ``Compressed.step``."""
    (_, channels, side, _), step = frames.shape, _step(15 + 0.8 * quality)
    is_old = rng.random() < 0.25
    encoder = av.CodecContext.create("mpeg4" if is_old else "libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.thread_count = side, side, "yuv420p", 1
    encoder.options = (
        dict.fromkeys(("qmin", "qmax"), f"{max(step / 1.6, 2):.0f}")
        if is_old
        else {
            "crf": f"{6 + 6 * np.log2(step):.1f}",
            "preset": str(rng.choice(["faster", "medium"])),
            "x264-params": "cpu-independent=1",  # or a small clip differs from run to run
        }
    )
    encoder.framerate, packets = 25, []  # type: ignore[assignment]
    for number, planes in enumerate(frames.round().clip(0, 255)):
        pixels = np.broadcast_to(planes.transpose(1, 2, 0), (side, side, 3)).astype("u1", "C")
        frame = _converted(av.VideoFrame.from_ndarray(pixels), "yuv420p")
        frame.pts = number
        packets += encoder.encode(frame)
    decoder = av.CodecContext.create("mpeg4" if is_old else "h264", "r")
    decoded = [
        _converted(one, "rgb24").to_ndarray().transpose(2, 0, 1)[:channels]
        for packet in (*packets, *encoder.encode(), None)
        for one in decoder.decode(packet)
    ]
    return np.array(decoded, np.float32), step


def video_frame(rng: np.random.Generator, picture: Patch, clean: Patch, quality: int) -> Compressed:
    """The picture as one frame of a short ``video_clip``.

    In the other frames the ``clean`` scene has drifted, and the noise lies elsewhere.
    """
    count, side = int(rng.integers(2, 6)), picture.shape[1]
    wanted, drift = rng.integers(count), rng.integers(-2, 3, 2) * (rng.random() < 0.7)
    frames = [
        np.roll(clean, drift * away, (1, 2))
        + np.roll(picture - clean, rng.integers(side, size=2) * (away != 0), (1, 2))
        for away in np.arange(count) - wanted
    ]
    decoded, step = video_clip(rng, np.array(frames), quality)
    return Compressed(decoded[wanted], step, None)
