"""What an AVIF's boxes say that the codecs do not pass on: its depth and colour code.

Also puts metadata into a still, as the deep encoder takes none. See ISO/IEC 23008-12.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from redve_cli.files.formats.boxes import Box, box, whole_file
from redve_cli.files.picture import ColourCode, Metadata

_VERSION_BYTES = 4  # With the flags, at the start of a "full" box.
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20
_FOUR_BYTE_EXTENTS = b"\0\0\0\0\x44\0"


@dataclass(frozen=True)
class AvifHeader:
    size: tuple[int, int]
    bits: int
    colour: tuple[int, int] | None
    has_gain_map: bool


def read_header(data: bytes) -> AvifHeader:
    file = whole_file(data)
    meta = file.child(b"meta")
    own = list(_primary_properties(meta))
    every = list(meta.child(b"iprp", _VERSION_BYTES).child(b"ipco").children())
    # A grid leaves the codec's configuration to its tiles.
    flags = next((each.body[2] for each in (*own, *every) if each.kind == b"av1C"), 0)
    sizes = [struct.unpack_from(">4xII", each.body) for each in own if each.kind == b"ispe"]
    codes = [struct.unpack_from(">4xHH", each.body) for each in own if _is_code(each)]
    return AvifHeader(
        size=sizes[0] if sizes else (1, 1),
        bits=12 if flags & _TWELVE_BITS else 10 if flags & _HIGH_DEPTH else 8,
        colour=codes[0] if codes else None,
        has_gain_map=b"tmap" in bytes(file.child(b"ftyp").body),
    )


def with_colour(data: bytes, code: ColourCode) -> bytes:
    """Set the code of a file just encoded. An animation repeats it in its track."""
    edited, marker = bytearray(data), b"\0\0\0\x13colrnclx"
    end, position = whole_file(data).child(b"mdat").start, 0
    while (position := data.find(marker, position, end)) >= 0:
        position += len(marker)
        struct.pack_into(">HH", edited, position, *code)
    return bytes(edited)


def with_metadata(data: bytes, metadata: Metadata) -> bytes:
    """Add the profile, EXIF and XMP to a still that libavif wrote, with item 1 as its picture."""
    file = whole_file(data)
    meta, pixels = file.child(b"meta"), file.child(b"mdat")
    parts = {each.kind: bytes(each.body) for each in meta.children(_VERSION_BYTES)}
    if not parts[b"iloc"].startswith(_FOUR_BYTE_EXTENTS):
        raise ValueError("its boxes are laid out in an unknown way")
    # Each item's number, its place in the body of mdat, and its length.
    extents = [
        (item, offset - pixels.start, length)
        for item, offset, length in struct.iter_unpack(">H4xII", parts[b"iloc"][8:])
    ]
    body, descriptions = bytes(pixels.body), parts[b"iinf"][6:]
    for kind, content in (
        (b"Exif\0", metadata.exif and bytes(4) + metadata.exif),
        (b"mime\0application/rdf+xml\0", metadata.xmp),
    ):
        if content:
            item = max(extents)[0] + 1
            extents.append((item, len(body), len(content)))
            body += content
            descriptions += box(b"infe", struct.pack(">B3xH2x", 2, item), kind)
            describes = box(b"cdsc", struct.pack(">3H", item, 1, 1))
            parts[b"iref"] = parts.get(b"iref", bytes(_VERSION_BYTES)) + describes
    parts[b"iinf"] = struct.pack(">4xH", len(extents)) + descriptions
    if metadata.icc:
        parts[b"iprp"] = _with_profile(meta.child(b"iprp", _VERSION_BYTES), metadata.icc)

    def head(start: int) -> bytes:
        places = [struct.pack(">HHHII", item, 0, 1, start + at, size) for item, at, size in extents]
        parts[b"iloc"] = b"".join([_FOUR_BYTE_EXTENTS, len(extents).to_bytes(2), *places])
        inside = (box(kind, content) for kind, content in parts.items())
        return box(b"ftyp", file.child(b"ftyp").body) + box(b"meta", bytes(4), *inside)

    return head(len(head(0)) + 8) + box(b"mdat", body)


def _with_profile(properties: Box, icc: bytes) -> bytes:
    listed, links = properties.child(b"ipco"), bytearray(properties.child(b"ipma").body)
    count_at = 10  # Of item 1's links, after the version, the count of items and its number.
    links.insert(count_at + 1, len(list(listed.children())) + 1)
    links[count_at] += 1
    return box(b"ipco", listed.body, box(b"colr", b"prof", icc)) + box(b"ipma", links)


def _is_code(each: Box) -> bool:
    return each.kind == b"colr" and each.body[:4] == b"nclx"


def _primary_properties(meta: Box) -> Iterator[Box]:
    primary = int.from_bytes(meta.child(b"pitm", _VERSION_BYTES).body[_VERSION_BYTES:])
    properties = meta.child(b"iprp", _VERSION_BYTES)
    listed, links = list(properties.child(b"ipco").children()), properties.child(b"ipma").body
    item_bytes, link_bytes, position = 4 if links[0] else 2, 1 + (links[3] & 1), 8
    while position < len(links):
        item, first = (
            int.from_bytes(links[position : position + item_bytes]),
            position + item_bytes + 1,
        )
        position = first + link_bytes * links[first - 1]
        for at in range(first, position, link_bytes) if item == primary else ():
            # The top bit marks a property as essential.
            if index := int.from_bytes(links[at : at + link_bytes]) % 2 ** (8 * link_bytes - 1):
                yield listed[index - 1]
