"""Photoshop's image resources, which a JPEG holds in APP13 beside its IPTC captions."""

import struct

_SIGNATURE = b"Photoshop 3.0\0"
_RESOLUTION, _GUIDES, _SLICES = 1005, 1032, 1050
_NO_GUIDES_BYTES = 16


def resized(segment: bytes, scale: float) -> tuple[bytes, list[str]]:
    """And what was dropped. Paths are in shares of the frame, and hold. A damaged end is left."""
    if scale == 1 or not segment.startswith(_SIGNATURE):
        return segment, []
    kept, position, losses = [_SIGNATURE], len(_SIGNATURE), []
    while segment.startswith(b"8BIM", position) and position + 12 <= len(segment):
        kind, name_length = struct.unpack_from(">HB", segment, position + 4)
        start = position + 12 + name_length // 2 * 2  # The name, like the data, is padded to even.
        size = int.from_bytes(segment[start - 4 : start])
        if start + size > len(segment):
            break
        end = start + size + size % 2
        data = segment[start:end]
        if kind == _RESOLUTION and size == 16:
            x, x_units, y, y_units = struct.unpack(">4I", data)
            x, y = (min(round(each * scale), 2**31 - 1) for each in (x, y))
            data = struct.pack(">4I", x, x_units, y, y_units)
        if kind == _SLICES or (kind == _GUIDES and size > _NO_GUIDES_BYTES):
            losses = ["Photoshop's guides and slices no longer fit the image: dropped."]
        else:
            kept.append(segment[position:start] + data)
        position = end
    return b"".join([*kept, segment[position:]]), losses
