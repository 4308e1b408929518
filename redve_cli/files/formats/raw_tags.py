"""What a camera RAW file says that rawpy does not pass on: its EXIF, crop and compression."""

import contextlib
import io
import struct
from dataclasses import dataclass

import numpy as np
import tifffile
from PIL.JpegImagePlugin import JpegImageFile

from redve_cli.files.exif import EXIF_DIRECTORY, GPS_DIRECTORY
from redve_cli.files.formats import tiff_tags
from redve_cli.files.formats.boxes import whole_file

_CROP_ORIGIN, _CROP_SIZE, _ACTIVE_AREA = 50719, 50720, 50829
_JPEG_XL, _MOSAIC_SIDES = 52546, 33421
_RAF_PREVIEW_AT = 84
_CANON_UUID = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")


@dataclass
class RawTags:
    exif: bytes | None = None
    crop: tuple[int, ...] = ()  # DefaultCrop's left, top, width and height, on the whole sensor.
    is_dng: bool = False
    is_jpeg_xl: bool = False
    is_quad_bayer: bool = False


def read_tags(stored: bytes) -> RawTags:
    """As many as can be read: damaged tags must not cost the picture."""
    tags = RawTags()
    with contextlib.suppress(Exception):
        if stored.startswith(b"FUJIFILM"):
            tags.exif = _raf_exif(stored)
        elif stored.startswith(b"ftypcrx ", 4):
            tags.exif = _cr3_exif(stored)
        else:  # Most kinds are TIFF inside.
            with tifffile.TiffFile(file := io.BytesIO(stored)) as tiff:
                first = tiff.pages.first
                tags.is_dng, tags.exif = first.is_dng, tiff_tags.metadata_from(file, first).exif
                sensor = next(e for e in (first, *tiff_tags.sub_images(first)) if not e.is_reduced)
                tags.is_jpeg_xl = sensor.compression == _JPEG_XL
                tags.is_quad_bayer = sensor.tags.valueof(_MOSAIC_SIDES) == (4, 4)
                tags.crop = _crop(sensor)
    return tags


def _crop(sensor: tifffile.TiffPage) -> tuple[int, ...]:
    """LibRaw's own is rounded to the mosaic's period, and absent if it reaches an edge."""
    if _CROP_SIZE not in sensor.tags:
        return ()

    def pair(code: int) -> np.ndarray:
        numbers = np.array(sensor.tags.valueof(code, (0, 0)), float)
        return numbers[::2] / np.maximum(numbers[1::2], 1) if len(numbers) == 4 else numbers

    top, left, *_ = sensor.tags.valueof(_ACTIVE_AREA, (0, 0))
    (x, y), (width, height) = pair(_CROP_ORIGIN), pair(_CROP_SIZE)
    return tuple(round(each) for each in (left + x, top + y, width, height))


def _raf_exif(stored: bytes) -> bytes | None:
    """It is in the preview."""
    start, size = struct.unpack_from(">II", stored, _RAF_PREVIEW_AT)
    tags = JpegImageFile(io.BytesIO(stored[start : start + size])).getexif()
    return tiff_tags.built_exif(tags, tiff_tags.directories_of(tags))


def _cr3_exif(stored: bytes) -> bytes | None:
    """Each directory is a TIFF of its own, in a box."""
    movie = whole_file(stored).child(b"moov")
    canon = next(each for each in movie.children() if each.body[:16] == _CANON_UUID)
    boxes = {each.kind: bytes(each.body) for each in canon.children(16)}
    main, photo, gps = (tiff_tags.parsed(boxes.get(kind)) for kind in (b"CMT1", b"CMT2", b"CMT4"))
    return tiff_tags.built_exif(main, {EXIF_DIRECTORY: photo, GPS_DIRECTORY: gps})
