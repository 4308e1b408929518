"""A kernel for each part of the frame: ``H x = sum(share * (kernel * x))`` over a field's nodes.

Each node convolves only the patch that it has a share of, so the cost hardly depends on how many
there are: it is some four times that of one kernel.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft

from redve_cli.operators.blur import PeriodicBlur
from redve_cli.operators.kernel_field import KernelField, shares, trimmed
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes
from redve_cli.operators.protocol import Grid, Operator, Psf

_DISAGREEMENT = 0.1  # of the squared differences from its neighbours: what a node cannot undo
_WORTH_THREADS = 40_000  # pixels


class _Span(NamedTuple):
    """One axis of a node's patch on the observed canvas, which it may wrap around."""

    start: int
    share: Planes
    canvas: int

    @classmethod
    def around(cls, share: Planes, margin: int) -> "_Span":
        first, last = np.flatnonzero(share)[[0, -1]].tolist()
        used = share[first : last + 1]
        spare = fft.next_fast_len(len(used) + 2 * margin, real=True) - len(used)
        return cls(first - spare // 2, np.pad(used, (spare // 2, spare - spare // 2)), len(share))

    def pieces(self, scale: int) -> Iterator[tuple[slice, slice]]:
        """Parts of the patch, each with the part of the canvas that it lies on."""
        done = 0
        while done < len(self.share):
            at = (self.start + done) % self.canvas
            count = min(len(self.share) - done, self.canvas - at)
            yield (
                slice(done * scale, (done + count) * scale),
                slice(at * scale, (at + count) * scale),
            )
            done += count


class _Node:
    """One kernel on its patch. ``steps`` are the differences to the next kernels."""

    def __init__(
        self, kernel: Kernel, steps: list[Kernel], shares: tuple[Planes, Planes], grid: Grid
    ) -> None:
        kernel, self._steps = trimmed(kernel), steps
        rows, columns = self._spans = [
            _Span.around(share, math.ceil((side // 2 + 2) / grid.scale))
            for share, side in zip(shares, kernel.shape, strict=True)
        ]
        self.share: Planes = np.outer(rows.share, columns.share)
        shape = (len(rows.share) * grid.scale, len(columns.share) * grid.scale)
        self.blur = PeriodicBlur(kernel, shape, grid.scale, grid.offset)

    def _pieces(self, scale: int) -> Iterator[tuple[tuple[slice, ...], ...]]:
        for rows, columns in product(*(span.pieces(scale) for span in self._spans)):
            yield tuple(zip((slice(None),) * 2, rows, columns, strict=True))

    def cut(self, canvas: Planes, scale: int = 1) -> Planes:
        patch = np.empty((len(canvas), *(scale * side for side in self.share.shape)), np.float32)
        for inside, outside in self._pieces(scale):
            patch[inside] = canvas[outside]
        return patch

    def add(self, patch: Planes, canvas: Planes, scale: int) -> None:
        for inside, outside in self._pieces(scale):
            canvas[outside] += patch[inside]

    @cached_property
    def damping(self) -> Planes:
        """Added to rho at the frequencies where the blend is not this kernel, to stay stable."""
        blur = self.blur
        powers = (PeriodicBlur(step, blur.shape, blur.scale).power for step in self._steps)
        return sum(powers, np.zeros_like(blur.power)) * np.float32(_DISAGREEMENT)


class VaryingBlur(Operator):
    most_steps = 60

    def __init__(self, psf: KernelField, grid: Grid) -> None:
        super().__init__(psf, grid)
        down, across = (self._shares(axis, nodes) for axis, nodes in enumerate(psf.nodes))
        self._nodes = [
            _Node(psf.kernels[y, x], _steps(psf, y, x), (down[y], across[x]), grid)
            for y, x in np.ndindex(psf.nodes)
            if down[y].any() and across[x].any()
        ]

    @staticmethod
    def accepts(psf: Psf) -> bool:
        return isinstance(psf, KernelField)

    @staticmethod
    def typical_kernel(psf: KernelField) -> Kernel:
        return psf.typical

    def _shares(self, axis: int, nodes: int) -> Planes:
        """Past the layer's edge, the blur stays as it is there."""
        grid = self.grid
        length = (grid.whole or grid.shape[1:])[axis]
        places = (grid.corner[axis] + np.arange(grid.shape[1 + axis])) % length
        places = np.pad(places, self.frame.margins[axis], "edge")
        return shares(nodes, length, places).astype(np.float32)

    def _summed(self, part: Callable[[_Node], Planes], planes: int, scale: int = 1) -> Planes:
        """In the nodes' order, so that the number of threads changes no bit."""
        total = np.zeros((planes, *(side // self.scale * scale for side in self.shape)), np.float32)
        workers = self.grid.workers if math.prod(self.shape) > _WORTH_THREADS else 1
        with ThreadPoolExecutor(workers) as pool:
            patches = (pool.map if workers > 1 else map)(part, self._nodes)
            for node, patch in zip(self._nodes, patches, strict=True):
                node.add(patch, total, scale)
        return total

    @cached_property
    def peak_power(self) -> np.float32:
        """Where kernels differ, light can pile up."""
        return np.float32(max(super().peak_power, *(node.blur.power.max() for node in self._nodes)))

    def forward(self, image: Planes) -> Planes:
        return self._summed(
            lambda node: node.blur.forward(node.cut(image, self.scale)) * node.share, len(image)
        )

    def adjoint(self, coarse: Planes) -> Planes:
        return self._summed(
            lambda node: node.blur.adjoint(node.cut(coarse) * node.share), len(coarse), self.scale
        )

    def correction(self, misfit: Planes, rho: float) -> Planes:
        """Each node corrects its share of the misfit as if its kernel held everywhere."""
        return self._summed(
            lambda node: node.blur.correction(node.cut(misfit) * node.share, rho + node.damping),
            len(misfit),
            self.scale,
        )

    def preconditioner(self, rho: float) -> Callable[[Planes], Planes]:
        def inverse(residual: Planes) -> Planes:
            def part(node: _Node) -> Planes:
                root = np.sqrt(node.share)  # on both sides, for symmetry
                return (
                    node.blur.preconditioner(rho + node.damping)(node.cut(residual) * root) * root
                )

            return self._summed(part, len(residual))

        return inverse


def _steps(field: KernelField, *node: int) -> list[Kernel]:
    steps = []
    for axis, count in enumerate(field.nodes):
        other = list(node)
        other[axis] += 1 if node[axis] + 1 < count else -1
        if (step := field.kernels[tuple(other)] - field.kernels[node]).any():
            steps.append(trimmed(step))
    return steps
