"""One TNRD stage as a compiled kernel. A row of responses never leaves the cache."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from redve_cli.denoisers.simd import LANES, block_product

Floats = NDArray[np.float32]

BLOCK = 3 * LANES  # pixels to a product; rows are padded by this much, so blocks may overrun
_STRIP = 960
_FILTERS, _SIZE, _TAPS = 48, 7, 49

_responses = block_product(4, 3)
_add_four_rows, _add_three_rows = block_product(4, 3, True), block_product(3, 3, True)


@njit(inline="always")
def _influence(
    line: Floats,
    segments: NDArray[np.int64],
    reach: float,
    cells: NDArray[np.uint32],
    picked: NDArray[np.int64],
) -> None:
    """Piecewise-linear look-up in three passes, so that only the fetch is scalar.

    A segment is an intercept and a slope packed into 64 bits, which one load fetches.
    """
    limit, density = np.float32(reach), np.float32((len(segments) - 1) / (2 * reach))
    for x in range(len(line)):
        # Written so that NaN also lands inside the table.
        response = line[x] if line[x] > -limit else -limit
        response = response if response < limit else limit
        line[x], cells[x] = response, np.int32((response + limit) * density)
    for x in range(len(line)):
        picked[x] = segments[cells[x]]
    pairs = picked.view(np.float32)
    for x in range(len(line)):
        line[x] = pairs[2 * x] + pairs[2 * x + 1] * line[x]


@njit(cache=True, nogil=True, fastmath={"contract"})
def flow_of_rows(
    padded: Floats,
    width: int,
    first: int,
    last: int,
    filters: Floats,
    adjoints: Floats,
    segments: NDArray[np.int64],
    reach: float,
) -> Floats:
    """The share of ``sum Kt phi(K u)`` that response rows ``first`` to ``last`` give.

    ``padded`` is u with a 6-pixel border and ``BLOCK`` spare columns; the result starts at its
    row ``first`` and column 6. ``filters`` is (tap, filter); ``adjoints`` is (filter, column, row).
    """
    stride = padded.shape[1]
    flow = np.zeros((last - first + 6, stride), np.float32)
    span = (min(width, _STRIP) + 6 + 2 * BLOCK) // 16 * 16
    lines = np.zeros((_FILTERS, span), np.float32)
    cells, picked = np.empty(span, np.uint32), np.empty(span, np.int64)
    taps, slides = np.arange(_TAPS), np.arange(_FILTERS * _SIZE)
    windows = taps // _SIZE * stride + taps % _SIZE
    shifted_lines = slides // _SIZE * span + 6 - slides % _SIZE
    line_rows, flow_rows = np.arange(4) * span, np.arange(4) * stride
    for left in range(0, width, _STRIP):
        columns = min(_STRIP, width - left)
        needed = (columns + 6 + LANES - 1) // LANES * LANES
        for row in range(first, last):
            for f in range(0, _FILTERS, 4):
                for x in range(0, columns + 6, BLOCK):
                    starts = (f, row * stride + left + x, f * span + x)
                    _responses(filters, (1, _FILTERS), padded, windows, lines, line_rows, starts)
                for g in range(f, f + 4):
                    _influence(lines[g, :needed], segments[g], reach, cells, picked)
            for x in range(0, columns, BLOCK):
                at = (row - first) * stride + left + x
                upper, lower = (0, x, at), (4, x, at + 4 * stride)
                _add_four_rows(adjoints, (1, _SIZE), lines, shifted_lines, flow, flow_rows, upper)
                _add_three_rows(adjoints, (1, _SIZE), lines, shifted_lines, flow, flow_rows, lower)
    return flow
