"""Video through PyAV, a frame at a time: upright, progressive, and as RGB or grey at full depth."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.video.reformatter import Interpolation

from redve_cli.errors import ImageError
from redve_cli.files.limits import MAX_FRAMES, PixelBudget
from redve_cli.files.picture import ColourCode, Metadata, Page, Resolution

# A playlist could name other files, or addresses, so only plain containers are opened.
_CONTAINERS = "mov,avi,matroska,ser,mpegts,mpeg,asf,flv,ogg,yuv4mpegpipe,dv,mxf,h264,hevc"
_LOSSLESS = (
    "rawvideo",
    "ffv1",
    "huffyuv",
    "ffvhuff",
    "utvideo",
    "png",
    "qtrle",
    "magicyuv",
    "v210",
)
_EXACT = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
_UNSPECIFIED, _HD_ROWS = 2, 720
_HDR_TRANSFERS, _WIDE_PRIMARIES = (16, 18), (9, 11, 12)


class Video:
    """Its ``len`` is the frames that the file holds, and ``is_damaged`` is set as they are read."""

    def __init__(self, path: Path, max_pixels: int) -> None:
        self._path, self._budget, self._count = path, PixelBudget(max_pixels), 0
        self.is_damaged, self._packets = False, 0
        with self._opened() as (container, stream):
            self._budget.check(stream.width or 1, stream.height or 1)
            with contextlib.suppress(av.FFmpegError):
                for packet in container.demux(stream) if stream.frames <= MAX_FRAMES else ():
                    self._packets += packet.size > 0  # An edit list may hide some.
                    self._count += packet.size > 0 and not packet.is_discard
                    self.is_damaged |= packet.is_corrupt
                    if self._count > MAX_FRAMES:
                        break
            if stream.frames > MAX_FRAMES:
                self._count = stream.frames
            if not self._count:
                raise ImageError("it holds no frames. Copy or export it again.")

    def __len__(self) -> int:
        return self._count

    @contextlib.contextmanager
    def _opened(self) -> Iterator[tuple[Any, Any]]:
        try:
            only = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "file"}
            with av.open(
                f"file:{self._path}", container_options=only, metadata_errors="ignore"
            ) as container:
                covers = av.stream.Disposition.attached_pic
                streams = [one for one in container.streams.video if not one.disposition & covers]
                if not streams:
                    raise ImageError("it has no video stream. Give a video, or several images.")
                if streams[0].codec_context is None:
                    raise ImageError("its codec is unknown. Export it as H.264 or FFV1.")
                yield container, streams[0]
        except ImageError as error:
            raise ImageError(f"Cannot read {self._path}: {error}") from None
        except av.FFmpegError as error:
            raise ImageError(
                f"Cannot read {self._path}: it is truncated, damaged, or no video "
                f"({error.strerror}). Copy or export it again."
            ) from error

    def pages(self, numbers: set[int]) -> Iterator[tuple[int, Page]]:
        """Those of the frames with these numbers that can be decoded, in order."""
        with self._opened() as (container, stream):
            last = max(numbers)
            for number, frame in enumerate(_progressive(self._decoded(container, stream), stream)):
                if number in numbers:
                    yield number, _page(frame, stream, container.format.name)
                if number >= last and last < len(self) - 1:
                    return

    def _decoded(self, container: Any, stream: Any) -> Iterator[Any]:
        end = 0.0
        try:
            for packet in container.demux(stream):
                try:
                    frames = packet.decode()
                except av.InvalidDataError:
                    frames, self.is_damaged = [], True
                for frame in frames:
                    self._budget.check(frame.width, frame.height)
                    end = max(end, frame.time or 0)
                    yield frame
        except av.FFmpegError:
            self.is_damaged = True
        self.is_damaged |= _is_cut_short(container, stream, self._packets, end)


def _is_cut_short(container: Any, stream: Any, count: int, end: float) -> bool:
    """Whether its header promises more frames, or more time, than it has."""
    rate = float(stream.average_rate or 25)
    if stream.frames:
        return bool(stream.frames > count and end * rate + 1.5 < stream.frames)
    promised = (container.duration or 0) / av.time_base
    return len(container.streams) == 1 and 0 < end < promised - 3 / rate


def _progressive(frames: Iterator[Any], stream: Any) -> Iterator[Any]:
    """Each interlaced frame as its first field saw it, so that their numbers stay."""
    graph = None
    for frame in frames:
        if graph is None and frame.interlaced_frame:
            graph = av.filter.Graph()
            source = graph.add_buffer(
                None, frame.width, frame.height, frame.format, time_base=stream.time_base
            )
            fields = graph.add("bwdif", "mode=send_frame:deint=interlaced")
            graph.link_nodes(source, fields, graph.add("buffersink")).configure()
        yield from _filtered(graph, frame) if graph else [frame]
    yield from _filtered(graph, None) if graph else []


def _filtered(graph: Any, frame: Any) -> Iterator[Any]:
    graph.push(frame)
    with contextlib.suppress(av.BlockingIOError, av.EOFError):
        while True:
            yield graph.pull()


def _page(frame: Any, stream: Any, container: str) -> Page:
    name = frame.format.name
    is_deep = frame.format.components[0].bits > 8 or "16" in name
    grey, colour = ("gray16le", "rgb48le") if is_deep else ("gray", "rgb24")
    # Players take a matrix that is not stated from the size.
    is_hd = frame.colorspace == _UNSPECIFIED and frame.height >= _HD_ROWS
    pixels = frame.to_ndarray(
        format=grey if name.startswith("gray") else colour,
        src_colorspace="ITU709" if is_hd and name.startswith("yuv") and "j" not in name else None,
        interpolation=_EXACT,
    )
    if container == "ser" and is_deep:  # Its writers disagree on what the flag of byte order means.
        pixels = min(
            pixels,
            pixels.byteswap(),
            key=lambda one: np.abs(np.diff(one[::8].astype(int), axis=1)).sum(),
        )
    turns, aspect = round(frame.rotation / 90) % 4, float(stream.sample_aspect_ratio or 1)
    shape = None if aspect == 1 else Resolution(1, 1 / aspect if turns % 2 else aspect, None)
    is_wide = frame.color_trc in _HDR_TRANSFERS or frame.color_primaries in _WIDE_PRIMARIES
    code = ColourCode(int(frame.color_primaries), int(frame.color_trc)) if is_wide else None
    lossy = stream.codec_context.name not in _LOSSLESS
    pixels = np.ascontiguousarray(np.rot90(pixels, turns))
    return Page(pixels, lossy=lossy, metadata=Metadata(resolution=shape, colour_code=code))
