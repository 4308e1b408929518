"""A video with new frames, and every other stream, chapter and tag of the one that was read."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np

from redve_cli.errors import ImageError
from redve_cli.files.atomic import atomic_write
from redve_cli.files.formats import VIDEO_MUXERS
from redve_cli.files.picture import Page
from redve_cli.files.video import Video
from redve_cli.files.video_frames import display_matrix, frame_from

_ENCODERS = {"h264": "libx264", "hevc": "libx265", "vp9": "libvpx-vp9", "av1": "libsvtav1"}
_ENCODERS |= {"vp8": "libvpx-vp9", "prores": "prores_ks"}
_FALLBACKS = {"webm": "vp9", "mpeg": "mpeg2video", "asf": "wmv2"}
_USUAL_QUALITY = 90
_COLOUR_TAGS = ("color_range", "color_primaries", "color_trc", "colorspace")


def _options(encoder: str, quality: int) -> dict[str, str]:
    """A rate factor for the codecs that have one, and else a quantiser. Lossless ones take none."""
    loss = (100 - quality) / 100
    if encoder in ("libx264", "libx265"):
        return {"crf": f"{10 + 40 * loss:.0f}", "x265-params": "log-level=none"}
    if encoder in ("libvpx-vp9", "libsvtav1"):
        return {"crf": f"{12 + 50 * loss:.0f}", "b": "0", "cpu-used": "4"}
    return dict.fromkeys(("qmin", "qmax"), f"{max(20 * loss, 2):.0f}")


def _encoder_for(stream: Any, output: Any, muxer: str) -> Any:
    """The input's own codec, if that can be written in this container."""
    own = stream.codec_context.codec.canonical_name
    for name in (own, _FALLBACKS.get(muxer, "h264")):
        with contextlib.suppress(ValueError):
            codec = av.Codec(_ENCODERS.get(name, name), "w")
            is_held = name in output.supported_codecs or codec.name in output.supported_codecs
            if is_held and name != "rawvideo":
                return codec
    return codec


class _Writer:
    """Streams are declared at the first frame, which tells the size, so packets wait until then."""

    def __init__(self, source: Any, output: Any, muxer: str, quality: int | None) -> None:
        self._source, self._output, self._muxer = source, output, muxer
        self._quality = quality or _USUAL_QUALITY
        self._copies: dict[int, Any] = {}
        self._waiting: list[Any] = []
        self._encoder: Any = None
        self.span: tuple[Fraction, Fraction] | None = None
        self.notes: list[str] = []

    def _declare(self, stream: Any, like: Any, pixels: np.ndarray) -> None:
        output = self._output
        output.metadata.update(self._source.metadata)
        if not self.span:
            output.set_chapters(self._source.chapters())
        for one in self._source.streams:
            if one is stream:
                new = self._encoder = self._encoding(stream, like, pixels)
            elif one.type == "data":  # a time code or chapters' titles, which the muxer makes anew
                if one.codec_tag not in ("tmcd", "text"):
                    self.notes.append(f"Stream {one.index} holds data that cannot be copied.")
                continue
            else:
                try:
                    new = self._copies[one.index] = output.add_stream_from_template(
                        one, opaque=True
                    )
                except ValueError:
                    raise ImageError(
                        f"Cannot write {one.type} stream {one.index} as it is in this container. "
                        "Keep the input's ending, or write .mkv."
                    ) from None
            new.metadata.update(one.metadata)
            new.disposition = one.disposition

    def _encoding(self, stream: Any, like: Any, pixels: np.ndarray) -> Any:
        codec = _encoder_for(stream, self._output, self._muxer)
        formats = [one.name for one in codec.video_formats or [like.format]]
        deep = ["yuv420p10le"] * (pixels.itemsize > 1)
        wanted = [like.format.name, *deep, "yuv444p" if like.format.is_rgb else "yuv420p", *formats]
        new = self._output.add_stream(
            codec.name, stream.guessed_rate or 25, _options(codec.name, self._quality)
        )
        context = new.codec_context
        context.pix_fmt = next(name for name in wanted if name in formats)
        first = frame_from(pixels, like, context.pix_fmt)
        context.width, context.height = first.width, first.height
        if (first.width | first.height) % 2 and "420" in context.pix_fmt and "yuv444p" in formats:
            context.pix_fmt = "yuv444p"
        if codec.name in _ENCODERS.values() or self._muxer != "avi":
            is_fine = stream.time_base.denominator < 2**16 or codec.name.startswith("lib")
            context.time_base = stream.time_base if is_fine else context.time_base
        if stream.sample_aspect_ratio:
            context.sample_aspect_ratio = stream.sample_aspect_ratio
        if like.format.is_rgb == context.format.is_rgb:
            for tag in _COLOUR_TAGS:
                setattr(context, tag, getattr(like, tag))
        new.set_display_matrix(display_matrix(like))
        return new

    def copy(self, packet: Any) -> None:
        """A packet of another stream, if it falls within the frames' span."""
        if self._encoder is None:
            self._waiting.append(packet)
        elif packet.stream.index in self._copies and packet.size:
            if self.span:
                if (
                    packet.pts is None
                    or not self.span[0] <= packet.pts * packet.time_base < self.span[1]
                ):
                    return
                shift = round(self.span[0] / packet.time_base)
                packet.pts -= shift
                packet.dts = None if packet.dts is None else packet.dts - shift
            packet.stream = self._copies[packet.stream.index]
            self._output.mux(packet)

    def write(self, stream: Any, like: Any, pixels: np.ndarray) -> None:
        if self._encoder is None:
            self._declare(stream, like, pixels)
            for packet in self._waiting:
                self.copy(packet)
            self._waiting.clear()
        frame = frame_from(pixels, like, self._encoder.codec_context.pix_fmt)
        if self.span and frame.pts is not None:
            frame.pts -= round(self.span[0] / frame.time_base)
        self._output.mux(self._encoder.encode(frame))

    def finish(self) -> None:
        if self._encoder is None:
            raise ImageError("none of its frames can be decoded. Copy or export it again.")
        self._output.mux(self._encoder.encode())


def transcode(
    video: Video,
    path: Path,
    numbers: range,
    change: Callable[[Iterator[Page]], Iterable[np.ndarray]],
    quality: int | None,
) -> list[str]:
    """Write, whole or not at all, the frames with these ``numbers`` as ``change`` makes them.

    ``change`` yields one picture for each page, in order, and may read ahead. Returns what had to
    be dropped.
    """
    muxer = VIDEO_MUXERS[path.suffix.lower()]
    with video.opened() as (source, stream), atomic_write(path) as file:
        try:
            options = {"movflags": "use_metadata_tags"} if muxer in ("mp4", "mov") else {}
            with av.open(file, "w", muxer, container_options=options) as output:
                writer, held = _Writer(source, output, muxer, quality), []
                writer.span = video.span_of(numbers)

                def pages() -> Iterator[Page]:
                    for number, frame in enumerate(video.frames(source, stream, writer.copy)):
                        if number in numbers:
                            held.append(frame)
                            yield video.page(frame, stream, square=False)
                        elif writer.span and (frame.time or 0) > writer.span[1] + 1:
                            return

                for pixels in change(pages()):
                    writer.write(stream, held.pop(0), pixels)
                writer.finish()
        except av.FFmpegError as error:
            if isinstance(error, OSError) and error.errno in (
                27,
                28,
            ):  # the disk's, not the codec's
                raise
            raise ImageError(
                f"Cannot write {path} ({error.strerror}). Try .mkv, which holds nearly any stream."
            ) from error
    return writer.notes
