"""Reads and edits the few EXIF tags that describe geometry.

Edits are made in place. Rebuilding the block would break maker notes, which hold absolute offsets,
and libraries that rebuild it fail on the odd tags that phones write.
"""

import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import Literal

from redve_cli.files.picture import Resolution
from redve_cli.files.placement import Placement

PREFIX = b"Exif\0\0"
ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 274, 282, 283, 296
F_NUMBER = 33437
EXIF_DIRECTORY, GPS_DIRECTORY, INTEROP_DIRECTORY = 34665, 34853, 40965
UNITS: dict[float, Literal["inch", "cm"] | None] = {1: None, 2: "inch", 3: "cm"}
UNIT_CODES = {unit: int(code) for code, unit in UNITS.items()}
_WIDTHS, _HEIGHTS = (256, 40962), (257, 40963)
_FOCAL_PLANE_RESOLUTIONS, _SUBJECTS = (41486, 41487), (37396, 41492)
_INTEROP_INDEX, _COLOUR_SPACE, _SRGB = 1, 40961, 1
_ASCII, _SHORT, _RATIONAL = 2, 3, 5
_INTEGER_CODES = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i", 13: "I"}


def without_prefix(block: bytes | None) -> bytes | None:
    """The block from its TIFF header on, or None if it has none."""
    block = (block or b"").removeprefix(PREFIX)
    return block if len(block) >= 8 and block[:2] in (b"II", b"MM") else None


def as_fraction(value: float) -> tuple[int, int]:
    """The nearest ratio of two 32-bit numbers."""
    value = min(value, 2**31)
    return Fraction(value).limit_denominator(int(2**31 / max(value, 1))).as_integer_ratio()


class ExifBlock:
    """Damaged parts read as absent and are left as they are."""

    def __init__(self, block: bytes) -> None:
        self._data = bytearray(block)
        self._order = "<" if block.startswith(b"II") else ">"
        self._first = (self._unpack("I", 4) or (0,))[0]
        self._fields = dict(self._numbers_in(self._first))
        self._fields = dict(self._numbers_in(int(self.get(EXIF_DIRECTORY) or 0))) | self._fields

    def __bytes__(self) -> bytes:
        return bytes(self._data)

    def get(self, tag: int) -> float | None:
        if tag not in self._fields:
            return None
        numerator, denominator, *_ = (*self._unpack(*self._fields[tag]), 1)
        return numerator / denominator if denominator else None

    def resolution(self) -> Resolution | None:
        unit = UNITS.get(self.get(RESOLUTION_UNIT) or 2)
        return Resolution.if_valid(self.get(X_RESOLUTION) or 0, self.get(Y_RESOLUTION) or 0, unit)

    def marks_adobe_rgb(self) -> bool:
        """Cameras embed no profile for it: they call it uncalibrated, with the index R03."""
        directory = int(self.get(INTEROP_DIRECTORY) or 0)
        count = (self._unpack("H", directory) or (0,))[0] if directory >= 8 else 0
        entries = self._data[directory + 2 : directory + 2 + 12 * count]
        mark = struct.pack(self._order + "HHI4s", _INTEROP_INDEX, _ASCII, 4, b"R03")
        return mark in entries and self.get(_COLOUR_SPACE) != _SRGB

    def describe(self, place: Placement, resolution: Resolution | None) -> None:
        """Make the tags that are present describe an upright picture at ``place``."""
        values: dict[int, float] = {ORIENTATION: 1}
        values |= dict.fromkeys(_WIDTHS, place.width) | dict.fromkeys(_HEIGHTS, place.height)
        if place.changed:
            old = [self.get(tag) or 0 for tag in _FOCAL_PLANE_RESOLUTIONS]
            pairs = zip(_FOCAL_PLANE_RESOLUTIONS, old[::-1] if place.swap else old, strict=True)
            values |= {tag: value * place.scale for tag, value in pairs if value > 0}
            for code, position in (self._fields[tag] for tag in _SUBJECTS if tag in self._fields):
                if code.endswith("HH") and (numbers := self._unpack(code, position)):
                    self._pack(code, position, *place.subject(numbers))
        if resolution:
            per_unit = 2.54 if UNITS.get(self.get(RESOLUTION_UNIT) or 2) == "cm" else 1
            values[X_RESOLUTION], values[Y_RESOLUTION] = (dpi / per_unit for dpi in resolution.dpi)
        for tag in values.keys() & self._fields.keys():
            code, position = self._fields[tag]
            numbers = as_fraction(values[tag]) if code == "II" else (round(values[tag]),)
            self._pack(code, position, *numbers)

    def unlink_thumbnail(self) -> None:
        """The thumbnail shows the picture before it was restored and turned."""
        for count in self._unpack("H", self._first) if self._first >= 8 else ():
            self._pack("I", self._first + 2 + 12 * count, 0)

    def _numbers_in(self, directory: int) -> Iterator[tuple[int, tuple[str, int]]]:
        """For each tag that holds one number, or a subject's few: its struct code and position."""
        if directory < 8:
            return
        for index in range((self._unpack("H", directory) or (0,))[0]):
            entry = directory + 2 + 12 * index
            if not (fields := self._unpack("HHII", entry)):
                return
            tag, kind, count, offset = fields
            if count == 1 and kind in _INTEGER_CODES:
                yield tag, (_INTEGER_CODES[kind], entry + 8)
            elif count == 1 and kind == _RATIONAL and 8 <= offset <= len(self._data) - 8:
                yield tag, ("II", offset)
            elif tag in _SUBJECTS and kind == _SHORT and 2 <= count <= 4:
                yield tag, ("H" * count, entry + 8 if count == 2 else offset)

    def _unpack(self, code: str, position: int) -> tuple[int, ...]:
        try:
            return struct.unpack_from(self._order + code, self._data, position)
        except struct.error:
            return ()

    def _pack(self, code: str, position: int, *numbers: int) -> None:
        try:
            packed = struct.pack(self._order + code, *numbers)
        except struct.error:  # The field is too narrow for the new value.
            return
        if position + len(packed) <= len(self._data):
            self._data[position : position + len(packed)] = packed
