"""The header of a JPEG XL codestream (ISO/IEC 18181-1), of which the codec passes on nothing."""

from dataclasses import dataclass

from redve_cli.files.colour_spaces import SRGB
from redve_cli.files.picture import ColourCode

_READ_BYTES = 2**14
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
# A variable-length number has four forms, each a base and a count of bits to add to it.
Forms = tuple[tuple[int, int], ...]
_SIDE: Forms = ((1, 9), (1, 13), (1, 18), (1, 30))
_ENUM: Forms = ((0, 0), (1, 0), (2, 4), (18, 6))
_CHROMATICITY: Forms = ((0, 19), (2**19, 19), (2**20, 20), (2**21, 21))
_ALPHA, _SPOT, _CFA = 0, 2, 5
_GREY, _XYB = 1, 2
_D65, _CUSTOM, _DCI_WHITE, _P3, _DISPLAY_P3 = 1, 2, 10, 11, 12
_GAMMAS = {2.2: 4, 2.8: 5, 1.0: 8, 2.6: 17}


@dataclass
class JxlHeader:
    """``code`` is None where an ICC profile or custom values give the colour space."""

    width: int
    height: int
    bits: int = 8
    is_animated: bool = False
    is_xyb: bool = True  # Lossy files are.
    has_icc: bool = False
    premultiplied: bool = False
    extra_channels: tuple[int, ...] = ()
    code: ColourCode | None = SRGB
    depth_at: int = 0  # Positions in bits.
    colour_span: tuple[int, int] = (0, 0)

    @property
    def has_only_alpha(self) -> bool:
        return self.extra_channels in ((), (_ALPHA,))


class _Bits:
    def __init__(self, data: bytes) -> None:
        start = data[:_READ_BYTES]
        self._value, self._end, self.position = int.from_bytes(start, "little"), 8 * len(start), 16

    def take(self, count: int = 1) -> int:
        if self.position + count > self._end:
            raise EOFError("the JPEG XL header ends early")
        self.position += count
        return self._value >> (self.position - count) & (1 << count) - 1

    def number(self, forms: Forms) -> int:
        base, count = forms[self.take(2)]
        return base + self.take(count)


def read_header(codestream: bytes) -> JxlHeader:
    bits = _Bits(codestream)
    header = JxlHeader(*_size(bits))
    if bits.take():  # Each group starts with a bit that says "all defaults".
        return header
    if bits.take():
        header.is_animated = _skip_extra_fields(bits)
    header.depth_at, header.bits = bits.position, _depth(bits)
    bits.take()
    count = bits.number(((0, 0), (1, 0), (2, 4), (1, 12)))
    header.extra_channels = tuple(_extra_channel(bits, header) for _ in range(count))
    header.is_xyb, start = bool(bits.take()), bits.position
    if not bits.take():
        header.has_icc, space = bool(bits.take()), bits.number(_ENUM)
        header.code = None if header.has_icc else _colour_code(bits, space)
    header.colour_span = (start, bits.position)
    return header


def as_twelve_bits(codestream: bytes, header: JxlHeader) -> bytes:
    """An 8-bit XYB stream only suggests its depth: ask for more."""
    edited, position = bytearray(codestream), header.depth_at + 2
    edited[position // 8] |= 1 << position % 8
    return bytes(edited)


def can_name(code: ColourCode) -> bool:
    return code.primaries in (1, 9, _P3, _DISPLAY_P3) and code.transfer in (1, 8, 13, 16, 17, 18)


def with_colour(codestream: bytes, code: ColourCode, grey: bool) -> bytes:
    """Rename the colour space of a lossless still that was just encoded."""
    start, end = read_header(codestream).colour_span
    fields = [(0, 2), *_enum(_GREY if grey else 0)]
    fields += _enum(_DCI_WHITE if code.primaries == _P3 else _D65)
    fields += [] if grey else _enum(min(code.primaries, _P3))
    # No gamma; the curve; relative intent; no extensions; the default transform.
    ending = [(0, 2), (1, 1)]
    fields += [(0, 1), *_enum(code.transfer), *_enum(1), *ending]
    value, length = int.from_bytes(codestream[:_READ_BYTES], "little") % 2**start, start
    for field, count in fields:
        value, length = value | field << length, length + count
    frames_at = -(-(end + sum(count for _, count in ending)) // 8)
    return value.to_bytes(-(-length // 8), "little") + codestream[frames_at:]


def _enum(value: int) -> list[tuple[int, int]]:
    form = max(index for index, (base, _) in enumerate(_ENUM) if base <= value)
    return [(form, 2), (value - _ENUM[form][0], _ENUM[form][1])]


def _size(bits: _Bits) -> tuple[int, int]:
    is_small = bits.take()

    def side() -> int:
        return 8 * (bits.take(5) + 1) if is_small else bits.number(_SIDE)

    height, ratio = side(), bits.take(3)
    return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side(), height


def _skip_extra_fields(bits: _Bits) -> bool:
    """Orientation, display size, preview and animation. True if there is an animation."""
    bits.take(3)
    if bits.take():
        _size(bits)
    if bits.take():
        eighths: Forms = ((16, 0), (32, 0), (1, 5), (33, 9))
        side = eighths if bits.take() else ((1, 6), (65, 8), (321, 10), (1345, 12))
        bits.number(side)
        if not bits.take(3):
            bits.number(side)
    if not bits.take():
        return False
    bits.number(((100, 0), (1000, 0), (1, 10), (1, 30)))
    bits.number(((1, 0), (1001, 0), (1, 8), (1, 10)))
    bits.number(((0, 0), (0, 3), (0, 16), (0, 32)))
    bits.take()
    return True


def _depth(bits: _Bits) -> int:
    if not bits.take():
        return bits.number(((8, 0), (10, 0), (12, 0), (1, 6)))
    depth = bits.number(((32, 0), (16, 0), (24, 0), (1, 6)))
    bits.take(4)
    return depth


def _extra_channel(bits: _Bits, header: JxlHeader) -> int:
    if bits.take():
        return _ALPHA
    kind = bits.number(_ENUM)
    _depth(bits)
    bits.number(((0, 0), (3, 0), (4, 0), (1, 3)))
    bits.take(8 * bits.number(((0, 0), (0, 4), (16, 5), (48, 10))))
    if kind == _ALPHA:
        header.premultiplied = bool(bits.take())
    elif kind == _SPOT:
        bits.take(64)
    elif kind == _CFA:
        bits.number(((1, 0), (0, 2), (3, 4), (19, 8)))
    return kind


def _colour_code(bits: _Bits, space: int) -> ColourCode | None:
    if space == _XYB:
        return None

    def named(coordinates: int) -> int:
        name = bits.number(_ENUM)
        for _ in range(coordinates if name == _CUSTOM else 0):
            bits.number(_CHROMATICITY)
        return name

    white, primaries = named(2), 1 if space == _GREY else named(6)
    has_gamma = bits.take()
    transfer = _GAMMAS.get(round(1e7 / bits.take(24), 1)) if has_gamma else bits.number(_ENUM)
    bits.number(_ENUM)
    if transfer is None or primaries == _CUSTOM or white not in (_D65, _DCI_WHITE):
        return None
    return ColourCode(_DISPLAY_P3 if (primaries, white) == (_P3, _D65) else primaries, transfer)
