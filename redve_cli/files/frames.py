"""The frames of a video, of several images or of one file's pages, read as they are asked for."""

import importlib.util
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.formats import is_video_name
from redve_cli.files.images import identify, known_format, read_picture, reading
from redve_cli.files.limits import PixelBudget, check_frame_count
from redve_cli.files.picture import Page, PageStream
from redve_cli.files.pillow_images import page_of


@dataclass(frozen=True)
class FrameReader:
    """``pages`` gives those with the numbers asked for. ``is_damaged`` is known after that."""

    count: int
    pages: Callable[[set[int]], Iterator[tuple[int, Page]]]
    is_video: bool = False
    is_damaged: Callable[[], bool] = lambda: False


def require_extra(module: str, purpose: str) -> None:
    if not importlib.util.find_spec(module):
        raise SettingsError(f"{purpose} needs an extra: pip install 'redve[video]'.")


def open_frames(items: Sequence[Any], max_pixels: int) -> FrameReader:
    """Each item is a path, an array or a Pillow image. A lone path may hold many frames."""
    check_frame_count(len(items))
    if len(items) == 1 and isinstance(items[0], Path):
        with reading(items[0]) as file:
            is_image = identify(file) is not None and not is_video_name(items[0])
        if not is_image:
            require_extra("av", "Reading video")
            from redve_cli.files.video import Video

            video = Video(items[0], max_pixels)
            check_frame_count(len(video))
            return FrameReader(len(video), video.pages, True, lambda: video.is_damaged)
        if reader := _streamed(items[0], max_pixels):
            return reader
        items = read_picture(items[0], max_pixels).pages

    def pages(numbers: set[int]) -> Iterator[tuple[int, Page]]:
        return ((number, _page(items[number], max_pixels)) for number in sorted(numbers))

    return FrameReader(len(items), pages)


def _streamed(path: Path, max_pixels: int) -> FrameReader | None:
    """For a file whose codec can ``stream`` it. The limit is then on each page."""

    def stream_of(file: BinaryIO) -> PageStream | None:
        format = known_format(file)
        stream = None if format.missing_extra() else getattr(format.codec(), "stream", None)
        return stream(file, PixelBudget(max_pixels)) if stream else None

    def pages(numbers: set[int]) -> Iterator[tuple[int, Page]]:
        with path.open("rb") as file:
            stream = None
            for number in sorted(numbers):
                with reading(path):  # for its errors, which must not wrap those of the caller
                    stream = stream or stream_of(file)
                    assert stream
                    page = stream.page(number)
                yield number, page

    with reading(path) as file:
        if not (found := stream_of(file)):
            return None
        check_frame_count(found.count)
    return FrameReader(found.count, pages)


def _page(item: Any, max_pixels: int) -> Page:
    if not isinstance(item, Path):
        return item if isinstance(item, Page) else page_of(item)
    if is_video_name(item) or len(pages := read_picture(item, max_pixels).pages) > 1:
        raise ImageError(f"{item} holds many frames itself. Merge it alone, or leave it out.")
    return pages[0]


def spooled(pixels: np.ndarray, path: Path) -> Callable[[], np.ndarray]:
    """Puts the pixels on disk. The function maps them, so that only what is in use takes memory."""
    np.save(path, pixels)
    return partial(np.load, path, mmap_mode="r")
