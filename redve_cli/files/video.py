"""Video through PyAV, a frame at a time: upright, progressive, and as RGB or grey at full depth."""

import contextlib
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import av
import numpy as np

from redve_cli.errors import ImageError
from redve_cli.files.limits import MAX_FRAMES, PixelBudget
from redve_cli.files.picture import Page
from redve_cli.files.video_frames import page_from
from redve_cli.files.video_headers import clean_aperture, ser_bits

# A playlist could name other files, or addresses, so only plain containers are opened.
_CONTAINERS = "mov,avi,matroska,ser,mpegts,mpeg,asf,flv,ogg,yuv4mpegpipe,dv,mxf,h264,hevc"
_TOP_FIRST, _BOTTOM_FIRST = (2, 4), (3, 5)  # of FFmpeg's field orders


class Video:
    """Its ``len`` is the frames that the file holds, and two flags are set as they are read."""

    def __init__(self, path: Path, max_pixels: int, most_frames: int | None = MAX_FRAMES) -> None:
        """It stops counting past ``most_frames``."""
        self._path, self._budget, self._times = path, PixelBudget(max_pixels), list[int]()
        self.is_damaged, self._packets, self._ser_bits = False, 0, ser_bits(path)
        self.is_interlaced = False
        most, end = most_frames or math.inf, Fraction(0)
        with self.opened() as (container, stream):
            self._budget.check(stream.width or 1, stream.height or 1)
            with contextlib.suppress(av.FFmpegError):
                for packet in container.demux() if stream.frames <= most else ():
                    if packet.pts is not None:
                        end = max(end, (packet.pts + (packet.duration or 0)) * packet.time_base)
                    if packet.stream is not stream:
                        continue
                    self._packets += packet.size > 0  # An edit list may hide some.
                    if packet.size and not packet.is_discard:
                        self._times.append(packet.pts or packet.dts or 0)
                    self.is_damaged |= packet.is_corrupt
                    if len(self._times) > most:
                        break
            self._count = stream.frames if stream.frames > most else len(self._times)
            if not self._count:
                raise ImageError("it holds no frames. Copy or export it again.")
            self._times.sort()
            self.is_damaged |= _is_cut_short(container, stream, self._packets, float(end))
            self._unit, self._interval = stream.time_base, 1 / Fraction(stream.guessed_rate or 25)

    @property
    def seconds(self) -> float:
        return float((self._times[-1] - self._times[0]) * self._unit + self._interval)

    def span_of(self, numbers: range) -> tuple[Fraction, Fraction] | None:
        """When these frames begin and end, in seconds. None if they are all of them."""
        if len(numbers) == len(self):
            return None
        first, last = (self._times[numbers[end]] * self._unit for end in (0, -1))
        return first, last + self._interval

    def __len__(self) -> int:
        return self._count

    @contextlib.contextmanager
    def opened(self) -> Iterator[tuple[Any, Any]]:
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
                streams[0].codec_context.options = {"export_side_data": "venc_params"}
                yield container, streams[0]
        except ImageError as error:
            if str(error).startswith("Cannot write"):
                raise
            raise ImageError(f"Cannot read {self._path}: {error}") from None
        except av.FFmpegError as error:
            raise ImageError(
                f"Cannot read {self._path}: it is truncated, damaged, or no video "
                f"({error.strerror}). Copy or export it again."
            ) from error

    def pages(self, numbers: set[int], square: bool = True) -> Iterator[tuple[int, Page]]:
        """Those of the frames with these numbers that can be decoded, in order."""
        with self.opened() as (container, stream):
            last = max(numbers)
            for number, frame in enumerate(self.frames(container, stream)):
                if number in numbers:
                    yield number, self.page(frame, stream, square)
                if number >= last and last < len(self) - 1:
                    return

    def page(self, frame: Any, stream: Any, square: bool) -> Page:
        """As ``page_from``."""
        if not self._ser_bits or self._ser_bits <= 8:
            return page_from(frame, stream, square)
        # SER's writers disagree on what its flag of byte order means.
        plane = frame.planes[0]
        samples = np.frombuffer(plane, np.uint16).reshape(plane.height, -1)
        used = samples[:, : frame.width * frame.format.bits_per_pixel // 16]
        if frame.format.is_big_endian:
            used = used.byteswap()
        used = min(
            used,
            used.byteswap(),
            key=lambda one: np.abs(np.diff(one[::2].astype(int), axis=0)).sum(),
        )
        fits = used.max() < 2**self._ser_bits  # else its writer has scaled it already
        little = av.VideoFrame(frame.width, frame.height, frame.format.name[:-2] + "le")
        memory: Any = little.planes[0]
        rows = np.frombuffer(memory, "<u2").reshape(plane.height, -1)
        rows[:, : used.shape[1]] = used << (16 - self._ser_bits) * int(fits)
        return page_from(little, stream, square)

    def frames(
        self, container: Any, stream: Any, on_other: Callable[[Any], None] | None = None
    ) -> Iterator[Any]:
        """Decoded, progressive and cropped. ``on_other`` is given the other streams' packets."""
        frames = _progressive(self._decoded(container, stream, on_other), stream)
        if not (window := clean_aperture(self._path, stream.index)):
            return frames
        crop = "'min({},iw)':'min({},ih)':(iw-ow)/2+{}:(ih-oh)/2+{}".format(*window)
        return _cropped(frames, stream, crop)

    def _decoded(
        self, container: Any, stream: Any, on_other: Callable[[Any], None] | None
    ) -> Iterator[Any]:
        packets = container.demux() if on_other else container.demux(stream)
        while packet := self._next(packets):
            if on_other and packet[0].stream is not stream:
                on_other(packet[0])
                continue
            try:
                frames = packet[0].decode()
            except av.FFmpegError:
                frames, self.is_damaged = [], True
            for frame in frames:
                self._budget.check(frame.width, frame.height)
                self.is_interlaced |= _is_interlaced(frame, stream)
                yield frame

    def _next(self, packets: Iterator[Any]) -> list[Any]:
        """The next packet; or none, at the end or where the file breaks off."""
        try:
            return list(islice(packets, 1))
        except av.FFmpegError:
            self.is_damaged = True
            return []


def _is_cut_short(container: Any, stream: Any, count: int, end: float) -> bool:
    """Whether its header promises more frames, or more time, than it has."""
    rate = float(stream.average_rate or 25)
    if stream.frames:
        return bool(stream.frames > count and end * rate + 0.5 < stream.frames)
    promised = (container.duration or 0) / av.time_base
    return 0 < end < promised - 1.5 / rate


def _is_interlaced(frame: Any, stream: Any) -> bool:
    order = stream.codec_context.field_order
    return bool(frame.interlaced_frame or order in (*_TOP_FIRST, *_BOTTOM_FIRST))


def _progressive(frames: Iterator[Any], stream: Any) -> Iterator[Any]:
    """Each interlaced frame as its first field saw it, so that their numbers stay."""
    graph, order = None, stream.codec_context.field_order
    for frame in frames:
        if graph is None and _is_interlaced(frame, stream):
            # Where only the container says so, no frame is marked.
            parity = "tff" if order in _TOP_FIRST else "bff"
            which = "deint=interlaced" if frame.interlaced_frame else f"deint=all:parity={parity}"
            graph = _graph(frame, stream, "bwdif", f"mode=send_frame:{which}")
        yield from _filtered(graph, frame) if graph else [frame]
    yield from _filtered(graph, None) if graph else []


def _cropped(frames: Iterator[Any], stream: Any, crop: str) -> Iterator[Any]:
    for _, run in groupby(frames, lambda one: (one.width, one.height, one.format.name)):
        graph = None
        for frame in run:
            graph = graph or _graph(frame, stream, "crop", crop)
            yield from _filtered(graph, frame)


def _graph(frame: Any, stream: Any, name: str, options: str) -> Any:
    """One of FFmpeg's filters, for frames like this one."""
    graph = av.filter.Graph()
    source = graph.add_buffer(
        None, frame.width, frame.height, frame.format, time_base=stream.time_base
    )
    graph.link_nodes(source, graph.add(name, options), graph.add("buffersink")).configure()
    return graph


def _filtered(graph: Any, frame: Any) -> Iterator[Any]:
    graph.push(frame)
    with contextlib.suppress(av.BlockingIOError, av.EOFError):
        while True:
            yield graph.pull()
