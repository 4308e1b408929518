"""One TNRD stage as a compiled kernel. A pair of rows of responses never leaves the cache.

The pair shares products as a two-parallel fast FIR filter does (Mou and Duhamel, 1991): it takes
11 rows of taps, and not 14. The adjoint is the same scheme, transposed.
"""

from typing import NamedTuple

import numpy as np

from redve_cli.denoisers.tnrd_weights import REACH
from redve_cli.engine.code import Code, Value
from redve_cli.engine.compiler import LINE, Floats, Table, Vectors, aligned, compiled, rounded_up
from redve_cli.engine.product import RegisterBlock

SPARE = 4 * LINE  # columns after each padded row, so that blocks may overrun
_STRIP = 960
_FILTERS, _SIZE, _TAPS = 48, 7, 49
_SPAN = rounded_up(_STRIP + 12 + SPARE, LINE) | LINE
# What each row of taps multiplies: one of eight rows of pixels, less another. Three are shared by
# the pair, and then each of the two has four of its own.
_TERMS = ((1,), (3,), (5,), (0, 1), (2, 3), (4, 5), (6,), (2, 1), (4, 3), (6, 5), (7,))
_SHARED, _UPPER, _LOWER = range(3), range(3, 7), range(7, 11)
_WINDOWS = np.add.outer(np.arange(len(_TERMS)) * _SPAN, np.arange(_SIZE)).astype(np.int64)


class Stage(NamedTuple):
    """A stage's weights, in the order that the kernel reads them.

    Attributes:
        plain: (filter, row, column).
        filters: (term, column, filter).
        adjoints: (filter, column, term).
        segments: Of the influence functions: an intercept and a slope in 64 bits, for one load.
    """

    plain: Floats
    filters: Floats
    adjoints: Floats
    segments: Table

    @classmethod
    def of(cls, filters: Floats, influence: Floats) -> "Stage":
        """From (filter, row, column) taps, and (filter, sample) values between -REACH and REACH."""
        knots, values = np.linspace(-REACH, REACH, influence.shape[1]), influence.astype(float)
        slopes = np.diff(values, append=values[:, -1:]) / (knots[1] - knots[0])
        segments = np.stack([values - slopes * knots, slopes], -1).astype(np.float32, order="C")
        even, odd = filters[:, ::2], filters[:, 1::2]
        terms = np.hstack([even[:, :3] + odd, even, odd, even[:, 3:]])
        return cls(
            filters.astype(np.float32),
            terms.transpose(1, 2, 0).astype(np.float32, order="C"),
            terms.transpose(0, 2, 1).astype(np.float32, order="C"),
            segments.view(np.int64)[..., 0],
        )


def flow_of_rows(
    vectors: Vectors | None, padded: Floats, width: int, first: int, last: int, stage: Stage
) -> Floats:
    """The share of ``sum Kt phi(K u)`` that an even count of response rows gives.

    ``padded`` is u with a 6-pixel border and ``SPARE`` more columns; the result starts at its row
    ``first`` and column 6.
    """
    stride = padded.shape[1]
    flow = np.zeros((last - first + 6, stride), np.float32)
    if vectors is None:
        for row in range(first, last):
            pixels = padded[row : row + _SIZE, : width + 12]
            flow[row - first :][:_SIZE, :width] += _uncompiled(pixels, stage)
        return flow
    kernel = compiled(vectors, _write, stage.segments.shape[1])
    scratch = aligned(3 * _FILTERS + len(_TERMS) + 1, _SPAN, zeroed=False)
    scratch[:, : width + 12 + SPARE] = 0  # blocks overrun, and denormal garbage is slow
    for left in range(0, width, _STRIP):
        strip = padded[first:, left:], flow[:, left:], stride, min(_STRIP, width - left)
        kernel.bound(*strip, _WINDOWS, *stage[1:], scratch)(0, (last - first) // 2)
    return flow


def _uncompiled(rows: Floats, stage: Stage) -> Floats:
    """The seven rows of flow that one row of responses gives, in NumPy."""
    windows = np.lib.stride_tricks.sliding_window_view(rows, (_SIZE, _SIZE)).reshape(-1, _TAPS)
    responses = np.fmax(np.fmin(windows @ stage.plain.reshape(-1, _TAPS).T, REACH), -REACH)
    cells = ((responses + REACH) * ((stage.segments.shape[1] - 1) / (2 * REACH))).astype(int)
    lines = stage.segments[np.arange(_FILTERS), cells, None].view(np.float32)
    spread = stage.plain.transpose(2, 1, 0) @ (lines[..., 1] * responses + lines[..., 0]).T
    return np.sum([spread[k, :, 6 - k : len(windows) - k] for k in range(_SIZE)], axis=0)


def _write(code: Code, samples: int) -> None:
    padded, flow, stride, columns = code.floats(), code.floats(), code.integer(), code.integer()
    windows, filters, adjoints, segments = code.table(), code.floats(), code.floats(), code.table()
    upper, width = code.floats(), 3 * code.lanes
    # Filters to a block, and columns to an adjoint's: more registers take more sums for each load.
    at_once, wider = code.registers // 4, width + code.lanes * (code.registers > 16)
    lower, both, terms = (upper + n * _FILTERS * _SPAN for n in (1, 2, 3))

    def respond(block: RegisterBlock, rows: range, group: Value, x: Value) -> None:
        taps, pixels = filters + group + rows[0] * _SIZE * _FILTERS, windows + rows[0] * _SIZE
        block.add_products(taps, (1, _FILTERS), (terms + x, pixels), len(rows) * _SIZE, _SIZE)

    with code.loop(code.first, code.last) as pair:
        with code.loop(0, columns + 12, code.lanes) as x:
            pixels = [code.vector(padded + (pair * 2 + n) * stride + x) for n in range(8)]
            for n, (plus, *minus) in enumerate(_TERMS):
                terms[x + n * _SPAN] = pixels[plus] - pixels[minus[0]] if minus else pixels[plus]
        with code.loop(0, _FILTERS, at_once) as group:
            with code.loop(0, columns + 6, width) as x:
                block, at = RegisterBlock(code, at_once, width), group * _SPAN + x
                respond(block, _SHARED, group, x)
                block.store(lower + at, _SPAN)
                respond(block, _UPPER, group, x)
                block.store(upper + at, _SPAN)
                respond(block := RegisterBlock(code, at_once, width), _LOWER, group, x)
                block.store(lower + at, _SPAN, add=True)
            with code.loop(group, group + at_once) as one:
                lines, table = (upper + one * _SPAN, lower + one * _SPAN), segments + one * samples
                for line in lines:
                    _influence(code, line, columns + 6, table, samples, terms + len(_TERMS) * _SPAN)
                with code.loop(0, columns + 6, code.lanes) as x:
                    both[one * _SPAN + x] = code.vector(lines[0] + x) + code.vector(lines[1] + x)
        for rows, responses in ((_SHARED, both), (_UPPER, upper), (_LOWER, lower)):
            with code.loop(0, columns, wider) as x:
                block = RegisterBlock(code, len(rows), wider)
                with code.loop(0, _FILTERS, carried=block.sums) as one:
                    taps = adjoints + one * (_SIZE * len(_TERMS)) + rows[0]
                    line = responses + one * _SPAN + x + 6
                    block.add_products(taps, (1, len(_TERMS)), (line, -1), _SIZE, unrolled=_SIZE)
                block.store(terms + rows[0] * _SPAN + x, _SPAN)
        with code.loop(0, columns, code.lanes) as x:
            places = [flow + (pair * 2 + n) * stride + x for n in range(8)]
            totals = [code.vector(place) for place in places]
            for n, (plus, *minus) in enumerate(_TERMS):
                totals[plus] += (term := code.vector(terms + x + n * _SPAN))
                for row in minus:
                    totals[row] -= term
            for place, total in zip(places, totals, strict=True):
                place[0] = total


def _influence(
    code: Code, line: Value, length: Value, segments: Value, samples: int, scratch: Value
) -> None:
    """Piecewise-linear look-up in two passes, so that only the fetch is scalar."""
    cells, lanes = scratch.as_int32_pointer(), code.lanes
    with code.loop(0, length, lanes) as x:
        # In this order, NaN also lands inside the table.
        line[x] = response = code.vector(line + x).at_most(REACH).at_least(-REACH)
        cells[x] = code.truncated((response + REACH) * ((samples - 1) / (2 * REACH)))
    with code.loop(0, length, lanes) as x:
        # Fetched in this order, the two shuffles stay within 128-bit halves.
        order = [lane for half in (0, 1) for lane in range(lanes) if lane // 2 % 2 == half]
        low, high = [
            code.pairs([segments + (cells + x)[lane] for lane in part])
            for part in (order[: lanes // 2], order[lanes // 2 :])
        ]
        picks = np.argsort(order) * 2
        intercept, slope = (code.shuffled(low, high, (picks + odd).tolist()) for odd in (0, 1))
        line[x] = slope * code.vector(line + x) + intercept
