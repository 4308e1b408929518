"""Animated PNG: a frame is a patch, to be laid on what the frames before it left."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np

from redve_cli.files.pixels import white_of

_LAYOUT = struct.Struct(">5I2H2B")
_CLEAR, _REVERT = 1, 2


class FrameControl(NamedTuple):
    width: int
    height: int
    left: int
    top: int
    delay_ticks: int
    ticks_per_second: int
    disposal: int
    blends: int

    @classmethod
    def whole(cls, width: int, height: int, milliseconds: float) -> Self:
        rate = 1000 if milliseconds < 65535 else 1
        return cls(width, height, 0, 0, min(round(milliseconds * rate / 1000), 65535), rate, 0, 0)

    @classmethod
    def unpack(cls, data: bytes, canvas: tuple[int, ...]) -> Self:
        control = cls(*_LAYOUT.unpack(data)[1:])
        if control.left + control.width > canvas[0] or control.top + control.height > canvas[1]:
            raise ValueError("a frame lies outside the picture")
        return control

    def pack(self, sequence_number: int) -> bytes:
        return _LAYOUT.pack(sequence_number, *self)

    @property
    def size_bytes(self) -> bytes:
        return struct.pack(">II", self.width, self.height)

    @property
    def milliseconds(self) -> float:
        return 1000 * self.delay_ticks / (self.ticks_per_second or 100)


def compose(
    patches: Iterable[tuple[FrameControl, np.ndarray]], size: tuple[int, ...]
) -> Iterator[tuple[FrameControl, np.ndarray]]:
    """Each frame as it is shown."""
    canvas = None
    for control, patch in patches:
        if canvas is None:
            canvas = np.zeros((size[1], size[0], *patch.shape[2:]), patch.dtype)
        rows = slice(control.top, control.top + control.height)
        columns = slice(control.left, control.left + control.width)
        shown = canvas.copy()
        blends = control.blends and patch.shape[2:] in ((2,), (4,))
        shown[rows, columns] = _over(patch, canvas[rows, columns]) if blends else patch
        yield control, shown
        if control.disposal != _REVERT:
            canvas[rows, columns] = 0 if control.disposal == _CLEAR else shown[rows, columns]


def _over(front: np.ndarray, back: np.ndarray) -> np.ndarray:
    white = np.float32(white_of(front.dtype))
    front_share = front[..., -1:] / white
    back_share = back[..., -1:] / white * (1 - front_share)
    alpha = front_share + back_share
    colour = (front[..., :-1] * front_share + back[..., :-1] * back_share) / np.maximum(alpha, 1e-9)
    return np.rint(np.concatenate([colour, alpha * white], axis=-1))
