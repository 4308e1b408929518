"""Periodic forward differences of (N, H, W) planes, and their hard thresholding in one pass."""

import numpy as np

from redve_cli.engine.code import Code, Index, Value
from redve_cli.engine.compiler import Floats, Vectors, compiled, host_vectors

_LANES = 8


def gradient(planes: Floats) -> Floats:
    """(2, N, H, W) forward differences, down and across."""
    result = np.empty((2, *planes.shape), planes.dtype)
    np.subtract(planes[:, 1:], planes[:, :-1], out=result[0, :, :-1])
    np.subtract(planes[:, 0], planes[:, -1], out=result[0, :, -1])
    np.subtract(planes.ravel()[1:], planes.ravel()[:-1], out=result[1].ravel()[:-1])
    np.subtract(planes[..., 0], planes[..., -1], out=result[1, ..., -1])
    return result


def gradient_adjoint(differences: Floats) -> Floats:
    """The negative divergence: (2, N, H, W) to (N, H, W)."""
    down, across = differences
    return np.asarray(np.roll(down, 1, axis=1) - down + (np.roll(across, 1, axis=2) - across))


def strong_edges(planes: Floats, threshold: float, gain: float) -> tuple[Floats, Floats]:
    """The ``gradient`` where its squared length is over ``threshold``; and its adjoint, by gain."""
    count, height, width = planes.shape
    if not host_vectors() or width <= _LANES:
        edges = gradient(planes)
        edges *= edges[0] ** 2 + edges[1] ** 2 > threshold
        return edges, gradient_adjoint(edges) * np.float32(gain)
    planes = np.require(planes, np.float32, ["C", "A"])
    edges, adjoint = np.empty((2, *planes.shape), np.float32), np.empty_like(planes)
    numbers = np.array([threshold, gain], np.float32)
    kernel = compiled(Vectors(_LANES, 16), _write)
    kernel.bound(planes, edges[0], edges[1], adjoint, height, width, numbers)(0, count)
    return edges, adjoint


def _write(code: Code) -> None:
    source, downs, acrosses, target = (code.floats() for _ in range(4))
    height, width, numbers = code.integer(), code.integer(), code.floats()
    threshold, gain, vector = code.splat(numbers[0]), code.splat(numbers[1]), code.vector
    last = width - _LANES

    def thresholded(at: Value, below: Value, right: Value) -> None:
        own = vector(source + at)
        down, across = vector(source + below) - own, right - own
        energy = down * down + across * across
        downs[at], acrosses[at] = (threshold.if_below(energy, one, 0) for one in (down, across))

    def adjoint(at: Value, above: Value, left: Value) -> None:
        change = vector(downs + above) - vector(downs + at) + (left - vector(acrosses + at))
        target[at] = change * gain

    with code.loop(code.first, code.last) as plane:

        def row_at(y: Index) -> Value:
            return (plane * height + y) * width

        # The last row goes first as well, since the first row's adjoint needs its edges.
        with code.loop(-1, height) as y:
            y = y.if_below(0, height - 1, y)
            row, below = row_at(y), row_at((y + 1).if_below(height, y + 1, 0))
            above = row_at(y.if_below(1, height - 1, y - 1))
            with code.loop(0, last, _LANES) as x:
                x = x.at_most(last - 1)
                thresholded(row + x, below + x, vector(source + row + x + 1))
            ends = vector(source + row + last), vector(source + row)
            thresholded(row + last, below + last, code.shuffled(*ends, range(1, _LANES + 1)))
            ends = vector(acrosses + row + last), vector(acrosses + row)
            adjoint(row, above, code.shuffled(*ends, range(_LANES - 1, 2 * _LANES - 1)))
            with code.loop(_LANES, width, _LANES) as x:
                x = x.at_most(last)
                adjoint(row + x, above + x, vector(acrosses + row + (x - 1)))
