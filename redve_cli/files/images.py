"""Reads and writes image files of every format. Importing this loads no codec and no NumPy."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from redve_cli.config import DEFAULT_MAX_PIXELS
from redve_cli.config.values import suggestion
from redve_cli.errors import ImageError, SettingsError
from redve_cli.files import formats
from redve_cli.files.atomic import atomic_write, write_bytes
from redve_cli.files.formats import Format, WriteOptions
from redve_cli.files.limits import PixelBudget
from redve_cli.system.quiet import without_warnings

if TYPE_CHECKING:
    import numpy as np

    from redve_cli.files.picture import Picture

IMAGE_SUFFIXES = frozenset(formats.BY_SUFFIX)
"""In lower case, with the dot."""


def read_picture(path: str | Path, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """Read every page, upright and at full depth, or raise ``ImageError``."""
    with reading(path) as file:
        return decode(file, PixelBudget(max_pixels)).with_empty_pages_marked()


def announced_size(path: str | Path) -> tuple[int, int]:
    """The first page's two sides, from the header alone, and so perhaps in the other order."""

    class SizeFound(BaseException):  # Passes the handlers of damaged files.
        pass

    class SizeProbe(PixelBudget):
        def spend(self, width: int, height: int, pages: int = 1) -> None:
            raise SizeFound(width, height)

        def check(self, width: int, height: int) -> None:
            self.spend(width, height)

    try:
        with reading(path) as file:
            height, width = decode(file, SizeProbe(DEFAULT_MAX_PIXELS)).pages[0].pixels.shape[:2]
    except SizeFound as found:
        width, height = found.args
    return width, height


def write_picture(
    path: str | Path,
    picture: Picture,
    *,
    quality: int | None = None,
    scale: float = 1,
    white: float | None = None,
) -> list[str]:
    """Write atomically in the format that the suffix names, and return what had to be dropped.

    ``scale`` is how much the pixels were enlarged since they were read. The resolution grows with
    it, so that the picture prints at the same size. ``white`` is for floats in an integer format.
    """
    format = check_writable_format(path)
    with atomic_write(path) as file:
        try:
            options = WriteOptions(quality, scale, Path(path).name, white)
            return _encode(file, picture, format, options)
        except ImageError as error:
            raise ImageError(f"Cannot write {path}: {error}") from error
        except (ValueError, RuntimeError, MemoryError) as error:
            raise ImageError(
                f"Cannot write {path}: the {format.name} encoder failed ({_detail(error)}). "
                "Try another format, such as .tif."
            ) from error


def check_writable_format(path: str | Path) -> Format:
    """The format that the suffix names; ``SettingsError`` if it cannot be written here."""
    format = formats.BY_SUFFIX.get(formats.suffix_of(path).lower())
    if format is None or not format.writable:
        known = ", ".join(each.suffixes[0] for each in formats.FORMATS if each.writable)
        cause = f"{format.name} is only read" if format else "unknown image format"
        raise SettingsError(f"Cannot write {path}: {cause}. End the name in {known}.")
    if advice := format.missing_extra():
        raise SettingsError(f"Cannot write {path}: {advice}")
    return format


def named_suffix(format_name: str) -> str:
    """The suffix that --format asks for; ``SettingsError`` if it cannot be written here."""
    suffixes = {each.name.lower(): each.suffixes[0] for each in formats.FORMATS if each.writable}
    suffix = f".{format_name}" if f".{format_name}" in IMAGE_SUFFIXES else suffixes.get(format_name)
    if suffix is None or not formats.BY_SUFFIX[suffix].writable:
        raise SettingsError(
            f"Cannot write the format '{format_name}'.{suggestion(format_name, suffixes)} "
            f"Give --format one of {', '.join(suffixes)}."
        )
    if advice := formats.BY_SUFFIX[suffix].missing_extra():
        raise SettingsError(advice)
    return suffix


def copy_if_same_format(source: Path, path: Path) -> bool:
    """Copy a file byte for byte, if that gives the format that the suffix names."""
    with reading(source) as file:
        if identify(file) is not check_writable_format(path):
            return False
        data = file.read()
    write_bytes(path, data)
    return True


def encode_png(array: np.ndarray) -> bytes:
    return _encode_array(array, formats.PNG)


def encode_jpeg(array: np.ndarray, quality: int | None = None) -> bytes:
    return _encode_array(array, formats.JPEG, quality)


@contextlib.contextmanager
def reading(path: str | Path) -> Iterator[BinaryIO]:
    """Open a file, and turn whatever goes wrong while it is decoded into an ``ImageError``."""
    path = Path(path)
    try:
        if path.exists() and not path.is_file():  # Opening a pipe would wait for ever.
            raise ImageError("it is not a file. Give the name of one.")
        with path.open("rb") as file, without_warnings():
            yield file
    except ImageError as error:
        error.args = (f"Cannot read {path}: {error}",)
        raise
    except MemoryError as error:
        raise ImageError(f"Cannot read {path}: out of memory. Close other programs.") from error
    except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise ImageError(
            f"Cannot read {path}: {error.strerror}. Check the name and its permissions."
        ) from error
    except Exception as error:  # Decoders raise nearly every type on damaged input.
        raise ImageError(
            f"Cannot read {path}: it is damaged, truncated or of an unsupported kind "
            f"({_detail(error)}). Copy or export it again."
        ) from error


def identify(file: BinaryIO) -> Format | None:
    format = formats.identify(file.read(32))
    file.seek(0)
    return format


def known_format(file: BinaryIO) -> Format:
    format = identify(file)
    if format is None:
        if formats.is_video_name(str(getattr(file, "name", ""))) and file.read(1):
            raise ImageError("it is a video. `redve merge` makes one picture from its frames.")
        cause = "it is not an image of a known format" if file.read(1) else "it is empty"
        raise ImageError(f"{cause}. Export it as PNG or TIFF.")
    return format


def decode(file: BinaryIO, budget: PixelBudget) -> Picture:
    format = known_format(file)
    if advice := format.missing_extra():
        raise ImageError(advice)
    return format.codec().read(file, budget)


def _encode(file: BinaryIO, picture: Picture, format: Format, options: WriteOptions) -> list[str]:
    from redve_cli.files.convert import fit_to_format
    from redve_cli.files.geometry import describe_pixels

    pages = tuple(describe_pixels(page, options.scale) for page in picture.pages)
    fitted, dropped = fit_to_format(replace(picture, pages=pages), format, options.white)
    with without_warnings():
        dropped += format.codec().write(file, fitted, options) or []
    return list(dict.fromkeys([*picture.losses, *dropped]))


def _encode_array(array: np.ndarray, format: Format, quality: int | None = None) -> bytes:
    from redve_cli.files.picture import Picture

    buffer = io.BytesIO()
    white = 1.0 if array.dtype.kind == "f" else None
    _encode(buffer, Picture.of(array), format, WriteOptions(quality, white=white))
    return buffer.getvalue()


def _detail(error: BaseException) -> str:
    first = error.args[0] if error.args else None  # LibRaw's messages are bytes.
    text = first.decode(errors="replace") if isinstance(first, bytes) else str(error)
    return " ".join(text.split())[:200] or type(error).__name__
