"""The data step with open borders, for little more than the periodic formula's four transforms.

That formula is exact once the misfit past the frame is filled in with what the step itself will
explain there. Only the picture's rim bears on that, so it is solved for on two thin strips.
"""

import numpy as np
from scipy import fft

from redve_cli.operators import Grid, Operator
from redve_cli.operators.planes import Planes
from redve_cli.operators.uniform import UniformBlur
from redve_cli.operators.varying import VaryingBlur

_DEPTH = 8  # pixels more than a kernel and a half: how far into the picture a strip reaches
_MOST_SHARE = 0.7  # of the canvas: past this, strips save nothing


class _Strip:
    """The rows, or the columns, round the place where the canvas wraps."""

    def __init__(self, operator: Operator, axis: int, threads: int) -> None:
        (before, after), side = operator.frame.margins[axis], operator.shape[axis]
        least = before + after + 3 * operator.kernel.shape[axis] + 2 * _DEPTH
        length = fft.next_fast_len(least, real=True)
        depth = (length - before - after) // 2
        self.share, self._axis = length / side, axis
        self._lines = (np.arange(length) - after - depth) % side
        self._margin = slice(depth, depth + after + before)
        # The strip wraps too, so the misfit fades out towards its ends.
        from_end = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
        self._fade = np.minimum(2 * from_end / depth, 1).astype(np.float32)[:, None]
        grid = Grid((1, length, operator.shape[1 - axis]), periodic=True, workers=threads)
        self._blur = UniformBlur(operator.kernel.T if axis else operator.kernel, grid)
        self._seen = np.ones(grid.shape, np.float32)
        self._seen[:, self._margin] = 0
        if axis == 0:  # the second strip counts what the first fills in as seen
            first, last = operator.frame.margins[1]
            self._seen[..., :first] = self._seen[..., operator.shape[1] - last :] = 0

    def fill(self, misfit: Planes, rho: float, tolerance: float) -> None:
        misfit = misfit.mT if self._axis else misfit
        strip = misfit[:, self._lines] * self._fade
        weights = self._blur.weights(strip * self._seen, rho, self._seen, tolerance)
        explained = self._blur.gram(0)(weights)  # the blur of that change, unseen parts included
        filled = np.where(self._seen > 0, strip, explained)
        misfit[:, self._lines[self._margin]] = filled[:, self._margin]


class OpenCorrection:
    """``Ht (M H Ht M + rho)^-1 misfit``, where M keeps what is ``seen``: None means everything."""

    def __init__(self, operator: Operator, seen: Planes | None, holes: bool, threads: int) -> None:
        self._operator, self._seen = operator, seen
        # A field's patchwork of formulas costs a twelfth of its exact solve.
        self._rough = isinstance(operator, VaryingBlur) and operator.grid.estimated
        self._strips: list[_Strip] = []
        if seen is not None and not holes and isinstance(operator, UniformBlur):
            strips = [_Strip(operator, axis, threads) for axis in (0, 1)]
            self._strips = strips if sum(strip.share for strip in strips) < _MOST_SHARE else []

    def __call__(self, misfit: Planes, rho: float, tolerance: float) -> Planes:
        """``misfit`` is zero where nothing was seen, and is overwritten."""
        if not (self._strips or self._rough):
            return self._operator.solve(misfit, rho, self._seen, tolerance).change
        for strip in self._strips:
            strip.fill(misfit, rho, tolerance)
        return self._operator.correction(misfit, rho)
