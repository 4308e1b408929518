"""One TNRD stage as a compiled kernel. A row of responses never leaves the cache."""

import numpy as np

from redve_cli.denoisers.tnrd_weights import REACH
from redve_cli.engine.code import Code, Value
from redve_cli.engine.compiler import LINE, Floats, Table, Vectors, aligned, compiled, rounded_up
from redve_cli.engine.product import RegisterBlock

SPARE = 3 * LINE  # columns after each padded row, so that blocks may overrun
_STRIP = 960
_FILTERS, _SIZE, _TAPS = 48, 7, 49
_AT_ONCE = 4  # filters, or rows of the flow, to a block
_SPAN = rounded_up(_STRIP + 6 + SPARE, LINE) | LINE


def flow_of_rows(
    vectors: Vectors | None,
    padded: Floats,
    width: int,
    first: int,
    last: int,
    filters: Floats,
    adjoints: Floats,
    segments: Table,
) -> Floats:
    """The share of ``sum Kt phi(K u)`` that response rows ``first`` to ``last`` give.

    ``padded`` is u with a 6-pixel border and ``SPARE`` more columns; the result starts at its row
    ``first`` and column 6. ``filters`` is (tap, filter); ``adjoints`` is (filter, column, row).
    A segment of phi is an intercept and a slope packed into 64 bits, which one load fetches.
    """
    stride = padded.shape[1]
    flow = np.zeros((last - first + 6, stride), np.float32)
    if vectors is None:
        for row in range(first, last):
            pixels = padded[row : row + _SIZE, : width + 12]
            flow[row - first :][:_SIZE, :width] += _uncompiled(pixels, filters, adjoints, segments)
        return flow
    kernel, scratch = compiled(vectors, _write, segments.shape[1]), aligned(_FILTERS + 3, _SPAN)
    taps = np.arange(_TAPS, dtype=np.int64)
    for left in range(0, width, _STRIP):
        kernel.bound(
            padded[first:, left:],
            flow[:, left:],
            stride,
            min(_STRIP, width - left),
            taps // _SIZE * stride + taps % _SIZE,
            filters,
            adjoints,
            segments,
            scratch,
        )(0, last - first)
    return flow


def _uncompiled(rows: Floats, filters: Floats, adjoints: Floats, segments: Table) -> Floats:
    """The seven rows of flow that one row of responses gives, in NumPy."""
    windows = np.lib.stride_tricks.sliding_window_view(rows, (_SIZE, _SIZE)).reshape(-1, _TAPS)
    responses = np.fmax(np.fmin(windows @ filters, REACH), -REACH)
    cells = ((responses + REACH) * ((segments.shape[1] - 1) / (2 * REACH))).astype(int)
    lines = segments[np.arange(_FILTERS), cells, None].view(np.float32)
    spread = adjoints.transpose(1, 2, 0) @ (lines[..., 1] * responses + lines[..., 0]).T
    return np.sum([spread[k, :, 6 - k : len(windows) - k] for k in range(_SIZE)], axis=0)


def _write(code: Code, samples: int) -> None:
    padded, flow, stride, columns = code.floats(), code.floats(), code.integer(), code.integer()
    windows, filters, adjoints, segments = code.table(), code.floats(), code.floats(), code.table()
    lines, block_width = code.floats(), 3 * code.lanes
    with code.loop(code.first, code.last) as row:
        with code.loop(0, _FILTERS, _AT_ONCE) as group:
            with code.loop(0, columns + 6, block_width) as x:
                block, pixels = (
                    RegisterBlock(code, _AT_ONCE, block_width),
                    padded + row * stride + x,
                )
                block.add_products(filters + group, (1, _FILTERS), (pixels, windows), _TAPS, _SIZE)
                block.store(lines + group * _SPAN + x, _SPAN)
            with code.loop(group, group + _AT_ONCE) as one:
                line, table = lines + one * _SPAN, segments + one * samples
                _influence(code, line, columns + 6, table, samples, lines + _FILTERS * _SPAN)
        with code.loop(0, columns, block_width) as x:
            for top in range(0, _SIZE, _AT_ONCE):
                block = RegisterBlock(code, min(_AT_ONCE, _SIZE - top), block_width)
                with code.loop(0, _FILTERS, carried=block.sums) as one:
                    taps, line = adjoints + one * _TAPS + top, lines + one * _SPAN + x + 6
                    block.add_products(taps, (1, _SIZE), (line, -1), _SIZE, unrolled=_SIZE)
                block.store(flow + (row + top) * stride + x, stride, add=True)


def _influence(
    code: Code, line: Value, length: Value, segments: Value, samples: int, scratch: Value
) -> None:
    """Piecewise-linear look-up in three passes, so that only the fetch is scalar."""
    cells, pairs, lanes = scratch.as_int32_pointer(), scratch + _SPAN, code.lanes
    with code.loop(0, length, lanes) as x:
        # In this order, NaN also lands inside the table.
        line[x] = response = code.vector(line + x).at_most(REACH).at_least(-REACH)
        cells[x] = code.truncated((response + REACH) * ((samples - 1) / (2 * REACH)))
    with code.loop(0, length, lanes) as x:
        for lane in range(lanes):
            (pairs + x * 2)[2 * lane] = segments[(cells + x)[lane]]
    with code.loop(0, length, lanes) as x:
        halves = code.vector(pairs + x * 2), code.vector(pairs + x * 2 + lanes)
        intercept, slope = (code.shuffled(*halves, range(odd, 2 * lanes, 2)) for odd in (0, 1))
        line[x] = slope * code.vector(line + x) + intercept
