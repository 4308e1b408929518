"""The boxes that AVIF, JPEG XL and JPEG 2000 files are made of."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

_MOST_BOXES = 100_000


class Box(NamedTuple):
    """``start`` is where the body starts in the file."""

    kind: bytes
    body: memoryview
    start: int

    def children(self, skip: int = 0) -> Iterator["Box"]:
        return boxes_in(self.body[skip:], self.start + skip)

    def child(self, kind: bytes, skip: int = 0) -> "Box":
        for each in self.children(skip):
            if each.kind == kind:
                return each
        raise ValueError(f"it has no {kind.decode()} box")


def whole_file(data: bytes | bytearray) -> Box:
    return Box(b"", memoryview(data), 0)


def boxes_in(data: memoryview, offset: int = 0) -> Iterator[Box]:
    position = 0
    for _ in range(_MOST_BOXES):
        if position == len(data):
            return
        (size, kind), header = struct.unpack_from(">I4s", data, position), 8
        if size == 1:
            (size,), header = struct.unpack_from(">Q", data, position + 8), 16
        size = size or len(data) - position
        if not header <= size <= len(data) - position:
            raise EOFError(f"its {kind.decode('latin-1')!a} box ends early")
        yield Box(kind, data[position + header : position + size], offset + position + header)
        position += size
    raise ValueError("it has too many boxes")


def box(kind: bytes, *parts: bytes | bytearray | memoryview) -> bytes:
    body = b"".join(parts)
    return struct.pack(">I4s", len(body) + 8, kind) + body
