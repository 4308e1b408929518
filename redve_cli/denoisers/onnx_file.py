"""The metadata and named arrays of an ONNX file, read without ONNX Runtime, which may be absent."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from redve_cli.denoisers.base import Planes

# Field numbers in onnx.proto.
_MODEL_GRAPH, _MODEL_METADATA, _GRAPH_INITIALIZER = 7, 14, 5
_DIMS, _DATA_TYPE, _NAME, _RAW_DATA, _FLOAT = 1, 2, 8, 9, 1
_FIXED_SIZES = {1: 8, 5: 4}


class OnnxFile(NamedTuple):
    metadata: dict[str, str]
    graph: memoryview

    @classmethod
    def parsed(cls, content: bytes) -> "OnnxFile":
        """Raises ValueError if it is no protocol buffer."""
        metadata, graph = {}, memoryview(b"")
        for number, value in _fields(memoryview(content)):
            if number == _MODEL_GRAPH:
                graph = value
            elif number == _MODEL_METADATA:
                entry = dict(_fields(value))
                metadata[str(entry.get(1, b""), "utf-8")] = str(entry.get(2, b""), "utf-8")
        return cls(metadata, graph)

    def arrays(self) -> dict[str, Planes]:
        """The float32 initializers."""
        arrays = {}
        for number, value in _fields(self.graph):
            if number == _GRAPH_INITIALIZER:
                fields = list(_fields(value))
                tensor, shape = dict(fields), [size for field, size in fields if field == _DIMS]
                if tensor.get(_DATA_TYPE) == _FLOAT:
                    values = np.frombuffer(tensor[_RAW_DATA], "<f4").astype(np.float32)
                    arrays[str(tensor[_NAME], "utf-8")] = values.reshape(shape)
        return arrays


def _fields(message: memoryview) -> Iterator[tuple[int, Any]]:
    at = 0
    while at < len(message):
        key, at = _varint(message, at)
        number, kind = divmod(key, 8)
        size, at = (_FIXED_SIZES[kind], at) if kind in _FIXED_SIZES else _varint(message, at)
        if kind == 0:
            yield number, size
            continue
        if kind not in (1, 2, 5) or at + size > len(message):
            raise ValueError("it is damaged, or is no ONNX file")
        yield number, message[at : at + size]
        at += size


def _varint(message: memoryview, at: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(message[at : at + 10]):
        value |= (byte & 127) << 7 * count
        if byte < 128:
            return value, at + count + 1
    raise ValueError("it is damaged, or is no ONNX file")
