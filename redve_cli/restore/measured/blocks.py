"""Cut a plane or a volume into overlapping blocks. Indices are of (C or depth, H, W)."""

import math
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redve_cli.system.resources import available_memory

# The solver's vectors on a canvas with margins; in a plane, the network's features too.
_BYTES_IN_A_VOLUME, _BYTES_IN_A_PLANE = 200, 400
_MOST_VOXELS, _MOST_PIXELS, _FEWEST = 6_000_000, 4_000_000, 2**15
_DENOISER_REACH = 24
_MOST_VOLUME_OVERLAP = 16  # light from further off is haze, which the margins stand in for


@dataclass(frozen=True)
class Block:
    """On each axis, the indices that it sees and those that it keeps."""

    seen: tuple[range, ...]
    kept: tuple[range, ...]

    @property
    def is_whole(self) -> bool:
        return self.seen == self.kept

    def cut(self, array: NDArray[Any]) -> NDArray[Any]:
        """Indices wrap, so an axis of one serves them all."""
        pairs = zip(self.seen, array.shape, strict=True)
        return array[np.ix_(*(np.array(span) % side for span, side in pairs))]

    def target(self, scale: int) -> tuple[slice, ...]:
        return _scaled(self.kept, (0, 0, 0), scale)

    def inner(self, scale: int) -> tuple[slice, ...]:
        return _scaled(self.kept, tuple(span.start for span in self.seen), scale)


def _scaled(spans: tuple[range, ...], origin: tuple[int, ...], scale: int) -> tuple[slice, ...]:
    parts = zip(spans, origin, (1, scale, scale), strict=True)
    return tuple(slice((span.start - at) * by, (span.stop - at) * by) for span, at, by in parts)


def plan_blocks(
    shape: tuple[int, ...], kernel_shape: tuple[int, ...], scale: int, wraps: bool, side: int | None
) -> list[Block]:
    """A kernel of three axes means a volume. ``side`` is ``--tile``; None goes by the memory."""
    axes: tuple[int, ...]
    if len(kernel_shape) == 3:
        overlaps = [min(size // 2 + 4, _MOST_VOLUME_OVERLAP) for size in kernel_shape]
        room, axes = min(available_memory() // 2 // _BYTES_IN_A_VOLUME, _MOST_VOXELS), (0, 1, 2)
    else:
        overlaps = [0, *[math.ceil((max(kernel_shape) + _DENOISER_REACH) / scale)] * 2]
        room, axes = min(available_memory() // 2 // _BYTES_IN_A_PLANE, _MOST_PIXELS), (1, 2)
    counts = [1, 1, 1]
    if side:
        counts[1:] = (math.ceil(length * scale / max(side, 4 * scale)) for length in shape[1:])

    def seen(axis: int) -> float:
        return shape[axis] / counts[axis] + min(counts[axis] - 1, 2) * overlaps[axis]

    while side is None and math.prod(map(seen, range(3))) * scale**2 > max(room, _FEWEST):
        longest = max(axes, key=lambda axis: shape[axis] / counts[axis] / overlaps[axis])
        if shape[longest] / counts[longest] < overlaps[longest]:
            break
        counts[longest] += 1
    spans = (_spans(*each, wraps) for each in zip(shape, counts, overlaps, strict=True))
    return [Block(*zip(*each, strict=True)) for each in product(*spans)]


def _spans(length: int, count: int, overlap: int, wraps: bool) -> list[tuple[range, range]]:
    low, high = (-overlap, length + overlap) if wraps and count > 1 else (0, length)
    edges = sorted({length * n // count for n in range(count + 1)})
    return [
        (range(max(first - overlap, low), min(last + overlap, high)), range(first, last))
        for first, last in pairwise(edges)
    ]
