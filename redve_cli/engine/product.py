"""Matrix products in blocks that stay in registers. BLAS would spend a third on packing."""

import numpy as np

from redve_cli.engine.code import Code, Index, Value
from redve_cli.engine.compiler import LINE, Floats, Vectors, rounded_up

ROWS = 6  # to a block


def panel_width(vectors: Vectors | Code, columns: int) -> int:
    """Columns to a block: as many as the registers hold sums for."""
    count = rounded_up(columns, LINE) // vectors.lanes
    most = (vectors.registers - 1) // (ROWS + 1)
    return vectors.lanes * max(size for size in range(1, most + 1) if count % size == 0)


def in_panels(vectors: Vectors, matrices: Floats) -> Floats:
    """(..., depth, columns) as (..., panel, depth, width), the order in which blocks read."""
    *stack, depth, columns = matrices.shape
    if spare := -columns % LINE:
        matrices = np.pad(matrices, [(0, 0)] * (matrices.ndim - 1) + [(0, spare)])
    return matrices.reshape(*stack, depth, -1, panel_width(vectors, columns)).swapaxes(-2, -3)


class RegisterBlock:
    """``rows`` by ``width`` sums."""

    def __init__(self, code: Code, rows: int, width: int) -> None:
        self._code, self._rows, self._columns = code, rows, range(0, width, code.lanes)
        self.sums = [code.constant(0)] * (rows * len(self._columns))

    def add_products(
        self,
        left: Value,
        left_steps: tuple[Index, Index],
        right: tuple[Value, int | Value],
        depth: Index,
        unrolled: int = 1,
        upcoming: Value | None = None,
    ) -> None:
        """Add ``left[row * left_steps[0] + k * left_steps[1]] * right[k][column]`` for each k.

        ``right`` is a start, and either a step between rows or a table of their offsets.
        Meanwhile fetch from ``upcoming`` a quarter as many floats as are read from ``right``.
        """
        code, sums, count = self._code, self.sums, len(self._columns)
        (row_step, k_step), (origin, rows) = left_steps, right
        lines = [left + row_step * row for row in range(self._rows)]
        with code.loop(0, depth, unrolled, sums) as first:
            if upcoming is not None:
                quarter = count * code.lanes // 4
                for line in range(0, unrolled * quarter, LINE):
                    code.prefetch(upcoming + first * quarter + line)
            factors = [line + first * k_step for line in lines]
            for k in range(unrolled):
                if isinstance(rows, Value) and rows.is_pointer:
                    start = origin + (rows + first)[k]
                else:
                    start = origin + first * rows + rows * k
                pieces = [code.vector(start + column) for column in self._columns]
                for row, factor in enumerate(code.splat(one[k_step * k]) for one in factors):
                    for at, piece in enumerate(pieces, row * count):
                        sums[at] = factor * piece + sums[at]

    def store(self, target: Value, row_step: Index, add: bool = False) -> None:
        sums = iter(self.sums)
        for row in range(self._rows):
            for column in self._columns:
                at, total = target + row_step * row + column, next(sums)
                at[0] = total + self._code.vector(at) if add else total
