"""Kernels that move pixels between sizes and layouts. Their units of work are rows."""

from redve_cli.engine.code import Code, Pixels
from redve_cli.engine.product import ROWS, RegisterBlock, panel_width

_COLUMNS_AT_ONCE = 32  # so that a transposed image is also read in whole cache lines


def copy_planes(code: Code, planes: int, add: bool) -> None:
    """``target = scale * source (+ other)``, a float at a time.

    Arguments: the width, the scale, then for each image its ``Pixels`` and its step between planes.
    """
    width, scale = code.integer(), code.floats()[0]
    images = [(Pixels(code), code.integer()) for _ in range(2 + add)]
    with code.loop(0, width, _COLUMNS_AT_ONCE) as left, code.loop(code.first, code.last) as y:
        rows = [pixels.start + pixels.rows[y] for pixels, _ in images]
        with code.loop(left, (left + _COLUMNS_AT_ONCE).at_most(width)) as x:
            starts = [
                row + pixels.columns[x] for row, (pixels, _) in zip(rows, images, strict=True)
            ]
            for plane in range(planes):
                source, target, *other = (
                    start + step * plane for start, (_, step) in zip(starts, images, strict=True)
                )
                target[0] = source[0] * scale + other[0][0] if add else source[0] * scale


def halve(code: Code, inputs: int, outputs: int) -> None:
    """A 2x2 convolution of stride 2. Arguments as for ``double``."""
    source, target, width, filters = Pixels(code), Pixels(code), code.integer(), code.floats()
    columns, depth = panel_width(code, outputs), 2 * inputs
    with (
        code.loop(code.first, code.last) as y,
        code.loop(0, width, ROWS) as x,
        code.loop(0, outputs, columns) as column,
    ):
        block = RegisterBlock(code, ROWS, columns)
        for half in range(2):
            panel = filters + (column * 2 + half * columns) * depth
            pixels = source.start + source.rows[y * 2 + half] + source.columns[x * 2]
            block.add_products(pixels, (depth, 1), (panel, columns), depth, unrolled=4)
        block.store(target.start + target.rows[y] + target.columns[x] + column, outputs)


def double(code: Code, inputs: int, outputs: int) -> None:
    """A 1x1 convolution, added to 2x2 pixels of the target.

    Arguments: source and target ``Pixels``, the smaller one's width, and filters in panels.
    Columns must lie side by side, with room for the last block of ``ROWS`` to overrun.
    """
    source, target, width, filters = Pixels(code), Pixels(code), code.integer(), code.floats()
    columns = panel_width(code, outputs)
    with (
        code.loop(code.first, code.last) as y,
        code.loop(0, width, ROWS) as x,
        code.loop(0, outputs, columns) as column,
    ):
        block, pixels = (
            RegisterBlock(code, ROWS, columns),
            source.start + source.rows[y] + source.columns[x],
        )
        panel = filters + column * inputs
        block.add_products(pixels, (inputs, 1), (panel, columns), inputs, unrolled=4)
        for half in range(2):
            cells = target.start + target.rows[y * 2 + half] + target.columns[x * 2] + column
            for side in (0, outputs):
                block.store(cells + side, 2 * outputs, add=True)
