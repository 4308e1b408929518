"""Metadata in TIFF, where EXIF is not a block of bytes but part of the file's own structure."""

import contextlib
import itertools
import os
import struct
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO

import tifffile
from PIL import Image
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from redve_cli.files import exif
from redve_cli.files.formats.tiff_maps import MAP_TAGS
from redve_cli.files.picture import Metadata, Resolution

_DESCRIPTION, _SOFTWARE, _XMP, _IPTC, _ICC = 270, 305, 700, 33723, 34675
_TEXT_TAGS = (269, _DESCRIPTION, 271, 272, 285, _SOFTWARE, 306, 315, 316, 33432)
_DIRECTORIES = (exif.EXIF_DIRECTORY, exif.GPS_DIRECTORY)
_FIRST_PRIVATE = 32768
_KEPT_ELSEWHERE = {*_TEXT_TAGS, *_DIRECTORIES, _IPTC, _ICC}
_STORAGE = {32995, 32996, 32997, 32998, 50674}  # how the old pixels were laid out or compressed
_SUB_IMAGES, _MOST_SUB_IMAGES = 330, 32


def metadata_from(file: BinaryIO, directory: tifffile.TiffPage) -> Metadata:
    value = directory.tags.valueof
    resolution = None
    with contextlib.suppress(TypeError, ValueError, ZeroDivisionError):  # Absent or malformed.
        (x, x_parts), (y, y_parts) = value(exif.X_RESOLUTION), value(exif.Y_RESOLUTION)
        unit = exif.UNITS.get(value(exif.RESOLUTION_UNIT, 2))
        resolution = Resolution.if_valid(x / x_parts, y / y_parts, unit)
    icc, xmp = (_raw(directory, code) for code in (_ICC, _XMP))
    return Metadata(
        icc, _gather_exif(file, directory, resolution), xmp and xmp.rstrip(b"\0"), resolution
    )


def carried_tags(directory: tifffile.TiffPage) -> tuple[Any, ...]:
    iptc = _raw(directory, _IPTC)
    return ((_IPTC, 7, len(iptc), iptc, False),) if iptc else ()


def map_tags(directory: tifffile.TiffPage) -> tuple[Any, ...]:
    """GeoTIFF's tags, which hold only while the pixels stay where they are."""
    if directory.tags.valueof(exif.ORIENTATION, 1) != 1:
        return ()
    tags = [directory.tags[code] for code in MAP_TAGS if code in directory.tags]
    values = (_raw(directory, tag.code) if tag.dtype == 2 else tag.value for tag in tags)
    return tuple(
        (tag.code, tag.dtype, tag.count, value)
        for tag, value in zip(tags, values, strict=True)
        if tag.count and value is not None
    )


def sub_images(directory: tifffile.TiffPage) -> list[tifffile.TiffPage]:
    children = itertools.islice(directory.pages or (), _MOST_SUB_IMAGES)
    return [each.aspage() for each in children]


def dropped_tags(directory: tifffile.TiffPage) -> list[str]:
    """The names of the private tags that are not kept: they may describe the old pixels."""
    kept = _KEPT_ELSEWHERE | _STORAGE | {tag[0] for tag in map_tags(directory)}
    if all(each.is_reduced for each in sub_images(directory)):  # They are made again.
        kept.add(_SUB_IMAGES)
    return [
        tag.name
        for tag in directory.tags
        if (tag.code >= _FIRST_PRIVATE or tag.code == _SUB_IMAGES) and tag.code not in kept
    ]


def layout_description(directory: tifffile.TiffPage) -> str:
    """The description, if it is one from which programs rebuild a stack's axes."""
    is_layout = directory.is_imagej or directory.is_ome or directory.is_shaped
    return directory.description if is_layout else ""


def keywords_for(metadata: Metadata, carried: Sequence[Any], layout: str) -> dict[str, Any]:
    """Arguments for ``TiffWriter.write``."""
    tags = parsed(metadata.exif)
    texts = {code: _as_bytes(tags.get(code)) for code in _TEXT_TAGS}
    keywords: dict[str, Any] = {
        "iccprofile": metadata.icc,
        "description": layout.encode() or texts[_DESCRIPTION] or None,
        "software": texts[_SOFTWARE] or False,
    }
    del texts[_DESCRIPTION], texts[_SOFTWARE]
    extra = [*carried, *((code, 2, 0, text, False) for code, text in texts.items() if text)]
    if metadata.xmp:
        extra.append((_XMP, 1, len(metadata.xmp), metadata.xmp, False))
    # tifffile will not write pointers to directories. Each gets a stand-in, one code lower so that
    # it sorts into the same place, for attach_exif to overwrite.
    extra += [(code - 1, 4, 1, 0, False) for code in _DIRECTORIES if code in tags]
    if resolution := metadata.resolution:
        keywords["resolution"] = exif.as_fraction(resolution.x), exif.as_fraction(resolution.y)
        keywords["resolutionunit"] = exif.UNIT_CODES[resolution.unit]
    return keywords | {"extratags": extra}


def attach_exif(file: BinaryIO, blocks: Sequence[bytes | None]) -> list[str]:
    """Append each page's EXIF and GPS directories to a finished little-endian TIFF."""
    if not any(blocks):
        return []
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        big = tiff.is_bigtiff
        pointers = [
            (block, code, page.aspage().tags[code - 1].offset)
            for page, block in zip(tiff.pages, blocks, strict=True)
            for code in _DIRECTORIES
            if code - 1 in page.aspage().tags
        ]
    header = b"II+\0\x08" + bytes(11) if big else b"II*\0" + bytes(4)
    losses = []
    for block, code, position in pointers:
        file.write(bytes(file.seek(0, os.SEEK_END) % 2))
        start = file.tell()
        entries = directories_of(parsed(block))[code]
        directory = ImageFileDirectory_v2(header, group=code)
        for tag, value in entries.items():
            if _can_store(code, tag, value):
                directory[tag] = value
            elif tag != exif.INTEROP_DIRECTORY:
                losses.append(f"The malformed EXIF tag {tag} was dropped.")
        file.write(directory.tobytes(start))
        file.seek(position)
        pointer = ("<HHQQ", code, 16) if big else ("<HHII", code, 4)
        file.write(struct.pack(*pointer, 1, start))
    return losses


def _gather_exif(
    file: BinaryIO, directory: tifffile.TiffPage, resolution: Resolution | None
) -> bytes | None:
    """The page's descriptive tags as an EXIF block, such as other formats hold."""
    stored = {code: (_raw(directory, code) or b"").rstrip(b"\0") for code in _TEXT_TAGS}
    texts = {
        code: text.decode("latin-1") for code, text in stored.items() if text != b"tifffile.py"
    }
    if layout_description(directory):
        texts.pop(_DESCRIPTION, None)
    source = Image.Exif()
    if any(code in directory.tags for code in _DIRECTORIES):
        source.bigtiff, source.endian = directory.parent.is_bigtiff, directory.parent.byteorder
        source.load_from_fp(file, directory.offset)
    return built_exif(texts, directories_of(source), resolution)


def built_exif(
    main: Mapping[int, Any],
    directories: Mapping[int, Mapping[int, Any]],
    resolution: Resolution | None = None,
) -> bytes | None:
    """An EXIF block of ``main``'s text tags and whatever in ``directories`` can be stored."""
    block = Image.Exif()
    block.update({code: text for code in _TEXT_TAGS if (text := _as_bytes(main.get(code)))})
    for code, entries in directories.items():
        if kept := {tag: value for tag, value in entries.items() if _can_store(code, tag, value)}:
            block[code] = kept
    if not block:
        return None
    if resolution and resolution.unit:
        block[exif.X_RESOLUTION], block[exif.Y_RESOLUTION] = resolution.dpi
        block[exif.RESOLUTION_UNIT] = exif.UNIT_CODES["inch"]
    return exif.without_prefix(block.tobytes())


def parsed(block: bytes | None) -> Image.Exif:
    """The tags of an EXIF block; none if it is damaged."""
    tags = Image.Exif()
    try:
        tags.load(block or b"")
    except (SyntaxError, ValueError, struct.error):
        return Image.Exif()
    return tags


def directories_of(tags: Image.Exif) -> dict[int, dict[int, Any]]:
    """The EXIF and GPS directories, by their codes. A damaged one is empty."""
    found: dict[int, dict[int, Any]] = {code: {} for code in _DIRECTORIES}
    for code in found:
        with contextlib.suppress(Exception):  # Pillow raises many types at a wild offset.
            found[code] = tags.get_ifd(code)
    return found


def _can_store(group: int, tag: int, value: Any) -> bool:
    """Pillow fails on a whole directory when one tag has an unexpected type."""
    if tag == exif.INTEROP_DIRECTORY:  # The pointer would dangle.
        return False
    try:
        trial = ImageFileDirectory_v2(group=group)
        trial[tag] = value
        trial.tobytes()
    except Exception:
        return False
    return True


def _raw(directory: tifffile.TiffPage, code: int) -> bytes | None:
    tag = directory.tags.get(code)
    if tag is None:
        return None
    directory.parent.filehandle.seek(tag.valueoffset)
    return directory.parent.filehandle.read(tag.valuebytecount) or None


def _as_bytes(text: object) -> bytes:
    """Pillow decodes text as Latin-1, so this gives back the stored bytes, UTF-8 included."""
    return text.encode("latin-1", "replace") if isinstance(text, str) else b""
